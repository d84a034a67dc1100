"""What `explain`, `minimize` and `bisect` print is true as it is printed."""

import copy
import json
import math
import re
from fractions import Fraction

import numpy as np
import pytest

import feas
from support.convex_conflicts import small_convex_problem

MEMBER = re.compile(
    r"(?P<name>[\w ]+?)(?:, row (?P<row>\d+))?(?: (?P<relation>[<>]=) (?P<old>\S+))?"
    r"(?: +by (?P<by>[^\s,;]+)(?:, to (?P<new>[^\s;]+))?)?"
)
ADVICE = re.compile(r"To end this conflict, loosen (.*?)(?:; (.*))?\.")
COMMON = re.compile(r"The whole problem is feasible if every constraint is loosened by (.*)\.")
SEQUELS = {
    "the whole problem is then feasible": "feasible",
    "other conflicts then remain": "infeasible",
}
ROWS = ("linear", "halfspace", "hyperplane", "slab")
CONVEX_SEEDS = [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]


def as_rows(given):
    """A constraint with rows, as a `linear` one with both bounds on each."""
    matrix = given.get("matrix") or [given["normal"]]
    both = given.get("equals", given.get("offset"))
    lower = given.get("lower", -math.inf if both is None or given["type"] == "halfspace" else both)
    upper = given.get("upper", math.inf if both is None else both)
    lower, upper = (np.full(len(matrix), each, float) for each in (lower, upper))
    return {"type": "linear", "matrix": matrix, "lower": lower, "upper": upper}


def wider(given, t):
    """By the table in the manual, with none of feas's code."""
    family = given["type"]
    if family in (*ROWS, "affine"):
        return wider(as_rows(given) | {"type": "box"}, t) | {"type": "linear"}
    if family in ("box", "power_mean", "tail_mean"):
        signs = {"lower": -1, "upper": 1}
        return given | {key: np.add(given[key], signs[key] * t) for key in signs if key in given}
    if family == "simplex":
        total = given["total"]
        near_total = {"type": "slab", "normal": 1, "lower": total - t, "upper": total + t}
        return {"type": "max", "constraints": [{"type": "box", "lower": -t}, near_total]}
    if family == "second_order_cone":
        *others, last = given["apex"]
        return given | {"apex": [*others, last - t / given["slope"]]}
    if family == "expression":
        sides = re.split(" (<=|>=|==) ", given["formula"])
        if sides[1] == "==":
            return given | {"formula": f"{sides[2]} - {t} <= {sides[0]} <= {sides[2]} + {t}"}
        sides[-1] += f" {'+' if sides[1] == '<=' else '-'} {t}"
        sides[0] += f" - {t}" * (len(sides) > 3)
        return given | {"formula": " ".join(sides)}
    changes = {
        "ball": lambda: {"radius": given["radius"] + t},
        "l1_ball": lambda: {"radius": given["radius"] + t},
        "spectral_ball": lambda: {"radius": given["radius"] + t},
        "root_norm": lambda: {"level": given["level"] + t},
        "level_set": lambda: {"level": given["level"] + t},
        "ellipsoid": lambda: {"semi_axes": np.multiply(given["semi_axes"], 1 + t)},
        "quadratic": lambda: {"constant": given["constant"] - t},
        "cones": lambda: {"offset": np.add(given["offset"], [t, 0, 0])},
        "max": lambda: {"constraints": [wider(each, t) for each in given["constraints"]]},
    }
    return given | changes[family]()


