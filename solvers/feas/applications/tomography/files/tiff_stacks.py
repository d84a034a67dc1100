"""The pages of a TIFF file as a scan's frames, of one channel and along one axis."""

from pathlib import Path

import numpy as np

from feas.applications.tomography.files.stacks import Index, Reading, ScanFile, Stack
from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.images.tiff import TiffPages
from feas.readers.images.tiff_axes import PageChoice, counted

# tifffile calls the frames of a stack channels unless it is told otherwise. So a lone axis of
# more channels than detectors commonly have is taken to hold frames.
_MOST_CHANNELS = 4


def _choice_of_pages(path: Path, choice: PageChoice, reading: Reading) -> PageChoice:
    if choice.channel is not None or reading.channel is None:
        return choice
    with TiffPages(path, choice) as pages:
        has_none = pages.channels == 1 or (
            _holds_frames(pages.axes) and pages.channels != reading.channels
        )
    return choice if reading.is_field and has_none else choice._replace(channel=reading.channel)


def _holds_frames(axes: dict[str, int]) -> bool:
    return list(axes) == ["channel"] and axes["channel"] > _MOST_CHANNELS


def _require_one_axis(axes: dict[str, int], is_field: bool, is_one_of_many: bool) -> None:
    """The pages must run along one axis, which is then that of the frames."""
    found = " and ".join(counted(length, key) for key, length in axes.items())
    accept = "or accept that with 'pages: frames' beside 'file'"
    if _holds_frames(axes):
        if is_one_of_many and not is_field:
            doubt(f"its {found} are taken as projections; choose one with 'channel', {accept}")
    elif is_field and list(axes) == ["channel"]:
        doubt(f"its {found} are averaged as frames; choose one with 'channel', {accept}")
    elif "channel" in axes:
        raise InputError(f"it has {found}; choose a channel with channel: 0")
    elif "series" in axes and len(axes) == 2:
        doubt(f"it has {found}, which are taken as one run of frames; choose a 'series', {accept}")
    elif len(axes) > 1:
        keys = [key for key in sorted(axes, key=axes.__getitem__) if key in PageChoice._fields]
        advice = f"choose with {{file: ..., {keys[0]}: 0}}" if keys else "save one stack of frames"
        raise InputError(f"it has {found}, and frames run along one axis; {advice}")


def scan_in_tiff(
    name: str, path: Path, choice: PageChoice, reading: Reading, all_frames: bool, alone: bool
) -> ScanFile:
    """With `all_frames`, each page is a frame whatever the file's notes say."""
    choice = choice if all_frames else _choice_of_pages(path, choice, reading)
    with TiffPages(path, choice) as pages:
        if not all_frames:
            _require_one_axis(pages.axes, reading.is_field, is_one_of_many=alone)
        for text in pages.doubts():
            doubt(text)

    def read(index: Index) -> np.ndarray:
        with TiffPages(path, choice) as again:
            numbers = range(again.shape[0])[index[0]]
            return np.stack([again.read(page, index[1])[:, index[2]] for page in numbers])

    gap = f"{name} lacks some of the {pages.promised} pages in its notes" if pages.promised else ""
    stack = Stack(name, pages.shape, pages.dtype, read, is_slow=True).squeezed()
    return ScanFile(stack, "TIFF", gap=gap, channel=choice.channel, channels=pages.channels)
