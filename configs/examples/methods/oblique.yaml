# oblique: Censor and Segal (2007), Section 4.1 and (4.5).
problem:
  start: [4, 3, -4]
  constraints:
    - {type: ball, center: [0, 0], radius: 2, coordinates: [0, 1]}
    - {type: ball, center: [1, 2], radius: 1, coordinates: [1, 2]}
    - {type: hyperplane, normal: [0, 1, 1], offset: 3}
solver: oblique
