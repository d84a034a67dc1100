# Superiorization: steps down an objective between the sweeps of a feasibility method.
problem:
  start: [4, 3]
  constraints:
    - {type: ball, center: [0, 0], radius: 2}
    - {type: ball, center: [2, 0], radius: 1.5}
solver:
  type: pocs
  superiorize: {objective: {type: linear, weights: [0, 1]}, steps: 5, size: 1, decay: 0.9}
