"""The filters as methods of `xarray.DataArray`, with dimensions named, not counted.

Importing this module registers the accessor ``fed``.

>>> import numpy as np
>>> import xarray as xr
>>> import skfed.xarray
>>> ring = xr.DataArray([[8.0, 0, 0, 0], [0, 0, 0, 0]], dims=("time", "lon"))
>>> ring.fed.homogeneous(0.5, dims="lon", mode="wrap").values.round(1)
array([[6.3, 0.8, 0.1, 0.8],
       [0. , 0. , 0. , 0. ]])
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

import skfed

from . import _checks
from ._data import arrays, fill_values
from ._data.conductivity import is_field
from ._data.grid import check_grid
from ._data.image import scale_integers

__all__ = ["FedAccessor"]

Dims: TypeAlias = Hashable | Sequence[Hashable]
Lengths: TypeAlias = float | Sequence[float] | Mapping[Any, float]
Modes: TypeAlias = str | Sequence[str] | Mapping[Any, str]
Progress: TypeAlias = bool | Callable[[int, int], object]

# What a dict gives to a dimension that it leaves out.
_LEFT_OUT = {"sigma": 0, "spacing": 1, "mode": "reflect"}
# The share of a step by which evenly spaced coordinates may have been rounded.
_ROUNDING = 0.01


@xr.register_dataarray_accessor("fed")
class FedAccessor:
    """What ``array.fed`` offers, after ``import skfed.xarray``.

    Each method calls the function of its name, and returns a `xarray.DataArray` with
    the same dimensions, coordinates, name and attributes. It is lazy if the array holds
    a Dask array. Pixels that equal the ``_FillValue`` or a ``missing_value`` in the
    attributes are missing. These keywords differ from the function's:

    dims : name or sequence of names, optional
        The dimensions to filter along; by default all but `channel_dim`. Along the
        others, each image comes out as if it had been filtered alone.
    channel_dim : name, optional
        The dimension of the channels, which share their edges.
    sigma, spacing, mode
        A sequence follows `dims`. A dict goes by name, and gives 0, 1 or ``"reflect"``
        to a dimension that it leaves out. ``spacing="coords"`` reads it from evenly
        spaced coordinates.
    mask, conductivity, noise, out
        A `xarray.DataArray` is matched by the names of its dimensions, and must not
        differ in its coordinates. All but `out` are broadcast. Tensors, named or plain,
        have two further dimensions, whose entries follow `dims`.
    preserve_range : bool, optional
        True by default, as the attributes keep their units.
    chunks : optional
        As for `xarray.DataArray.chunk`.
    """

    def __init__(self, array: xr.DataArray) -> None:
        self._array = array

    def homogeneous(
        self,
        sigma: Lengths | None = None,
        *,
        dims: Dims | None = None,
        channel_dim: Hashable | None = None,
        time: float | None = None,
        cycles: int = 10,
        mode: Modes = "reflect",
        cval: float = 0,
        clip: bool = False,
        preserve_range: bool = True,
        spacing: Lengths | str | None = None,
        mask: Any = None,
        chunks: Any = None,
        out: Any = None,
        workers: int | None = None,
        backend: str | None = None,
        progress: Progress = False,
    ) -> xr.DataArray:
        """Blur evenly, as a Gaussian does: see `skfed.fed_homogeneous`."""
        return self._run(skfed.fed_homogeneous, locals())

    def isotropic(
        self,
        sigma: Lengths | None = None,
        *,
        dims: Dims | None = None,
        channel_dim: Hashable | None = None,
        time: float | None = None,
        cycles: int = 10,
        contrast: float | None = None,
        conductivity: Any = "perona-malik",
        gradient_sigma: float | None = None,
        mode: Modes = "reflect",
        cval: float = 0,
        clip: bool = False,
        preserve_range: bool = True,
        spacing: Lengths | str | None = None,
        mask: Any = None,
        chunks: Any = None,
        out: Any = None,
        workers: int | None = None,
        backend: str | None = None,
        progress: Progress = False,
    ) -> xr.DataArray:
        """Smooth, but stop at edges: see `skfed.fed_isotropic`."""
        return self._run(skfed.fed_isotropic, locals())

    def anisotropic(
        self,
        sigma: Lengths | None = None,
        *,
        dims: Dims | None = None,
        channel_dim: Hashable | None = None,
        time: float | None = None,
        cycles: int = 10,
        contrast: float | None = None,
        conductivity: Any = "perona-malik",
        gradient_sigma: float | None = None,
        enhance: str = "edges",
        tensor_sigma: float | None = None,
        mode: Modes = "reflect",
        cval: float = 0,
        clip: bool = False,
        preserve_range: bool = True,
        spacing: Lengths | str | None = None,
        mask: Any = None,
        chunks: Any = None,
        out: Any = None,
        workers: int | None = None,
        backend: str | None = None,
        progress: Progress = False,
    ) -> xr.DataArray:
        """Smooth along edges and lines: see `skfed.fed_anisotropic`."""
        return self._run(skfed.fed_anisotropic, locals())

    def curvature(
        self,
        sigma: Lengths | None = None,
        *,
        dims: Dims | None = None,
        channel_dim: Hashable | None = None,
        time: float | None = None,
        cycles: int | None = None,
        contrast: float | None = None,
        conductivity: Any = "perona-malik",
        gradient_sigma: float | None = None,
        mode: Modes = "reflect",
        cval: float = 0,
        clip: bool = False,
        preserve_range: bool = True,
        spacing: Lengths | str | None = None,
        mask: Any = None,
        chunks: Any = None,
        out: Any = None,
        workers: int | None = None,
        backend: str | None = None,
        progress: Progress = False,
    ) -> xr.DataArray:
        """Move level lines by their curvature: see `skfed.fed_curvature`."""
        return self._run(skfed.fed_curvature, locals())

    def denoise(
        self,
        noise: Any = None,
        *,
        dims: Dims | None = None,
        channel_dim: Hashable | None = None,
        strength: float = 1,
        axes: Dims | None = None,
        hot_pixels: bool | None = None,
        grain: float = 0,
        rician: bool = False,
        mode: Modes = "reflect",
        cval: float = 0,
        clip: bool = False,
        preserve_range: bool = True,
        spacing: Lengths | str | None = None,
        mask: Any = None,
        chunks: Any = None,
        out: Any = None,
        workers: int | None = None,
        backend: str | None = None,
        progress: Progress = False,
    ) -> xr.DataArray:
        """Remove noise: see `skfed.denoise_fed`."""
        return self._run(skfed.denoise_fed, locals())

    def inpaint(
        self,
        mask: Any = None,
        *,
        dims: Dims | None = None,
        channel_dim: Hashable | None = None,
        method: str = "edges",
        contrast: float | None = None,
        max_size: float | None = None,
        mode: Modes = "reflect",
        preserve_range: bool = True,
        spacing: Lengths | str | None = None,
        out: Any = None,
        workers: int | None = None,
        backend: str | None = None,
        progress: Progress = False,
    ) -> xr.DataArray:
        """Fill NaN, and the pixels where `mask` is true: see `skfed.inpaint_fed`."""
        return self._run(skfed.inpaint_fed, locals())

    def _run(self, function: Callable, arguments: dict[str, Any]) -> xr.DataArray:
        options = {name: value for name, value in arguments.items() if name != "self"}
        array = self._array
        if (chunks := options.pop("chunks", None)) is not None:
            array = _chunked(array, chunks)
        dims, channel = options.pop("dims"), options.pop("channel_dim")
        if dims is None and channel is None:
            _warn_of_channels(array)
        layout = _Layout(array, dims, channel)
        options = {k: layout.translate(k, value) for k, value in options.items()}
        if function is skfed.fed_anisotropic and is_field(options["conductivity"]):
            options["conductivity"] = layout.tensors(options)
        data = _with_fill_values_missing(
            partial(function, **layout.axes, **options), array
        )
        result = array.copy(deep=False, data=data)
        if data.dtype != array.dtype:
            scaled = array.dtype.kind in "iu" and not options["preserve_range"]
            convert = scale_integers if scaled else np.asarray
            fills = fill_values.converted(array.attrs, array.dtype, convert, data.dtype)
            result.attrs = array.attrs | fills
        if isinstance(out := arguments.get("out"), xr.DataArray):
            # It now holds the result's fill values, whichever it declared before.
            for name in fill_values.ATTRIBUTES:
                if name in result.attrs:
                    out.attrs[name] = result.attrs[name]
        # The rest says how the input was packed, which would round the result.
        kept = {"grid_mapping"} & array.encoding.keys()
        result.encoding = {key: array.encoding[key] for key in kept}
        return result


class _Layout:
    """The roles of an array's dimensions, by which names become positions."""

    def __init__(self, array: xr.DataArray, dims: Any, channel: Any) -> None:
        self.array, self.channel = array, channel
        if channel is not None:
            _check_names("channel_dim", [channel], array.dims)
        others = [dim for dim in array.dims if dim != channel]
        #: The dimensions to filter along, in the caller's order and in the array's.
        self.dims = others if dims is None else _names("dims", dims, others)
        self.space = [dim for dim in others if dim in self.dims]
        self.batch = [dim for dim in others if dim not in self.dims]

    @property
    def axes(self) -> dict[str, Any]:
        position = self.array.get_axis_num
        # An empty batch_axis lets inpaint_fed take a lazy image whole.
        batched = self.batch or self.array.chunks is not None
        return {
            "channel_axis": None if self.channel is None else position(self.channel),
            "batch_axis": tuple(map(position, self.batch)) if batched else None,
        }

    def translate(self, name: str, value: Any) -> Any:
        """Return the function's argument for one of the method's."""
        if name == "spacing" and isinstance(value, str):
            if value != "coords":
                raise ValueError(
                    f'spacing must be numbers or "coords", got {value!r:.60}'
                )
            return tuple(_step(self.array, dim) for dim in self.space)
        if name in _LEFT_OUT and (isinstance(value, Mapping) or _checks.is_many(value)):
            value = _by_name(name, value, self.dims)
            return tuple(value.get(dim, _LEFT_OUT[name]) for dim in self.space)
        if name == "axes" and value is not None:
            return self.array.get_axis_num(_names(name, value, self.dims))
        if isinstance(value, xr.DataArray):
            if name == "out":
                return self._out(value)
            if name in ("mask", "conductivity", "noise"):
                return self._field(name, value)
        return value

    def tensors(self, options: dict[str, Any]) -> Any:
        """Return a tensor field with its entries in the order of the array's axes."""
        field, space = options["conductivity"], self.space
        if self.dims == space:
            return field
        if not (arrays.is_lazy(field) or arrays.is_foreign(field)):
            field = arrays.real_array("conductivity", field)
        tail = tuple(field.shape[-2:])
        if tail != (len(space), len(space)):
            # A tensor need not have entries for the axes along which nothing diffuses.
            shape = tuple(self.array.sizes[dim] for dim in space)
            extent = (options[name] for name in ("spacing", "sigma", "time", "mode"))
            grid = check_grid(shape, *extent, tensor="tensor")
            space = [space[axis] for axis in grid.filtered]
        if tail != (len(space), len(space)):
            return field  # The function refuses it.
        given = [dim for dim in self.dims if dim in space]
        order = [given.index(dim) for dim in space]
        return field[..., order, :][..., order]

    def _out(self, out: xr.DataArray) -> Any:
        """Return a view of the memory that `out` holds, in the array's order."""
        if set(out.dims) != set(self.array.dims):
            raise ValueError(
                f"out must have the dimensions {self.array.dims}, got {out.dims}"
            )
        _check_coords("out", out, self.array)
        if out.chunks is None:
            # Until it is loaded, an array from a file hands out copies.
            out.load()
        return out.transpose(*self.array.dims).data

    def _field(self, name: str, field: xr.DataArray) -> Any:
        """Return the values in a shape that the function can read in one way only."""
        _check_coords(name, field, self.array)
        if name == "noise":
            _check_names(name, field.dims, self.array.dims)
            if set(field.dims) <= {self.channel}:
                field = field.compute()
            if not field.dims:
                return field.item()
            return field.variable.set_dims(self.array.dims).data
        tensor = [dim for dim in field.dims if dim not in self.array.dims]
        if name != "conductivity" or len(tensor) != 2:
            tensor = []
        allowed = [dim for dim in self.array.dims if dim != self.channel]
        _check_names(name, [dim for dim in field.dims if dim not in tensor], allowed)

        wanted = {*field.dims, *self.space}
        if wanted & set(self.batch):
            wanted |= set(self.batch)
        sizes = {dim: n for dim, n in self.array.sizes.items() if dim in wanted}
        sizes |= {dim: field.sizes[dim] for dim in tensor}
        return field.variable.set_dims(sizes).data


