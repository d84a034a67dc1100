"""One file per algorithmic scheme. Importing registers them."""

from feas.methods import (  # noqa: F401
    auto,
    bregman,
    cq,
    highs,
    minimize,
    msfp,
    oblique,
    overrelaxed,
    projections,
    quasiconvex,
    scaled,
    slabs,
    split_subgradient,
    splitting,
    ssp,
)
