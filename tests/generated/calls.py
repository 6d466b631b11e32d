"""Calls of skfed's functions, with everything that a caller can vary drawn together.

A function is given those keywords of `KEYWORDS` that are in its signature. So a new
keyword takes one entry there, and a new function one in `FUNCTIONS`.
"""

import inspect
import math
from dataclasses import dataclass, replace

from hypothesis import strategies as st

import skfed

from ..reference import CONDUCTIVITIES
from .arrays import STORAGES, Conductivities, Mask, NoiseMap, Picture, Recipe, Tensors

#: The numbers of spatial axes that each function is tried with.
FUNCTIONS = {
    "fed_homogeneous": (2, 3, 1, 4),
    "fed_isotropic": (2, 3, 1, 4),
    "fed_anisotropic": (2, 3),
    "fed_curvature": (2, 3),
    "denoise_fed": (2, 3, 1),
    "inpaint_fed": (2, 3, 1),
    "fed_scale_space": (2, 3),
    "conductivity_map": (2, 3, 1),
    "estimate_contrast": (2, 3, 1),
    "estimate_noise": (2, 3, 1),
    "find_hot_pixels": (2, 3, 1),
}
MODES = ("reflect", "wrap", "mirror", "nearest", "constant")
#: Those that filter along no fewer than two axes.
PLANAR = ("fed_anisotropic", "fed_curvature")
FLOATS = ("float64", "float32")
DTYPES = (*FLOATS * 4, "uint8", "uint16", "int16", "int32", "uint64", "float16", "bool")
MISSING = (None, None, None, None, "nan", "masked")
BATCHES = ((3,), (2,), (1,), (2, 2))
SOMETIMES_BATCHES = ((),) * 8 + BATCHES
#: Thin, odd, and on either side of a vector's width and of the tiles in `tiles.py`.
LENGTHS = (12, 1, 2, 3, 5, 7, 8, 9, 15, 16, 17, 20, 31, 32, 33, 47, 65)


@dataclass(frozen=True)
class Call:
    """``call()`` runs it, and ``call(workers=2)`` does so with further keywords."""

    function: str
    image: Picture
    options: dict

    def __call__(self, **more):
        return getattr(skfed, self.function)(**self.arguments() | more)

    def arguments(self):
        given = {"image": self.image} | self.options
        if "function" in given:
            given["function"] = getattr(skfed, given["function"])
        return {k: v.make() if isinstance(v, Recipe) else v for k, v in given.items()}

    def plain(self):
        """Return the same call, with all arrays stored in the usual way."""
        arrays = {k: v for k, v in self.options.items() if isinstance(v, Recipe)}
        options = self.options | {k: v.plain() for k, v in arrays.items()}
        return Call(self.function, self.image.plain(), options)


def parameters(function):
    return list(inspect.signature(getattr(skfed, function)).parameters)


def taking(keyword):
    """Return the functions that take a keyword. A scale space passes any on."""
    return [f for f in FUNCTIONS if {keyword, "kwargs"} & {*parameters(f)}]


def one_of(*values):
    """Draw one of the values. A failing call is simplified towards the first."""
    return st.sampled_from(values)


def stored(kind, shape, dtypes, **more):
    """Draw a recipe of this kind, stored in any way."""
    return st.builds(
        kind,
        st.just(shape),
        one_of(*dtypes),
        one_of("plain", *STORAGES),
        true=one_of(1, 255, 2),
        seed=one_of(*range(8)),
        **more,
    )


@dataclass
class Draft:
    """What has been drawn so far, which later keywords must suit."""

    function: str
    #: The lengths of the spatial axes, and their places among the image's axes.
    shape: tuple
    axes: tuple
    channels: int
    #: The shape of a mask or a field: with the batch axes, or without.
    pixels: tuple
    image: Picture
    options: dict

    def per_axis(self, *values):
        return st.tuples(*[one_of(*values)] * len(self.shape))

    def level(self, *shares):
        """Draw an image value, as a share of the values' range after conversion."""
        unit = self.image.scale
        if self.options.get("preserve_range") and "int" in self.image.dtype:
            unit = 2.0 ** int(self.image.dtype.lstrip("uint"))
        return one_of(*(share * unit for share in shares))