def restated(problem, members, loosened, alone):
    """The config with one printed member loosened: whole, or with the printed members alone."""
    dim, domain = problem["dim"], problem.get("domain", {})
    sets = {each["name"]: each for each in copy.deepcopy(problem["constraints"])}
    sets |= {name: as_rows(each) for name, each in sets.items() if each["type"] in ROWS}
    box = {"lower": -math.inf, "upper": math.inf} | ({} if alone or "type" in domain else domain)
    box = {side: np.full(dim, bound, float) for side, bound in box.items()}
    if "type" in domain:
        sets["the domain"] = domain
    if alone:
        sets = {each["name"]: sets[each["name"]] for each in members if each["name"] in sets}
        for each in sets.values():
            if each["type"] == "linear":
                each["lower"][:], each["upper"][:] = -math.inf, math.inf
    for member in members:
        name, is_loosened = member["name"], member == loosened
        if member["relation"]:
            bounds, place = (
                (sets[name], member["row"] or 0) if name in sets else (box, int(name[1:]) - 1)
            )
            side = "upper" if member["relation"] == "<=" else "lower"
            bounds[side][int(place)] = float(member["new" if is_loosened else "old"])
        elif is_loosened:
            sets[name] = wider(sets[name], float(member["by"]))
    return {"dim": dim, "domain": sets.pop("the domain", box), "constraints": list(sets.values())}


def status_of(problem):
    return feas.Prepared(problem).run().status


def check_explanation(cli, problem):
    """Returns the advice: the member to loosen, and what is then said of the whole."""
    lines = cli("explain", cli.write(json.dumps({"problem": problem}))).stdout.splitlines()
    if lines[0].startswith("feasible"):
        return None
    assert lines[0].endswith("none of which can be dropped")
    members = [MEMBER.fullmatch(each[2:]).groupdict() for each in lines[2:] if each[0] == " "]
    assert status_of(restated(problem, members, None, alone=True)) == "infeasible"
    for member in filter(lambda each: each["by"], members):
        assert status_of(restated(problem, members, member, alone=True)) == "feasible", member
        if member["new"]:
            moved = abs(Fraction(member["new"]) - Fraction(member["old"]))
            assert moved == pytest.approx(float(member["by"]), rel=0.05)
    for common in filter(None, map(COMMON.fullmatch, lines)):
        constraints = [wider(each, float(common[1])) for each in problem["constraints"]]
        assert status_of(problem | {"constraints": constraints}) == "feasible"
    for advice in filter(None, map(ADVICE.fullmatch, lines)):
        least = MEMBER.fullmatch(advice[1]).groupdict()
        assert least in members
        if advice[2]:
            assert status_of(restated(problem, members, least, alone=False)) == SEQUELS[advice[2]]
        return least["name"], SEQUELS.get(advice[2])
    return None


@pytest.mark.parametrize("seed", CONVEX_SEEDS)
def test_each_printed_loosening_does_what_is_said(cli, seed):
    check_explanation(cli, small_convex_problem(seed))


@pytest.mark.parametrize("order", [1, -1])
def test_of_members_that_tie_the_one_that_is_enough_is_named(cli, order):
    # The far ball misses both others by as much, so only its own radius can end all conflict.
    balls = {"small": ([0, 0], 2), "large": ([-1, 0], 3), "far": ([9.12345, 0], 1)}
    constraints = [
        {"type": "ball", "name": name, "center": center, "radius": radius}
        for name, (center, radius) in list(balls.items())[::order]
    ]
    assert check_explanation(cli, {"dim": 2, "constraints": constraints}) == ("far", "feasible")


def test_long_bounds_are_printed_in_full(cli):
    rows = {"name": "sum", "type": "linear", "matrix": [[1, 1]], "lower": 2469135780.24692}
    problem = {"dim": 2, "constraints": [rows], "domain": {"upper": 1234567890.123}}
    assert check_explanation(cli, problem)[1] == "feasible"
    assert "sum >= 2469135780.24692 " in cli("explain", "config.yaml").stdout


@pytest.mark.parametrize("names", ["", "variable_names: [u, v], "])
def test_a_conflict_of_complex_unknowns(cli, names):
    text = (
        f"problem: {{{names}domain: {{lower: [-.inf, 0], upper: [.inf, 0]}}, constraints: "
        "[{type: linear, matrix: [[1, 1j]], equals: [5]}, {type: ball, radius: 9, center: 9}]}"
    )
    conflict = cli.json(text, command="explain")["conflict"]
    found = {each["name"]: each["loosening"] for each in conflict}
    # With Re u - Im v = 5 and Re v = 0, the least distance to (9, 9) is the root of 8 + 81.
    assert found["constraints.1 (ball)"] == pytest.approx(math.sqrt(89) - 9, rel=3e-3)
    assert ("Re v" if names else "Re x2") in found


