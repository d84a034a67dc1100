"""The solvers' half of `feas.PythonSet`: a kernel that calls a user's NumPy methods."""

import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar, Self, get_args

import numpy as np
from pydantic import model_validator

from feas.constraints.base import Constraint, FunctionClass
from feas.cuts.cut import PROJECTION, Cut, wants_cut, write_subgradient
from feas.cuts.pool import Packed, Space
from feas.errors import InputError
from feas.native import Callback, as_array
from feas.spec.fields import ShapedArray

# A spot check allows this share of the sizes involved, since a projection may be iterative.
SLACK = 1e-5
_PROBE_SIZES = (0.1, 1.0, 1.0, 3.0, 3.0, 10.0, 100.0, 1000.0)  # The set's own size is unknown.
_PROBE_SCALES = (1.0, 1e3, 1e6, 1e9, 1e12)  # tried in turn, since probes inside a set show nothing
_FEWEST_OUTSIDE = 4  # probes, after which no larger scale is tried
_MOST_STEPS_INSIDE = 40  # enough to halve the way in from the farthest probe
_OVERSTEP = 1.05  # Exact steps onto the cuts of a curved set would never enter it.


class FaultySet(InputError):
    """A method of a user's set breaks its contract."""


def shown(x: np.ndarray) -> str:
    return np.array2string(x, precision=4, separator=", ", threshold=6)


