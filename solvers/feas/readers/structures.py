"""Waters and alpha carbons of PDB and mmCIF files, through gemmi."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feas.errors import InputError, import_extra
from feas.readers.numbers import PLAIN_FORMS
from feas.readers.text import format_of, read_text


@dataclass(frozen=True)
class Structure:
    """Positions in Å, by `chain/residue`, in the order of the file."""

    waters: dict[str, np.ndarray]
    alpha_carbons: dict[str, np.ndarray]


def _refuse_odd_coordinates(text: str) -> None:
    """gemmi reads a PDB column as far as it can, so `1,5` would silently become 1."""
    for number, line in enumerate(text.split("\n"), 1):
        columns = (line[first : first + 8] for first in (30, 38, 46))
        if line.startswith(("ATOM  ", "HETATM")) and not all(
            re.fullmatch(r" *[-+]?\d*\.?\d+ *", column) for column in columns
        ):
            raise InputError(f"line {number}: columns 31-54 must hold three numbers like 12.345")


def read_structure(path: Path) -> Structure:
    """The first model, with the first of any alternative conformations."""
    gemmi = import_extra("gemmi", "structures", "reading molecular structures")
    text = read_text(path).translate(PLAIN_FORMS)
    if format_of(path) in (".cif", ".mmcif"):
        blocks = gemmi.cif.read_string(text)
        if not len(blocks):
            raise InputError("it has no data block; is it an mmCIF file?")
        structure = gemmi.make_structure_from_block(blocks[0])
    else:
        _refuse_odd_coordinates(text)
        structure = gemmi.read_pdb_string(text)
    structure.remove_alternative_conformations()
    found = Structure({}, {})
    for site in structure[0].all() if len(structure) else ():
        residue, atom = site.residue, site.atom
        if residue.is_water() and atom.element.name == "O":
            sites = found.waters
        elif atom.name == "CA" and atom.element.name == "C":  # calcium is called CA too
            sites = found.alpha_carbons
        else:
            continue
        name = f"{site.chain.name}/{residue.seqid}"
        if name in sites:
            raise InputError(f"residue {name} appears twice; renumber one")
        sites[name] = np.array(atom.pos.tolist())
        if not np.isfinite(sites[name]).all():
            raise InputError(f"a coordinate of residue {name} is not a number like 12.345")
    if not found.waters or not found.alpha_carbons:
        raise InputError("it needs both waters and alpha carbons; is it a PDB or mmCIF file?")
    return found
