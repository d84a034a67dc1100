"""Formulas in three variables whose convexity is to be derived."""

CONVEX = [
    "log(x1) + 2*log(x2 + 1) >= 1",
    "log(4 - x1^2 - x2^2) >= 0.5",
    "sqrt(x1) + x2 >= -1",
    "-sum(x*log(x)) >= -1",
    "sum(x*log(x/[1, 2, 3])) <= 0.5",
    "sum([0.5, 0, 0.5]*log([0.5, 0, 0.5]/(x + 1))) <= -0.9",
    "hypot(x1 - [0, 1, 2], x2) <= 2",
    "x1*log2(x1) + (2 - x1)*log2(2 - x1) <= 0.5",
    "log(sum(exp(x))) <= 1",
    "log(2*exp(x1) + exp(x2 - x3) + 1) <= 1",
    "sum(log(1 + exp(x))) <= 2",
    "2*x1^0.3*x2^0.5 >= 1",
    "prod(x^[0.2, 0.3, 0.5]) >= 0.5",
    "sqrt(x1^2 + 2*x2^2 + 1) <= 2",
    "sum(sqrt(x^2 + 1)) <= 4",
    "sum(abs(x - 1)^1.5) + x2^4 <= 6",
    "norm(x, inf) + cosh(x1) + 2^x2 <= 4",
    "dot(x - 1, x - 1) <= 3",
    "max(x1, x2^2) - min(x3, 1) <= 1",
]
CONVEX_IF_POSITIVE = [
    "sqrt(x1*x2) >= 1",
    "(x1*x2*x3*x1*x2)^0.2 >= 0.5",
    "prod(x)^(1/3) >= 0.5",
    "x1^2/x2 <= x3",
    "sum((x - 1)^2)/(x3 + 1) <= 2",
    "1/x1 + 2/x2 <= 4",
    "1/(x1*x2) <= 1",
    "x1^3 + x2 <= 2",
    "x1*log(x1/x2) <= 0.1",
]
