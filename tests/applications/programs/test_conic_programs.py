"""CBF and SDPA files, against the formats' own definitions."""

import gzip

import numpy as np
import pytest

from feas.applications.programs.conic import Conic
from support.files import saved

CBF = """\
# Maximize x0 + <F, X> + 5.
VER
2

OBJSENSE
MAX

PSDVAR
1
2

VAR
3 3
L+ 1
F 1
L- 1

PSDCON
1
2

CON
3 3
L= 1
F 1
L- 1

OBJFCOORD
1
0 1 0 0.5

OBJACOORD
1
0 1.0

OBJBCOORD
5

FCOORD
2
0 0 0 0 1
0 0 1 1 1

ACOORD
3
1 1 7
2 0 1
2 1 -2.5D0

BCOORD
2
0 -2
2 -3

HCOORD
2
0 0 1 0 4
0 2 1 1 -1

DCOORD
1
0 0 0 9
"""
SDPA = """\
"A title, with 2 numbers: 7"
* and a comment
 2 = mDIM
 2 = nBLOCK
(2, -2) = bLOCKsTRUCT
{+10.0,
 -2D1}
0 1 1 1 3.0
0 2 2 2 -4
1 1 1 2 0.5
1,2,1,1,1.5  * a remark

2 1 2 1 6
2 1 1 2 6
2 1 2 2 1e-13
"""


def parts(name, text, **options):
    problem = Conic(file=saved(name, text), **options).build()
    return problem, {constraint.name: constraint for constraint in problem.constraints}


def rows_of(linear):
    bounds = np.broadcast_arrays(linear.lower, linear.upper, np.zeros(linear.row_count()))[:2]
    return linear.matrix.toarray().tolist(), *(side.tolist() for side in bounds)


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.cbf", CBF), ("A.CBF.gz", gzip.compress(CBF.encode())), ("a.txt", CBF.encode("utf-16"))],
    ids=["plain", "gzip", "utf-16"],
)
def test_cbf(name, content):
    problem, found = parts(name, content, objective_level=8)
    assert problem.variable_names == ["x[0]", "x[1]", "x[2]", "X0[0,0]", "X0[1,0]", "X0[1,1]"]
    assert problem.domain.lower.tolist() == [0, *[-np.inf] * 5]
    assert problem.domain.upper.tolist() == [np.inf, np.inf, 0, *[np.inf] * 3]
    matrix = [[0, 0, 0, 1, 0, 1], [1, -2.5, 0, 0, 0, 0]]
    assert rows_of(found["program"]) == (matrix, [2, -np.inf], [2, 3])
    assert found["program"].row_names == ["0", "2"]
    assert rows_of(found["objective"]) == ([[1, 0, 0, 0, 1, 0]], [3], [np.inf])
    blocks = found["semidefinite"]
    entries = blocks.coefficients @ [1, 2, 3, 4, 5, 6] + blocks.offset
    assert entries.tolist() == [9, 4, 4, -3, 4, 5, 5, 6]
    assert "objective" not in parts(name, content)[1]


def test_sdpa():
    _, found = parts("a.dat-s", SDPA, objective_level=-1)
    assert rows_of(found["program"]) == ([[1.5, 0], [0, 0]], [0, -4], [np.inf, np.inf])
    assert rows_of(found["objective"]) == ([[10, -20]], [-np.inf], [-1])
    blocks = found["semidefinite"]
    assert (blocks.coefficients @ [2, 1] + blocks.offset).tolist() == [-3, 7, 7, 1e-13]


def in_power_cone(y, weights):
    bases, weights = y[: len(weights)], np.divide(weights, sum(weights))
    return min(bases) >= 0 and np.prod(bases**weights) >= np.linalg.norm(y[len(weights) :])


def in_psd_cone(y):
    a, b, c, d, e, f = y / np.sqrt([1, 2, 2, 1, 2, 1])
    return np.linalg.eigvalsh([[a, b, c], [b, d, e], [c, e, f]])[0] >= 0


DEFINITIONS = {
    "Q 3": lambda y: y[0] >= np.hypot(y[1], y[2]),
    "QR 3": lambda y: y[0] >= 0 and 2 * y[0] * y[1] >= y[2] ** 2,
    "EXP 3": lambda y: y[1] > 0 and y[0] > 0 and np.log(y[0] / y[1]) >= y[2] / y[1],
    "EXP* 3": lambda y: y[2] < 0 and y[0] > 0 and np.log(y[0] / -y[2]) >= y[1] / y[2] - 1,
    "@1:POW 4": lambda y: in_power_cone(y, [1, 3]),
    "@0:POW* 4": lambda y: in_power_cone(y / [0.5, 0.25, 0.25, 1], [2, 1, 1]),
    "GMEANABS 4": lambda y: in_power_cone(y, [1, 1, 1]),
    "GMEANABS* 3": lambda y: in_power_cone(y * [2, 2, 1], [1, 1]),
    "SVECPSD 6": in_psd_cone,
}


