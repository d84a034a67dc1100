"""Phase retrieval, against a NumPy transcription and the published benchmark."""

import dataclasses

import numpy as np
import pytest

import feas
from support.runs import after

SHAPES = [(32, 16), (15, 12), (40,)]  # for the radix-2 kernel, and for SciPy's transforms


def atoms(shape, count=6):
    generator, image = np.random.default_rng(0), np.zeros(shape)
    image.flat[generator.choice(image.size, count, replace=False)] = generator.uniform(1, 2, count)
    return image


def model_of(image, **fields):
    intensities = abs(np.fft.fftn(image, norm="ortho")) ** 2
    intensities.flat[0] = -1
    return {"type": "phase_retrieval", "intensities": intensities, **fields}


def onto_magnitudes(x, intensities):
    spectrum = np.fft.fftn(x, norm="ortho")
    fitted = np.sqrt(abs(intensities)) * np.exp(1j * np.angle(spectrum))
    fitted.flat[0] = max(spectrum.flat[0].real, 0)
    return np.fft.ifftn(fitted, norm="ortho").real


def onto_support(x, size):
    return np.where(x >= np.sort(x, None)[-size], x.clip(0), 0)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("solver", ["rrr", "raar", "hio"])
def test_an_iteration_is_one_update_and_the_point_has_the_magnitudes(shape, solver):
    z = np.random.default_rng(1).normal(0.1, 0.3, shape)
    model = model_of(atoms(shape), support_size=9, start=z.ravel(), power_goal=0.999999)
    for _ in range(4):
        if solver == "rrr":
            kept = onto_support(z, 9)
            image = onto_magnitudes(2 * kept - z, model["intensities"])
            z = z + 0.5 * (image - kept)
        elif solver == "raar":
            image = onto_magnitudes(z, model["intensities"])
            z = 0.9 * (z + onto_support(2 * image - z, 9) - image) + 0.1 * image
        else:
            image = onto_magnitudes(z, model["intensities"])
            z = z + onto_support(1.9 * image - z, 9) - 0.9 * image
    np.testing.assert_allclose(after(model, solver, 4), image.ravel(), atol=1e-4)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_image_is_found_in_any_unit_and_verified(unit):
    image = unit * atoms((32, 16))
    model = model_of(image, support_size=6, power_goal=0.9999)
    result = feas.solve(model, stop={"max_iterations": 5000})
    assert (result.status, result.method) == ("feasible", "rrr")
    np.testing.assert_allclose(np.sort(result.point), np.sort(image, None), atol=0.03 * unit)
    assert feas.verify(model, result).holds
    blurred = onto_magnitudes(
        result.point.reshape(32, 16) + unit * np.eye(32, 16), model["intensities"]
    )
    for wrong, cause in ((1.01 * result.point, "magnitudes"), (blurred.ravel(), "power goal")):
        assert cause in feas.verify(model, dataclasses.replace(result, point=wrong)).reason


@pytest.mark.parametrize(("solver", "nonnegative"), [("rrr", True), ("hio", True), ("hio", False)])
def test_a_support_by_mask_and_a_centered_pattern(solver, nonnegative):
    mask = np.zeros((32, 32))
    mask[:9, :9] = np.tri(9)  # a triangle rules out the mirror image
    image = mask * np.random.default_rng(0).uniform(0.5 if nonnegative else -1, 2, mask.shape)
    model = model_of(image, support=mask, centered=True, nonnegative=nonnegative)
    model["intensities"] = np.fft.fftshift(model["intensities"])
    result = feas.solve(model, solver, {"max_iterations": 5000})
    assert result.feasible
    assert abs(np.corrcoef(result.point, image.ravel())[0, 1]) > 0.99


def test_trials_start_apart_and_repeat():
    prepared = feas.Prepared(model_of(atoms((32, 16)), support_size=6), stop={"max_iterations": 9})
    first, second, again = prepared.run(), prepared.run(trial=1), prepared.run(history=True)
    assert (first.point == again.point).all()
    assert not np.allclose(first.point, second.point)


def test_the_easiest_benchmark_takes_the_published_77_iterations(data):
    model = {"type": "phase_retrieval", "intensities": data / "phase-retrieval" / "100E.npy"}
    prepared = feas.Prepared({**model, "support_size": 800}, {"type": "rrr", "beta": 0.5})
    counts = [prepared.run(trial=trial).iterations for trial in range(60)]
    assert abs(np.mean(counts) - 77) < 3 * np.std(counts) * np.sqrt(1 / 60 + 1 / 200)


@pytest.mark.parametrize(
    ("change", "cause"), [(np.fft.fftshift, "'centered' be true"), (lambda i: i[:, :8], "k and -k")]
)
def test_a_pattern_that_looks_misplaced_is_pointed_out(change, cause):
    image = np.pad(np.random.default_rng(0).random((5, 5)), (0, 11))
    intensities = change(model_of(image)["intensities"])
    prepared = feas.Prepared(
        {"type": "phase_retrieval", "intensities": intensities, "support_size": 25}
    )
    assert cause in " ".join(prepared.warnings)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "either 'support_size'"),
        ({"support_size": 16}, "has 16 pixels"),
        ({"support": np.ones((2, 8))}, "intensities' shape"),
        ({"support_size": 3, "power_goal": 1}, "less than 1"),
        ({"support_size": 3, "intensities": [1, -0.2, 1]}, "entry 1 .* is -0.2"),
        ({"support_size": 1, "intensities": [-1, 0, 0]}, "some intensity above 0"),
    ],
)
def test_mistakes_are_named(fields, cause):
    with pytest.raises(ValueError, match=cause):
        feas.solve(model_of(atoms((4, 4)), **fields))
