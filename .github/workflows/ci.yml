name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: Every check, on Linux
    runs-on: ubuntu-latest
    # The script installs Debian's packages. Ubuntu has Chromium only as a snap.
    container:
      image: python:3.13-bookworm
      # Chromium needs more shared memory than a container's 64 MB, and the tests that
      # start processes need an init to reap them.
      options: --shm-size=2g --init
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - name: Add the oldest Python that skfed supports
        run: apt-get update -qq && apt-get install -y -qq python3-venv
      # The README's commands get Debian's own python3, which is that one.
      - run: PATH="/usr/bin:$PATH" .ci/run

  other-systems:
    name: The README's tests, on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install -q -e ".[test]"
      - run: python -m pytest -q -n auto
