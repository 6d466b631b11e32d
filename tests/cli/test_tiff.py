"""The ways in which a TIFF stores pixels."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from .samples import assert_same, filtered, noise, overwrite_tags, pixels


@pytest.fixture
def copy(cli):
    """A function that returns the pixels of in.tif, as the command reads them."""

    def run():
        assert cli("homogeneous in.tif out.tif --sigma 0").err == ""
        return tifffile.imread("out.tif")

    return run


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "u4", "f4", "f8"])
@pytest.mark.parametrize(
    "options", [{}, {"byteorder": ">"}, {"compression": "zlib"}, {"bigtiff": True}]
)
def test_grey(cli, dtype, options):
    image = noise((12, 14), dtype)
    tifffile.imwrite("in.tif", image, **options)
    cli("isotropic in.tif out.tif")
    assert_same(tifffile.imread("out.tif"), filtered(image))


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize(
    ("photometric", "colours", "extras"),
    [
        ("rgb", 3, ()),
        ("rgb", 3, (1,)),
        ("rgb", 3, (2,)),
        ("rgb", 4, (0,)),
        ("separated", 4, ()),
        ("separated", 4, (2,)),
        ("minisblack", 1, (2,)),
        ("minisblack", 5, (0, 0, 0, 0)),
    ],
)
def test_samples(cli, photometric, colours, extras, planar):
    image = noise((12, 14, colours + any(extras)), np.uint16)
    expected = image.copy()
    expected[..., :colours] = filtered(image[..., :colours], channel_axis=-1)
    if planar:
        image, expected = np.moveaxis(image, -1, 0), np.moveaxis(expected, -1, 0)
    tifffile.imwrite(
        "in.tif",
        image,
        photometric=photometric,
        planarconfig="separate" if planar else "contig",
        extrasamples=extras or None,
    )
    cli("isotropic in.tif out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert_same(tiff.asarray(), expected)
        assert tiff.pages[0].photometric.name == photometric.upper()
        assert tiff.pages[0].extrasamples == extras


@pytest.mark.parametrize("dtype", [bool, np.uint8])
@pytest.mark.parametrize("name", ["out.png", "out.tif"])
def test_white_stays_white_where_it_is_zero(cli, dtype, name):
    image = noise((12, 14), dtype)
    tifffile.imwrite("in.tif", image, photometric="miniswhite")
    cli(f"homogeneous in.tif {name} --sigma 0")
    assert_same(pixels(name), ~image)


@pytest.mark.parametrize(
    ("shape", "dtype", "options"),
    [
        ((20, 35, 3), "u2", {"predictor": True, "rowsperstrip": 7}),
        ((20, 35, 3), "u2", {"predictor": True, "byteorder": ">", "tile": (16, 16)}),
        ((3, 20, 35), "u1", {"photometric": "rgb", "planarconfig": "separate"}),
        ((20, 35), "f8", {"byteorder": ">"}),
        ((20, 35), "i2", {"predictor": True}),
        ((2, 2, 20, 35), "u2", {"imagej": True}),
        ((5, 20, 35), "u2", {"ome": True}),
    ],
)
def test_lzw(copy, shape, dtype, options):
    image = noise(shape, dtype)
    tifffile.imwrite("in.tif", image, compression="lzw", **options)
    assert_same(copy(), image)


@pytest.mark.parametrize(
    ("mode", "compression", "predictor"),
    [
        ("RGB", "tiff_lzw", 2),
        ("RGB", "packbits", 1),
        ("F", "tiff_lzw", 3),
        ("F", "tiff_adobe_deflate", 3),
        ("1", "tiff_lzw", 1),
        ("1", "group3", 1),
        ("1", "group4", 1),
    ],
)
def test_compressed_by_libtiff(copy, mode, compression, predictor):
    image = Image.fromarray(noise((20, 35, 3))).convert(mode)
    tags = {317: predictor} if predictor > 1 else {}
    image.save("in.tif", compression=compression, tiffinfo=tags)
    assert_same(copy(), np.array(image))


@pytest.mark.parametrize("mode", ["L", "RGB", "YCbCr"])
def test_jpeg_inside_tiff(copy, mode):
    y, x = np.mgrid[:40, :48]
    image = Image.fromarray(np.dstack([5 * x, 6 * y, 200 - x]).astype(np.uint8))
    image.convert(mode).save("in.tif", compression="jpeg", quality=95, strip_size=800)
    expected = np.array(image.convert("L" if mode == "L" else "RGB"), int)
    assert np.abs(copy() - expected).max() <= 6


@pytest.mark.parametrize("compression", ["zstd", "lzma", "png", "jpeg2000", "webp"])
def test_other_codecs(copy, compression):
    image = noise((20, 35, 3))
    lossless = {"lossless": True} if compression == "webp" else None
    tifffile.imwrite("in.tif", image, compression=compression, compressionargs=lossless)
    assert_same(copy(), image)


@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
@pytest.mark.parametrize("bits", [2, 4])
def test_few_bits_look_the_same(cli, bits, photometric):
    tifffile.imwrite("in.tif", noise((6, 5)), photometric=photometric, metadata=None)
    overwrite_tags("in.tif", BitsPerSample=bits, ImageWidth=40 // bits)
    cli("homogeneous in.tif out.tif --sigma 0")
    assert_same(pixels("out.tif"), pixels("in.tif"))


def test_each_page_has_its_palette(copy):
    pages = [Image.fromarray(plane).quantize(9) for plane in noise((5, 8, 9, 3))]
    pages[0].save("in.tif", save_all=True, append_images=pages[1:])
    assert_same(copy(), np.stack([page.convert("RGB") for page in pages]))


def test_palette_with_alpha(copy):
    image = Image.frombytes("PA", (14, 12), noise((12, 14, 2)).tobytes())
    image.putpalette(noise(768).tobytes())
    image.save("in.tif")
    assert_same(copy(), np.array(image.convert("RGBA")))


@pytest.mark.parametrize("shape", [(20, 30), (11, 9)], ids=["overview", "label"])
def test_small_images_beside_the_main_one(copy, shape):
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(noise(shape))
        tiff.write(noise((40, 60)))
    assert_same(copy(), noise((40, 60)))


def test_stack_is_no_thumbnail_of_one_page(cli):
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(noise((2, 10, 10)))
        tiff.write(noise((20, 20)))
    assert "--series" in cli.fails("isotropic in.tif out.tif")


def test_damaged_lzw(cli):
    tifffile.imwrite("in.tif", noise((20, 35)), compression="lzw")
    with open("in.tif", "r+b") as file:
        file.seek(-500, 2)
        file.write(b"\xff" * 100)
    assert "truncated or damaged" in cli.fails("isotropic in.tif out.tif")


def test_unknown_codec_is_named(cli):
    tifffile.imwrite("in.tif", noise((8, 8)))
    overwrite_tags("in.tif", Compression=32809)
    assert "compression, THUNDERSCAN" in cli.fails("isotropic in.tif out.tif")
