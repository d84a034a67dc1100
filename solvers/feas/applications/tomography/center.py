"""The column of the rotation axis, from the symmetry p(θ + 180°, c + t) = p(θ, c - t).

A full turn has opposite projections to compare. Half a turn, continued by its mirror image, is a
consistent sinogram only about the true axis; any other leaves energy outside the double wedge of
its Fourier transform (the idea of Vo, Drakopoulos, Atwood and Reinhard 2014). With less, there is
only the path of the center of mass, which is a sinusoid about the axis.
"""

from dataclasses import dataclass

import numpy as np

from feas.applications.tomography.projector.noise import noise_level
from feas.applications.tomography.slips import edges_and_middle

_WIDEST_GAP = 6.0  # degrees that may be missing from half a turn
_MOST_PAIRS = 180  # of opposite projections; more cost time, and average out more noise
_LEAST_MATCH = 0.5  # a poorer match is not trusted, and the user is asked for the center
_LARGEST_DOUBT = 0.5  # pixels
_DISTURBANCES = 4  # repeats with added noise, which show how firm the estimate is
_AT_THE_SEAM = 5  # projections
_MODEL_ERROR = 0.01  # of a frequency's power
_FINE = 4  # trial places in half a column


@dataclass(frozen=True)
class Estimate:
    """`obstacle` says why the data do not fix the column, if they do not."""

    column: float = np.nan
    doubt: float = np.inf
    obstacle: str = ""
    is_by_symmetry: bool = True


