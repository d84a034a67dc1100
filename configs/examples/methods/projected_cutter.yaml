# projected_cutter: Kolobov, Reich and Zalas (2019), (1.11).
problem:
  domain: {type: box, lower: [1, -4], upper: 4}
  start: [4, 3]
  constraints:
    - {type: expression, formula: "x1^2 + exp(x2) <= 3"}
solver: projected_cutter
stop: {tolerance: 0}    # it ends inside the sets