def _sigma(draft):
    # At most the first axis is left out.
    spare = len(draft.shape) > (2 if draft.function in PLANAR else 1)
    apart = draft.per_axis(2, 1).map(lambda sigmas: (0, *sigmas[1:]))
    return st.one_of(one_of(2, 0.7, 3.5), draft.per_axis(2, 1, 3), *[apart] * spare)


def _mode(draft):
    """The modes that pad the image are slow in three dimensions, and so are rare."""
    periodic, padded = ("wrap", "mirror"), ("nearest", "constant")
    modes = {3: periodic * 5 + padded, 4: periodic}.get(len(draft.shape), MODES)
    if draft.function == "inpaint_fed":
        modes = ("wrap",)
    return one_of(*modes) | draft.per_axis("reflect", *modes)


def _contrast(draft):
    unbounded = [st.just(math.inf)] * (draft.function == "fed_curvature")
    return st.one_of(draft.level(0.05, 0.02, 0.5), *unbounded)


def _conductivity(draft):
    fields = stored(Conductivities, draft.pixels, (*FLOATS, "bool", "uint8", "float16"))
    if draft.function == "fed_anisotropic":
        fields = stored(Tensors, draft.pixels, FLOATS, ndim=st.just(len(draft.shape)))
    return one_of(*CONDUCTIVITIES, hyperbola) | fields


def hyperbola(r):
    """A conductivity of the caller's own."""
    return 1 / (1 + r)


def _enhance(draft):
    """Its default `tensor_sigma` is slow in three dimensions."""
    quick = len(draft.shape) < 3 or "tensor_sigma" in draft.options
    return st.just("coherence" if quick else "edges")


def _mask(draft):
    holes = st.just(draft.function == "inpaint_fed")
    dtypes = ("bool", "bool", "bool", "uint8", "int64", "float32")
    return stored(Mask, draft.pixels, dtypes, holes=holes)


def _noise(draft):
    std = draft.level(0.05, 0.02, 0.15)
    model = st.builds(
        _model, std, one_of(0, 0.4), st.just(draft.channels), st.booleans()
    )
    # With all the image's axes, a map has a length of 1 where it is shared.
    spelled = st.tuples(*(one_of(n, 1) for n in draft.image.shape))
    shapes = st.just(draft.pixels) | spelled
    maps = shapes.flatmap(lambda shape: stored(NoiseMap, shape, FLOATS, level=std))
    return std | st.tuples(*[std] * draft.channels) | model | maps


def _model(std, correlation, channels, uneven):
    rows = (0, 20 * std), (std / 2, std), (correlation,)
    return skfed.NoiseModel(*([row] * channels for row in rows), uneven=uneven)


def _axes(draft):
    return st.lists(one_of(*draft.axes), min_size=1, unique=True).map(tuple)


#: The values of each keyword, in the order of drawing. Any may also be left out.
KEYWORDS = {
    "preserve_range": lambda d: st.just(True),
    "spacing": lambda d: d.per_axis(1, 3, 1.5),
    "sigma": _sigma,
    "time": lambda d: st.none() if "sigma" in d.options else one_of(1, 0.1, 6, 0),
    "cycles": lambda d: one_of(1, 2, 3),
    "mode": _mode,
    "cval": lambda d: d.level(0.5, -0.25),
    "clip": lambda d: st.just(True),
    "mask": _mask,
    "contrast": _contrast,
    "conductivity": _conductivity,
    "gradient_sigma": lambda d: one_of(0, 0.5, 1.5),
    "tensor_sigma": lambda d: one_of(0, 0.5, 1.5),
    "enhance": _enhance,
    "quantile": lambda d: one_of(0.5, 0, 1),
    "noise": _noise,
    "strength": lambda d: one_of(0.5, 2, 0),
    "axes": _axes,
    "hot_pixels": lambda d: st.booleans(),
    "max_size": lambda d: one_of(3, 1, 40, 0),
    "grain": lambda d: one_of(0.2, 1),
    "rician": lambda d: st.just(True),
    "method": lambda d: st.just("harmonic"),
}


