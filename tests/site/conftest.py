"""Fixtures for the built site: `python -m sphinx -W -b html doc doc/_build/html`."""

import importlib.util
import os
import shutil
from pathlib import Path

import pytest

SITE = Path(__file__).parents[2] / "doc" / "_build" / "html"
CHROMIUM_FLAGS = [
    "--headless=new",
    "--window-size=1400,1000",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def unavailable(reason):
    if os.environ.get("SKFED_REQUIRE_SITE") == "1":
        pytest.fail(f"{reason}, and SKFED_REQUIRE_SITE=1", pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def site():
    if not (SITE / "index.html").exists():
        unavailable("the site is not built in doc/_build/html")
    return SITE


@pytest.fixture(scope="module")
def browser(site):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    chromedriver = shutil.which("chromedriver")
    if not (chromium and chromedriver):
        unavailable("chromium and chromedriver are not both on PATH")
    if importlib.util.find_spec("selenium") is None:
        unavailable("selenium is not installed")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in CHROMIUM_FLAGS:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    # Given both paths, Selenium has nothing to look up or download.
    with webdriver.Chrome(options, webdriver.ChromeService(chromedriver)) as driver:
        yield driver
