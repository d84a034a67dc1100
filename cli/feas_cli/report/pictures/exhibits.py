"""The pictures that a model stored about each case's first trial."""

from typing import TypeVar

from feas.hosting import Picture
from feas_cli.experiment.presentations import picture_kinds, picture_of
from feas_cli.report.figures import Results
from feas_cli.report.summary import Summary

_MOST_PICTURES = 7  # with the truth, they fill two rows of four panels
_WITH_PICTURES = "AND exhibit IS NOT NULL AND pictures IS NOT NULL LIMIT 1"

_Kind = TypeVar("_Kind", bound=Picture)


def exhibits_of(results: Results, kind: type[_Kind]) -> list[tuple[Summary, _Kind]]:
    """The pictures of one kind, from an even spread of the cases that have one."""
    owners = []
    for summary in results.summaries:
        row = results.store.select(summary.case, "pictures", _WITH_PICTURES).fetchone()
        if row and kind in picture_kinds(*row):
            owners.append(summary)
    found = []
    for summary in results.spread_of_cases(owners, _MOST_PICTURES):
        row = results.store.select(summary.case, "pictures, exhibit", _WITH_PICTURES).fetchone()
        if picture := picture_of(kind, *row):
            found.append((summary, picture))
    return found
