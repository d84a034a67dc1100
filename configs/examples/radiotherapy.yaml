# A radiotherapy plan on a small generated phantom. For research, not for treatment.
problem:
  type: radiotherapy
  phantom: c_shape    # or dose: dose.npz and structures: structures.csv
  prescription:
    target: {min: 47.5, max: 55}
    core:
      max: 15
      eud: {a: 4, max: 11}
    body:
      max: 55
      dose_volume: {dose: 25, max_volume: 0.2}    # not convex
stop: {tolerance: 1e-3}
