"""MPS, LP and PDB files."""

import numpy as np
import pytest

import feas

MPS = """\
NAME          SMALL
ROWS
 N  COST
 L  TOP
 G  BOTTOM
COLUMNS
    X         COST      1.0        TOP       1.5
    X         BOTTOM    1.0
    Y         TOP       2.0        BOTTOM    -1.0
RHS
    RHS       TOP       4.0        BOTTOM    1.0
BOUNDS
 UP BND       Y         3.0
ENDATA
"""
LP = """\
Minimize
 COST: X
Subject To
 TOP: 1.5 X + 2 Y <= 4
 BOTTOM: X - Y >= 1
Bounds
 Y <= 3
End
"""
PDB = """\
ATOM      1  CA  GLY A   1       3.500   0.000   0.000  1.00 10.00           C
HETATM    2  CA  MSE A   2       0.000  -6.000   0.000  1.00 10.00           C
HETATM    3 CA    CA A   3       0.000   2.000   0.000  1.00 10.00          CA
HETATM    4  O   HOH A 101       0.000   0.000   0.500  1.00 10.00           O
HETATM    5  O   HOH A 102       0.000   0.000  -3.000  1.00 10.00           O
END
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("name", "text"), [("a.mps", MPS), ("a.lp", LP)], ids=["mps", "lp"])
def test_linear_programs(tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    model = feas.MPS(file=tmp_path / name)
    problem = model.build()
    (rows,) = problem.constraints
    assert rows.matrix.toarray().tolist() == [[1.5, 2], [1, -1]]
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([-np.inf, 1], [4, np.inf])
    assert (problem.domain.lower.tolist(), problem.domain.upper.tolist()) == ([0, 0], [np.inf, 3])
    with pytest.warns(feas.FeasWarning, match="objective and integrality are ignored"):
        assert feas.solve(model).feasible


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MPS.replace("1.5", "1,5"), "line 7: '1,5' is not a number"),
        (MPS[:200], "cut short|not a number"),
        (MPS.replace("Y         TOP", "Y         TIP"), "in full"),
    ],
    ids=["comma", "truncated", "unknown row"],
)
def test_a_program_is_read_whole_or_refused(tmp_path, text, cause):
    (tmp_path / "a.mps").write_text(text)
    with pytest.raises(ValueError, match=f"a.mps.*({cause})"):
        feas.MPS(file=tmp_path / "a.mps")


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
