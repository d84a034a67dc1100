import itertools
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import feas
from feas.applications.radiotherapy.files.cort import read_grid
from support.plans import SAVERS, cell, dose_at, grid, matrad, objective

NONE = np.zeros((0, 0))
DOSE = np.array([[1, 0.2], [0.8, 0.5], [0.3, 0.9], [0.1, 0.1], [0.05, 0]])
OVERLAPPING = {"PTV": ([1, 2, 3], 1.0, NONE), "Cord": ([3, 4], 2.0, NONE)}
GOALS = {"ptv": "min >= 50", "cord": "max <= 30"}


def case(variables, version="v5", **keys):
    SAVERS[version]("case.mat", variables)
    return feas.Radiotherapy(case="case.mat", **keys)


def rows_and_voxels(model):
    constraints = model.build().constraints
    return [(each.matrix.toarray(), each.voxels.tolist()) for each in constraints]


def config(name, prescription="", more=""):
    return (
        f"problem:\n  type: radiotherapy\n  case: {name}\n{more}  prescription: {{{prescription}}}"
    )


@pytest.mark.parametrize("name", ["photons", "protons"])
def test_the_matrad_phantoms(cli, data, name):
    path = data / "radiotherapy" / "matrad" / f"{name}_testData.mat"
    goals = "target: [D95 >= 50, max <= 70], body: [V20 <= 35%, mean <= 18, D2cc <= 80]"
    trial, file = cli.trial(config(path, goals)), scipy.io.loadmat(path, simplify_cells=True)
    dose = 30 * file["dij"]["physicalDose"] @ trial["point"]
    target, body = (row[3].astype(int) - 1 for row in file["cst"])
    body = dose[np.setdiff1d(body, target)]
    achieved = [dose_at(dose[target], 95), dose[target].max()]
    achieved += [100 * np.mean(body >= 20), body.mean(), np.sort(body)[-2]]
    assert (trial["status"], trial["caveats"]) == ("feasible", [])
    assert [row[4] for row in trial["prescription"]] == pytest.approx(achieved, rel=1e-12)
    assert achieved[0] >= 50
    assert (np.array(achieved[1:]) <= [70, 35, 18, 80]).all()
    assert "totals over 30 fractions" in cli("check", "config.yaml").stderr
    cli("export", "results/config", "plan.mat")
    plan = scipy.io.loadmat("plan.mat")
    assert plan["intensities"].ravel().tolist() == trial["point"]
    np.testing.assert_allclose(plan["dose"], dose.reshape((20, 10, 10), order="F"), rtol=1e-12)
    scaled = feas.Radiotherapy(case=path, fractions=1, prescription={"Target": "min >= 1"})
    cube = scaled.present(scaled.build(), file["resultGUI"]["w"].astype(float)).arrays["dose"]
    np.testing.assert_allclose(cube, file["resultGUI"]["physicalDose"], atol=1e-6)  # matRad's own


def test_the_cort_folder(cli, data):
    folder = data / "radiotherapy" / "cort"
    trial = cli.trial(config(folder, "tumorEx: [min >= 81], rectumEx: [V20 <= 50%, max <= 70]"))
    beams = [scipy.io.loadmat(folder / f"Gantry{angle}_Couch0_D.mat")["D"] for angle in (17, 353)]
    dose = scipy.sparse.hstack(beams) @ trial["point"]
    assert trial["status"] == "feasible"
    assert trial["prescription"][0][4] == pytest.approx(dose[1675228 - 1], rel=1e-12)
    assert np.dot([3.77374e-3, 3.39180e-3], trial["point"]) + 1e-3 >= 81
    assert min(dose[[1674687 - 1, 1675607 - 1]]) < 20
    cli("export", "results/config", "dose.npy", "--array=dose")
    np.testing.assert_allclose(np.load("dose.npy"), dose, rtol=1e-12)


@pytest.mark.parametrize("version", SAVERS)
def test_structures_move_to_a_coarser_dose_grid(cli, version):
    ct = np.arange(9) * 2.0 - 8, np.arange(7) * 3.0 + 5, np.arange(5) * 2.5
    coarse = np.arange(-8, 9, 5.0), np.arange(5, 24, 4.0), np.arange(0, 11, 3.75)
    generator = np.random.default_rng(0)
    mask, dose = generator.random((7, 9, 5)) < 0.5, generator.random((5 * 4 * 3, 2))
    expected = []
    for number, (z, x, y) in enumerate(itertools.product(coarse[2], coarse[0], coarse[1]), 1):
        i, j, k = (
            int((at - a[0]) / (a[1] - a[0]) + 0.5) for at, a in zip((x, y, z), ct, strict=True)
        )
        expected += [number] * bool(mask[j, i, k])
    structures = {"PTV": (np.flatnonzero(mask.ravel(order="F")) + 1, 1.0, NONE)}
    variables = matrad(dose, structures, {"ctGrid": grid(*ct), "doseGrid": grid(*coarse)})
    model = case(variables, version, prescription={"PTV": ["min >= 1", "D0.3cc <= 9"]})
    rows, quantile = model.build().constraints
    assert rows.voxels.tolist() == expected
    assert np.array_equal(rows.matrix.toarray(), dose[np.array(expected) - 1])
    assert len(expected) - quantile.required(len(expected)) == 3  # 0.3 cc is 4 voxels of 75 mm³
    whole = model.present(model.build(), np.ones(2)).arrays["dose"]
    np.testing.assert_allclose(whole, dose.sum(axis=1).reshape((5, 4, 3), order="F"))