def _at(sinogram: np.ndarray, degrees: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Linear between the rising angles. `wanted` may differ from column to column."""
    places = np.interp(wanted, degrees, np.arange(len(degrees)))
    before = np.minimum(places.astype(int), len(degrees) - 2)
    share = (places - before).astype(np.float32)
    columns = np.arange(sinogram.shape[1])
    lower, upper = (
        sinogram[rows, columns] if wanted.shape[1] > 1 else sinogram[rows[:, 0]]
        for rows in (before, before + 1)
    )
    return lower + share * (upper - lower)


def _peak(scores: np.ndarray) -> tuple[float, float]:
    """The place of the largest, refined by a parabola, and its height."""
    best = int(np.argmax(scores))
    if not 0 < best < len(scores) - 1 or not np.isfinite(scores[best - 1 : best + 2]).all():
        return best, 0.0
    before, top, after = scores[best - 1 : best + 2]
    return best + 0.5 * (before - after) / min(before - 2 * top + after, -1e-300), float(top)


def _mirror_match(one: np.ndarray, other: np.ndarray, least_overlap: float) -> tuple[float, float]:
    """The column about which rows of `one` mirror those of `other`, and how well they match."""
    import scipy.fft
    from scipy.ndimage import gaussian_filter1d

    width, level = one.shape[1], one.mean()
    one, other = (gaussian_filter1d(each - level, 1.5, output=float) for each in (one, other))
    # Entry s of each convolution sums over the overlap when the axis is at s / 2.
    spectra = scipy.fft.rfft(one, 2 * width) * scipy.fft.rfft(other, 2 * width)
    products, ones = scipy.fft.irfft(spectra.sum(axis=0))[:-1], np.ones(width)
    squares = np.convolve((one**2 + other**2).sum(axis=0), ones)
    overlap = np.convolve(ones, ones)
    spread = squares - np.convolve((one + other).sum(axis=0), ones) ** 2 / (2 * len(one) * overlap)
    usable = (overlap >= least_overlap * width) & (spread > 0.002 * spread.max())
    place, match = _peak(
        np.where(usable, 1 - (squares - 2 * products) / (spread + 1e-300), -np.inf)
    )
    return place / 2, match


def _by_opposites(sinogram: np.ndarray, degrees: np.ndarray) -> tuple[float, float]:
    firsts = np.flatnonzero(degrees + 180 <= degrees[-1])
    firsts = firsts[:: -(-len(firsts) // _MOST_PAIRS)]
    return _mirror_match(
        sinogram[firsts], _at(sinogram, degrees, degrees[firsts, None] + 180), 0.04
    )


def _by_seam(sinogram: np.ndarray, degrees: np.ndarray) -> tuple[float, float]:
    """For an object wider than the detector: lines through a few projections at each end."""
    seam = degrees[0] + (degrees[-1] - degrees[0] - 180) / 2
    nearest = [np.argsort(np.abs(degrees - angle))[:_AT_THE_SEAM] for angle in (seam, seam + 180)]
    start, end = (
        np.polyfit(degrees[places] - angle, sinogram[places], 1)[1:]
        for places, angle in zip(nearest, (seam, seam + 180), strict=True)
    )
    return _mirror_match(start, end, 0.4)


def _ends_of(spectra: np.ndarray, edge: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The projections at the two ends of half a turn, and the share of one's noise left in them.

    Continued by zeros, the half turn jumps at each end. Harmonics beyond the wedge's `edge` come
    from those jumps alone, so a fit to them draws on as many projections as turning allows.
    """
    import scipy.fft

    count = len(spectra)
    orders = np.round(scipy.fft.fftfreq(2 * count, 1 / (2 * count)))[:, None]
    of_a_jump = 1 / (1 - np.exp(-1j * np.pi * np.where(orders, orders, 1) / count))
    beyond = np.abs(orders) > edge
    harmonics = scipy.fft.fft(spectra, 2 * count, axis=0) * beyond
    gain = np.abs(of_a_jump[:, 0]) ** 2 @ beyond
    fits = np.hstack([of_a_jump, -of_a_jump * (-1) ** orders]).conj().astype(np.complex64)
    start, end = fits.T @ harmonics / gain
    return start, end, count / gain


def _by_double_wedge(sinogram: np.ndarray, degrees: np.ndarray) -> tuple[float, float]:
    import scipy.fft

    width, count = (
        sinogram.shape[1],
        int(np.clip(round(180 / _usual_step(degrees)), 8, 2 * len(degrees))),
    )
    half_turn = _at(sinogram, degrees, degrees[0] + np.arange(count)[:, None] * 180 / count)
    # Differences along the detector vanish beyond it, even if the object does not.
    size = scipy.fft.next_fast_len(2 * width, real=True)
    spectra = scipy.fft.rfft(np.diff(half_turn), size)
    frequencies = 2 * np.pi * np.arange(size // 2 + 1) / size
    # What white noise becomes in those differences; the constant is from the two end columns.
    noise = 4 * np.sin(frequencies / 2) ** 2 + 2 / width
    finest = slice(3 * size // 8, None)
    noise *= np.mean(np.abs(np.diff(spectra[:, finest], 2, axis=0)) ** 2 / noise[finest]) / 6
    edge = frequencies * width / 2 + 2
    spectra, noise, edge = (each[..., edge < count - 2] for each in (spectra, noise, edge))
    start, end, share = _ends_of(spectra, edge)
    # Each frequency counts by its signal beside its noise, and none is trusted without bound.
    signal = np.maximum(np.mean(np.abs(spectra) ** 2, axis=0) - noise * (1 + 3 / np.sqrt(count)), 0)
    doubt = share * noise + _MODEL_ERROR * signal
    weights = signal / (doubt * (doubt + 2 * signal) + 1e-300)
    full_match = np.sqrt(np.prod([weights @ np.abs(each) ** 2 for each in (start, end)]))
    scores = scipy.fft.irfft(-weights * start * end, _FINE * size) * (_FINE * size / 2)
    place, match = _peak(scores[: 2 * _FINE * (width - 2)] / (full_match + 1e-300))
    return place / _FINE / 2 + 0.5, match


def _by_center_of_mass(sinogram: np.ndarray, degrees: np.ndarray) -> Estimate:
    (left, right, middle), span = edges_and_middle(sinogram), degrees[-1] - degrees[0]
    too_few = f"the angles span only {span:.3g}°"
    if span < 90 or not max(abs(left), abs(right)) < 0.1 * middle:
        return Estimate(obstacle=too_few)
    masses = (sinogram := sinogram - np.linspace(left, right, sinogram.shape[1])).sum(axis=1)
    if not masses.min() > 0.8 * masses.max():
        return Estimate(obstacle=too_few)
    path, radians = sinogram @ np.arange(sinogram.shape[1]) / masses, np.radians(degrees)
    waves = np.column_stack([np.ones(len(path)), np.cos(radians), np.sin(radians)])
    fit = np.linalg.pinv(waves)
    # As if the misfit had a few independent values: that of real data is seldom mere noise.
    doubt = np.std(path - waves @ fit @ path) * np.linalg.norm(fit[0]) * np.sqrt(len(path) / 8)
    return Estimate(float(fit[0] @ path), doubt, too_few * bool(doubt > _LARGEST_DOUBT), False)


def _usual_step(degrees: np.ndarray) -> float:
    return float(degrees[-1] - degrees[0]) / (len(degrees) - 1)


def _in_one_turn(sinogram: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distinct angles that rise from the end of their widest gap."""
    degrees, places = np.unique(np.round(degrees % 360, 6) % 360, return_index=True)
    first = (np.argmax(np.diff(degrees, append=degrees[0] + 360)) + 1) % len(degrees)
    degrees = np.roll(degrees, -first)
    return sinogram[np.roll(places, -first)], degrees[0] + (degrees - degrees[0]) % 360


def _of_parallel_beam(sinogram: np.ndarray, degrees: np.ndarray) -> Estimate:
    span, step = degrees[-1] - degrees[0], _usual_step(degrees)
    if span + step < 180 - _WIDEST_GAP:
        return _by_center_of_mass(sinogram, degrees)
    left, right, middle = edges_and_middle(sinogram)
    is_cut_off = max(left, right) > 0.25 * middle
    method = _by_opposites if span > 200 else _by_seam if is_cut_off else _by_double_wedge
    column, match = method(sinogram, degrees)
    if not match > _LEAST_MATCH:
        return Estimate(obstacle="no mirror image of the projections matches them")
    generator, noise = np.random.default_rng(0), np.float32(noise_level(sinogram))
    others = [
        method(sinogram + noise * generator.standard_normal(sinogram.shape, np.float32), degrees)[0]
        for _ in range(_DISTURBANCES)
    ]
    doubt = float(np.sqrt(np.mean((np.array(others) - column) ** 2)))
    noisy = f"noise moves the estimate of {column:.1f} by {doubt:.1f} columns"
    return Estimate(column, doubt, noisy * bool(doubt > 2 * _LARGEST_DOUBT))


def find_center(sinogram: np.ndarray, degrees: np.ndarray, source: float | None) -> Estimate:
    """`source` is the distance from a fan's source to the detector, in columns."""
    sinogram, degrees = _in_one_turn(sinogram.astype(np.float32), degrees)
    if min(sinogram.shape) < 8 or not np.ptp(sinogram):
        return Estimate(obstacle="there are too few projections or columns, or they are blank")
    if source is None:
        return _of_parallel_beam(sinogram, degrees)
    # Shifting each column in angle makes the rays of a row parallel. An error in the axis shifts
    # them all nearly alike, so the middle of the detector will do for it here.
    offsets = np.arange(sinogram.shape[1]) - (sinogram.shape[1] - 1) / 2
    fan = np.degrees(np.arctan(offsets / source))
    covered = degrees[(degrees + fan[0] >= degrees[0]) & (degrees + fan[-1] <= degrees[-1])]
    if len(covered) < 8 or np.ptp(covered) < 180 - _WIDEST_GAP:
        return Estimate(obstacle=f"the angles span only {np.ptp(degrees):.3g}°")
    return _of_parallel_beam(_at(sinogram, degrees, covered[:, None] + fan), covered)