def test_explain_and_bisect_show_their_caveats(cli):
    text = """problem:
      domain: {lower: 2, upper: 3}
      constraints:
        - {type: halfspace, normal: [1], offset: 7}
        - {name: wavy, type: expression, formula: "x1^2 + sin(x1) <= 1", convexity: convex}
    """
    (caveat,) = cli.json(text, command="explain")["caveats"]
    assert caveat.startswith("wavy: the proof rests on `convexity: convex`")
    assert cli("explain", "config.yaml").stdout.endswith(f"caveat: {caveat}\n")
    words = ("problem.constraints.1.formula=1:9", "--precision=3")
    document = cli.json(text, *words, command="bisect")
    assert document["caveats"] == document["trials"][0]["caveats"] == [caveat]
    assert document["trials"][-1]["caveats"] == []
    shown = cli("bisect", "config.yaml", *words).stdout
    assert f"caveat, at {document['infeasible_at']} (infeasible): {caveat}" in shown


def test_a_loosening_shares_the_doubts_of_a_feasible_verdict(cli):
    cli.write("Subject To\n c: 2 x >= 1\nBounds\n x <= 0.25\nGeneral\n x\nEnd\n", "whole.lp")
    (caveat,) = cli.json("problem: {type: mps, file: whole.lp}", command="explain")["caveats"]
    assert "integrality" in caveat


def minimized(cli, formula, objective, domain=None, **solver):
    problem = {"constraints": [{"type": "expression", "formula": formula}], "domain": domain or {}}
    objective = {"type": "expression", "formula": objective}
    solver = {"type": "minimize", "objective": objective, **solver}
    return cli.trial(json.dumps({"problem": problem, "solver": solver}))


@pytest.mark.parametrize(
    ("formula", "objective", "domain", "minimum"),
    [
        ("x1 >= 123456786", "x1", None, Fraction(123456786)),
        ("3*x1 >= -987654322", "x1", None, Fraction(-987654322, 3)),
        ("x1 + 2*x2 >= 1", "x1^2 + x2^2", None, Fraction(1, 5)),
        ("x1 + x2 <= 2", "-log(x1) - log(x2)", {"lower": 0}, Fraction(0)),
        ("x1 + x2 <= 3", "1/x1 + 1/x2", {"lower": 0}, Fraction(4, 3)),
    ],
)
def test_a_printed_lower_bound_is_true_and_close(cli, formula, objective, domain, minimum):
    trial = minimized(cli, formula, objective, domain)
    bound = Fraction(re.search(r"the minimum is above ([^\s;]+)", trial["message"])[1])
    assert minimum - Fraction(2, 1000) < bound < minimum
    names = {f"x{k}": value for k, value in enumerate(trial["point"], 1)} | {"log": math.log}
    assert trial["objective"] == pytest.approx(eval(objective.replace("^", "**"), names), abs=1e-9)
    assert trial["objective"] == pytest.approx(minimum, abs=2e-3)


@pytest.mark.parametrize(
    ("formula", "objective", "solver", "said"),
    [
        ("x1 >= 123456786", "x1", {"level": 123456785.5}, "an objective of 123456785.5 or less"),
        ("x1 >= 2", "x1", {"lower": 5}, "which was not checked; no lower bound is proved"),
        ("x1 <= -1e300", "x1", {}, "may be unbounded below; no lower bound is proved"),
        ("x1 >= 2^60", "x1", {"lower": 2**60 - 256}, "finer than the rounding"),
        ("x1 >= 2", "x1", {"max_levels": 2}, "max_levels was reached; the minimum is above 1"),
        ("x1 <= -1", "-log(x1)", {}, "the objective is not finite here"),
        ("x1 + x2 >= 2", "x^2", {"max_levels": 1}, "caveat: the objective is a vector"),
    ],
)
def test_minimize_says_how_it_ended(cli, formula, objective, solver, said):
    assert said in minimized(cli, formula, objective, **solver)["message"]