class NumPySet(Constraint):
    """A set given by `project`, or by `value` and `subgradient`, or by all of them."""

    convex: ClassVar[bool]

    def value(self, x: np.ndarray, /) -> float:
        """Give g(x), which is at most 0 just on the set. The default is the distance to it."""
        return float(np.linalg.norm(x - self._nearest(x)))

    def subgradient(self, x: np.ndarray, /) -> np.ndarray:
        """Give a subgradient of `value`. It is asked for only outside the set."""
        raise NotImplementedError

    def project(self, x: np.ndarray, /) -> np.ndarray:
        """Give a nearest point of the set."""
        raise NotImplementedError

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """A field that is a NumPy array takes lists and files, as those of built-in sets do."""
        for field in cls.model_fields.values():
            if field.annotation is np.ndarray and not field.metadata:
                field.metadata = list(get_args(ShapedArray)[1:])
            elif field.annotation == np.ndarray | None:
                field.annotation = ShapedArray | None
        super().__pydantic_init_subclass__(**options)

    @classmethod
    def defines(cls, method: str) -> bool:
        """Whether the user's class has a method of its own by this name."""
        return sum(method in vars(base) for base in cls.__mro__) > 1

    def fault(self, message: str) -> FaultySet:
        return FaultySet(f"the set {self.__class__.__name__}: {message}")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not hasattr(self, "type"):
            raise self.fault('give the class a name for configs, such as `type = "my_set"`')
        if not isinstance(getattr(self, "convex", None), bool | np.bool_):
            raise self.fault("say `convex = True` or `convex = False` in the class")
        if not (self.defines("project") or self.defines("subgradient")):
            raise self.fault("define `project`, or `value` and `subgradient`")
        if self.defines("subgradient") and not self.defines("value"):
            raise self.fault("define the `value` that its `subgradient` belongs to")
        return self

    def own_lengths(self) -> dict[str, int]:
        if isinstance(self.vectors, str) or not set(self.vectors) <= self.__dict__.keys():
            raise self.fault('`vectors` must be a tuple of its fields, such as ("center",)')
        return super().own_lengths()

    @property
    def needs_restarts(self) -> bool:  # type: ignore[override]
        return not self.convex and self.defines("project")

    def own_exactness(self) -> bool:
        return self.defines("project")

    def classify(self) -> FunctionClass:
        """The cut through a projection is a subgradient of the distance, and of no other value."""
        if not self.convex:
            return FunctionClass.NONCONVEX
        has_subgradient = self.defines("subgradient") or not self.defines("value")
        return FunctionClass.CONVEX if has_subgradient else FunctionClass.ZERO_CONVEX

    def checked_value(self, x: np.ndarray) -> float:
        value = np.asarray(self.value(x.copy()))
        if value.size != 1 or value.dtype.kind not in "iuf":
            raise self.fault(f"`value` must return one real number, not {shown(value)}")
        return math.nan if value == -math.inf else float(value.item())

    def _vector(self, method: str, x: np.ndarray) -> np.ndarray:
        vector = np.asarray(getattr(self, method)(x.copy()))
        if vector.size != len(x) or vector.dtype.kind not in "iuf":
            raise self.fault(f"`{method}` must return {len(x)} real numbers, not {shown(vector)}")
        return vector.ravel().astype(float)

    def _nearest(self, x: np.ndarray) -> np.ndarray:
        return self._vector("project", x)

    def pack_own(self, space: Space) -> Packed:
        self.inside_points(space)
        has_value, has_projection = self.defines("value"), self.defines("project")
        has_subgradient = self.defines("subgradient")

        def evaluate(data: int, row: int, address: int, cut_address: int) -> float:
            cut, x = Cut.from_address(cut_address), as_array(address, space.dim)
            offset = None if has_value else x - self._nearest(x)
            value = self.checked_value(x) if offset is None else float(np.linalg.norm(offset))
            if not wants_cut.py_func(cut, value):  # type: ignore[attr-defined]
                return value
            if has_subgradient and not (has_projection and cut.mode == PROJECTION):
                write_subgradient(cut, self._vector("subgradient", x))
                return value
            offset = x - self._nearest(x) if offset is None else offset
            squared = offset @ offset
            write_subgradient(cut, offset * (value / squared) if squared else offset)
            if not squared:  # x is off the set by rounding alone, so no step is to be taken
                cut.scale, cut.norm2 = 0.0, math.inf
            return value

        lipschitz = math.inf if has_value else 1.0
        return Packed(Callback(evaluate), None, space.dim, work=math.inf, lipschitz=lipschitz)

    @functools.cached_property
    def _inside_points_by_dimension(self) -> dict[int, list[np.ndarray]]:
        return {}

    def inside_points(self, space: Space) -> list[np.ndarray]:
        """Find some points of the set. The first call for a dimension spot-checks the methods."""
        known = self._inside_points_by_dimension
        if space.dim not in known:
            with np.errstate(all="ignore"):
                probes = self._probes(space)
                inside = [z for x in probes for z in self.points_near(x, space)]
                self.spot_check(probes, inside)
            known[space.dim] = inside
        return known[space.dim]

    def _probes(self, space: Space) -> list[np.ndarray]:
        """Draw points of the box at which the value is defined, some of them outside the set."""
        generator, probes, outside = np.random.default_rng(0), [], 0
        for scale in _PROBE_SCALES:
            for size in _PROBE_SIZES:
                x = generator.normal(scale=scale * size, size=space.dim)
                x = np.clip(x, space.lower, space.upper)
                if (value := _attempt(self.checked_value, x)) is not None:
                    probes.append(x)
                    outside += value > 0
            if outside >= _FEWEST_OUTSIDE:
                break
        return probes

    def points_near(self, x: np.ndarray, space: Space) -> list[np.ndarray]:
        """List a point of the set that the methods lead to from x, if they lead to any."""
        found = _attempt(self._way_in, x, space)
        return [] if found is None else [found]

    def _way_in(self, x: np.ndarray, space: Space) -> np.ndarray | None:
        if self.defines("project"):
            return self._nearest(x)
        for _ in range(_MOST_STEPS_INSIDE):
            if not (value := self.checked_value(x)) > 0:
                return x if value <= 0 else None
            normal = self._vector("subgradient", x)
            x = x - _OVERSTEP * value / (normal @ normal) * normal
            x = np.clip(x, space.lower, space.upper)
        return None

    def spot_check(self, probes: list[np.ndarray], inside: list[np.ndarray]) -> None:
        """Raise FaultySet if the methods contradict each other at these points."""
        for x in probes:
            if self.defines("project"):
                _attempt(self._check_projection, x, inside)
            if self.defines("subgradient"):
                _attempt(self._check_subgradient, x, probes + inside)
        if (looser := _attempt(self.loosened, 1.0, is_numeric=False)) is not None:
            self._check_loosened(looser, inside)

    def _check_loosened(self, looser: Any, inside: list[np.ndarray]) -> None:
        if not isinstance(looser, Constraint):
            raise self.fault(f"`loosened` must return a set or None, not {looser!r:.60}")
        for key, given in self.placement().items():
            if given is not None and looser.placement()[key] is None:
                raise self.fault(f"`loosened` drops the `{key}`; make the set with self.replace")
        if not isinstance(looser, NumPySet):
            return
        for z in inside:
            before, after = self.checked_value(z), _attempt(looser.checked_value, z)
            if after is not None and after > max(before, 0.0) + SLACK * (1 + np.linalg.norm(z)):
                raise self.fault(f"`loosened` leaves out {shown(z)}, which is in the set")

    def _check_projection(self, x: np.ndarray, inside: list[np.ndarray]) -> None:
        nearest, value = self._nearest(x), self.checked_value(x)
        distance, size = np.linalg.norm(x - nearest), np.linalg.norm(x) + np.linalg.norm(nearest)
        where = f"`project` takes {shown(x)} to {shown(nearest)}"
        if value <= 0 and distance > SLACK * size:
            raise self.fault(f"{where}, although `value` says that it is in the set")
        if self.checked_value(nearest) > SLACK * (abs(value) + size):
            raise self.fault(f"{where}, which is not in the set")
        for z in inside:
            if np.linalg.norm(x - z) < distance - SLACK * size:
                raise self.fault(f"{where}, but the set's point {shown(z)} is nearer")
            room = SLACK * size * (distance + np.linalg.norm(z - nearest))
            if self.convex and (x - nearest) @ (z - nearest) > room:
                raise self.fault(f"{where}, which is wrong unless the set is not convex")

    def _check_subgradient(self, x: np.ndarray, others: list[np.ndarray]) -> None:
        if not (value := self.checked_value(x)) > 0:
            return
        normal = self._vector("subgradient", x)
        for z in others if self.convex else ():
            room = SLACK * (value + abs(normal) @ (abs(x) + abs(z)))
            if self.checked_value(z) < value + normal @ (z - x) - room:
                raise self.fault(
                    f"`value` at {shown(z)} is below its tangent at {shown(x)}, so `subgradient` "
                    "is wrong or the function is not convex"
                )


def _attempt(call: Callable[..., Any], *arguments: Any, is_numeric: bool = True) -> Any:
    """Return None where the call fails or overflows, as it may at a point that no solver visits."""
    try:
        result = call(*arguments)
    except FaultySet:
        raise
    except Exception:
        return None
    return None if result is None or (is_numeric and not np.isfinite(result).all()) else result
