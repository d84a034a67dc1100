"""What a set is: one file per family, with its parameters and kernel. Importing registers them."""

from feas.constraints import (  # noqa: F401
    affine,
    ball,
    box,
    composite,
    cone,
    fractional,
    linear,
    means,
    objectives,
    polytopes,
    quadratic,
    quantile,
    user,
    voronoi,
)
