from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import feas
from feas.applications.radiotherapy.phantom import c_shape_phantom

TG119 = """\
problem:
  type: radiotherapy
  dose: {folder}/tg119-dose.npz
  structures: {folder}/tg119-structures.csv
  prescription:
    target: {{min: 47.5, max: 55}}
    core: {{max: {core}}}
    body: {{max: 55}}
stop: {{tolerance: 1e-3}}
"""
STOP = {"tolerance": 1e-3}


@pytest.mark.parametrize("core", [30, 28, 25, 20, 18, 15])
def test_tg119(cli, data, core):
    folder = data / "radiotherapy"
    trial = cli.trial(TG119.format(folder=folder, core=core))
    assert "confirmed independently" in cli("verify", "results/config").stdout
    if core >= 25:
        dose = scipy.sparse.load_npz(folder / "tg119-dose.npz") @ np.array(trial["point"])
        assert trial["status"] == "feasible"
        assert min(trial["point"]) >= 0
        assert max(47.5 - dose[:740].min(), dose[740:876].max() - core, dose.max() - 55) <= 0
    else:
        assert trial["status"] == "infeasible"
        assert {"target", "core"} <= set(trial["certificate"]["conflict"])


def doses_of(prescription, solver="auto", **options):
    model = feas.Radiotherapy(phantom="c_shape", prescription=prescription, **options)
    result = feas.solve(model, solver, STOP)
    assert result.feasible, result.message
    matrix, structures = c_shape_phantom()
    return {name: (matrix @ result.point)[rows] for name, rows in structures.items()}


@pytest.mark.parametrize(
    ("form", "solver"), [("linear", "auto"), ("split", "auto"), ("split", "subgradient_msfp")]
)
def test_every_convex_limit(form, solver):
    target = {"min": 45, "max": 60, "min_mean": 52, "eud": {"a": -10, "min": 50}}
    core = {"max_mean": 22, "eud": {"a": 4, "max": 24}}
    dose = doses_of({"target": target, "core": core}, solver, form=form)
    assert 45 <= dose["target"].min() <= dose["target"].max() <= 60
    assert dose["target"].mean() >= 52
    assert np.mean(dose["target"] ** -10) ** -0.1 >= 50
    assert dose["core"].mean() <= 22
    assert np.mean(dose["core"] ** 4) ** 0.25 <= 24


def test_dose_volume_limits():
    target = {"min": 40, "dose_volume": {"dose": 50, "min_volume": 0.9}}
    dose = doses_of({"target": target, "core": {"dose_volume": {"dose": 20, "max_volume": 0.3}}})
    assert np.mean(dose["target"] >= 50) >= 0.9
    assert np.mean(dose["core"] > 20) <= 0.3


def test_no_proof_rests_on_a_dose_volume_limit():
    def status(**limits):
        model = feas.Radiotherapy(
            phantom="c_shape", prescription={"target": limits}, max_intensity=99
        )
        return feas.solve(model, "auto", {"max_iterations": 300}).status

    assert status(min=50, dose_volume={"dose": 40, "max_volume": 0.1}) == "not_found"
    assert status(min=50, max_mean=40, dose_volume={"dose": 60, "max_volume": 0.1}) == "infeasible"


def test_a_table_of_structures_from_a_spreadsheet(tmp_path):
    (tmp_path / "s.csv").write_text(
        "Plan 3\n\nRows;Structure;First row\n2;tumör;0\n1;cord;2\n", "cp1252"
    )
    model = feas.Radiotherapy(
        dose=np.eye(3), structures=tmp_path / "s.csv", prescription={"cord": {"max": 1}}
    )
    assert {name: rows.tolist() for name, rows in model.structures.items()} == {
        "tumör": [0, 1],
        "cord": [2],
    }
    with pytest.raises(ValueError, match="no structure 'chord'; did you mean 'cord'"):
        model.replace(prescription={"chord": {"max": 1}})


OVERLAP = """\
problem:
  type: radiotherapy
  dose: [[1, 0.2], [0.8, 0.5], [0.3, 0.9], [0.1, 0.1]]
  first_index: 1
  structures: {ptv: "1:3", oar: [3, 4]}
  prescription:
    ptv: [min >= 50, max <= 60]
    oar: [max <= 30 Gy]
"""


def test_indices_from_matlab(cli):
    scipy.io.savemat("s.mat", {"ptv": [[1], [2]], "mask": np.array([False, True, True])})

    def model(variable="ptv", **keys):
        structures = {"ptv": {"file": "s.mat", "variable": variable}}
        goals = {"ptv": {"min": 1}}
        return feas.Radiotherapy(dose=np.eye(3), structures=structures, prescription=goals, **keys)

    assert model(first_index=1).build().constraints[0].matrix.tolist() == [[1, 0, 0], [0, 1, 0]]
    assert model(first_index=0).build().constraints[0].matrix.tolist() == [[0, 1, 0], [0, 0, 1]]
    assert not model(first_index=0).cautions()
    assert model("mask", first_index=1).build().constraints[0].voxels.tolist() == [2, 3]
    with pytest.warns(feas.FeasWarning, match=r"s\.mat .* add 'first_index: 1'"):
        feas.solve(model())


@pytest.mark.parametrize(
    ("voxels", "first", "said"),
    [
        ([1, 3], None, "only voxels 0 to 2; if they count from 1, add 'first_index: 1'"),
        ([0, 1], 1, "lists voxel 0, but 'first_index' is 1"),
        ([4], 1, "only voxels 1 to 3"),
        ([], None, "it has no voxels"),
    ],
)
def test_faults_of_structures_by_hand(voxels, first, said):
    with pytest.raises(ValueError, match=said):
        feas.Radiotherapy(
            dose=np.eye(3),
            structures={"a": voxels},
            first_index=first,
            prescription={"a": "max<=1"},
        )


def test_a_conflict_in_the_planners_words(cli):
    assert "ptv (min >= 50, max <= 60), voxel 3" in cli.trial(OVERLAP)["message"]
    said = " ".join(cli("explain", "config.yaml").stdout.split())
    assert "The cause is an overlap: voxel 3 is in both ptv (min >= 50) and oar (max <= 30)" in said


def test_bisecting_a_goals_dose(cli):
    found = cli.json(OVERLAP, "problem.prescription.oar.max=30:70", command="bisect")
    assert found["infeasible_at"] < 50 <= found["feasible_at"] < found["infeasible_at"] + 0.1


def test_the_report_and_the_table_of_a_near_miss(cli):
    config = "problem: {type: radiotherapy, phantom: c_shape, prescription: {target: min >= 1e-4}}"
    shown = cli("run", cli.write(config + "\nstop: {max_iterations: 0}")).stdout
    assert "missed by 0.0001" in shown
    cli("report", "results/config")
    page = next(Path("results/config").glob("*.html")).read_text()
    assert "The dose of case 1 in slice 1" in page
    assert "For research, not for treatment." in page
