import re
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data, filters, metrics

import skfed

from .samples import assert_same, pixels


def test_demo(cli):
    text = cli("demo").out
    assert "Wrote skfed-demo.png\n" in text
    assert f"Back end: {skfed.default_backend()}\n" in text
    assert re.search(r"Time: \d+\.\d+ s", text)

    sheet, clean = pixels("skfed-demo.png"), data.astronaut()
    lefts = (8, 528, 1048)
    noisy, gaussian, fed = (sheet[36:548, x : x + 512] for x in lefts)
    assert all(sheet[:36, x : x + 512].min() < 50 for x in lefts), (
        "a caption is missing"
    )

    def psnr(image):
        return metrics.peak_signal_noise_ratio(clean, image.round().astype(np.uint8))

    assert psnr(noisy) + 5 < psnr(gaussian) < psnr(fed) - 1
    for sigma in (0.7, 1.1):  # The Gaussian gets a fair chance.
        other = filters.gaussian(noisy, sigma, channel_axis=-1, preserve_range=True)
        assert psnr(other) < psnr(gaussian)

    Path("skfed-demo.png").rename("again.png")  # A second run replaces the first.
    assert "Wrote again.png\n" in cli("demo --output again.png").out
    assert_same(pixels("again.png"), sheet)


def test_demo_replaces_only_its_own_picture(cli):
    Image.new("L", (4, 4)).save("holiday.png")
    assert "not an earlier demo" in cli.fails("demo --output holiday.png")
    assert ".png or .jpg" in cli.fails("demo --output demo.npy")
