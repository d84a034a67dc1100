# Sparse-view tomography, with and without total-variation superiorization.
# Both runs stop at the same residual.
problem: {type: tomography, phantom: shepp_logan, size: 128, angles: 24}
solver: kaczmarz
stop:
  discrepancy: {noise: 1, factor: 1}
  max_sweeps: 5000
sweep:
  cases:
    - {}
    - {solver.superiorize: total_variation}
