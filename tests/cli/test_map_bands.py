"""A no-data value belongs to a band as it is stored. GDAL says what is missing."""

import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image

import skfed

from . import test_maps
from .samples import assert_same, filtered, noise, write_png
from .test_maps import VOID, create, read

pytestmark = test_maps.pytestmark

BANDS = noise((3, *VOID.shape)) // 16
INDICES = np.where(VOID, 7, BANDS[0] % 7).astype("u1")
# Colours that are data have a 7 in them, and entry 2 has the colour of entry 7.
TABLE = np.array([(7, 7, 7), (7, 90, 200), *noise((6, 3))], "u1")
TABLE[2] = TABLE[7]
COLOURS = np.moveaxis(TABLE[INDICES], -1, 0)


def state(name, values, extra=""):
    """Write the no-data value of each band, as rasterio cannot."""
    bands = "".join(
        f'<PAMRasterBand band="{band}"><NoDataValue>{value}</NoDataValue>{extra}'
        "</PAMRasterBand>"
        for band, value in enumerate(values, 1)
        if value is not None
    )
    Path(f"{name}.aux.xml").write_text(f"<PAMDataset>{bands}</PAMDataset>")


def write_bands(name, values):
    Image.fromarray(np.moveaxis(BANDS, 0, -1)).save(name)
    state(name, values)
    return read(name).mask


def nodatavals(name):
    with rasterio.open(name) as file:
        return file.nodatavals


@pytest.mark.parametrize(
    "values", [(None, 7, None), (6, 7, 8), (7, 7, None), (7, 7, 7)]
)
@pytest.mark.parametrize(
    "line",
    [
        "in.png out.png",
        "in.png out.tif --chunks 16",
        "in.tif out.png --dtype uint16",
        "in.tif out.tif --dtype float32",
    ],
)
def test_each_band_has_its_own(cli, line, values):
    source, target, *_ = line.split()
    missing = write_bands(source, values)
    assert "no-data" not in cli(f"homogeneous {line} --sigma 2").out
    assert nodatavals(target) == values
    # Most of the result is near 7, and must not be rounded into a hole.
    assert_same(read(target).mask, missing)
    valid = ~missing.any(axis=0)
    exact = skfed.fed_homogeneous(BANDS * 1.0, 2, channel_axis=0, mask=valid)
    for band, expected, value in zip(read(target).data, exact, values, strict=True):
        plain = np.rint(expected) != value
        np.testing.assert_allclose(band[plain], expected[plain], rtol=0, atol=0.501)
        np.testing.assert_allclose(band, expected, rtol=0, atol=1.001)


@pytest.mark.parametrize("interleave", ["pixel", "band"])
@pytest.mark.parametrize("flags", ["", "--axes"])
def test_other_bands_keep_the_value_of_the_tag(cli, interleave, flags):
    create(BANDS, nodata=3, interleave=interleave).close()
    state("in.tif", (None, 7, None))
    if flags:
        flags += " YXT" if interleave == "pixel" else " TYX"
    said = cli(f"homogeneous in.tif out.tif {flags}").out
    assert "no data 3 in bands 1, 3 and 7 in band 2" in said
    assert "no-data" not in said
    assert nodatavals("out.tif") == nodatavals("in.tif") == (3, 7, 3)
    assert_same(read().mask, read("in.tif").mask)


@pytest.mark.parametrize("output", ["out.npy", "out.zarr", "out.zarr --pyramid"])
def test_values_of_bands_are_named_where_they_have_no_place(cli, output):
    write_bands("in.png", (None, 7, None))
    assert "keep the input's no-data value" in cli(f"homogeneous in.png {output}").out


def test_value_of_a_band_does_not_pass_to_pages(cli):
    write_bands("in.png", (7, None, None))
    assert "no-data value" in cli("homogeneous in.png out.tif --axes YXT").out
    assert nodatavals("out.tif") == (None,)


def test_flag_replaces_the_values_of_bands(cli):
    write_bands("in.png", (None, 7, None))
    cli("isotropic in.png out.tif --nodata none")
    assert nodatavals("out.tif") == (None,) * 3
    assert_same(read().data, filtered(BANDS, channel_axis=0))


def test_unpacked_bands_mark_their_holes_with_nan(cli):
    missing = write_bands("in.png", (6, 7, 8))
    state("in.png", (6, 7, 8), "<Scale>0.5</Scale>")
    cli("homogeneous in.png out.tif --sigma 0 --dtype float32")
    assert_same(read().mask, missing)
    assert_same(read().data, np.where(missing, np.nan, BANDS / 2).astype("f4"))