@pytest.mark.parametrize("version", SAVERS)
def test_overlaps_go_by_priority_among_structures_with_goals(cli, version):
    def voxels(structures, prescription=GOALS, **keys):
        model = case(matrad(DOSE, structures), version, prescription=prescription, **keys)
        return [numbers for _, numbers in rows_and_voxels(model)]

    assert voxels(OVERLAPPING) == [[1, 2, 3], [4]]
    assert voxels(OVERLAPPING, overlap="keep") == [[1, 2, 3], [3, 4]]
    assert voxels(OVERLAPPING, {"Cord": "max <= 30"}) == [[3, 4]]
    assert voxels({**OVERLAPPING, "Cord": ([3, 4], 1.0, NONE)}) == [[1, 2, 3], [3, 4]]
    assert voxels({**OVERLAPPING, "Cord": ([3, 4], 0.0, NONE)}) == [[1, 2], [3, 4]]


def test_an_objective_in_the_file_claims_voxels_beside_a_prescription(cli):
    structures = {**OVERLAPPING, "PTV": ([1, 2, 3], 1.0, cell(objective("SquaredDeviation", 50)))}
    model = case(matrad(DOSE, structures), prescription={"Cord": "max <= 30"})
    assert (rows_and_voxels(model)[0][1], model.doubts()) == ([4], [])
    assert rows_and_voxels(model.replace(overlap="keep"))[0][1] == [3, 4]


def on_a_line(dose_axis, structures, axis=0):
    """The CT has 10 voxels, 1 mm apart along the axis, and is 2 voxels wide."""
    ct, dose = ([[0, 1]] * axis + [each] + [[0, 1]] * (2 - axis) for each in (range(10), dose_axis))
    numbers = np.moveaxis(
        np.arange(1, 41).reshape([len(ct[k]) for k in (1, 0, 2)], order="F"), 0, 1
    )
    listed = {
        name: (numbers.take(places, axis).ravel(), rank, NONE)
        for rank, (name, places) in enumerate(structures.items(), 1)
    }
    grids = {"ctGrid": grid(*ct), "doseGrid": grid(*dose)}
    return matrad(np.ones((4 * len(dose_axis), 1)), listed, grids)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(
    ("dose_axis", "percent"),
    [([0, 1, 2, 3], 60), (range(1, 10), 10), ([3, 6], 40), ([6, 3, 0], 20), ([0, 5], None)],
)
def test_the_share_outside_the_dose_grid(cli, dose_axis, percent, axis):
    model = case(on_a_line(dose_axis, {"PTV": range(10)}, axis), prescription={"PTV": "min >= 1"})
    shares = [each.text.partition(" (")[0] for each in model.doubts()]
    assert shares == [f"{percent}% of PTV"] * bool(percent)
    assert not model.replace(outside_grid="ignore").doubts()


def test_voxels_outside_the_dose_grid_bear_on_the_verdicts_that_they_could_change(cli):
    def doubted(**prescription):
        structures = {"PTV": range(3, 6), "Body": range(6), "Far": [8]}
        model = case(on_a_line(range(4), structures), prescription=prescription)
        return [(each.text.split()[2], each.only) for each in model.doubts()]

    assert doubted(PTV=["min >= 1", "max <= 2"], Body="max <= 2") == [("PTV", "feasible")]
    assert doubted(Body="mean <= 2") == [("Body", None)]
    assert doubted(PTV="D95 >= 2") == [("PTV", None)]
    with pytest.raises(ValueError, match="'Far' lies outside the dose grid"):
        doubted(Far="max <= 1")


