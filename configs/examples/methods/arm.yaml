# arm: Censor (1985).
problem:
  start: [9, -4, 6]
  constraints:
    - type: linear
      matrix: [[1, 2, 0], [0, 1, 3], [2, 0, 1], [1, 1, 1]]
      lower: [2.5, 3.5, 2.5, 2.5]
      upper: [3.5, 4.5, 3.5, 3.5]
solver: {type: arm, relaxation: 1.5}
