"""The calls and command lines whose released results are kept. See README.md."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import tifffile
from scipy import sparse

import skfed

MODES = ("reflect", "mirror", "wrap", "nearest", "constant")
CONDUCTIVITIES = ("perona-malik", "exponential", "charbonnier", "weickert", "tukey")
KERNELS = ("box", "binomial", "maximum-variance")
SPACING = {2: (1.5, 0.75), 3: (2, 1, 1.25)}


class Input(NamedTuple):
    """Stands for an array of inputs.npz."""

    name: str


class Call:
    def __init__(self, function, /, *args, **kwargs):
        self.function, self.args, self.kwargs = function, args, kwargs

    @property
    def has_backend(self):
        starts = ("fed_", "denoise", "inpaint", "conductivity_map")
        return self.function.startswith(starts) and self.function != "fed_solve"

    def __call__(self, inputs, dtype, backend):
        result = self.run(inputs, dtype, backend, np)
        return result.toarray() if sparse.issparse(result) else np.asarray(result)

    def run(self, inputs, dtype, backend, library):
        """Return what the function gives for arrays of `library`."""

        def resolve(value):
            if not isinstance(value, Input):
                return value
            array = inputs[value.name]
            array = array.astype(dtype if array.dtype.kind == "f" else array.dtype)
            return library.asarray(array)

        kwargs = {name: resolve(value) for name, value in self.kwargs.items()}
        if self.has_backend:
            kwargs["backend"] = backend
        function = functools.reduce(getattr, self.function.split("."), skfed)
        return function(*map(resolve, self.args), **kwargs)


def _layouts(d):
    """What every function of an image takes."""
    grey, mask = Input(f"grey{d}"), Input(f"mask{d}")
    yield "defaults", grey, {}
    yield "mask", grey, {"mask": mask}
    yield "nan", Input(f"nan{d}"), {}
    yield "spacing", grey, {"spacing": SPACING[d]}
    yield "channels", Input(f"channels{d}"), {"channel_axis": 1}
    together = {"channel_axis": 1, "mask": mask, "spacing": SPACING[d]}
    yield "channels-mask-spacing", Input(f"channels{d}"), together
    if d == 2:
        yield "one-spacing", grey, {"spacing": 0.5}
        yield "uint8", Input("uint8"), {}
        yield "preserve-range", Input("uint8"), {"preserve_range": True}


def _borders(d):
    for mode in MODES[1:]:
        options = {"mode": mode, "cval": 0.25}
        if d == 3 and mode in ("nearest", "constant"):
            options["spacing"] = (4, 3, 1)  # Long voxels keep the padding small.
        yield mode, Input(f"grey{d}"), options
        if d == 2:
            yield f"{mode}-mask", Input("grey2"), options | {"mask": Input("mask2")}


def _extents(d):
    grey = Input(f"grey{d}")
    yield "sigma", grey, {"sigma": 1.7}
    yield "time-cycles", grey, {"time": 6, "cycles": 2}
    yield "sigma-per-axis", grey, {"sigma": (2, 1, 1.5)[:d]}
    if d == 3:
        yield "slices", grey, {"sigma": (0, 2, 2)}


def _edges(d):
    grey = Input(f"grey{d}")
    for name in CONDUCTIVITIES:
        yield name, grey, {"conductivity": name, "contrast": 0.08}
    yield "function", grey, {"conductivity": lambda r: 1 / (1 + r), "contrast": 0.08}
    yield "contrast-spacing", grey, {"contrast": 0.08, "spacing": SPACING[d]}
    yield "no-gradient-sigma", grey, {"gradient_sigma": 0}
    yield "gradient-sigma", grey, {"gradient_sigma": 0.6, "spacing": SPACING[d]}


def _fields(d, kind):
    grey, field = Input(f"grey{d}"), {"conductivity": Input(f"{kind}{d}")}
    yield "field", grey, field
    yield "field-mask", grey, field | {"mask": Input(f"mask{d}"), "spacing": SPACING[d]}


def _tensors(d):
    grey, coherence = Input(f"grey{d}"), {"enhance": "coherence", "contrast": 0.03}
    yield "coherence", grey, coherence
    yield "coherence-defaults", grey, {"enhance": "coherence"}
    yield "coherence-mask", grey, coherence | {"mask": Input(f"mask{d}")}
    yield "no-tensor-sigma", grey, {"tensor_sigma": 0}
    yield "tensor-sigma", grey, {"tensor_sigma": 1.6, "spacing": SPACING[d]}


def _image_calls(d):
    common = [*_layouts(d), *_borders(d), *_extents(d)]
    grey = Input(f"grey{d}")
    variants = {
        "fed_homogeneous": common,
        "fed_isotropic": [*common, *_edges(d), *_fields(d, "scalar")],
        "fed_anisotropic": [*common, *_edges(d), *_fields(d, "tensor"), *_tensors(d)],
        # Only a number has a documented formula; the estimate is free to improve.
        "denoise_fed": [
            (name, image, options | {"noise": 20 if "preserve" in name else 0.08})
            for name, image, options in (*_layouts(d), *_borders(d))
        ],
        "conductivity_map": [*_layouts(d), *_edges(d)],
        "estimate_contrast": [
            *_layouts(d),
            ("options", grey, {"quantile": 0.9, "gradient_sigma": 0.5}),
        ],
        "fed_scale_space": [
            ("defaults", grey, {"sigmas": [0, 1, 2.5]}),
            ("function", grey, {"sigmas": [1, 2], "function": skfed.fed_anisotropic}),
        ],
    }
    for function, cases in variants.items():
        for name, image, options in cases:
            yield f"{function}-{d}d-{name}", Call(function, image, **options)


def _other_calls():
    for function in ("fed_homogeneous", "fed_isotropic"):
        yield f"{function}-1d", Call(function, Input("grey1"))
    field = Input("small")
    yield "diffusion_matrix-defaults", Call("diffusion_matrix", field)
    yield (
        "diffusion_matrix-axis",
        Call("diffusion_matrix", field, spacing=(2, 3), axis=1),
    )
    problem = Input("matrix"), Input("grey1"), 7
    yield "fed_solve-defaults", Call("fed_solve", *problem)
    for kernel in KERNELS:
        options = {"tau_max": 0.2, "kernel": kernel}
        yield f"fed_solve-{kernel}", Call("fed_solve", *problem, cycles=2, **options)
        for function, args in {
            "step_sizes": (7,),
            "cycle_time": (7,),
            "cycle_length": (30, 2),
            "cycle_steps": (30, 2),
        }.items():
            yield f"{function}-{kernel}", Call(f"steps.{function}", *args, **options)
    yield "stability_limit", Call("steps.stability_limit", Input("matrix"))


def _added_keywords(d):
    grey, hot = Input(f"grey{d}"), Input(f"hot{d}")
    number = {"noise": 0.08}
    variants = {
        "fed_anisotropic": [
            # Sharp corners make it overshoot.
            ("clip", Input(f"holes{d}"), {"clip": True, "time": 1, "contrast": 0.01}),
        ],
        "denoise_fed": [
            ("strength", grey, number | {"strength": 0.4}),
            ("no-strength", grey, number | {"strength": 0}),
            ("axes", grey, number | {"axes": (0, 2)[: d - 1]}),
            ("clip", Input(f"holes{d}"), number | {"clip": True}),
            ("hot-pixels", hot, number | {"hot_pixels": True}),
            ("hot-pixels-stay", hot, number),
        ],
        "find_hot_pixels": [("number", hot, number)],
    }
    for function in ("fed_homogeneous", "fed_isotropic", "fed_anisotropic"):
        variants.setdefault(function, []).append(("chunks", grey, {"chunks": 6}))
    variants["denoise_fed"].append(("chunks", grey, number | {"chunks": 6}))
    for function in ("conductivity_map", "estimate_contrast"):
        variants[function] = [("chunks", grey, {"chunks": 6})]
    for function, cases in variants.items():
        for name, image, options in cases:
            yield f"{function}-{d}d-{name}", Call(function, image, **options)


def _inpainting(d):
    grey, holes = Input(f"grey{d}"), Input(f"holes{d}")
    cases = {
        "defaults": ((grey, holes), {}),
        "nan": ((Input(f"nan{d}"),), {}),
        "spacing": ((grey, holes), {"spacing": SPACING[d]}),
        "channels": ((Input(f"channels{d}"), holes), {"channel_axis": 1}),
    }
    if d == 2:
        cases["contrast"] = (grey, holes), {"contrast": 0.1}
        cases["uint8"] = (Input("uint8"), holes), {}
        cases["preserve-range"] = (Input("uint8"), holes), {"preserve_range": True}
    for name, (arrays, options) in cases.items():
        for method, chosen in {"edges": {}, "harmonic": {"method": "harmonic"}}.items():
            call = Call("inpaint_fed", *arrays, **options, **chosen)
            yield f"inpaint_fed-{d}d-{method}-{name}", call


def _curvature(d):
    grey = Input(f"grey{d}")
    cases = [
        *_layouts(d),
        *_extents(d),
        ("mean-curvature", grey, {"contrast": np.inf}),
        ("clip", Input(f"holes{d}"), {"clip": True, "time": 1, "contrast": np.inf}),
        ("chunks", grey, {"chunks": 6}),
    ]
    if d == 2:
        cases += [*_borders(d), *_edges(d), *_fields(d, "scalar")]
    for name, image, options in cases:
        yield f"fed_curvature-{d}d-{name}", Call("fed_curvature", image, **options)


def _batches_and_mixed_modes():
    """A batch is a volume whose slices count as pictures."""
    grey, batch = Input("grey2"), Input("grey3")
    colours = {"batch_axis": 2, "channel_axis": 1, "spacing": SPACING[2]}
    cases = {
        "batch": (batch, {"batch_axis": 0}),
        "batch-mask": (batch, {"batch_axis": 0, "mask": Input("mask3")}),
        "batch-channels": (Input("channels3"), colours),
        "modes": (grey, {"mode": ("reflect", "wrap")}),
        "padded-modes": (grey, {"mode": ("constant", "mirror"), "cval": 0.25}),
    }
    functions = {
        "fed_homogeneous": {},
        "fed_isotropic": {},
        "fed_anisotropic": {},
        "fed_curvature": {},
        "conductivity_map": {},
        "denoise_fed": {"noise": 0.08},
        "fed_scale_space": {"sigmas": [1, 2]},
    }
    for function, needed in functions.items():
        for name, (image, options) in cases.items():
            yield f"{function}-2d-{name}", Call(function, image, **needed, **options)
    signals = Call("fed_isotropic", batch, batch_axis=(0, 1))
    yield "fed_isotropic-1d-two-batch-axes", signals
    for name, image, options in _borders(2):
        yield f"conductivity_map-2d-{name}", Call("conductivity_map", image, **options)


def _finishing(d):
    """What `denoise_fed` does after the diffusion."""
    for name, options in {"grain": {"grain": 0.3}, "rician": {"rician": True}}.items():
        call = Call("denoise_fed", Input(f"grey{d}"), 0.08, **options)
        yield f"denoise_fed-{d}d-{name}", call


def _inpainting_keywords():
    """The harmonic method is left out, as it may come closer to the exact solution."""
    grey, holes = Input("grey2"), Input("holes2")
    cases = {
        "max-size": ((grey, holes), {"max_size": 4}),
        "wrap": ((grey, holes), {"mode": "wrap"}),
        "modes": ((grey, holes), {"mode": ("reflect", "wrap")}),
        "batch": ((Input("nan3"),), {"batch_axis": 0}),
    }
    for name, (arrays, options) in cases.items():
        yield f"inpaint_fed-2d-edges-{name}", Call("inpaint_fed", *arrays, **options)


CALLS = dict(
    itertools.chain(
        *(
            cases(d)
            for cases in (
                _image_calls,
                _added_keywords,
                _inpainting,
                _curvature,
                _finishing,
            )
            for d in (2, 3)
        ),
        _batches_and_mixed_modes(),
        _inpainting_keywords(),
        _other_calls(),
    )
)

# Each writes out.npy, from the files of `write_files`.
COMMANDS = [
    "homogeneous grey2.npy out.npy",
    "homogeneous grey2.npy out.npy --sigma 2,1 --cycles 3",
    "homogeneous --sigma 0 2 2 grey3.npy out.npy",
    "homogeneous grey2.npy out.npy --time 3 --mode wrap",
    "homogeneous grey2.npy out.npy --spacing 2,1 --sigma 3",
    "homogeneous uint8.npy out.npy --mode constant --cval 200",
    "homogeneous grey3.npy out.npy --axes TYX",
    "homogeneous imagej.tif out.npy --sigma 2",
    "isotropic grey2.npy out.npy",
    "isotropic nan2.npy out.npy",
    "isotropic grey2.npy out.npy --mask mask2.npy",
    "isotropic uint8.npy out.npy --contrast 12",
    "isotropic uint8.npy out.npy --contrast 12 --preserve-range",
    "isotropic grey2.npy out.npy --conductivity tukey --gradient-sigma 0.5",
    "isotropic channels2.npy out.npy --channel-axis 1",
    "isotropic channels2.npy out.npy --axes YCX",
    "isotropic grey3.npy out.npy --axes TYX",
    "isotropic grey3.npy out.npy --workers 2 --backend numpy --no-progress",
    "anisotropic grey2.npy out.npy",
    "anisotropic grey2.npy out.npy --enhance coherence --tensor-sigma 2 --progress",
    "denoise grey2.npy out.npy --noise 0.08",
    "denoise uint8.npy out.npy --noise 20",
    "denoise grey3.npy out.npy --noise 0.08 --axes TYX --mode mirror",
    "homogeneous series.tif out.npy --series 1",
    "homogeneous slices out.npy",
    "isotropic grey2.npy out.npy --chunks 6,8",
    "isotropic voids.npy out.npy --nodata -9999",
    "isotropic voids.npy out.npy --nodata none --contrast 0.1",
    "anisotropic corners.npy out.npy --time 1 --contrast 0.01 --clip",
    "denoise grey2.npy out.npy --noise 0.08 --strength 0.4",
    "denoise hot2.npy out.npy --noise 0.08 --hot-pixels",
    "denoise hot2.npy out.npy --noise 0.08 --no-hot-pixels",
    "inpaint nan2.npy out.npy",
    "inpaint voids.npy out.npy --nodata -9999 --method harmonic",
    "inpaint uint8.npy out.npy --mask holes2.npy --contrast 25",
    "inpaint grey3.npy out.npy --mask holes3.npy --spacing 2,1,1 --method edges",
    "inpaint nan3.npy out.npy --axes TYX",
    "inpaint channels2.npy out.npy --mask holes2.npy --channel-axis 1",
    "curvature grey2.npy out.npy",
    "curvature grey3.npy out.npy --sigma 1.5 --contrast inf --spacing 2,1,1",
    "curvature uint8.npy out.npy --time 2 --cycles 4 --contrast 12 --clip",
    "curvature grey2.npy out.npy --conductivity tukey --gradient-sigma 0.5",
    "curvature grey2.npy out.npy --mask mask2.npy --mode constant --cval 0.25",
    "isotropic grey2.npy out.npy --mode reflect,wrap",
    "isotropic uint8.npy out.npy --dtype float32",
    "homogeneous uint8.npy out.npy --dtype uint16",
    "denoise grey2.npy out.npy --noise 0.08 --grain 0.3",
    "denoise grey2.npy out.npy --noise 0.08 --rician",
    "inpaint grey2.npy out.npy --mask holes2.npy --max-size 4",
    "inpaint grey2.npy out.npy --mask holes2.npy --mode reflect,wrap",
]


def write_files(inputs, folder):
    """Write the files that `COMMANDS` read."""
    for name, array in inputs.items():
        np.save(folder / f"{name}.npy", array)
    np.save(folder / "voids.npy", np.nan_to_num(inputs["nan2"], nan=-9999))
    np.save(folder / "corners.npy", inputs["holes2"].astype(float))
    with tifffile.TiffWriter(folder / "series.tif") as file:
        file.write(inputs["uint8"][:5])
        file.write(inputs["grey2"])
    (folder / "slices").mkdir()
    for number, plane in enumerate(inputs["grey3"], 8):
        tifffile.imwrite(folder / "slices" / f"z{number}.tif", plane)
    tifffile.imwrite(
        folder / "imagej.tif",
        inputs["grey3"].astype(np.float32),
        imagej=True,
        resolution=(2, 2),
        metadata={"axes": "ZYX", "spacing": 1.5, "unit": "um"},
    )
