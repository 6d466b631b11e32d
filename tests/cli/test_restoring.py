"""What denoise and inpaint find, and say."""

import numpy as np
import pytest
import zarr
from PIL import Image
from skimage import data

import skfed

from .samples import assert_same, filtered, noise, pixels

SCENE = data.camera()[60:124, 180:252]
HOLE = np.zeros(SCENE.shape, bool)
HOLE[20:26, 10:50] = True


def movie(frames=3):
    rng = np.random.default_rng(0)
    values = rng.normal(500.0 + SCENE, 10, (frames, *SCENE.shape)).astype(np.uint16)
    values[:, 30, 8] = 5000
    return values


@pytest.mark.parametrize(
    ("suffix", "flags"), [("npy", ""), ("zarr", ""), ("zarr", "--chunks 40")]
)
def test_frames_share_one_model_of_the_noise(cli, suffix, flags):
    image, options = movie(), {"axes": (1, 2), "spacing": (1, 1.5, 1), "mask": ~HOLE}
    {"npy": np.save, "zarr": zarr.save}[suffix](f"in.{suffix}", image)
    zarr.save("mask.zarr", options["mask"])
    flags += " --axes TYX --spacing 1.5 1 --mask mask.zarr"
    text = cli(f"denoise in.{suffix} out.{suffix} {flags}").out

    options["mask"] = np.broadcast_to(options["mask"], image.shape)
    model = skfed.estimate_noise(image.astype(np.float32), **options)
    count = skfed.find_hot_pixels(image.astype(np.float32), model, **options).sum()
    assert count >= 3
    assert text.splitlines()[1:] == [f"noise: {model}; {count} hot pixels replaced"]
    result = {"npy": np.load, "zarr": zarr.load}[suffix](f"out.{suffix}")
    expected = filtered(image, skfed.denoise_fed, **options)
    assert np.abs(result - expected.astype(int)).max() <= 1


def test_one_noise_for_each_channel(cli):
    np.save("in.npy", movie(2))
    text = cli("denoise in.npy out.npy --axes CYX --noise 10 3").out
    assert text.endswith("noise: as given; hot pixels kept\n")
    expected = filtered(movie(2), skfed.denoise_fed, noise=(10, 3), channel_axis=0)
    assert_same(np.load("out.npy"), expected)
    assert "channel (2)" in cli.fails("denoise in.npy o.npy --axes CYX --noise 1 2 3")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--method harmonic", {"method": "harmonic"}),
        ("--contrast 5 --spacing 2 1", {"contrast": 5, "spacing": (2, 1)}),
    ],
)
def test_inpaint_fills_where_the_mask_is_white(cli, flags, options):
    Image.fromarray(np.where(HOLE, 255, SCENE).astype(np.uint8)).save("in.png")
    Image.fromarray(HOLE).save("mask.png")
    text = cli(f"inpaint in.png out.png --mask mask.png {flags}").out
    assert text.endswith("filled 240 pixels\n")
    expected = filtered(SCENE, skfed.inpaint_fed, mask=HOLE, **options)
    assert_same(pixels("out.png"), expected)


def test_transparent_pixels_are_holes_unless_a_mask_names_those(cli):
    image = np.dstack([SCENE, ~HOLE * np.uint8(255)])
    Image.fromarray(image).save("in.png")
    assert "become opaque" in cli("inpaint in.png out.png").out
    assert_same(
        pixels("out.png")[..., 0], filtered(SCENE, skfed.inpaint_fed, mask=HOLE)
    )
    assert (pixels("out.png")[..., 1] == 255).all()

    np.save("mask.npy", HOLE[::-1])
    cli("inpaint in.png kept.png --mask mask.npy")
    assert_same(pixels("kept.png")[~HOLE[::-1]], image[~HOLE[::-1]])


def test_inpaint_a_movie_in_zarr(cli):
    image = np.where(HOLE, 0, movie(2)).astype(np.uint16)
    zarr.save("in.zarr", image)
    assert "filled 480" in cli("inpaint in.zarr out.zarr --axes TYX --nodata 0").out
    expected = [filtered(frame, skfed.inpaint_fed, mask=HOLE) for frame in image]
    assert_same(zarr.load("out.zarr"), np.stack(expected))


def test_inpaint_without_holes_or_without_anything_else(cli):
    np.save("in.npy", noise((8, 9)))
    assert "nothing was filled" in cli("inpaint in.npy out.npy").out
    assert_same(np.load("out.npy"), noise((8, 9)))
    np.save("void.npy", np.full((8, 9), np.nan))
    assert "known" in cli.fails("inpaint void.npy none.npy")