def _chunked(array: xr.DataArray, chunks: Any) -> xr.DataArray:
    named = chunks
    if isinstance(chunks, tuple | list):
        named = _by_name("chunks", chunks, array.dims)
    try:
        if not isinstance(named, Mapping) and _checks.is_many(named):
            raise TypeError("it must be no array")
        return array.chunk(named)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ValueError(
            f"chunks must suit DataArray.chunk for the sizes {dict(array.sizes)}, got "
            f"{_checks.shown(chunks)}: {error!s:.120}"
        ) from None


def _with_fill_values_missing(function: Callable, array: xr.DataArray) -> Any:
    """Apply `function` to the values, which are masked where they are fill values."""
    values, fills = array.data, fill_values.declared(array)
    if not fills.size:
        return function(values)
    if arrays.is_lazy(values):
        meta = np.ma.empty((0,) * values.ndim, values.dtype)
        result = function(values.map_blocks(partial(_masked, fills), meta=meta))
        plain = np.empty((0,) * result.ndim, result.dtype)
        return result.map_blocks(np.ma.getdata, meta=plain)
    _checks.room("image", values.shape, bool)
    masked = _masked(fills, values)
    if not masked.mask.any():
        return function(values)
    result = function(masked)
    return result.data if isinstance(result, np.ma.MaskedArray) else result