def holds(constraint, x):
    if constraint.type == "lmi":
        entries = constraint.coefficients @ x + constraint.offset
        return np.linalg.eigvalsh(entries.reshape(3, 3))[0] >= 0
    y = constraint.matrix @ x + constraint.offset
    if constraint.cone == "power":
        return in_power_cone(y, constraint.powers[0])
    primal = {"second_order": "Q 3", "rotated": "QR 3", "exponential": "EXP 3"}
    return DEFINITIONS[primal[constraint.cone]](y)


@pytest.mark.parametrize("on_rows", [False, True])
@pytest.mark.parametrize("cone", DEFINITIONS)
def test_each_cone_holds_the_points_of_its_definition(cone, on_rows):
    size = int(cone[-1])
    text = "VER\n4\nPOWCONES\n2 3\n1\n1\n2\n1\n3\nPOW*CONES\n1 3\n3\n2\n1\n1\nOBJSENSE\nMIN\n"
    text += f"VAR\n{size + 1} 2\nF 1\n{f'F {size}' if on_rows else cone}\n"
    if on_rows:
        text += f"CON\n{size} 1\n{cone}\nBCOORD\n1\n0 0.5\nACOORD\n{size}\n"
        text += "".join(f"{row} {row + 1} 1\n" for row in range(size))
    (constraint,) = parts("a.cbf", text)[0].constraints
    points = np.random.default_rng(0).normal(0.5, 1, (400, size + 1))
    expected = [DEFINITIONS[cone](x[1:] + 0.5 * on_rows * np.eye(size)[0]) for x in points]
    assert [holds(constraint, x) for x in points] == expected
    assert 5 < sum(expected) < 395


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.cbf", "VER\n2", "VER\n5", "line 3: this is CBF version 5"),
        ("a.cbf", "L+ 1", "ONENORM 1", "line 14: feas does not have the cone 'ONENORM'"),
        ("a.cbf", "L+ 1", "@0:POW 1", "line 14: POWCONES above has no exponents"),
        ("a.cbf", "L+ 1", "L+ 2", "add up to 4, not to 3"),
        ("a.cbf", "OBJBCOORD", "QCOORD", "does not read the keyword 'QCOORD'"),
        ("a.cbf", "ACOORD\n3", "ACOORD\n2", "line 48: .*longer than its count"),
        ("a.cbf", "ACOORD\n3", "ACOORD\n4", "ACOORD has fewer lines"),
        ("a.cbf", "1 1 7", "1 3 7", "line 46: there is no variable 3"),
        ("a.cbf", "1 1 7", "2 0 7", "line 47: this entry was given before"),
        ("a.cbf", "1 1 7", "1 1 7,5", "line 46: '7,5' is not a number"),
        ("a.cbf", "1 1 7", "1 1 nan", "line 46: 'nan' is not a number"),
        ("a.cbf", "0 0 0 9\n", "", "cut short in DCOORD"),
        ("a.dat-s", "2 1 1 2 6", "2 1 1 2 5", "line 14: this differs from its mirror image"),
        ("a.dat-s", "0 2 2 2", "0 2 1 2", "line 9: this is off the diagonal"),
        ("a.dat-s", "0 1 1 1", "0 1 0 1", "line 8: there is no row 0"),
        ("a.dat-s", "-2D1", "-2D1, 4", "line 7: expected 2 numbers for the objective"),
        ("a.dat-s", " 1e-13", "", "line 15: expected 5 numbers, not 4"),
        ("a.dat-s", SDPA[SDPA.index("2 1 2 1") :], "", "cut short"),
    ],
)
def test_refusals_name_the_place_and_the_cause(name, old, new, cause):
    with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
        parts(name, (CBF if name == "a.cbf" else SDPA).replace(old, new))


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.cbf", CBF + "INT\n1\n2\n"), ("a.dat-s", SDPA + "*INTEGER\n*2\n")],
    ids=["cbf", "sdpa"],
)
def test_integers_are_relaxed_only_when_asked(name, text):
    with pytest.raises(ValueError, match="has integer variables"):
        parts(name, text)
    assert "program" in parts(name, text, relax_integers=True)[1]


def test_a_sequence_of_problems_draws_a_caution():
    model = Conic(file=saved("a.cbf", CBF + "CHANGE\nBCOORD\n1\n0 -7\n"))
    assert "only the first" in model.cautions()[0]
    assert not model.replace(as_read=True).cautions()


def test_a_missing_sense_is_in_doubt_under_a_level():
    model = Conic(file=saved("a.cbf", CBF.replace("OBJSENSE\nMAX\n", "")))
    assert not model.doubts()
    assert "objective_sense" in model.replace(objective_level=6).doubts()[0].text
    settled = model.replace(objective_level=6, objective_sense="maximize")
    assert not settled.doubts()
    assert settled.build().constraints[-1].lower == 1
    assert settled.notes() == ["objective: maximize 2 linear terms + 5; at least 6 is asked"]
    assert model.build().constraints[0].upper.tolist() == [2, 3]
