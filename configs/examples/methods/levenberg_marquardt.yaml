# levenberg_marquardt: Kanzow, Yamashita and Fukushima (2004).
problem:
  domain: {lower: 0, upper: 4}
  start: [1, 2]
  constraints:
    - {type: expression, formula: "x1*x2 == 5"}
    - {type: expression, formula: "x1^2 + x2^2 >= 11"}
solver: levenberg_marquardt
