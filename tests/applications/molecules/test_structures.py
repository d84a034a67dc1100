"""PDB and mmCIF files."""

import gemmi
import pytest

import feas
from support.files import saved

PDB = """\
ATOM      1  CA  GLY A   1       3.500   0.000   0.000  1.00 10.00           C
HETATM    2  CA  MSE A   2       0.000  -6.000   0.000  1.00 10.00           C
HETATM    3 CA    CA A   3       0.000   2.000   0.000  1.00 10.00          CA
HETATM    4  O   HOH A 101       0.000   0.000   0.500  1.00 10.00           O
HETATM    5  O   HOH A 102       0.000   0.000  -3.000  1.00 10.00           O
END
"""


def test_a_structure_has_waters_and_alpha_carbons_but_no_calcium(tmp_path):
    (tmp_path / "a.pdb").write_text(PDB, "utf-16", newline="\r\n")
    model = feas.MolecularProbe(structure=tmp_path / "a.pdb", water="A/101", rho=2)
    _, carbons, about_water, about_carbon = model.build().constraints
    assert carbons.sites.tolist() == [[3.5, 0, 0], [0, -6, 0]]
    assert (about_water.center.tolist(), about_carbon.center.tolist()) == ([0, 0, 0.5], [3.5, 0, 0])
    with pytest.raises(ValueError, match="no water 'A/1010'; did you mean 'A/101'"):
        model.replace(water="A/1010")


def test_a_decimal_comma_in_a_structure_is_refused(tmp_path):
    (tmp_path / "a.pdb").write_text(PDB.replace("3.500", "3,500"))
    with pytest.raises(ValueError, match=r"a\.pdb: line 1"):
        feas.MolecularProbe(structure=tmp_path / "a.pdb", water="all", rho=2)


def atom(name, residue, x, chain="A", number=1, alt="", segment="", record="ATOM"):
    where = f"{alt:1}{residue:4}{chain:1}{number:>4}    {x:8.3f}{0:8.3f}{0:8.3f}"
    return f"{record:6}    1  {name:3}{where}  1.00  0.00      {segment:4}\n"


def backbone(residue, x, **options):
    return "".join(
        atom(name, residue, x + 1.2 * k, **options) for k, name in enumerate(["N", "CA", "C"])
    )


def sites(text, name="a.pdb"):
    structure = feas.MolecularProbe(structure=saved(name, text), water="all", rho=2).structure
    return [
        {label: round(position[0], 3) for label, position in kind.items()}
        for kind in (structure.waters, structure.alpha_carbons)
    ]


CARBON, WATER = atom("CA", "ALA", 3), atom("O", "HOH", 9, number=7)


@pytest.mark.parametrize(
    ("residue", "names"),
    [
        ("SOL", "OW HW1 HW2 MW"),
        ("TIP3", "OH2 H1 H2"),
        ("TIP4", "OH2 OM H1 H2"),
        ("WAT", "O H1 H2 EPW"),
        ("XYZ", "H1 O1 H2"),
    ],
)
def test_waters_of_force_fields(residue, names):
    water = "".join(atom(name, residue, 9 if name[0] == "O" else 8, "W") for name in names.split())
    lipid = atom("O1", "OPC", 20, number=5) + atom("C1", "OPC", 21, number=5)
    assert sites(CARBON + water + lipid)[0] == {"W/1": 9}


def test_residues_that_share_a_number_are_all_kept():
    waters = [atom("O", "HOH", 1), WATER, atom("O", "HOH", 2), atom("O", "HOH", 4, number="A000")]
    inserted = atom("O", "HOH", 5).replace("   1    ", "   1B   ")
    expected = {"A/1": 1, "A/7": 9, "A/1#2": 2, "A/10000": 4, "A/1B": 5}
    assert sites(CARBON + "".join(waters) + inserted) == [expected, {"A/1": 3}]


def test_segments_tell_residues_apart():
    text = "".join(
        atom("CA", "HSD", x, "", segment=f"PRO{x}") + atom("OH2", "TIP3", -x, "", segment=f"WT{x}")
        for x in (1, 2)
    )
    assert sites(text) == [{"WT1/1": -1, "WT2/1": -2}, {"PRO1/1": 1, "PRO2/1": 2}]


