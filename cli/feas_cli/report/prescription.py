"""The goals of a radiotherapy plan, each beside the value that was achieved."""

from feas.hosting import GoalOutcome
from feas_cli.report.summary import Summary
from feas_cli.report.tables import Table

NOTICE = "For research, not for treatment."


def _cells(outcome: GoalOutcome) -> list[str]:
    gap = abs(outcome.achieved - outcome.limit)
    shown = [f"{outcome.achieved:.{digits}f}" for digits in range(3, 16)]
    # A miss never rounds to the limit itself.
    text = next((each for each in shown if outcome.met or float(each) != outcome.limit), shown[0])
    miss = f"missed by {gap:.3g}{outcome.unit}" if gap else "missed: at the limit"
    return [outcome.structure, outcome.text, text + outcome.unit, "met" if outcome.met else miss]


def prescription_table(summaries: list[Summary]) -> Table | None:
    rows = [
        [str(each.case.number), *_cells(outcome)]
        for each in summaries
        for outcome in each.findings.goals
    ]
    notes = dict.fromkeys(filter(None, (each.findings.dose_note for each in summaries)))
    header = ["no.", "structure", "limit", "achieved", "verdict"]
    return Table("Prescription", header, rows, [*notes, NOTICE]) if rows else None