@st.composite
def shapes(draw, ndim, pixels, thinnest):
    """Draw the last axis first, as the fast paths depend on its length."""
    lengths = [n for n in LENGTHS if n >= thinnest]
    shape = (draw(one_of(20, *lengths, *lengths[-8:], 130)),)
    for _ in range(ndim - 1):
        room = max(pixels // math.prod(shape), thinnest)
        shape = draw(one_of(*(n for n in lengths if n <= room))), *shape
    return shape


@st.composite
def calls(
    draw,
    name,
    *,
    ndims=None,
    pixels=4000,
    thinnest=1,
    dtypes=DTYPES,
    missing=MISSING,
    batches=((),),
    **rules,
):
    """Draw a call of the function `name`, as a batch of one of the shapes `batches`.

    Each of `rules` takes the place of that entry in `KEYWORDS`, and is never left out
    unless it draws None.
    """
    function, options = name, {}
    if name == "fed_scale_space":
        function = draw(one_of("fed_isotropic", "fed_homogeneous", *PLANAR))
        options = {"sigmas": draw(one_of((1, 2), (0, 1.5, 1.5))), "function": function}
        rules |= dict.fromkeys(("sigma", "time"), never)

    batch = draw(one_of(*batches)) if "batch_axis" in parameters(function) else ()
    ndim = draw(one_of(*ndims or FUNCTIONS[name]))
    spatial = draw(shapes(ndim, pixels // math.prod(batch), thinnest))
    # Equal sizes hide a confusion of axes: as many channels as images, or as samples.
    equal = [n for n in (*batch, *spatial) if n <= 5]
    channels = draw(one_of(None, None, None, 1, 2, 3, 5, *equal))
    layout = [("space", n) for n in spatial]
    others = [("batch", n) for n in batch] + [("channel", channels)] * bool(channels)
    for axis in others:
        layout.insert(draw(one_of(*range(len(layout) + 1))), axis)

    def places(role, origin=0):
        return tuple(k - origin for k, axis in enumerate(layout) if axis[0] == role)

    origin = draw(one_of(0, len(layout)))
    options["channel_axis"] = places("channel", origin)[0] if channels else None
    shape = tuple(n for _, n in layout)
    image = draw(stored(Picture, shape, dtypes, missing=one_of(*missing)))
    if image.dtype in FLOATS:
        image = replace(image, scale=draw(one_of(1, 1, 1, 1000, 1e-12, 1e20)))
    if function in ("denoise_fed", "estimate_noise", "find_hot_pixels"):
        image = replace(image, salted=draw(st.booleans()))
    fields = spatial
    if batch:
        axes = places("batch", origin)
        options["batch_axis"] = axes if len(axes) > 1 else axes[0]
        odd = draw(one_of(None, "bright", "blank", "nan"))
        image = replace(image, batch=places("batch"), odd=odd)
        fields = draw(one_of(spatial, tuple(n for r, n in layout if r != "channel")))

    draft = Draft(
        function, spatial, places("space"), channels or 1, fields, image, options
    )
    accepted = parameters(function)
    for keyword, rule in (KEYWORDS | rules).items():
        if keyword in accepted and (keyword in rules or draw(st.booleans())):
            value = draw(rule(draft))
            options |= {} if value is None else {keyword: value}
    return Call(name, image, options)


def never(draft):
    """The rule for a keyword that is left out."""
    return st.none()
