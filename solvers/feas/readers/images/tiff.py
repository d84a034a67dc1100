"""TIFF files, through tifffile: every page, with its stored values."""

import contextlib
import logging
import math
import struct
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from feas.errors import InputError
from feas.limits import require_memory
from feas.readers.images.tiff_axes import PageChoice, axis_lengths, page_positions, require_within

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE = range(4)
_ALPHA_KINDS = _PREMULTIPLIED, _ = 1, 2
_ORIENTATION = 274
# For each value of that tag: whether to transpose, and then the steps along rows and columns.
_TURNS = {
    2: (False, 1, -1), 3: (False, -1, -1), 4: (False, -1, 1),
    5: (True, 1, 1), 6: (True, 1, -1), 7: (True, -1, -1), 8: (True, -1, 1),
}  # fmt: skip
_POLYNOMIALS = range(4)  # ImageJ's numbers for the calibrations of degree 1 to 4
_SIGNED_IN_IMAGEJ = [-32768, 1]  # the calibration by which it keeps signed 16-bit numbers
_LOSSES = ("page offset", "offset to", "corrupted tag list", "corrupted file", "circular")


@contextlib.contextmanager
def _muted() -> Iterator[list[str]]:
    """Collects what tifffile logs in this thread."""
    thread = threading.get_ident()
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            messages.append(record.getMessage())
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield messages
    finally:
        logger.removeFilter(keep)


@contextlib.contextmanager
def _refusing_losses() -> Iterator[None]:
    """tifffile only logs a broken chain of pages, and goes on with those before the break."""
    with _muted() as messages:
        yield
    if any(loss in message for message in messages for loss in _LOSSES):
        raise InputError("the file is cut short or damaged, so pages are missing; copy it again")


def measured_values(
    channels: np.ndarray, opacity: np.ndarray | None, channel: int | None = None
) -> np.ndarray:
    """The one value of each pixel, from rows x columns x channels."""
    if opacity is not None and (opacity < 1).any():
        raise InputError("it has transparent pixels, which hold no measurement; save it opaque")
    require_within("channel", channel, channels.shape[2])
    if channel is None and channels.shape[2] > 1 and (channels != channels[..., :1]).any():
        raise InputError(
            f"it is in colour or has {channels.shape[2]} channels, so a pixel has no one value; "
            "choose with {file: ..., channel: 0}, or save the measured values"
        )
    return channels[..., channel or 0]


def full_scale(dtype: np.dtype) -> int:
    """The value of white, or of opaque; 1 for the types that have none."""
    return int(np.iinfo(dtype).max) if dtype.kind == "u" and dtype.itemsize <= 2 else 1


def _palette(page: Any) -> np.ndarray:
    """A row of red, green and blue for each index, in as many bits as a pixel has (at least 8)."""
    colours: np.ndarray = page.colormap.T
    return colours >> 8 if colours.max() > 255 and page.bitspersample <= 8 else colours


