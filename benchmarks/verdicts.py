"""`auto` on TG-119 beside HiGHS's interior-point method, and on Netlib."""

import csv
from collections.abc import Iterator

import feas
from harness import DATA, Line, at_most, duration, faster, medians


def _tg119(core: float) -> feas.Radiotherapy:
    prescription = {"target": {"min": 47.5, "max": 55}, "core": {"max": core}, "body": {"max": 55}}
    folder = DATA / "radiotherapy"
    return feas.Radiotherapy(
        dose=folder / "tg119-dose.npz",
        structures=folder / "tg119-structures.csv",
        prescription=prescription,
    )


def _seconds(model: feas.Radiotherapy, solver: object, tolerance: float, verdict: str) -> float:
    result = feas.solve(model, solver, {"tolerance": tolerance})
    assert result.status == verdict, result.message
    assert solver != "auto" or feas.verify(model, result, {"tolerance": tolerance}).holds
    return result.seconds


def _beside_highs(core: float, verdict: str) -> Iterator[Line]:
    model, highs = _tg119(core), {"type": "highs", "algorithm": "ipm"}
    (loose,) = medians(lambda: _seconds(model, "auto", 1e-3, verdict), repeats=3)
    default = _seconds(model, highs, 1e-3, verdict)
    (tight,) = medians(lambda: _seconds(model, "auto", 1e-7, verdict), repeats=3)
    relaxed = _seconds(model, highs | {"feasibility_tolerance": 1e-3}, 1e-3, verdict)
    work = f"TG-119, core at most {core:g} Gy ({verdict}): `auto`"
    yield faster(f"{work} at 1e-3 Gy, beside HiGHS at its default 1e-7", loose, default, 30)
    yield faster(f"{work} beside HiGHS, both at 1e-3", loose, relaxed, None)
    yield faster(f"{work} beside HiGHS, both at 1e-7", tight, default, None)


def _netlib() -> Iterator[Line]:
    stop, ours, theirs, right = {"tolerance": 1e-6, "max_seconds": 10}, [], [], 0
    for row in csv.DictReader((DATA / "netlib" / "verdicts.csv").read_text().splitlines()):
        model = feas.MPS(file=DATA / "netlib" / f"{row['name']}.mps")
        result = feas.solve(model, "auto", stop)
        assert result.status in (row["verdict"], "not_found")
        assert feas.verify(model, result, stop).holds
        right += result.status == row["verdict"]
        ours.append(result.seconds)
        theirs.append(feas.solve(model, "highs", stop).seconds)
    figures = f"{right} of {len(ours)} decided, the slowest in {duration(max(ours))}"
    yield Line("Netlib at 1e-6, `auto`", figures, "at least 14, in 10 s each", right >= 14)
    yield at_most("All of those, `auto` beside HiGHS", sum(ours), sum(theirs), None)


def lines() -> Iterator[Line]:
    if not DATA.is_dir():
        yield Line("TG-119 and Netlib", "skipped: set FEAS_DATA to the folder of reference data")
        return
    yield from _beside_highs(25, "feasible")
    yield from _beside_highs(20, "infeasible")
    yield from _netlib()
