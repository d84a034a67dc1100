"""A case's result as its application sees it, in a file of arrays. Volumes go slice by slice."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from feas.hosting import Attributes, suggestion
from feas_cli.errors import Refusal
from feas_cli.experiment.presentations import Exported, export_of
from feas_cli.experiment.records import point_of
from feas_cli.experiment.store import Store, StoredCase, StoredRun
from feas_cli.report.files import DeferringFile
from feas_cli.report.tables import Labels

_ANGSTROMS = {"angstrom": 1.0, "nm": 10.0, "um": 1e4, "mm": 1e7, "cm": 1e8, "m": 1e10}
_LARGEST_PLAIN_TIFF = 2**32 - 2**25
_LARGEST_MATLAB_ARRAY = 2**31
_MOST_CASES_LISTED = 8


@dataclass(frozen=True)
class Array:
    """`pieces()` gives the whole in C order: one piece for each trial."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    pieces: Callable[[], Iterator[np.ndarray]]

    def whole(self) -> np.ndarray:
        return np.concatenate([piece.ravel() for piece in self.pieces()]).reshape(self.shape)


def _in_memory(arrays: list[Array], attributes: Attributes) -> dict[str, Any]:
    return {each.name: each.whole() for each in arrays} | attributes.given()


def _write_npy(path: Path, arrays: list[Array], _: Attributes) -> None:
    array = arrays[0]
    header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        file.writelines(piece.tobytes() for piece in array.pieces())


def _write_npz(path: Path, arrays: list[Array], attributes: Attributes) -> None:
    with path.open("wb") as file:
        np.savez(file, **_in_memory(arrays, attributes))


def _write_mat(path: Path, arrays: list[Array], attributes: Attributes) -> None:
    import scipy.io

    if any(math.prod(each.shape) * each.dtype.itemsize >= _LARGEST_MATLAB_ARRAY for each in arrays):
        raise Refusal("this is too large for a .mat file; write a .h5 file, which MATLAB reads too")
    with path.open("wb") as file:
        scipy.io.savemat(
            file, _in_memory(arrays, attributes), oned_as="column", long_field_names=True
        )


def _write_hdf5(path: Path, arrays: list[Array], attributes: Attributes) -> None:
    import h5py

    with DeferringFile(path) as target, h5py.File(target, "w") as file:
        for array in arrays:
            dataset, done = file.create_dataset(array.name, array.shape, array.dtype), 0
            dataset.attrs.update(attributes.given())
            for piece in array.pieces():
                target.raise_any_failure()
                if piece.size == dataset.size:
                    dataset[...] = piece.reshape(array.shape)
                else:
                    piece = piece.reshape(-1, *array.shape[1:])
                    dataset[done : done + len(piece)] = piece
                    done += len(piece)


def _images(array: Array) -> Iterator[np.ndarray]:
    for piece in array.pieces():
        yield from piece.astype("<f4").reshape(-1, *array.shape[-2:])


def _require_images(array: Array) -> None:
    if next(array.pieces()).ndim < 2 or array.dtype.kind == "c":
        raise Refusal(f"'{array.name}' is not an image of real numbers; write a .npy or .h5 file")


def _write_tiff(path: Path, arrays: list[Array], attributes: Attributes) -> None:
    """With ImageJ's notes of scale, which only a plain TIFF can hold."""
    import tifffile

    _require_images(array := arrays[0])
    is_large = 4 * math.prod(array.shape) > _LARGEST_PLAIN_TIFF
    notes: dict[str, Any] = {"axes": "TZYX"[-len(array.shape) :]} if len(array.shape) <= 4 else {}
    options: dict[str, Any] = {"shape": array.shape, "dtype": "<f4", "photometric": "minisblack"}
    for_imagej = bool(notes) and not is_large
    if pixel := attributes.pixel_size:
        options |= {"resolution": (1 / pixel, 1 / pixel), "resolutionunit": "none"}
        notes |= {"spacing": attributes.slice_spacing or pixel}
        notes |= {"unit": attributes.unit} if attributes.unit else {}
    with tifffile.TiffWriter(path, bigtiff=is_large, imagej=for_imagej) as file:
        file.write(_images(array), metadata=notes, **options)


