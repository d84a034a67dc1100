# A first problem: a ball, a half-space and a formula, in a box.
# `feas list` shows every constraint and solver; `feas check` validates without running.
problem:
  domain: {type: box, lower: -4, upper: 4}    # leave it out for the whole space
  start: [4, 3]                               # or a number, `random`, or a file
  constraints:
    - {type: ball, center: [0, 0], radius: 2}
    - {type: halfspace, normal: [1, 0], offset: 1}    # <normal, x> <= offset
    - {type: expression, formula: "x1^2 + exp(x2) <= 3"}
    # - {type: linear, matrix: A.mtx, equals: b.txt}  # paths are relative to this file

solver: auto    # or a method with its parameters, such as {type: ssp, relaxation: 1.5}

stop:
  tolerance: 1e-5    # feasible once every constraint's value is at most this

trials: 1
seed: 0