@pytest.mark.parametrize(
    ("dij", "pln", "given", "key", "value"),
    [
        ({"physicalDose": cell(*[scipy.sparse.csc_array(DOSE)] * 2)},
         None, {}, "scenarios", "first"),
        ({"mAlphaDose": cell(scipy.sparse.csc_array(DOSE))}, None, {}, "rbe", 1),
        ({}, {"propOpt": {"quantityOpt": "BED"}}, {}, "rbe", 1),
        ({}, {"machine": "Generic"}, {"max_intensity": 9}, "fractions", 30),
        ({"doseGrid": {"dimensions": [5, 1, 1], "resolution": dict.fromkeys("xyz", 2)}},
         None, {}, "structure_grid", "dose"),
    ],
)  # fmt: skip
def test_a_doubt_names_the_key_that_settles_it(cli, dij, pln, given, key, value):
    model = case(matrad(DOSE, OVERLAPPING, dij, pln), prescription=GOALS, **given)
    (doubt,) = model.doubts()
    assert f"'{key}" in doubt.text
    assert not model.replace(**{key: value}).doubts()


def test_structures_of_one_name_are_in_doubt(cli):
    variables = matrad(DOSE, {"PTV": ([1], 1.0, NONE), "PTV ": ([2], 1.0, NONE)})
    model = case(variables, prescription={"PTV": "min >= 1"})
    assert "add 'PTV (row 2)'" in model.doubts()[0].text
    assert not model.replace(prescription={"PTV": "min >= 1", "PTV (row 2)": "min >= 1"}).doubts()


def test_a_name_matches_however_its_accents_are_encoded(cli):
    goals = {"C\u00f4te": "min >= 1"}
    model = feas.Radiotherapy(dose=DOSE, structures={"Co\u0302te": [2]}, prescription=goals)
    assert model.build().constraints[0].voxels.tolist() == [2]


def test_a_mask_is_never_taken_for_voxels_0_and_1(cli):
    def model(voxels):
        goals = {"PTV": "min >= 1"}
        return feas.Radiotherapy(dose=DOSE, structures={"PTV": voxels}, prescription=goals)

    with pytest.raises(ValueError, match="mask of 4 voxels, but the dose matrix has 5"):
        model(cli.write("0\n0\n1\n1\n", "mask.txt"))
    assert "numbers of 2 voxels, not as a mask" in model([0, 0, 1, 1, 0]).doubts()[0].text
    assert not model([1, 0]).doubts()


