"""The atoms of one model of a PDB or an mmCIF file.

gemmi's structures merge residues that share a number, so the records are taken one by one.
"""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from feas.errors import InputError
from feas.readers.records import at_line

_COORDINATE = re.compile(r" *[-+]?([0-9]+\.?[0-9]*|\.[0-9]+) *")
_CIF_COLUMNS = (
    "Cartn_x", "Cartn_y", "Cartn_z", "?auth_atom_id", "?label_atom_id", "?auth_comp_id",
    "?label_comp_id", "?auth_asym_id", "?label_asym_id", "?auth_seq_id", "?label_seq_id",
    "?pdbx_PDB_ins_code", "?label_alt_id", "?group_PDB", "?pdbx_PDB_model_num",
)  # fmt: skip


class Residue(NamedTuple):
    name: str
    chain: str
    number: str  # with any insertion code
    segment: str


class Atom(NamedTuple):
    residue: Residue
    name: str
    conformation: str
    is_hetero: bool
    position: tuple[float, ...]


@dataclass
class Atoms:
    atoms: list[Atom] = field(default_factory=list)
    models: int = 1
    lacks_end: bool = False


def _residue(line: str, long_names: frozenset[str]) -> Residue:
    """Column 21 holds the end of a name such as TIP3, or else the start of a chain's name."""
    split = 21 if line[17:21].upper() in long_names else 20
    number = line[22:26].strip()
    if re.fullmatch("[A-Z][0-9A-Z]{3}", number):  # hybrid-36 goes on from 9999 with A000
        number = str(int(number, 36) - int("A000", 36) + 10_000)
    name, chain = line[17:split].strip().upper(), line[split:22].strip()
    return Residue(name, chain, number + line[26].strip(), line[72:76].strip())


def _pdb_atom(line: str, residue: Residue) -> Atom:
    columns = line[30:38], line[38:46], line[46:54]
    position = tuple(map(float, columns))
    return Atom(residue, line[12:16].strip().upper(), line[16].strip(), line[0] in "Hh", position)


def _has_coordinates(line: str, is_last: bool) -> bool:
    if len(line) < (54 if is_last else 47) or line[29] != " ":
        return False
    return all(map(_COORDINATE.fullmatch, (line[30:38], line[38:46], line[46:54])))


def pdb_atoms(text: str, long_names: frozenset[str], model: int) -> Atoms:
    """`long_names` are the residue names of four letters. Models count from 1.

    Atoms after END are a further model, as in the frames of a trajectory.
    """
    found, lines, residue, key = Atoms(models=0), text.split("\n"), None, None
    has_ended = True
    for number, line in enumerate(lines, 1):
        record = line.lstrip()[:6].upper()
        if record.startswith(("ATOM ", "HETATM")) or re.match(r"ATOM[\d\t]|ATOM$", record):
            found.models, has_ended = found.models + has_ended, False
            if found.models != model:
                continue
            if line[0].isspace() or not _has_coordinates(line, number == len(lines)):
                raise at_line(number, "columns 31-54 must hold three numbers like 12.345")
            if residue is None or key != (line[17:27], line[72:76]):
                residue, key = _residue(line, long_names), (line[17:27], line[72:76])
            found.atoms.append(_pdb_atom(line, residue))
        elif record.rstrip() in ("END", "ENDMDL", "MODEL"):
            has_ended = True
        elif not record[:1].isprintable() and re.search("ATOM|HETATM", line[:20]):
            raise at_line(number, "a control character comes before this atom; remove it")
    found.lacks_end = text.startswith("HEADER") and not has_ended
    return found


def _cif_column(table: Any, place: int, gemmi: Any) -> list[str]:
    if not table.has_column(place):
        return [""] * len(table)
    return list(map(gemmi.cif.as_string, table.column(place)))


def cif_atoms(text: str, gemmi: Any, model: int) -> Atoms:
    try:
        blocks = gemmi.cif.read_string(text)
    except (ValueError, RuntimeError) as error:
        raise InputError(re.sub(r"^string:(\d+)[:\d()]*?:? ", r"line \1: ", str(error))) from None
    tables = (block.find("_atom_site.", _CIF_COLUMNS) for block in blocks)
    filled = [table for table in tables if len(table)]
    if not filled:
        raise InputError("it has no _atom_site.Cartn_x; is it an mmCIF file?")
    models = [
        (table, label)
        for table in filled
        for label in dict.fromkeys(_cif_column(table, len(_CIF_COLUMNS) - 1, gemmi))
    ]
    found = Atoms(models=len(models))
    if model > len(models):
        return found
    table, wanted = models[model - 1]
    columns = [_cif_column(table, place, gemmi) for place in range(len(_CIF_COLUMNS))]
    for place, (x, y, z, *cells) in enumerate(zip(*columns, strict=True), 1):
        name, residue, chain, number = (cells[k] or cells[k + 1] for k in (0, 2, 4, 6))
        insertion, conformation, group, label = cells[8:]
        if label != wanted:
            continue
        position = tuple(map(gemmi.cif.as_number, (x, y, z)))
        if not all(abs(coordinate) < 1e9 for coordinate in position):
            raise InputError(f"a coordinate of atom {place} is not a number like 12.345")
        within = Residue(residue.upper(), chain, number + insertion, "")
        is_hetero = group.upper() == "HETATM"
        found.atoms.append(Atom(within, name.upper(), conformation, is_hetero, position))
    return found