def test_the_first_conformation_of_the_first_model_is_used():
    model = atom("CA", "SER", 3, alt="A") + atom("CA", "THR", 4, alt="B")
    model += atom("O", "HOH", 8, alt="B") + WATER + atom("O", "HOH", 7, alt="C")
    text = f"MODEL        1\n{model}ENDMDL\nMODEL        2\n{CARBON}{WATER}ENDMDL\nEND\n"
    assert sites(text) == [{"A/1": 8, "A/7": 9}, {"A/1": 3}]
    assert "2 models" in feas.MolecularProbe(structure="a.pdb", water="all", rho=2).notes()[0]


def probe(text, **keys):
    return feas.MolecularProbe(structure=saved("a.txt", text), water="A/7", rho=2, **keys)


@pytest.mark.parametrize("form", ["END", "ENDMDL", "cif"])
def test_further_models_are_in_doubt_until_one_is_chosen(form):
    models = [CARBON + WATER, atom("CA", "ALA", 5) + WATER]
    text = "".join(f"MODEL     {k:4}\n{each}ENDMDL\n" for k, each in enumerate(models, 1))
    if form == "cif":
        text = gemmi.read_pdb_string(text).make_mmcif_document().as_string()
    model = probe("END\n".join(models) if form == "END" else text)
    assert "2 models" in model.doubts()[0].text
    for number, x in ((1, 3), (2, 5)):
        chosen = model.replace(model=number)
        assert (chosen.structure.alpha_carbons["A/1"][0], chosen.doubts()) == (x, [])
    with pytest.raises(ValueError, match="no model 3; the last is 2"):
        model.replace(model=3)


def test_alternative_locations_are_in_doubt_within_reach():
    def text(x):
        moved = atom("O", "HOH", 30, number=8, alt="A") + atom("O", "HOH", x, number=8, alt="B")
        return atom("CA", "ALA", 6) + WATER + moved + atom("O", "HOH", 40, number=9, alt="A")

    assert not probe(text(14)).doubts()
    assert "'conformation: first'" in probe(text(12)).doubts()[0].text
    for label, expected in (("first", [9, 30, 40]), ("A", [9, 30, 40]), ("B", [9, 12])):
        model = probe(text(12), conformation=label)
        assert [x for x, _, _ in model.structure.waters.values()] == expected
        assert not model.doubts()
    with pytest.raises(ValueError, match="no conformation 'C'; choose from first, A, B"):
        probe(text(12), conformation="C")


def test_an_entry_with_no_end_may_be_cut_short():
    text = f"HEADER\n{CARBON}{WATER}"
    assert "cut short" in probe(text).doubts()[0].text
    assert not probe(text, as_read=True).doubts() and not probe(text + "END\n").doubts()


@pytest.mark.parametrize("as_cif", [False, True])
def test_only_a_proteins_ca_is_an_alpha_carbon(as_cif):
    text = backbone("ALA", 0) + backbone("QQQ", 3.7, number=2, record="HETATM")
    text += backbone("SAM", 20, number=3) + backbone("GLU", 30, number=4, record="HETATM")
    text += atom("CA", "CA", 40, number=5) + WATER
    if as_cif:
        text = gemmi.read_pdb_string(text).make_mmcif_document().as_string()
    assert sites(text, "structure.txt") == [{"A/7": 9}, {"A/1": 1.2, "A/2": 4.9}]


@pytest.mark.parametrize("line", [WATER[:52], " " + WATER, WATER.replace("   9.000", "  9.000 0")])
def test_a_line_out_of_its_columns_is_refused(line):
    with pytest.raises(ValueError, match=r"a\.pdb: line 2: columns 31-54"):
        sites(CARBON + line)


def test_an_atom_behind_a_control_character_is_not_skipped():
    with pytest.raises(ValueError, match="line 2: a control character"):
        sites(f"{CARBON}\x1b[32m{WATER}{WATER}")


def test_both_forms_of_a_real_entry_agree(data):
    pdb, cif = (
        sites((data / "structures" / name).read_text(), name) for name in ("1A8O.pdb", "1A8O.cif")
    )
    assert [len(kind) for kind in pdb] == [88, 70]
    assert pdb == cif