def _masked(fills: np.ndarray, values: Any) -> np.ma.MaskedArray:
    values = arrays.real_array("image", values)
    return np.ma.array(values, mask=fill_values.found(values, fills))


def _warn_of_channels(array: xr.DataArray) -> None:
    """A dimension is suspect by its name, or without one of its own by its length."""
    colours = [
        dim
        for dim, size in array.sizes.items()
        if (
            size > 1
            and re.fullmatch(r"(band|channel|colou?r)s?|rgba?|c", str(dim).lower())
        )
        or (size in (3, 4) and re.fullmatch(r"dim_\d+", str(dim)))
    ]
    if colours and array.ndim >= 3:
        warnings.warn(
            f"the array is filtered along all of {array.dims}. If {colours[-1]!r} "
            f"holds colours, pass channel_dim={colours[-1]!r}; if it is spatial, pass "
            "dims to silence this warning",
            stacklevel=4,
        )


def _names(parameter: str, given: Any, known: Sequence[Hashable]) -> list[Hashable]:
    if isinstance(given, Set):
        raise TypeError(
            f"{parameter} must have an order, as a tuple has, got "
            + _checks.shown(given)
        )
    names = list(given) if _checks.is_many(given) else [given]
    _check_names(parameter, names, known)
    if not 0 < len(set(names)) == len(names):
        raise ValueError(
            f"{parameter} must name one or more dimensions, each once, got "
            + _checks.shown(given)
        )
    return names


