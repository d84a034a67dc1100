# ssp: Censor and Reem (2014), Algorithm 1.
problem:
  start: [4, 3]
  constraints:
    - {type: voronoi, center: [0, 0], sites: [[3, 0], [0, 3]], weights: 0.5}
    - {type: ball, center: [2.5, -2], radius: 2}
solver: {type: ssp, relaxation: 1.5, control: almost_cyclic}
