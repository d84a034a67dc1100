"""What `feas check --show` prints."""

from collections.abc import Iterator

from feas.hosting import statement
from feas_cli.config.cases import Case
from feas_cli.config.experiment import Experiment
from feas_cli.errors import Refusal
from feas_cli.report.tables import Labels

_MOST_PROBLEMS = 5


def _lines_of(case: Case) -> Iterator[str]:
    return statement(case.settings.problem, case.settings.solver, case.settings.seed)


def statement_lines(experiment: Experiment, number: int | None) -> Iterator[str]:
    """One case, or else the first case of each distinct problem."""
    cases = experiment.cases
    if number and number > len(cases):
        raise Refusal(f"--case {number}: the config has {len(cases):,}; count from 1")
    if len(cases) == 1:
        yield from _lines_of(cases[0])
        return
    firsts: dict[int, Case] = {}  # cases that state the same problem share its model
    for case in [cases[number - 1]] if number else cases:
        firsts.setdefault(id(case.settings.problem), case)
    shown, labels = list(firsts.values())[:_MOST_PROBLEMS], Labels(cases)
    for case in shown:
        yield f"case {case.number}: {labels.of(case)}"
        yield from (f"  {line}" for line in _lines_of(case))
    if not number and len(shown) < len(cases):
        yield f"{len(shown)} of {len(cases):,} cases are shown; --case N shows another"
