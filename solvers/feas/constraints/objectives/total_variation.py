"""The total variation of an image or a signal."""

import math
from typing import Any, Self

from feas.constraints.matrix.shapes import require_shape
from feas.constraints.objectives.base import Objective
from feas.cuts.cut import Cut, set_subgradient, wants_cut
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Floats, Struct, kernel
from feas.native.vectors import fill
from feas.spec.entries import Shape
from feas.spec.fields import (
    Count,
)


class ImageData(Struct):
    lines: int
    length: int


@kernel
def total_variation(image: ImageData, row: int, x: Floats, cut: Cut) -> float:
    length, size, gradient = image.length, image.lines * image.length, cut.buffer
    wanted = wants_cut(cut, 1.0)
    if wanted:
        fill(gradient, 0.0, size)
    value = 0.0
    for line in range(image.lines):
        for here in range(line * length, (line + 1) * length):
            along = here + 1 if here + 1 < (line + 1) * length else here
            across = here + length if line + 1 < image.lines else here
            first, second = x[along] - x[here], x[across] - x[here]
            jump = math.sqrt(first * first + second * second)
            value += jump
            if wanted and jump > 0.0:
                gradient[along] += first / jump
                gradient[across] += second / jump
                gradient[here] -= (first + second) / jump
    if wanted:
        set_subgradient(cut, gradient, size)
    return value


class TotalVariation(Objective):
    """The isotropic total variation of x as an image: `shape` is [lines, length of a line].

    The default is the shape of the `start` or the image, or else a square. [1, n] is a signal.
    """

    type = "total_variation"

    shape: tuple[Count, Count] | None = None

    def image_shape(self, dim: int) -> tuple[int, int]:
        shape = self.shape or (math.isqrt(dim), math.isqrt(dim))
        if math.prod(shape) != dim:
            raise InputError(f"total variation needs a 'shape' of {dim} pixels, such as [1, {dim}]")
        return shape

    def as_understood(self, dim: int) -> dict[str, Any]:
        return {"shape": self.shape or "that of x, or else a square"}

    def reads_a_matrix(self) -> bool:
        return True

    def stated_shape(self) -> Shape | None:
        return self.shape

    def on_matrix(self, shape: Shape) -> Self:
        if self.shape and min(self.shape) > 1:
            require_shape(self.shape, shape, "shape")
        return self if self.shape else self.replace(shape=shape)

    def pack(self, space: Space) -> Packed:
        shaped = self.on_matrix(space.shape) if space.shape else self
        lines, length = shaped.image_shape(space.dim)
        data = ImageData(lines=lines, length=length)
        return Packed(total_variation, data, space.dim, work=20 * space.dim)
