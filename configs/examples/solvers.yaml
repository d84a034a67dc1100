# Whole solvers as an axis, on random instances; try `feas sweep` and `feas report`.
problem: {type: molecular_probe, layout: random, rho: 3}
stop: {max_sweeps: 10000}
trials: 20    # trial k of every case sees the same instance
sweep:
  grid:
    solver:
      - auto
      - {type: ssp, relaxation: 1}
      - {type: ssp, relaxation: 1.9}
      - simultaneous_subgradient
      - {type: overrelaxed_cutter, overrelaxation: 0.01}
    problem.rho: [2.2, 2.5, 3]
