"""Test images, as sums of ellipses on the square [-1, 1]²."""

from typing import Literal

import numpy as np

PhantomName = Literal["shepp_logan", "disks", "smooth"]

# Intensity, two semi-axes, center, and rotation in degrees. The head of Shepp and Logan (1974) has
# the higher contrasts of Toft (1996).
_ELLIPSES = {
    "shepp_logan": [
        (1.0, 0.69, 0.92, 0.0, 0.0, 0),
        (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
        (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
        (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
        (0.1, 0.21, 0.25, 0.0, 0.35, 0),
        (0.1, 0.046, 0.046, 0.0, 0.1, 0),
        (0.1, 0.046, 0.046, 0.0, -0.1, 0),
        (0.1, 0.046, 0.023, -0.08, -0.605, 0),
        (0.1, 0.023, 0.023, 0.0, -0.606, 0),
        (0.1, 0.023, 0.046, 0.06, -0.605, 0),
    ],
    "disks": [
        (0.4, 0.85, 0.85, 0.0, 0.0, 0),
        (0.6, 0.22, 0.22, -0.35, 0.3, 0),
        (0.3, 0.15, 0.15, 0.4, 0.35, 0),
        (-0.4, 0.18, 0.18, 0.25, -0.4, 0),
        (0.5, 0.07, 0.07, -0.35, -0.35, 0),
    ],
    "smooth": [
        (0.9, 0.35, 0.2, -0.3, 0.3, 30),
        (0.6, 0.25, 0.4, 0.35, -0.1, 0),
        (0.5, 0.2, 0.2, -0.25, -0.5, 0),
    ],
}


def phantom(name: PhantomName, size: int) -> np.ndarray:
    """An image whose first row is the top. `smooth` has a Gaussian bump for each ellipse."""
    steps = np.linspace(-1, 1, size)
    x, y = np.meshgrid(steps, steps[::-1])
    image = np.zeros((size, size))
    for intensity, width, height, center_x, center_y, degrees in _ELLIPSES[name]:
        turned = ((x - center_x) + 1j * (y - center_y)) * np.exp(-1j * np.radians(degrees))
        gauge2 = (turned.real / width) ** 2 + (turned.imag / height) ** 2
        image += intensity * (np.exp(-gauge2) if name == "smooth" else gauge2 <= 1)
    return np.maximum(image, 0)


def projections(name: PhantomName, degrees: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The exact line integrals, with a row for each angle, at these distances from the center."""
    radians, total = np.radians(degrees)[:, None], np.zeros((len(degrees), len(offsets)))
    for intensity, width, height, center_x, center_y, turn in _ELLIPSES[name]:
        own = radians - np.radians(turn)
        shadow = np.hypot(width * np.cos(own), height * np.sin(own))
        gauge2 = ((offsets - center_x * np.cos(radians) - center_y * np.sin(radians)) / shadow) ** 2
        chord = (
            np.sqrt(np.pi) * np.exp(-gauge2)
            if name == "smooth"
            else 2 * np.sqrt(np.maximum(1 - gauge2, 0))
        )
        total += intensity * width * height / shadow * chord
    return total
