"""Pictures: as measured data with their stored values, or as phantoms with gray levels."""

from pathlib import Path

import numpy as np

from feas.doubt import doubt
from feas.errors import InputError
from feas.readers.images.tiff import TiffPages, full_scale, measured_values
from feas.readers.images.tiff_axes import PageChoice

IMAGE_FORMATS = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # plain and big, in both byte orders
_LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _TIFF_SIGNATURES


def _chosen_page(count: int, page: int | None) -> int:
    if page is None and count > 1:
        raise InputError(f"it has {count} pages; choose one with {{file: ..., page: 0}}")
    if not 0 <= (page or 0) < count:
        raise InputError(f"it has no page {page}; its {count} are counted from 0")
    return page or 0


def _layers(path: Path, page: int | None) -> tuple[np.ndarray, np.ndarray | None]:
    """Rows x columns x channels of a PNG, JPEG or BMP file, and the opacity from 0 to 1."""
    from PIL import Image, ImageOps

    with Image.open(path, formats=("PNG", "JPEG", "BMP")) as file:
        file.seek(_chosen_page(getattr(file, "n_frames", 1), page))
        is_deep = file.format == "PNG" and ";16" in str(file.tile[0][3] if file.tile else "")
        picture = ImageOps.exif_transpose(file)
    if picture.mode.startswith("I"):
        gray = np.asarray(picture).astype(np.uint16)
        return gray[..., None], 1.0 * (gray != picture.info.get("transparency", -1))
    if is_deep:  # Pillow keeps only the high byte of 16-bit colour and opacity
        import imagecodecs

        samples = imagecodecs.png_decode(path.read_bytes())
    else:
        samples = np.asarray(picture.convert("RGBA"))
    if samples.shape[2] == 3:
        return samples, None
    return samples[..., :-1], samples[..., -1] / full_scale(samples.dtype)


def _only_channel(choice: PageChoice | None) -> int | None:
    if choice and choice._replace(channel=None) != PageChoice():
        raise InputError("'time', 'plane', 'series' and 'levels' apply to a TIFF file only")
    return choice.channel if choice else None


def read_measured(
    path: Path, page: int | None = None, choice: PageChoice | None = None
) -> np.ndarray:
    """The stored values, in the stored type unless the file calibrates them."""
    if not is_tiff(path):
        return measured_values(*_layers(path, page), _only_channel(choice))
    with TiffPages(path, choice) as pages:
        for text in pages.doubts():
            doubt(text)
        return pages.read(_chosen_page(pages.shape[0], page))


def read_image(path: Path, page: int | None = None, choice: PageChoice | None = None) -> np.ndarray:
    """Gray levels from 0 to 1, on a black ground. Types that have no white keep their values."""
    if is_tiff(path):
        with TiffPages(path, choice) as pages:
            channels, opacity = pages.shown(_chosen_page(pages.shape[0], page))
    else:
        channels, opacity = _layers(path, page)
        channels = channels / full_scale(channels.dtype)
        if (channel := _only_channel(choice)) is not None:
            channels = measured_values(channels, None, channel)[..., None]
    is_colour = channels.shape[2] == 3 and (channels != channels[..., :1]).any()
    gray = channels @ _LUMA if is_colour else measured_values(channels, None)
    if opacity is None:
        return gray
    if 0 < opacity.mean() < 1 and not (gray * opacity).any():
        raise InputError("it is black on a transparent ground, which is black too; draw it white")
    return gray * opacity
