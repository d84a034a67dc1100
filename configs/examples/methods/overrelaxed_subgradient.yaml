# overrelaxed_subgradient: Kolobov, Reich and Zalas (2019), (3.11) and (4.14).
problem:
  start: [4, 3]
  constraints:
    - {type: expression, formula: "x1^2 + exp(x2) <= 3"}
    - {type: ball, center: [2, -1], radius: 1.5}
solver: {type: overrelaxed_subgradient, control: repetitive}
stop: {tolerance: 0}    # it ends inside the sets
