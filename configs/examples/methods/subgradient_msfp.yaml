# subgradient_msfp: Censor and Segal (2007), Algorithm 5.3.
problem:
  start: [4, 3]
  constraints:
    - {type: ball, center: [0, 0], radius: 2}
    - {type: halfspace, normal: [1, 0], offset: 1}
    - {type: ball, center: [3, 1, -1], radius: 1, map: &A [[1, 2], [0, 1], [-1, 0]]}
    - {type: box, upper: 3, map: *A}
solver: subgradient_msfp
