"""The kinds of quantity in a factored problem."""

# A GIVEN quantity has only its bounds: a variable, a constant, or a function with no rule.
GIVEN, SUM, PRODUCT, LARGER, CHOICE = range(5)
# The rest are curves: functions of one operand. A power is |a|^p, sign(a) |a|^p, or a^p for a >= 0.
EVEN_POWER, ODD_POWER, ROOT_POWER, EXP, LOG, ENTROPY, SIN, COS, ATAN, ERF, FLOOR, SIGN = range(
    5, 17
)
FIRST_CURVE, FIRST_STEP = EVEN_POWER, FLOOR

# What a box knows of a quantity. One that is only POSSIBLE stands in a branch of a conditional,
# and may be undefined at a solution; its bounds hold wherever it is defined.
UNUSED, POSSIBLE, DEFINED = range(3)
