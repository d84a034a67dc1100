"""Pictures, as gray levels from 0 to 1."""

from pathlib import Path

import numpy as np

IMAGE_FORMATS = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")


def read_image(path: Path) -> np.ndarray:
    """Floating-point pictures keep their values."""
    from PIL import Image

    with Image.open(path, formats=("PNG", "JPEG", "TIFF", "BMP")) as picture:
        if picture.mode == "F":
            return np.asarray(picture, float)
        if picture.mode.startswith("I"):
            return np.asarray(picture, float) / 65535
        return np.asarray(picture.convert("L"), float) / 255
