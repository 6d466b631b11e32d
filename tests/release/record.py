"""Add to data/ what a release gives for new cases. README.md has the command."""

import contextlib
import json
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np
import tifffile
import zarr

import skfed
from skfed._cli import main

from . import cases, interface, noises
from .recorded import DATA, pickled_models

COMMANDS = (
    *("", "demo", "homogeneous", "isotropic", "anisotropic"),
    *("denoise", "inpaint", "curvature"),
)


def make_inputs():
    """Return noisy slanted edges and ripples, with masks and fields to match."""
    rng = np.random.default_rng(0)

    def scene(shape):
        slope = rng.uniform(0.3, 1, len(shape))
        along = np.tensordot(slope, np.indices(shape), 1)
        edge = 0.25 + 0.45 * (along > along.mean())
        return edge + 0.08 * np.sin(along) + rng.normal(0, 0.05, shape)

    inputs = {"grey1": scene((20,)), "small": rng.random((3, 5))}
    for d, shape in ((2, (12, 15)), (3, (5, 6, 7))):
        axes = np.linalg.qr(rng.normal(size=(*shape, d, d)))[0]
        weights = rng.uniform(0.02, 0.98, (*shape, 1, d))
        inputs[f"grey{d}"] = scene(shape)
        inputs[f"channels{d}"] = np.stack([scene(shape), scene(shape)], axis=1)
        inputs[f"mask{d}"] = rng.random(shape) > 0.15
        inputs[f"nan{d}"] = np.where(rng.random(shape) > 0.1, scene(shape), np.nan)
        inputs[f"scalar{d}"] = rng.random(shape)
        inputs[f"tensor{d}"] = (axes * weights) @ axes.swapaxes(-1, -2)
    inputs["uint8"] = np.rint(255 * inputs["grey2"].clip(0, 1)).astype(np.uint8)
    inputs["matrix"] = skfed.diffusion_matrix(rng.random((4, 5))).toarray()
    for d in (2, 3):
        shape = inputs[f"grey{d}"].shape
        holes = inputs[f"holes{d}"] = np.zeros(shape, bool)
        holes[*(slice(n // 3, n // 3 * 2 + 1) for n in shape)] = holes[(0,) * d] = True
        hot = inputs[f"hot{d}"] = inputs[f"grey{d}"].copy()
        hot[(1,) * d], hot[(-2,) * d] = 5, -4
    return inputs


def add(name, arrays):
    """Store arrays in an archive, and keep those of an earlier release."""
    path = DATA / f"{name}.npz"
    if path.exists():
        with np.load(path) as earlier:
            arrays = arrays | dict(earlier)
    np.savez_compressed(path, **arrays)
    return arrays


def run(line):
    if main(line.split()):
        raise SystemExit(f"failed: skfed {line}")


def record_interface():
    functions = interface.functions()
    description = {
        "functions": {n: interface.parameters(f) for n, f in functions.items()},
        "flags": {command: interface.flags(command) for command in COMMANDS},
    }
    (DATA / "interface.json").write_text(json.dumps(description, indent=1) + "\n")


def record_calls(inputs):
    for dtype in ("float64", "float32"):
        results = {n: call(inputs, dtype, "numpy") for n, call in cases.CALLS.items()}
        add(dtype, results)


def record_commands(inputs):
    cases.write_files(inputs, Path())
    results = {}
    for line in cases.COMMANDS:
        run(f"{line} --backend numpy --overwrite")
        results[line] = np.load("out.npy")
    add("commands", results)


def record_noises():
    """Store models as users can have: pickled, and printed."""
    path = DATA / "models.json"
    facts = json.loads(path.read_text())
    new = {n: model for n, model in noises.models().items() if n not in facts["models"]}
    if new:
        with open(DATA / f"models-{skfed.__version__}.pickle", "xb") as file:
            pickle.dump(new, file)
    for name, model in new.items():
        facts["models"][name] = {"repr": repr(model)} | noises.meaning(model)
    given = pickled_models() | noises.PLAIN
    for name in noises.IMAGES:
        if name not in facts["psnr"]:
            facts["psnr"][name] = noises.psnr(name, given[name])
    path.write_text(json.dumps(facts, indent=1) + "\n")


def record_zarr():
    """Store an ImageJ hyperstack, whose geometry only the attribute can hold."""
    stack = np.random.default_rng(1).integers(0, 4000, (2, 5, 2, 6, 7), np.uint16)
    metadata = {"axes": "TZCYX", "spacing": 1.5, "unit": "um"}
    tifffile.imwrite(
        "stack.tif", stack, imagej=True, resolution=(4, 2), metadata=metadata
    )
    for version in (2, 3):
        with zarr.config.set(default_zarr_format=version):
            run(f"homogeneous stack.tif {version}.zarr --sigma 0.5 --backend numpy")
        shutil.copytree(f"{version}.zarr", DATA / f"format{version}.zarr")
    run("homogeneous 3.zarr again.npy --sigma 2 --backend numpy")
    shutil.copy("again.npy", DATA / "zarr_filtered.npy")


def record():
    if Path(skfed.__file__).resolve().parents[1] == DATA.parents[2]:
        raise SystemExit("this is the code under test, not the release: see README.md")
    inputs = add("inputs", make_inputs())
    record_interface()
    record_calls(inputs)
    record_noises()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        record_commands(inputs)
        if not (DATA / "zarr_filtered.npy").exists():
            record_zarr()


if __name__ == "__main__":
    record()
