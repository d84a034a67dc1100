"""How noisy a sinogram is."""

import math

import numpy as np

_ORDERS = (2, 6)  # of the differences between angles, and along the detector
_MEDIAN_OF_UNIT_NOISE = 0.6745  # the median of |z|, for a standard normal z
_MOST_ANGLES = 128  # that are sampled; more cost time, and hardly move a median


def noise_level(sinogram: np.ndarray) -> float:
    """The standard deviation of its noise, from differences that leave little of the object.

    Exact zeros are padding or clipped values, and say nothing of the noise.
    """
    if sinogram.shape[0] <= _ORDERS[0] or sinogram.shape[1] <= _ORDERS[1]:
        return 0.0
    between_angles = np.diff(sinogram, _ORDERS[0], axis=0)[:: -(-len(sinogram) // _MOST_ANGLES)]
    sizes = np.abs(np.diff(between_angles, _ORDERS[1], axis=1))
    if np.count_nonzero(sizes) < sizes.size / 2:
        return 0.0
    gain = math.sqrt(math.prod(math.comb(2 * order, order) for order in _ORDERS))
    return float(np.median(sizes[sizes > 0])) / _MEDIAN_OF_UNIT_NOISE / gain
