"""Scans at 1024 x 1024 pixels and 720 angles on two cores, beside ASTRA's CPU methods."""

import contextlib
import importlib.util
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import numpy as np

import feas
from feas.applications.tomography.phantoms import phantom, projections
from feas.applications.tomography.scan import Scan
from harness import Line, duration, faster, in_new_process, peak_bytes, timed

SIZE, ANGLES, SWEEPS, PHOTONS = 1024, 720, 10, 1e4
# ASTRA takes hours to find its best image at 1024, so the race is smaller unless asked for.
RACE_SIZE = int(os.environ.get("FEAS_RACE_SIZE", 256))


def _sinogram(size: int, angles: int) -> np.ndarray:
    """Of the continuous phantom, in units of the pixel, with the noise of counting photons."""
    offsets = (np.arange(2 * size) - size + 0.5) / size
    fine = projections("shepp_logan", np.arange(angles) * 180 / angles, offsets)
    depths = size / 2 * fine.reshape(angles, size, 2).mean(axis=2)
    attenuation = 2 / depths.max()
    counts = np.random.default_rng(0).poisson(PHOTONS * np.exp(-attenuation * depths))
    return (-np.log(counts / PHOTONS) / attenuation).astype(np.float32)


class _Astra:
    def __init__(self, sinogram: np.ndarray, name: str) -> None:
        import astra

        (angles, size), self._astra = sinogram.shape, astra
        volume = astra.create_vol_geom(size, size)
        geometry = astra.create_proj_geom("parallel", 1.0, size, np.arange(angles) * np.pi / angles)
        self._image = astra.data2d.create("-vol", volume, 0)
        settings = astra.astra_dict(name) | {
            "ProjectorId": astra.create_projector("linear", geometry, volume),
            "ProjectionDataId": astra.data2d.create("-sino", geometry, sinogram),
            "ReconstructionDataId": self._image,
            "option": {"MinConstraint": 0} if name in ("SIRT", "SART") else {},
        }
        self._algorithm = astra.algorithm.create(settings)

    def run(self, iterations: int) -> float:
        return timed(lambda: self._astra.algorithm.run(self._algorithm, iterations))

    def image(self) -> np.ndarray:
        return self._astra.data2d.get(self._image).ravel()


def _sart(sinogram: np.ndarray, slices: int, sweeps: int) -> tuple[float, np.ndarray]:
    """All the time of `solve`, each slice's set-up included, for a sweep of one slice."""
    model = Scan(data=np.repeat(sinogram[:, None], slices, 1), angles=len(sinogram))
    began = perf_counter()
    result = feas.solve(model, "sart", {"max_sweeps": sweeps}, threads=2)
    return (perf_counter() - began) / slices / sweeps, result.point


def _sweeps(sinogram: np.ndarray) -> Iterator[Line]:
    theirs = _Astra(sinogram, "SIRT")
    theirs.run(1)  # which also finds its weights
    seconds, ours = theirs.run(1), _sart(sinogram, 1, 2)[1]
    assert np.linalg.norm(ours - theirs.image()) < 0.01 * np.linalg.norm(ours)
    yield faster(
        "`sart` sweep of one slice, beside ASTRA's SIRT", _sart(sinogram, 1, SWEEPS)[0], seconds, 8
    )
    yield faster("the same, per slice of 16", _sart(sinogram, 16, SWEEPS)[0], seconds, 12)


def _race() -> Iterator[Line]:
    """ASTRA is told the truth, so as to stop at its best image; the default stops by itself."""
    size, angles = RACE_SIZE, RACE_SIZE * ANGLES // SIZE
    sinogram = _sinogram(size, angles)
    truth = phantom("shepp_logan", 4 * size).reshape(size, 4, size, 4).mean(axis=(1, 3)).ravel()

    def error(image: np.ndarray) -> float:
        return float(np.linalg.norm(image - truth) / np.linalg.norm(truth))

    bests = []
    for name, step in {"FBP": 1, "CGLS": 2, "SART": angles // 2, "SIRT": 25}.items():
        method, seconds, best = _Astra(sinogram, name), 0.0, (np.inf, 0.0, name)
        while True:
            seconds += method.run(step)
            if not (now := error(method.image())) < 0.99 * best[0]:
                break
            best = now, seconds, name
        bests.append(best)
    least, theirs, name = min(bests)
    began = perf_counter()
    reached = error(feas.solve(Scan(data=sinogram, angles=angles), threads=2).point)
    work = f"the default at {size}², to error {reached:.3f}, beside ASTRA's {name} to {least:.3f}"
    line = faster(work, perf_counter() - began, theirs, 10)
    yield Line(line.work, line.figures, line.target, line.met and reached <= least)


def _command(folder: Path, sinogram: np.ndarray, slices: int, settings: str = "") -> list[float]:
    """The seconds and the peak memory of `feas run`."""
    np.save(folder / "scan.npy", np.repeat(sinogram[:, None], slices, 1))
    config = f"problem: {{type: scan, data: scan.npy, angles: {len(sinogram)}}}\n{settings}"
    (folder / "scan.yaml").write_text(config)
    return in_new_process("scans.py", "run", folder / "scan.yaml", tempfile.mkdtemp(dir=folder))[
        -2:
    ]


def _commands(folder: Path, sinogram: np.ndarray) -> Iterator[Line]:
    sart = "solver: sart\nstop: {max_sweeps: 2}"
    for data, bound in ((sinogram, 500), (_sinogram(2 * SIZE, ANGLES), 1000)):
        peaks = [_command(folder, data, 1, settings)[1] / 1e6 for settings in ("", sart)]
        figures = "{:.0f} MB by default, {:.0f} MB with `sart`".format(*peaks)
        yield Line(
            f"peak memory of one slice of {data.shape[1]}²",
            figures,
            f"at most {bound} MB",
            max(peaks) <= bound,
        )
    np.save(folder / "scan.npy", sinogram)
    (seconds,) = in_new_process("scans.py", "set-up", folder / "scan.npy")
    yield Line(
        "set-up from the file, with `center: auto`", duration(seconds), "under 2 s", seconds < 2
    )
    few, many = (_command(folder, _sinogram(384, 270), slices) for slices in (16, 160))
    time, memory = np.divide(many, few)
    figures = f"{time:.1f} times the time, {memory:.2f} times the memory"
    yield Line(
        "160 slices of 384², beside 16", figures, "at most 11 and 1.2", time <= 11 and memory <= 1.2
    )


def lines() -> Iterator[Line]:
    sinogram, small = _sinogram(SIZE, ANGLES), _sinogram(200, 120)
    for solver in ("sart", "auto"):  # so that every kernel is compiled
        feas.solve(
            Scan(data=np.repeat(small[:, None], 5, 1), angles=120), solver, {"max_sweeps": 1}
        )
    if importlib.util.find_spec("astra"):
        yield from _sweeps(sinogram)
        yield from _race()
    else:
        yield Line("ASTRA", "not installed")
    with tempfile.TemporaryDirectory() as folder:
        yield from _commands(Path(folder), sinogram)


def _measure(what: str, path: str, out: str = "") -> list[float]:
    from feas_cli.main import main

    if what == "set-up":
        return [
            timed(
                lambda: feas.Prepared(
                    Scan(data=path, angles=ANGLES, center="auto"), "sart", threads=2
                )
            )
        ]
    with contextlib.redirect_stdout(sys.stderr):
        seconds = timed(
            lambda: main(["run", path, f"--out={out}", "--jobs=2"], standalone_mode=False)
        )
    return [seconds, peak_bytes()]


if __name__ == "__main__":
    print(*_measure(*sys.argv[1:]))
