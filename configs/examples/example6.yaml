# Example 6 of Censor and Reem (2014): an additively weighted Voronoi cell, bounded by hyperbolas.
problem:
  start: [4, 3]
  constraints:
    - type: voronoi
      center: [0, 0]
      center_weight: 1.4
      sites: [[3, 0], [0, 3], [-2.5, -2]]
      weights: [1.87, 2.4, 1.4]    # (2.19): from center_weight up to center_weight + distance
    - {type: ball, center: [2.5, -2], radius: 1.8}
solver: ssp
