"""A table in the terminal, CSV, Markdown and LaTeX. Users' text stays text in each."""

import csv
import io
import re
import sys
from pathlib import Path

from feas_cli.console import printable
from feas_cli.report.files import write_file
from feas_cli.report.tables import Table

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?%?")
_MOST_RICH_ROWS = 500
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
    return [
        all(not row[place] or _NUMBER.fullmatch(row[place]) for row in table.rows)
        for place in range(len(table.header))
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


def show(table: Table) -> None:
    """On standard output. No cell is ever cut short: a table wider than the terminal wraps."""
    from rich import box, cells
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    console = Console(highlight=False, emoji=False, markup=False)
    rows = [
        [printable(cell) for cell in row] for row in (table.header, *table.rows[:_MOST_RICH_ROWS])
    ]
    natural = sum(max(map(cells.cell_len, column)) + 3 for column in zip(*rows, strict=True))
    console.width = max(console.width, natural)
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, numeric in zip(rows[0], numeric_columns(table), strict=True):
        drawn.add_column(Text(heading), justify="right" if numeric else "left", no_wrap=True)
    for row in rows[1:]:
        drawn.add_row(*(Text(cell, style="bold red" if cell == "MISMATCH" else "") for cell in row))
    console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
    console.print(drawn)
    hidden = len(table.rows) - _MOST_RICH_ROWS
    for note in [f"{hidden:,} more rows are not shown"] * (hidden > 0) + table.notes:
        console.print(Text(printable(note)), soft_wrap=True)
    console.print()
