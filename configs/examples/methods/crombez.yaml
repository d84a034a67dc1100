# crombez: Kolobov, Reich and Zalas (2019), (1.10).
problem:
  start: [4, 3]
  constraints:
    - {type: expression, formula: "x1^2 + exp(x2) <= 3"}
    - {type: ball, center: [2, -1], radius: 1.5}
solver: {type: crombez, overrelaxation: 0.1}
stop: {tolerance: 0}    # it ends inside the sets
