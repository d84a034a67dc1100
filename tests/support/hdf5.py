"""HDF5 files that draw on each other."""

from pathlib import Path

import h5py
import numpy as np

from support.scans import DARK, DEGREES, FLAT, fields


def put(name, **items):
    """Add or replace items, in whose names two underscores stand for a slash."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(name, "a") as file:
        for key, item in items.items():
            if (path := key.replace("__", "/")) in file:
                del file[path]
            file[path] = item


def virtual(name, shape, *mappings):
    """A dataset A, each of whose parts is the whole of the A in some file."""
    layout = h5py.VirtualLayout(shape, float)
    for index, source in mappings:
        layout[index] = h5py.VirtualSource(source, "A", np.empty(shape)[index].shape)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(name, "w") as file:
        file.create_virtual_dataset("A", layout, fillvalue=np.nan)


def linked_scan(frames):
    """An NXtomo file with nothing of its own, and the files above and below it that it needs."""
    put("scan/raw/frames.h5", A=frames)
    put("fields/frames.h5", A=np.concatenate([fields(FLAT, frames), fields(DARK, frames)]))
    parts = (np.s_[:4], "../../fields/frames.h5"), (np.s_[4:], "frames.h5")
    virtual("scan/raw/all.h5", (len(frames) + 4, *frames.shape[1:]), *parts)
    put("motors.h5", sample__rotation_angle=np.r_[[0] * 4, DEGREES])
    put("scan/keys.h5", keys=[1, 1, 2, 2] + [0] * len(frames))
    put(
        "scan/scan.nx",
        entry__instrument__detector__data=h5py.ExternalLink("raw/all.h5", "A"),
        entry__instrument__detector__image_key=h5py.ExternalLink("keys.h5", "keys"),
        entry__sample=h5py.ExternalLink("../motors.h5", "sample"),
    )
    inner = ["scan/raw/frames.h5", "scan/raw/all.h5", "scan/keys.h5"]
    return "scan/scan.nx", [*inner, "fields/frames.h5", "motors.h5"]
