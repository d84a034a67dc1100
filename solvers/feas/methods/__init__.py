"""One file per algorithmic scheme. Importing registers them."""

from feas.methods import (  # noqa: F401
    auto,
    bregman,
    highs,
    minimize,
    oblique,
    overrelaxed,
    projections,
    quasiconvex,
    scaled,
    slabs,
    split,
    splitting,
    ssp,
)