class TiffPages:
    """The chosen pages of a file, all of one size. `shape` is (pages, height, width).

    `axes` gives the length of each axis along which they still differ, and `promised` is the
    number of pages by the file's notes if it has fewer.
    """

    def __init__(self, path: Path, choice: PageChoice | None = None) -> None:
        import tifffile

        self._path, self._choice = path, choice or PageChoice()
        with contextlib.ExitStack() as on_failure:
            try:
                with _refusing_losses():
                    self._file = on_failure.enter_context(tifffile.TiffFile(path))
                    self._planes = self._find_planes()
            except (tifffile.TiffFileError, struct.error) as error:
                raise InputError(f"the file is cut short, damaged or no TIFF ({error})") from None
            self._choose()
            self._require_alike()
            on_failure.pop_all()
        self._file.filehandle.set_lock(True)  # threads may read pages at once
        first = self._planes[0][0]
        self.dtype = np.dtype(first.dtype)
        sides = first.imagelength, first.imagewidth
        self.shape = (len(self._planes), *(sides[::-1] if self._turn(first)[0] else sides))
        self._notes = self._file.imagej_metadata or {}
        if coefficients := self._calibration():
            is_signed = coefficients == _SIGNED_IN_IMAGEJ and self.dtype == np.uint16
            self.dtype = np.dtype(np.int16 if is_signed else float)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _find_planes(self) -> list[tuple[Any, int]]:
        """Each picture's directory, and its place among those that share it."""
        pages = [page.aspage() for page in self._file.pages]
        pages = [page for page in pages if not page.is_reduced] or pages  # not the previews
        if not pages:
            raise InputError("it has no pages; the file is cut short or damaged")
        first, size = pages[0], self._path.stat().st_size
        for place, page in enumerate(pages):
            if max(np.add(page.dataoffsets, page.databytecounts), default=math.inf) > size:
                raise InputError(f"the file is cut short in page {place}; copy it again")
        if len(pages) == 1 and (count := self._declared_count(first)) > 1:
            if not first.is_final or first.dataoffsets[0] + count * first.nbytes > size:
                raise InputError(f"the file is cut short of its {count} pages; copy it again")
            return [(first, place) for place in range(count)]
        return [(page, 0) for page in pages]

    def _choose(self) -> None:
        """A channel is one of the samples of a pixel, or of the pages, or of both."""
        with _muted():
            positions, count = page_positions(self._file), len(self._planes)
        self.promised = len(positions) if len(positions) > count else 0
        if len(positions) < count:
            positions = [{}] * count
        pages, wanted = list(zip(self._planes, positions, strict=False)), self._choice._asdict()
        for key in ("series", "time", "plane", "channel"):
            places = sorted({position.get(key, 0) for _, position in pages})
            samples = 1
            if key == "channel":
                page = pages[0][0][0]
                samples = page.samplesperpixel - self._has_alpha(page)
                self.channels, self._sample = len(places) * samples, None
            if wanted[key] is not None:
                require_within(key, wanted[key], len(places) * samples)
                place, self._sample = divmod(wanted[key], samples)
                pages = [each for each in pages if each[1].get(key, 0) == places[place]]
        self._planes = [plane for plane, _ in pages]
        self.axes = axis_lengths([position for _, position in pages])

    def _require_alike(self) -> None:
        first = self._planes[0][0]
        for place, (page, _) in enumerate(self._planes):
            if page.dtype is None or page.is_mask or page.imagedepth > 1:
                raise InputError(f"page {place} is a mask or a volume, or has an unknown type")
            if (page.shape, page.dtype) != (first.shape, first.dtype):
                advice = "choose with {file: ..., series: 0}, or " * ("series" in self.axes)
                raise InputError(
                    f"page {place} is {page.shape} {page.dtype}, and page 0 is {first.shape} "
                    f"{first.dtype}; {advice}save the data's pages alone"
                )

    def _declared_count(self, first: Any) -> int:
        """Large ImageJ stacks, and MetaMorph's, have one directory and then all the pixels."""
        if self._file.is_imagej:
            return int(self._file.imagej_metadata.get("images", 1))
        if self._file.is_stk or self._file.is_shaped:
            return int(self._file.series[0].size // first.size)
        return 1

    @staticmethod
    def _turn(page: Any) -> tuple[bool, int, int]:
        return _TURNS.get(int(page.tags.valueof(_ORIENTATION, 1)), (False, 1, 1))

    @staticmethod
    def _has_alpha(page: Any) -> bool:
        return bool(page.extrasamples and page.extrasamples[-1] in _ALPHA_KINDS)

    def _calibration(self) -> list[float]:
        """The coefficients of ImageJ's polynomial from stored to measured values, if it applies."""
        if self._choice.levels == "stored" or self._notes.get("cf") not in _POLYNOMIALS:
            return []
        return [float(self._notes.get(f"c{power}", 0)) for power in range(self._notes["cf"] + 2)]

    def doubts(self) -> list[str]:
        """What `read` assumes. In an ImageJ file, white and the palette are only for display."""
        first, found = self._planes[0][0], []
        if any(0 in page.databytecounts for page, _ in self._planes):
            found.append("parts of it were never written, and are taken as 0; save it whole")
        if self._choice.levels:
            return found
        remedy = "add levels: stored or levels: shown beside 'file'"
        if "cf" in self._notes and not self._calibration():
            found.append(
                "its ImageJ calibration is no polynomial, so the stored values are taken; convert "
                "it to 32 bits in ImageJ, or add levels: stored beside 'file'"
            )
        elif first.photometric == _WHITE_IS_ZERO and not self._notes and first.dtype.kind == "u":
            found.append(f"it shows 0 as white, and the stored values are taken; {remedy}")
        elif first.photometric == _PALETTE and not self._notes:
            palette = _palette(first)
            if (palette != np.arange(len(palette))[:, None]).any():
                found.append(f"it has a palette, and the indices are taken as values; {remedy}")
        return found

    def _samples(self, number: int) -> np.ndarray:
        """Rows x columns x samples, upright; mapped, not read, where the file is uncompressed."""
        page, place = self._planes[number]
        samples: np.ndarray
        if page.is_final:
            stored, start = page.dtype.newbyteorder(self._file.byteorder), page.dataoffsets[0]
            samples = np.memmap(self._path, stored, "r", start + place * page.nbytes, page.shaped)
        else:
            require_memory(2.0 * page.nbytes, "a page of this file")
            samples = page.asarray(squeeze=False, maxworkers=1)
        samples = np.moveaxis(samples[:, 0], 0, 2).reshape(page.imagelength, page.imagewidth, -1)
        transposed, down, across = self._turn(page)
        return (samples.swapaxes(0, 1) if transposed else samples)[::down, ::across]

    def _layers(self, number: int, rows: slice) -> tuple[np.ndarray, np.ndarray | None]:
        """The colour channels, and the opacity from 0 to 1."""
        page = self._planes[number][0]
        samples, opacity = np.array(self._samples(number)[rows], page.dtype), None
        if self._has_alpha(page):
            samples, opacity = samples[..., :-1], samples[..., -1] / full_scale(page.dtype)
        return samples if self._sample is None else samples[..., [self._sample]], opacity

    def read(self, number: int, rows: slice = slice(None)) -> np.ndarray:
        """The stored values of a page, unless it is calibrated or they are wanted as shown."""
        page, values = self._planes[number][0], measured_values(*self._layers(number, rows))
        if coefficients := self._calibration():
            return np.polyval(coefficients[::-1], values.astype(float)).astype(self.dtype)
        if self._choice.levels == "shown" and page.photometric == _PALETTE:
            colours = _palette(page)[values.astype(int)]
            if np.ptp(colours, axis=2).any():
                raise InputError("its palette is in colour; set levels: stored")
            return colours[..., 0].astype(self.dtype)
        if self._choice.levels == "shown" and page.photometric == _WHITE_IS_ZERO:
            if self.dtype.kind not in "ub":
                raise InputError("its numbers have no largest one for black; set levels: stored")
            return (2**page.bitspersample - 1 - values).astype(self.dtype)
        return values

    def shown(self, number: int) -> tuple[np.ndarray, np.ndarray | None]:
        """The channels as a viewer shows them, with white at 1, and the opacity to apply."""
        page, (channels, opacity) = self._planes[number][0], self._layers(number, slice(None))
        if page.photometric == _PALETTE:
            colours = page.colormap.T / (65535 if page.colormap.max() > 255 else 255)
            return colours[channels[..., 0].astype(int)], opacity
        is_jpeg = page.compression in (6, 7)  # which is decoded to RGB
        if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB) and not is_jpeg:
            raise InputError("its colours are neither gray nor RGB; save it in gray")
        has_white = page.dtype == bool or full_scale(page.dtype) > 1
        channels = channels / (2**page.bitspersample - 1 if has_white else 1)
        if page.photometric == _WHITE_IS_ZERO and has_white:
            channels = 1 - channels
        return channels, None if _PREMULTIPLIED in page.extrasamples else opacity
