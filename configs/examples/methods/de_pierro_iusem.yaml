# de_pierro_iusem: Kolobov, Reich and Zalas (2019), (1.6).
problem:
  start: [4, 3]
  constraints:
    - {type: expression, formula: "x1^2 + exp(x2) <= 3"}
    - {type: ball, center: [2, -1], radius: 1.5}
solver: de_pierro_iusem
stop: {tolerance: 0}    # it ends inside the sets
