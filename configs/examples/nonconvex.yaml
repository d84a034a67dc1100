# Formulas need not be convex: `auto` seeks a point, and in turns a proof that there is none.
# No box with a diagonal of 1 holds more than 0.19245. Try `feas explain` with the larger volume.
problem:
  variable_names: [width, depth, height]
  definitions: {volume: width * depth * height}
  domain: {lower: 0}
  constraints:
    - {type: expression, name: diagonal, formula: "width^2 + depth^2 + height^2 == 1"}
    - {type: expression, name: volume, formula: "volume >= least", parameters: {least: 0.19}}
sweep: {grid: {problem.constraints.1.parameters.least: [0.19, 0.2]}}
