"""A made-up scan, as a scanner would save it, for trying things out with no file at hand."""

import numpy as np

from feas.applications.tomography.files.stacks import ScanFile, in_memory
from feas.applications.tomography.phantoms import PhantomName, projections

_COLUMNS, _CENTER, _PHOTONS, _DARK = 200, 103.5, 20_000, 100
_RADII = (92, 80)  # of the phantom in each row, in columns
_DEEPEST = 2.0  # the largest line integral


def demonstration(name: PhantomName) -> ScanFile:
    """Noisy counts under an uneven beam, with flats, darks and an axis off center."""
    generator, degrees = np.random.default_rng(0), np.arange(180.0)
    offsets = np.arange(_COLUMNS) - _CENTER
    depths = np.stack(
        [each * projections(name, degrees, offsets / each) for each in _RADII], axis=1
    )
    beam = (
        _PHOTONS
        * (1 - 0.3 * (offsets / _COLUMNS) ** 2)
        * generator.normal(1, 0.02, depths.shape[1:])
    )
    fields = np.ones((20, *beam.shape))
    data, flat, dark = (
        in_memory(f"the {name} phantom", generator.poisson(_DARK + beam * each).astype(np.uint16))
        for each in (np.exp(-_DEEPEST * depths / depths.max()), fields, 0 * fields)
    )
    return ScanFile(data, "simulated", flat, dark, degrees, "degrees")
