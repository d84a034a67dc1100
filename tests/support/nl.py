"""Small .nl files in every encoding, written from lines of items."""

import struct

import numpy as np

from feas.applications.programs.nonlinear import NL
from support.batches import root_values
from support.files import saved

# In the letters of `struct`, the fields after a line's letter; a * marks a name.
_FIELDS = {
    **dict.fromkeys("Cvxdkl", "i"), **dict.fromkeys("OJGf", "ii"), **dict.fromkeys("rb", ""),
    "V": "iii", "n": "d", "s": "h", "S": "ii*", "F": "iii*",
}  # fmt: skip


def _packed(order, fields, words):
    return b"".join(
        struct.pack(f"{order}i", len(word)) + word.encode()
        if field == "*"
        else struct.pack(order + field, float(word) if field == "d" else int(word))
        for field, word in zip(fields, words, strict=True)
    )


def _binary(lines, order, opcode):
    content, segment = b"", ""
    for line in lines:
        segment = line if line[0] in "CVOJGSxdkrb" else segment
        if line[0] == "h":
            content += b"h" + _packed(order, "*", [line.partition(":")[2]])
        elif line[0].isalpha():
            fields = opcode if line[0] == "o" else _FIELDS[line[0]]
            content += line[0].encode() + _packed(order, fields, line[1:].split())
        elif segment in ("r", "b"):
            kind, *words = line.split()
            content += kind.encode() + _packed(
                order, ("i" if kind == "5" else "d") * len(words), words
            )
        else:
            fields = "ii" if segment[:2] in ("S0", "S1") else "id"
            content += _packed(order, fields[: len(line.split())], line.split())
    return content


def nl_bytes(segments, form="text", integers="0 0 0 0 0", longest_names="0 0"):
    """`segments` has its lines separated by commas. The header's counts follow from them."""
    lines = [line.strip() for line in segments.split(",") if line.strip()]
    after_b = lines[lines.index("b") + 1 :]
    variables = next((k for k, line in enumerate(after_b) if line[0].isalpha()), len(after_b))
    rows, objectives, defined = (sum(line[0] == letter for line in lines) for letter in "COV")
    entries = [sum(int(line.split()[1]) for line in lines if line[0] == each) for each in "JG"]
    letter, arithmetic = {"text": "g0", "little": "b1", "big": "b2", "short": "z1"}[form]
    header = (
        f"{letter}3 1 1 0\t# a test\n {variables} {rows} {objectives} 0 0\t# sizes\n {rows} 0\n"
        f" 0 0\n {variables} 0 0\n 0 0 {arithmetic} 1\n {integers}\n {entries[0]} {entries[1]}\n"
        f" {longest_names}\n {defined} 0 0 0 0\n"
    )
    if form == "text":
        return (header + "\n".join(lines) + "\n").encode()
    order, opcode = ">" if form == "big" else "<", "h" if form == "short" else "i"
    return header.encode() + _binary(lines, order, opcode)


def model_of(segments, form="text", **keys):
    return NL(file=saved("model.nl", nl_bytes(segments, form)), **keys)


def one_row(expression, bounds="1 0"):
    """The segments of a row on three free variables. Items are separated by spaces."""
    return f"C0, {', '.join(expression.split())}, r, {bounds}, b, 3, 3, 3"


def row_values(problem, x):
    """For each named row, its lower bound, its value and its upper bound."""
    found = {}
    for each in problem.constraints:
        if rows := each.as_batch():
            parts = rows.lower, root_values(rows, x), rows.upper
        else:
            parts = np.broadcast_arrays(each.lower, each.matrix @ np.array(x), each.upper)
        found |= zip(each.row_names or [each.name], zip(*parts, strict=True), strict=True)
    return found


# Every kind of segment, in AMPL's order. With d = 2 v0 + v0 v1, its rows are
#   1 <= d^2 + 3 v2 <= 40,   max(v0, 70000 v1, -3) >= 0.5,   v0 - v1 + 2 <= 7,   and a free one,
# and it maximizes exp(d) + 4 v2.
EVERY_SEGMENT = """
F0 1 -1 unused, S0 1 priority, 2 7, S5 1 scaling_factor, 0 0.25,
b, 0 -1 4, 2 0, 1 9, x2, 0 0.5, 2 11, d1, 1 -2.5, r, 0 1 40, 2 0.5, 1 7, 3,
V3 1 0, 0 2, o2, v0, v1,
C0, o5, v3, s2, C1, o12, 3, v0, o2, l70000, v1, s-3, C2, n2, C3, o43, v0,
O0 1, o44, v3, k2, 4, 7,
J0 3, 0 0, 1 0, 2 3, J1 2, 0 0, 1 0, J2 2, 0 1, 1 -1, J3 1, 0 0, G0 3, 0 0, 1 0, 2 4.0
"""
