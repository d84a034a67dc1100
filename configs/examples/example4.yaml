# Example 4 of Censor and Reem (2014): a polynomial that is not even quasiconvex.
# Its set lies within 0.6 of the origin, and it is convex within 0.7.
problem:
  start: [1.8, 1.2]
  constraints:
    - type: enclosed
      constraint: {type: expression, formula: "x1^2 + x2^2 - x1^4*x2^4 + x1^6*x2^6/4 <= 0.3"}
      radius: 0.6
      convex_radius: 0.7
    - {type: halfspace, normal: [-1, 2], offset: -0.5}
solver: ssp
