# Example 5 of Censor and Reem (2014): the Voronoi cell of a point among many sites.
problem:
  start: [4, 4]
  constraints:
    - type: voronoi
      center: [0, 0]
      sites: [[2, 0], [1, 2], [-2, 1], [-1, -2], [2, -2]]
    - {type: ball, center: [-1.5, 2.5], radius: 1.8}
solver: ssp
