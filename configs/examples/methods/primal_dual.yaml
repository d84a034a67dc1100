# primal_dual: Lu and Yang (2024).
problem:
  domain: {lower: 0}
  constraints:
    - {type: linear, matrix: [[1, 1, 1], [1, -1, 0]], equals: [3, 1]}
    - {type: ball, map: [[1, 0, 1], [0, 2, 1]], center: [2, 2], radius: 0.5}
solver: primal_dual