@pytest.mark.parametrize(
    ("dij", "pln", "keys", "factor", "said"),
    [
        ({}, {"numOfFractions": 5.0}, {}, 5, "totals over 5 fractions"),
        ({}, {"numOfFractions": 5.0}, {"fractions": 1}, 1, "as one fraction"),
        ({}, {"machine": "Generic"}, {}, 1, "no pln.numOfFractions"),
        ({"RBE": 1.2}, {"numOfFractions": 2.0}, {}, 2.4, "1.2 (dij.RBE)"),
        ({"RBE": 1.2}, None, {"rbe": 1}, 1, "the key 'rbe'"),
        ({"RBE": 1.2}, {"propOpt": {"quantityOpt": "physicalDose"}}, {}, 1, "physical"),
        ({}, {"propOpt": {"bioOptimization": "const_RBExD"}}, {}, 1.1, "a constant 1.1"),
        ({}, {"bioModel": {"model": "constRBE", "RBE": 3.0}}, {}, 3, "a constant 3"),
        ({"mAlphaDose": cell(scipy.sparse.csc_array(DOSE))}, None, {}, 1, "variable RBE"),
        ({"physicalDose": cell(*(scipy.sparse.csc_array(n * DOSE) for n in (1, 2)), NONE)},
         None, {}, 1, "the first of 2"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("version", SAVERS)
def test_fractions_rbe_and_scenarios(cli, version, dij, pln, keys, factor, said):
    model = case(matrad(DOSE, OVERLAPPING, dij, pln), version, prescription=GOALS, **keys)
    np.testing.assert_allclose(rows_and_voxels(model)[0][0], factor * DOSE[:3])
    assert said in " ".join(model.notes() + model.cautions())


@pytest.mark.parametrize("version", SAVERS)
def test_goals_from_the_file(cli, version):
    old = np.array(
        [[("max DVH constraint", 20.0, 50.0, np.nan), ("max EUD constraint", 25.0, np.nan, 4.0)]],
        [(name, object) for name in ("type", "dose", "volume", "EUD")],
    )
    aims = [("MinMaxDose", 45, np.inf, 1), ("MinDVH", 50, 60), ("SquaredDeviation", 50)]
    structures = {
        "PTV": ([1, 2, 3], 1.0, cell(*(objective(*each) for each in aims))),
        "Cord": ([3, 4, 5], 2.0, old),
        "GTV": ([2], 3.0, cell(objective("MinMaxMeanDose", 0, 70))),
    }
    model = case(matrad(DOSE, structures), version)
    goals = "PTV [min >= 45, V50 >= 60%]; Cord [V20 <= 50%, EUD (a = 4) <= 25]"
    assert model.notes()[-1].endswith(goals)
    with pytest.warns(feas.FeasWarning, match=r"PTV: SquaredDeviation\(50\).*GTV: all, as it lies"):
        assert feas.solve(model).feasible


def test_faults_of_a_matrad_file(cli):
    def refusal(variables, goals="PTV: min >= 1"):
        scipy.io.savemat("case.mat", variables)
        return " ".join(cli.refusal(config("case.mat", goals)).split())

    def listing(voxels):
        return matrad(DOSE, {"PTV": (voxels, 1.0, NONE)})

    good = matrad(DOSE, OVERLAPPING)
    assert "case.mat: it has no 'dij', but holds cst" in refusal({"cst": good["cst"]})
    assert "no 'physicalDose'" in refusal({**good, "dij": {"numOfBeams": 1}})
    assert "'PTV' lists voxel 6, but the dose matrix has 5" in refusal(listing([1, 6]))
    assert "cst{1,4}: it lists voxel 0" in refusal(listing([0, 1]))
    assert "'PTV' has no voxels" in refusal(listing([]))
    assert "physicalDose{1}(3,1) is nan" in refusal(
        matrad(np.where(DOSE == 0.3, np.nan, DOSE), OVERLAPPING)
    )
    assert "the structures are PTV, Cord" in refusal(good, "")
    grids = {"doseGrid": {"dimensions": [5, 1, 1]}, "ctGrid": {"dimensions": [9, 2, 2]}}
    assert "lacks the axes" in refusal(matrad(DOSE, OVERLAPPING, grids))


def test_a_cort_folder(cli):
    Path("c").mkdir()
    beams = {"Gantry100_Couch0": 3, "Gantry20_Couch0": 2, "Gantry20_Couch-13": 1}
    for name, size in beams.items():
        columns = scipy.sparse.csc_array(np.arange(1.0, 9)[:, None] * np.full(size, size))
        SAVERS["v7.3" if size == 2 else "v5"](f"c/{name}_D.mat", {"D": columns})
    for name, voxels in {"PTV_68": [7, 2], "Lost": [9], "Void": []}.items():
        scipy.io.savemat(f"c/{name}_VOILIST.mat", {"v": np.array(voxels, float)})
    counts, sizes = "number of voxels {} = 2\r\n", "[{}] voxel size = 0.5\r\n"
    cli.write(
        "".join(line.format(axis) for line in (counts, sizes) for axis in "xyz"),
        "c/CTVOXEL_INFO.txt",
    )

    def first_row(**keys):
        model = feas.Radiotherapy(case="c", prescription={"PTV_68": "D0.25cc >= 1"}, **keys)
        ((rows, voxels),) = rows_and_voxels(model)
        assert voxels == [2, 7]
        return rows[0].tolist()

    def refusal(goals, beams=""):
        return " ".join(cli.refusal(config("c", goals, beams and f"  beams: {beams}\n")).split())

    assert first_row() == [2, 4, 4, 6, 6, 6]
    assert first_row(beams=[100, [20, -13]]) == [2, 6, 6, 6]
    assert "no Gantry30_Couch*_D.mat; its beams are [20, -13], 20, 100" in refusal(
        "PTV_68: min >= 1", "[30]"
    )
    assert "write [20, -13] or [20, 0]" in refusal("PTV_68: min >= 1", "[20]")
    assert "Lost_VOILIST.mat: structure 'Lost' lists voxel 9" in refusal("Lost: min >= 1")
    assert "'Void' has no voxels" in refusal("Void: min >= 1")
    scipy.io.savemat("c/Gantry40_Couch0_BEAMINFO.mat", {"numBeamlets": 1})
    model = feas.Radiotherapy(case="c", prescription={"PTV_68": "min >= 1"})
    assert "no dose matrix for 40" in model.cautions()[0]
    in_cc = model.replace(beams=[100], prescription={"PTV_68": "D0.25cc >= 1"})
    assert "taken to be 0.125 cc" in in_cc.cautions()[0]
    assert not in_cc.replace(voxel_volume=0.125).cautions()


@pytest.mark.parametrize(
    ("sizes", "in_mm"), [((0.3, 0.3, 0.25), (3, 3, 2.5)), ((0.98, 0.98, 3), (0.98, 0.98, 3))]
)
def test_voxel_sizes_with_no_unit_are_in_cm_only_if_all_are_below_1(sizes, in_mm):
    lines = [f"number of voxels {axis} = 2" for axis in "xyz"]
    lines += [f"{axis} voxel size = {size}" for axis, size in zip("xyz", sizes, strict=True)]
    Path("grid.txt").write_text("\n".join(lines))
    assert read_grid(Path("grid.txt")).spacing == pytest.approx(in_mm)