def _check_names(parameter: str, names: Iterable, known: Sequence[Hashable]) -> None:
    for name in names:
        if not isinstance(name, Hashable) or name not in set(known):
            raise ValueError(
                f"{parameter} may only have the dimensions {tuple(known)}, got "
                + _checks.shown(name)
            )


def _by_name(parameter: str, values: Any, dims: Sequence[Hashable]) -> Mapping:
    if isinstance(values, Mapping):
        _check_names(parameter, values, dims)
        return values
    if len(values) != len(dims):
        raise ValueError(
            f"{parameter} must have an entry for each of {tuple(dims)}, "
            f"got {len(values)}"
        )
    return dict(zip(dims, values, strict=True))


def _check_coords(parameter: str, other: xr.DataArray, array: xr.DataArray) -> None:
    for dim, size in other.sizes.items():
        if size != array.sizes.get(dim, size):
            raise ValueError(
                f"{parameter} must have the array's {array.sizes[dim]} entries along "
                f"{dim!r}, got {size}"
            )
    for name in other.coords.keys() & array.coords.keys():
        theirs, ours = other[name].variable, array[name].variable
        # A scalar only tells where a slice was taken, as by isel(time=0).
        if theirs.ndim and ours.ndim and not theirs.broadcast_equals(ours):
            raise ValueError(
                f"{parameter} must have the array's coordinates, but differs in "
                f"{name!r}. Select or reindex it to match"
            )


def _step(array: xr.DataArray, dim: Hashable) -> float:
    """Return the distance between neighbouring coordinates."""
    if array.sizes[dim] == 1:
        return 1
    if dim not in array.coords:
        fault = "has none"
    elif (dtype := array[dim].dtype).kind not in "iuf":
        fault = f"has them as {dtype}"
    else:
        values = array[dim].values.astype(float)
        even, step = np.linspace(values[0], values[-1], len(values), retstep=True)
        stored = np.finfo(dtype).eps * np.abs(values).max() if dtype.kind == "f" else 0
        if step and np.abs(values - even).max() <= _ROUNDING * abs(step) + stored:
            return abs(float(step))
        steps = np.diff(values)
        fault = f"has steps from {steps.min():g} to {steps.max():g}"
    raise ValueError(
        f'spacing="coords" needs evenly spaced numbers as coordinates, but {dim!r} '
        f"{fault}. Give spacing in numbers, or leave that dimension out of dims"
    )