def test_inpaint_leaves_each_band_its_own_value(cli):
    bands = BANDS + np.uint8(20)
    bands[1, VOID] = 7
    create(bands).close()
    state("in.tif", (6, 7, None))
    assert "filled 30 pixels" in cli("inpaint in.tif out.tif --max-size 100").out
    assert read().mask.sum(axis=(1, 2)).tolist() == [256, 256, 0]
    assert read().mask[:2, :16, :16].all()


def test_value_with_more_digits_than_gdal_prints(cli):
    value = -9999 - 1 / 3
    land = np.where(VOID, value, BANDS[:1])
    create(land).close()
    # For a format that has no tag for the value, GDAL writes it into this file.
    rasterio.open("raw", "w", "ENVI", 1, 1, 1, dtype="float64", nodata=value).close()
    os.rename("raw.aux.xml", "in.tif.aux.xml")
    assert "le_hex_equiv" in Path("in.tif.aux.xml").read_text()
    cli("homogeneous in.tif out.tif")
    assert_same(
        read().data[0, ~VOID],
        filtered(land[0], skfed.fed_homogeneous, mask=~VOID)[~VOID],
    )


def palette_map(name="in.tif", alpha=False, **options):
    bands = np.stack([INDICES, BANDS[1] | 128] if alpha else [INDICES])
    options |= {"alpha": "yes"} if alpha else {}
    with create(bands, name, photometric="palette", **options) as file:
        file.write_colormap(1, dict(enumerate(map(tuple, TABLE.tolist()))))
    return name


def palette_photo(name):
    image = Image.fromarray(INDICES)
    image.putpalette(TABLE.tobytes())
    image.save(name)
    state(name, [7])
    return name


def palette_map_with_another_tag():
    state(palette_map(nodata=1), [7])
    return "in.tif"


PALETTES = {
    "tag": lambda: palette_map(nodata=7),
    "tag, 4 bits": lambda: palette_map(nodata=7, nbits=4),
    "tag, alpha": lambda: palette_map(nodata=7, alpha=True),
    "tag, alpha apart": lambda: palette_map(nodata=7, alpha=True, interleave="band"),
    "beside a tag": palette_map_with_another_tag,
    "beside a TIFF": lambda: palette_photo("in.tif"),
    "beside a PNG": lambda: palette_photo("in.png"),
}


@pytest.mark.parametrize("target", ["out.tif", "out.png"])
@pytest.mark.parametrize("kind", PALETTES)
def test_with_a_palette_it_is_an_index(cli, kind, target):
    source = PALETTES[kind]()
    assert_same(read(source).mask[0], VOID)
    assert "mask" not in cli(f"isotropic {source} {target}").out
    assert not any(nodatavals(target))
    assert_same(read(target).mask[:3], np.broadcast_to(VOID, COLOURS.shape))
    expected = filtered(COLOURS, channel_axis=0, mask=~VOID)
    assert_same(read(target).data[:3, ~VOID], expected[:, ~VOID])


@pytest.mark.parametrize("kind", ["tag", "beside a PNG"])
def test_flag_makes_the_index_data(cli, kind):
    cli(f"homogeneous {PALETTES[kind]()} out.tif --nodata none")
    assert not read().mask.any()


def test_mask_beside_a_photograph_follows_inpaint(cli):
    cli(f"homogeneous {palette_photo('in.png')} masked.png --sigma 0")
    cli("inpaint masked.png out.png --max-size 100")
    assert read("out.png").mask.sum(axis=(1, 2)).tolist() == [256] * 3
    cli("inpaint masked.png whole.png")
    assert not os.path.exists("whole.png.msk")


@pytest.mark.parametrize("bits", [1, 2, 4])
@pytest.mark.parametrize("name", ["in.png", "in.tif"])
def test_with_few_bits_it_is_the_stored_value(cli, name, bits):
    top = 2**bits - 1
    grey = np.where(VOID, top, BANDS[0] % top).astype("u1")
    if name == "in.png":
        write_png(name, grey[..., np.newaxis], bits=bits)
    else:
        create(grey[np.newaxis], nbits=bits, profile="baseline").close()
    state(name, [top])
    assert_same(read(name).mask[0], VOID)
    cli(f"homogeneous {name} out.tif")
    assert_same(read().mask[0], VOID)
    assert_same(read().data[0], filtered(grey, skfed.fed_homogeneous, mask=~VOID))
