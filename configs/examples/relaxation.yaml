# Iterations against relaxation on the problem of Table 1 of Censor and Reem (2014).
# The count falls as the relaxation grows, and rises again just below 2. `feas report` plots it.
problem: {type: molecular_probe, layout: two_sided, rho: 2.0318, start: [4, 3.853, 4]}
solver: ssp
sweep:
  grid:
    solver.relaxation: {from: 0.01, to: 1.99, step: 0.01}
