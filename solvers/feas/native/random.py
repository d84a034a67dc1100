"""Random streams inside kernels, each determined by (seed, trial, purpose).

A stream is one word of SplitMix64 (Steele, Lea and Flood, 2014). Seeding a NumPy generator would
cost more than a whole small trial.
"""

import math

import numpy as np

from feas.native.compiler import inline
from feas.native.structs import Floats, Integers

CONTROL, RELAXATION, PERTURBATION = range(3)
STREAMS = 3

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LAYERS = 256
_TAIL = 3.6541528853610088  # where the tail of a 256-layer ziggurat begins
_LAYER_AREA = 0.00492867323399


@inline
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def _fraction(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inline
def seed_streams(streams: Integers, seed: int, trial: int) -> None:
    key = _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(trial))
    for purpose in range(STREAMS):
        streams[purpose] = int(np.int64(_mix(key + np.uint64(purpose + 1) * _GOLDEN)))


@inline
def uniform(streams: Integers, purpose: int) -> float:
    """A number in [0, 1)."""
    state = np.uint64(streams[purpose]) + _GOLDEN
    streams[purpose] = int(np.int64(state))
    return _fraction(_mix(state))


@inline
def below(streams: Integers, purpose: int, count: int) -> int:
    """An integer in [0, count)."""
    return int(uniform(streams, purpose) * count)


def _ziggurat_edges() -> np.ndarray:
    edges = [_LAYER_AREA / math.exp(-0.5 * _TAIL**2), _TAIL]
    while len(edges) < _LAYERS:
        height = _LAYER_AREA / edges[-1] + math.exp(-0.5 * edges[-1] ** 2)
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-0.5 * _EDGES**2)


@inline
def fill_normal(streams: Integers, purpose: int, target: Floats, size: int) -> None:
    """Standard normal numbers, by the ziggurat of Marsaglia and Tsang (2000)."""
    state = np.uint64(streams[purpose])
    filled = 0
    while filled < size:
        state += _GOLDEN
        word = _mix(state)
        layer = word & np.uint64(_LAYERS - 1)
        value = (2.0 * _fraction(word) - 1.0) * _EDGES[layer]
        above = layer + np.uint64(1)
        if abs(value) >= _EDGES[above]:
            if layer == 0:
                while True:
                    beyond = -math.log1p(-_fraction(_mix(state + _GOLDEN))) / _TAIL
                    state += _GOLDEN + _GOLDEN
                    if -2.0 * math.log1p(-_fraction(_mix(state))) > beyond * beyond:
                        break
                value = math.copysign(_TAIL + beyond, value)
            else:
                state += _GOLDEN
                rise = _fraction(_mix(state)) * (_HEIGHTS[above] - _HEIGHTS[layer])
                if _HEIGHTS[layer] + rise >= math.exp(-0.5 * value * value):
                    continue
        target[filled] = value
        filled += 1
    streams[purpose] = int(np.int64(state))
