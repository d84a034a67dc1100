"""TIFF and PNG files, as measured data and as phantoms."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import feas
from feas.readers.images.pictures import read_image
from feas.readers.images.tiff import TiffPages
from support.files import matrix_of, saved

VALUES = np.array([[4, 6, 100], [7, 3, 0]])
STACK = np.arange(5 * 40 * 30, dtype="u2").reshape(5, 40, 30)


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"compression": "lzw"}], ids=str)
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "u4", "i4", "f2", "f4", "f8"])
def test_measured_data_keep_their_values(dtype, options):
    values = ((VALUES - 5 * (dtype[0] != "u")) / (3 if dtype[0] == "f" else 1)).astype(dtype)
    tifffile.imwrite("a.tif", values, photometric="miniswhite", **options)
    assert matrix_of("a.tif") == values.tolist()


def test_so_do_those_of_a_png():
    deep = np.uint16(500 * VALUES + 1)
    Image.fromarray(deep).save("gray.png")
    saved("rgb.png", imagecodecs.png_encode(np.dstack([deep] * 3)))
    assert matrix_of("gray.png") == matrix_of("rgb.png") == deep.tolist()


@pytest.mark.parametrize(
    "options",
    [{}, {"compression": "zlib"}, {"tile": (16, 16)}, {"imagej": True, "truncate": True}],
    ids=str,
)
def test_no_page_is_dropped(options):
    tifffile.imwrite("a.tif", STACK, **options)
    with TiffPages(Path("a.tif")) as pages:
        assert pages.shape == STACK.shape
        assert pages.read(4, slice(2, 5)).tolist() == STACK[4, 2:5].tolist()
    assert matrix_of({"file": "a.tif", "page": 3}) == STACK[3].tolist()
    with pytest.raises(ValueError, match=r"a\.tif: it has 5 pages"):
        matrix_of("a.tif")
    os.truncate("a.tif", os.path.getsize("a.tif") * 2 // 3)
    with pytest.raises(ValueError, match="cut short"):
        matrix_of({"file": "a.tif", "page": 0})


def test_a_cut_anywhere_is_refused_or_loses_nothing():
    stack = STACK[:, :2, :3]
    tifffile.imwrite("a.tif", stack, compression="zlib", photometric="minisblack")
    for size in range(os.path.getsize("a.tif") - 1, 0, -7):
        os.truncate("a.tif", size)
        try:
            with TiffPages(Path("a.tif")) as pages:
                assert [pages.read(k).tolist() for k in range(pages.shape[0])] == stack.tolist()
        except feas.InputError as error:
            assert "cut short" in str(error)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_tiff_is_turned_as_pillow_turns_it(orientation):
    tags = [(274, "H", 1, orientation)]
    tifffile.imwrite("a.tif", np.uint8(VALUES), extratags=tags, compression="zlib")
    with Image.open("a.tif") as picture:
        assert matrix_of("a.tif") == np.asarray(picture).tolist()


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535)])
def test_a_phantom_has_gray_levels_from_0_to_1(name, dtype, white):
    Image.fromarray(VALUES.astype(dtype)).save(name)
    assert read_image(Path(name)).tolist() == (VALUES / white).tolist()


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_transparency_and_colour_are_not_ignored(name):
    def save(colour, opacity):
        Image.fromarray(np.uint8([[[*colour, each] for each in opacity]])).save(name)

    save((255, 255, 255), (0, 51, 255))
    assert read_image(Path(name)).tolist() == [[0, 0.2, 1]]
    with pytest.raises(ValueError, match="transparent pixels"):
        matrix_of(name)
    save((0, 0, 0), (0, 255))
    with pytest.raises(ValueError, match="black on a transparent ground"):
        read_image(Path(name))
    save((255, 0, 0), (255,))
    assert read_image(Path(name)).tolist() == [[0.299]]
    with pytest.raises(ValueError, match="in colour"):
        matrix_of(name)


def test_tomography_tells_a_phantom_from_measured_data():
    tifffile.imwrite("a.tif", STACK[:, :30])
    page = {"file": "a.tif", "page": 1}
    assert feas.Tomography(image=page).image.tolist() == (STACK[1, :30] / 65535).tolist()
    tifffile.imwrite("b.tif", STACK[1])
    assert feas.Tomography(size=8, sinogram="b.tif").sinogram.tolist() == STACK[1].tolist()
