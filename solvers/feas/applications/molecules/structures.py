"""The waters and alpha carbons of a molecular structure."""

import collections
import itertools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from feas.applications.molecules.atoms import Atom, cif_atoms, pdb_atoms
from feas.errors import InputError, import_extra
from feas.readers.numbers import PLAIN_FORMS
from feas.readers.text import format_of, read_text

_BYTES_PER_ATOM = 800.0  # of memory; 650 were measured
_WATERS = frozenset({
    "HOH", "DOD", "H2O", "D2O", "OH2", "WAT", "SOL", "HO4", "HO5", "SPC", "SPCE", "SPE", "OPC",
    "OPC3", "TIP", "TIP2", "TIP3", "TIP4", "TIP5", "TIPS", "TP3", "TP3M", "TP4", "TP4E", "TP5",
    "T3P", "T4P", "T4E", "T5P", "FB3", "FB4", "SWM4", "SWM6",
})  # fmt: skip
# As force fields name protonated, bonded and terminal amino acids.
_VARIANTS = frozenset({
    "HID", "HIE", "HIP", "HSD", "HSE", "HSP", "CYX", "CYM", "ASH", "GLH", "LYN", "LSN", "ARN",
    "TYM", "HISD", "HISE", "HISH", "HISA", "HISB", "HIS1", "CYS2", "CYSH", "LYSH", "LYSN", "ASPH",
    "ASPP", "GLUH", "GLUP", "ARGN",
})  # fmt: skip
_STANDARD = frozenset({
    "ALA", "ARG", "ASN", "ASP", "CYS", "GLN", "GLU", "GLY", "HIS", "ILE", "LEU", "LYS", "MET",
    "PHE", "PRO", "SER", "THR", "TRP", "TYR", "VAL",
})  # fmt: skip
_VARIANTS |= {end + name for end in "NC" for name in _STANDARD | _VARIANTS if len(name) == 3}
_MASSLESS = ("OM", "OL1", "OL2")  # charges of four- and five-site waters
FIRST = "first"
_PEPTIDE_BOND = 2.0  # Å at most; it is about 1.33

Group = list[Atom]


@dataclass(frozen=True)
class Structure:
    """Positions in Å, by `chain/residue`, in the order of the file.

    `alternatives` holds every position of the sites that belong to one of several conformations.
    """

    waters: dict[str, np.ndarray]
    alpha_carbons: dict[str, np.ndarray]
    alternatives: np.ndarray
    models: int
    lacks_end: bool
    source: tuple[Path, int, str]  # the arguments that it was read with


def _water_oxygens(group: Group) -> list[Atom]:
    """Some ligands have a water's name, and some waters have none of the usual ones."""
    initials = sorted(atom.name.lstrip("0123456789")[:1] for atom in group)
    has_the_name = group[0].residue.name in _WATERS and not {"C", "N", "P", "S"} & set(initials)
    if has_the_name or initials == ["H", "H", "O"]:
        return [atom for atom in group if atom.name[:1] == "O" and atom.name not in _MASSLESS]
    return []


def _bonded(groups: list[dict[str, Atom]]) -> set[int]:
    """The places of the residues that a peptide bond joins to another."""
    from scipy.spatial import KDTree

    places = [place for place, atoms in enumerate(groups) if {"N", "C"} <= atoms.keys()]
    if not places:
        return set()
    nitrogens, carbons = (KDTree([groups[k][name].position for k in places]) for name in "NC")
    bonds = enumerate(nitrogens.query_ball_tree(carbons, _PEPTIDE_BOND))
    return {places[end] for n, near in bonds for c in near if c != n for end in (n, c)}


def _is_amino_acid_alone(atoms: dict[str, Atom], has_chains: bool, gemmi: Any) -> bool:
    """Whether a residue with no peptide bond is part of a protein, as in a trace of CA atoms."""
    carbon = atoms["CA"]
    name = carbon.residue.name
    if carbon.is_hetero and has_chains and (name in _STANDARD or "OXT" in atoms):
        return False  # a free amino acid is a ligand
    known = gemmi.find_tabulated_residue(name) if name.isascii() else None
    if name in _STANDARD or name in _VARIANTS or (known and known.is_amino_acid()):
        return True
    return len(atoms) == 1 and not carbon.is_hetero and not name.startswith(("CA", "C0", "ION"))


