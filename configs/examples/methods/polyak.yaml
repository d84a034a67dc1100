# polyak: Kolobov, Reich and Zalas (2019), (1.7).
problem:
  start: [4, 3]
  constraints:
    - {type: expression, formula: "x1^2 + exp(x2) <= 3"}
    - {type: ball, center: [2, -1], radius: 1.5}
solver: {type: polyak, overrelaxation: 0.1}
stop: {tolerance: 0}    # it ends inside the sets
