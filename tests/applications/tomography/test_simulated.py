import numpy as np
import pytest
import scipy.io
from numpy.linalg import norm
from PIL import Image

import feas
from support.command import EXAMPLES
from support.scans import line_integrals


def test_the_parallel_beam_of_air_tools(data):
    folder = data / "tomography"
    model = feas.Tomography(image=folder / "phantom.txt", angles=np.arange(0, 180, 12), rays=23)
    rays = model.build().constraints[0]
    np.testing.assert_allclose(rays.upper, np.loadtxt(folder / "b.txt"), atol=1e-12)
    assert abs(rays.matrix - scipy.io.mmread(folder / "A.mtx")).max() < 1e-12
    np.testing.assert_allclose(feas.Tomography(size=16).truth(), model.truth(), atol=1e-12)


def test_fan_beam_lengths_beside_points_sampled_along_each_ray():
    angles = [0, 37, 200]
    model = feas.Tomography(
        size=6, beam="fan", angles=angles, rays=8, spacing=0.9, source_distance=9
    )
    rows = iter(model.matrix().toarray())
    for turn in np.exp(1j * np.radians(angles)):
        for offset in 0.9 * (np.arange(8) - 3.5):
            source, through = 9j * turn, offset * turn
            z = source + (through - source) / abs(through - source) * np.arange(0, 20, 1e-4)
            counts = np.histogram2d(z.real, -z.imag, 6, [[-3, 3]] * 2)[0]
            np.testing.assert_allclose(next(rows), 1e-4 * counts.ravel(), atol=2e-4)


def test_a_ray_along_an_edge_counts_for_the_pixel_right_of_it_or_above_it():
    vertical, horizontal = feas.Tomography(size=2, angles=[0, 90], rays=1).matrix().toarray()
    assert vertical.reshape(2, 2).T.tolist() == [[0, 1], [0, 1]]
    assert horizontal.reshape(2, 2).T.tolist() == [[1, 1], [0, 0]]


@pytest.mark.parametrize("beam", ["parallel", "fan"])
def test_a_users_picture_comes_back_from_its_sinogram(tmp_path, beam):
    picture = np.random.default_rng(0).integers(0, 256, (8, 8), dtype=np.uint8)
    Image.fromarray(picture).save(tmp_path / "picture.png")
    scanned = feas.Tomography(image=tmp_path / "picture.png", angles=31, beam=beam).build()
    np.savetxt(
        tmp_path / "sinogram.csv", scanned.constraints[0].upper.reshape(31, -1), delimiter=","
    )
    measured = feas.Tomography(sinogram=tmp_path / "sinogram.csv", size=8, beam=beam)
    result = feas.solve(measured, "kaczmarz", {"tolerance": 1e-8})
    np.testing.assert_allclose(result.point.reshape(8, 8).T, picture / 255, atol=1e-5)


def test_noise_has_its_stated_size():
    model = feas.Tomography(size=32, angles=60, phantom="disks")
    clean = model.build().constraints[0].upper
    hits = np.diff(model.matrix().indptr) > 0
    gaussian = model.replace(noise=0.05).build()
    assert norm(gaussian.constraints[0].upper - clean) == pytest.approx(gaussian.noise)
    assert gaussian.noise == pytest.approx(0.05 * norm(clean))
    poisson = model.replace(noise={"kind": "poisson", "photons": 1e4, "attenuation": 0.1}).build()
    deviations = (poisson.constraints[0].upper - clean) * 0.1 * np.sqrt(1e4 * np.exp(-0.1 * clean))
    assert deviations[hits].std() == pytest.approx(1, abs=0.05)


def test_the_discrepancy_principle_stops_at_the_first_sweep_below_the_noise():
    model = feas.Tomography(size=32, angles=40, noise=0.05)
    result = feas.solve(model, "sart", {"discrepancy": True})
    before = feas.solve(model, "sart", {"max_sweeps": result.iterations - 1})
    assert (result.status, result.stopped_by) == ("not_found", "discrepancy")
    assert result.residual <= 1.02 * model.build().noise < before.residual


def test_slabs_make_noisy_data_feasible():
    model = feas.Tomography(size=16, angles=20, noise=0.01, slab=0.25, nonnegative=False)
    assert feas.solve(model, "art3_plus").feasible


def test_superiorization_improves_the_sparse_view_example(cli):
    cases = cli.json((EXAMPLES / "sparse_view.yaml").read_text())["cases"]
    plain, steered = (case["trials"][0] for case in cases)
    assert plain["stopped_by"] == steered["stopped_by"] == "discrepancy"
    assert steered["residual"] == pytest.approx(plain["residual"], rel=0.05)
    for metric in ("total_variation", "relative_error"):
        assert steered["metrics"][metric] < 0.8 * plain["metrics"][metric]


@pytest.mark.parametrize("beam", ["parallel", "fan"])
def test_both_projectors_have_one_geometry(beam):
    model = feas.Tomography(
        size=48, phantom="smooth", angles=9, beam=beam, center=30.2, spacing=1.1
    )
    stored = model.build().constraints[0].upper
    free = model.replace(projector="linear").build().constraints[0].equals
    assert np.linalg.norm(free - stored) < 0.02 * np.linalg.norm(stored)


def test_slips_in_a_measured_sinogram_are_named():
    def said(sinogram, **keys):
        model = feas.Tomography(size=24, sinogram=sinogram, **keys)
        return " ".join(feas.Prepared(model, "sart").warnings)

    sinogram, degrees = line_integrals(rows=1, columns=34, radius=12)[:, 0], np.arange(30) * 6.0
    assert not said(sinogram)
    assert "look like radians" in said(sinogram, angles=np.radians(degrees))
    assert "looks transposed" in said(sinogram.T)
    assert "look like counts" in said(1000 * np.exp(-sinogram))
    assert "an image of zeros meets it" in said(1e-6 * sinogram)
    assert "set center: 18.5" in said(np.roll(sinogram, 2, axis=1))
    assert not said(np.roll(sinogram, 2, axis=1), center=18.5)
    with pytest.raises(ValueError, match=r"transpose it to \(30, 34\)"):
        said(sinogram.T, angles=degrees)