def _alpha_carbons(groups: list[Group], gemmi: Any) -> list[Atom]:
    """Calcium, and an atom of many a ligand, are called CA too."""
    groups = [group for group in groups if any(atom.name == "CA" for atom in group)]
    by_name = [{atom.name: atom for atom in reversed(group)} for group in groups]
    bonded, has_chains = _bonded(by_name), not all(atoms["CA"].is_hetero for atoms in by_name)
    return [
        atom
        for place, (group, atoms) in enumerate(zip(groups, by_name, strict=True))
        if place in bonded or _is_amino_acid_alone(atoms, has_chains, gemmi)
        for atom in group
        if atom.name == "CA"
    ]


def _in_conformation(atoms: list[Atom], label: str) -> list[Atom]:
    """Each site in that conformation, or else in its first. One seen in another alone is absent.

    An atom that repeats a number, but is no new conformation, belongs to another residue.
    """
    latest: dict[tuple[str, ...], dict[str, Atom]] = {}
    sites: list[dict[str, Atom]] = []
    for atom in atoms:
        site = latest.get(place := atom.residue[1:])
        if not site or not atom.conformation or atom.conformation in site:
            sites.append(site := {})
            latest[place] = site
        site[atom.conformation] = atom
    return [
        site.get(label) or next(iter(site.values()))
        for site in sites
        if label == FIRST or len(site) > 1 or site.keys() & {"", label}
    ]


def _named(atoms: list[Atom]) -> dict[str, np.ndarray]:
    """Where `chain/residue` is not enough, the segment comes first; and then `#2`, `#3` follow."""
    segments = collections.defaultdict(set)
    for _, chain, number, segment in (atom.residue for atom in atoms):
        segments[chain, number].add(segment)
    sites, counts = {}, collections.Counter[str]()
    for atom in atoms:
        _, chain, number, segment = atom.residue
        if len(segments[chain, number]) > 1:
            chain = ":".join(filter(None, (segment, chain)))
        counts[name := f"{chain}/{number}"] += 1
        sites[name if counts[name] == 1 else f"{name}#{counts[name]}"] = np.array(atom.position)
    return sites


def read_structure(path: Path, model: int = 1, conformation: str = FIRST) -> Structure:
    """The `model` counts from 1, and the `conformation` is a label such as B."""
    gemmi = import_extra("gemmi", "structures", "reading molecular structures")
    text = read_text(path, _BYTES_PER_ATOM).translate(PLAIN_FORMS)
    if format_of(path) in (".cif", ".mmcif") or re.search(r"^_atom_site\.", text, re.M):
        found = cif_atoms(text, gemmi, model)
    else:
        found = pdb_atoms(text, _WATERS | _VARIANTS, model)
    if not found.models:
        raise InputError("it has no ATOM or HETATM lines; is it a PDB or mmCIF file?")
    if model > found.models:
        raise InputError(f"it has no model {model}; the last is {found.models}")
    labels = sorted({atom.conformation for atom in found.atoms} - {""})
    if conformation != FIRST and conformation not in labels:
        choices = ", ".join([FIRST, *labels])
        raise InputError(f"it has no conformation '{conformation}'; choose from {choices}")
    groups = [list(group) for _, group in itertools.groupby(found.atoms, lambda atom: atom.residue)]
    kinds = (
        [atom for each in groups for atom in _water_oxygens(each)],
        _alpha_carbons(groups, gemmi),
    )
    waters, carbons = (_named(_in_conformation(atoms, conformation)) for atoms in kinds)
    if not waters or not carbons:
        within = f" in model {model} of {found.models}" * (found.models > 1)
        raise InputError(
            f"it needs both waters and alpha carbons, and has {len(waters)} and {len(carbons)}"
            + within
        )
    labelled = [atom.position for atoms in kinds for atom in atoms if atom.conformation]
    alternatives = np.reshape(labelled if len(labels) > 1 else [], (-1, 3))
    source = path, model, conformation
    return Structure(waters, carbons, alternatives, found.models, found.lacks_end, source)
