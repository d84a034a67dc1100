# Tomography from noisy data, stopped by the discrepancy principle.
problem:
  type: tomography
  phantom: shepp_logan    # or image: picture.png, or sinogram: data.npy
  size: 128
  angles: 120
  noise: {kind: gaussian, level: 0.02}
stop: {discrepancy: true, max_sweeps: 500}
sweep:
  grid:
    solver:
      - {type: kaczmarz, relaxation: 0.1, control: shuffled}
      - {type: sart, relaxation: 1.9}
      - {type: cav, relaxation: 1.9}
