# simultaneous_subgradient: Nimana and Petrot, (4.4).
problem:
  start: [4, 3]
  constraints:
    - {type: voronoi, center: [0, 0], sites: [[3, 0], [0, 3]], weights: 0.5}
    - {type: ball, center: [2.5, -2], radius: 2}
solver: {type: simultaneous_subgradient, weights: [2, 1]}