def _write_mrc(path: Path, arrays: list[Array], attributes: Attributes) -> None:
    import mrcfile

    _require_images(array := arrays[0])
    shape = (math.prod(array.shape[:-2]), *array.shape[-2:])
    with mrcfile.new_mmap(path, shape, mrc_mode=2, overwrite=True) as file:
        if (scale := _ANGSTROMS.get(attributes.unit or "")) and (pixel := attributes.pixel_size):
            spacing = attributes.slice_spacing or pixel
            file.voxel_size = (scale * pixel, scale * pixel, scale * spacing)
        start = file.header.nbytes
    with path.open("r+b") as plain:  # not through the map, whose pages would stay in memory
        plain.seek(start)
        plain.writelines(image.tobytes() for image in _images(array))


WRITERS = {
    ".npy": _write_npy,
    ".tif": _write_tiff,
    ".tiff": _write_tiff,
    ".h5": _write_hdf5,
    ".hdf5": _write_hdf5,
    ".mrc": _write_mrc,
    ".mat": _write_mat,
    ".npz": _write_npz,
}
WITH_SEVERAL_ARRAYS = (".h5", ".hdf5", ".mat", ".npz")


def _chosen_case(run: StoredRun, number: int | None) -> StoredCase:
    if number is None and len(run.cases) == 1:
        return run.cases[0]
    with contextlib.suppress(StopIteration):
        return next(case for case in run.cases if case.number == number)
    names = Labels(run.cases)
    labels = [f"{case.number} ({names.of(case) or run.name})" for case in run.cases]
    more = ", ..." * (len(labels) > _MOST_CASES_LISTED)
    raise Refusal(f"choose a case with --case: {', '.join(labels[:_MOST_CASES_LISTED])}{more}")


def export_of_trial(store: Store, case: StoredCase, trial: int) -> Exported:
    columns = "point, layout, arrays"
    point, layout, archive = store.select(case, columns, f"AND trial = {trial:d}").fetchone()
    return export_of(point_of(point), layout, archive)


def stored_arrays(
    store: Store, run: StoredRun, number: int | None, trial: int | None, name: str | None
) -> tuple[list[Array], Attributes]:
    """Slices are joined along their first axis, and several trials get a new first axis."""
    case = _chosen_case(run, number)
    if trial is not None and trial >= case.trials:
        raise Refusal(f"--trial {trial}: case {case.number} has trials 0 to {case.trials - 1}")
    trials = range(case.trials) if trial is None else range(trial, trial + 1)
    present = {each for (each,) in store.select(case, "trial", "AND length(point) > 0")}
    if absent := [each for each in trials if each not in present]:
        raise Refusal(
            f"{len(absent):,} of {len(trials):,} trials or slices have no result, the first being "
            f"{absent[0]}; run the config again to finish it, or choose one with --trial"
        )
    first, attributes, parts = export_of_trial(store, case, trials[0])
    if name is not None and name not in first:
        raise Refusal(f"--array {name}: the result has no such array; {suggestion(name, first)}")

    def joined(key: str) -> Array:
        shape = first[key].shape
        if parts > 1:
            shape = (len(trials) * shape[0], *shape[1:])
        elif len(trials) > 1:
            shape = (len(trials), *shape)

        def pieces() -> Iterator[np.ndarray]:
            for each in trials:
                piece = export_of_trial(store, case, each).arrays.get(key)
                if piece is None or piece.shape != first[key].shape:
                    raise Refusal(f"trial {each} has no '{key}' of this shape; choose a --trial")
                yield piece.astype(first[key].dtype, copy=False)

        return Array(key, shape, first[key].dtype, pieces)

    return list(map(joined, [name] if name else first)), attributes
