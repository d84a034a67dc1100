# Example 3 of Censor and Reem (2014): a function with a jump, and a stated 0-subgradient.
# On this interval its set is [-3, 0]. At pi/2 the 0-subgradient is the paper's 4/pi.
problem:
  domain: {type: box, lower: -3, upper: 10}
  start: [8]
  constraints:
    - type: expression
      formula: "(sin(x1) if x1 <= pi/2 else 2^sin(x1)) <= 0"
      subgradient: "2 * g / x1"    # g is the function's value
      convexity: zero_convex
solver: ssp
