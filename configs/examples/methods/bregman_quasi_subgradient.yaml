# bregman_quasi_subgradient: Hu, Li, Liu and Yu (2023), Algorithm 3.1.
problem:
  domain: {type: box, lower: 0.5, upper: 4}
  start: [4, 0.5]
  constraints:
    - {type: cobb_douglas, exponents: [1, 1], level: 3}
    - {type: linear_fractional, numerator: [2, 1], denominator: [0, 1], denominator_offset: 1, level: 2}
    - {type: ball, center: [2, 2], radius: 1.5}
solver: {type: bregman_quasi_subgradient, kernel: entropy, control: {type: intermittent, s: 2}}
