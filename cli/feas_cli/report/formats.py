"""A table in the terminal, CSV, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import click

from feas_cli.console import fold, printable, screen_width, width_of
from feas_cli.report.files import write_file
from feas_cli.report.fitting import GAP, Part, fitted
from feas_cli.report.tables import ALARMS, Table

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?%?")
_MOST_ROWS_SHOWN = 500
_LONGEST_BESIDE_NUMBERS = 10
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def numeric_columns(table: Table) -> list[bool]:
    """Those with a number and no long text. They are aligned to the right."""
    columns = ([row[place] for row in table.rows] for place in range(len(table.header)))
    return [
        any(map(_NUMBER.fullmatch, cells))
        and all(len(cell) <= _LONGEST_BESIDE_NUMBERS or _NUMBER.fullmatch(cell) for cell in cells)
        for cells in columns
    ]


def spreadsheet_safe(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless it starts with a quote."""
    text = printable(text)
    return (
        f"'{text}"
        if text.lstrip().startswith(tuple("=+-@")) and not _NUMBER.fullmatch(text)
        else text
    )


def as_csv(table: Table) -> str:
    rows = ([spreadsheet_safe(cell) for cell in row] for row in (table.header, *table.rows))
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#]|:(?=//))", r"\\\1", printable(text))


def as_markdown(table: Table) -> str:
    rules = ["---:" if numeric else "---" for numeric in numeric_columns(table)]
    header, *rows = ([_markdown_text(cell) for cell in row] for row in (table.header, *table.rows))
    lines = [f"| {' | '.join(row)} |" for row in (header, rules, *rows)]
    notes = (f"\n{_markdown_text(note)}" for note in table.notes)
    return "\n".join([f"## {_markdown_text(table.title)}", "", *lines, *notes, ""])


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def as_latex(table: Table) -> str:
    header, *rows = (
        " & ".join(map(_latex_text, row)) + r" \\" for row in (table.header, *table.rows)
    )
    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex_text(table.title)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
            *(rf"\par{{\footnotesize {_latex_text(note)}}}" for note in table.notes),
            "\\end{table}\n",
        ]
    )


def write_table(table: Table, folder: Path, stem: str) -> None:
    for suffix, render in (("csv", as_csv), ("md", as_markdown), ("tex", as_latex)):
        write_file(folder / f"{stem}.{suffix}", render(table).encode())


def _aligned(table: Table, part: Part, numeric: list[bool], rule: str) -> Iterator[str]:
    def lines(row: list[str], is_header: bool = False) -> Iterator[str]:
        cells = [fold(row[place], width) for place, width in part.items()]
        height = max(map(len, cells))
        blanks = ([""] * (height - len(cell)) for cell in cells)
        cells = [
            blank + cell if is_header else cell + blank
            for cell, blank in zip(cells, blanks, strict=True)
        ]
        for texts in zip(*cells, strict=True):
            padded = []
            for text, (place, width) in zip(texts, part.items(), strict=True):
                padding, text = " " * (width - width_of(text)), _emphasized(text, is_header)
                padded.append(padding + text if numeric[place] else text + padding)
            yield (" " * GAP).join(padded).rstrip()

    yield from lines(table.header, is_header=True)
    yield rule * (sum(part.values()) + GAP * (len(part) - 1))
    for row in table.rows:
        yield from lines(row)


def _emphasized(text: str, bold: bool = False) -> str:
    if text.startswith(ALARMS):
        return click.style(text, fg="red", bold=True)
    return click.style(text, bold=True) if bold and text else text


def show(table: Table) -> None:
    """On standard output: fitted to a terminal, and with every column in place otherwise."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    header, *rows = (
        list(map(printable, row)) for row in (table.header, *table.rows[:_MOST_ROWS_SHOWN])
    )
    hidden, width = len(table.rows) - len(rows), screen_width(sys.stdout)
    notes = [f"{hidden:,} more rows are not shown", *table.notes] if hidden else table.notes
    shown, constants, parts = fitted(replace(table, header=header, rows=rows), width)
    lines = [_emphasized(line, bold=True) for line in fold(printable(table.title), width)]
    if constants:
        lines += fold(f"in every row{' shown' * (hidden > 0)}: {constants}", width, indent=2)
    rule = "─" if (sys.stdout.encoding or "utf").lower().startswith("utf") else "-"
    for place, part in enumerate(parts):
        if place:
            lines.append("")
        lines += _aligned(shown, part, numeric_columns(shown), rule)
    for note in notes:
        lines += map(_emphasized, fold(printable(note), width, indent=2))
    for text in ["", *table.figure] if table.figure else ():
        lines += fold(printable(text), width)
    click.echo("\n".join(lines) + "\n")
