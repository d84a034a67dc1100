# relaxed_cq: Censor and Segal (2007), Section 5.1.
problem:
  start: [4, 3]
  constraints:
    - {type: ball, center: [0, 0], radius: 2}
    - {type: ball, center: [3, 1, -1], radius: 1, map: [[1, 2], [0, 1], [-1, 0]]}
solver: relaxed_cq
