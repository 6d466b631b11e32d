"""An image that stays where it is until its result is computed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from ... import _checks
from ..._backends.threads import Execution
from ..._typing import AnyArray, Array, Shape, Window
from .. import arrays
from ..arrays import is_lazy, with_mask
from ..image import Image, inverse
from . import plan, tasks
from .graphs import Blockwise
from .sources import Chunked, Stored, constant, first_reading, mapped
from .store import Store


@dataclass(eq=False)
class LazyImage(Blockwise):
    """`values` and `mask` are Dask arrays or stores, and may have masked chunks."""

    #: Those of the result, or None if they are free to choose.
    chunks: plan.Chunks | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._source: Chunked | Stored | None = None

    @staticmethod
    def open(name: str, value: Any) -> AnyArray:
        if dask.is_dask_collection(value) and is_lazy(getattr(value, "data", None)):
            value = value.data  # xarray
        if is_lazy(value):
            arrays.check_real(name, value, value)
            if np.isnan(value.shape).any():
                raise ValueError(
                    f"{name} must have a known shape, got {value.shape}. Call its "
                    "compute_chunk_sizes() first"
                )
            return value
        sliced = all(hasattr(value, a) for a in ("shape", "dtype", "__getitem__"))
        return Store(name, value if sliced else arrays.real_array(name, value))

    def completed(self, mask: Any, chunks: Any) -> Image:
        values = self.values
        if mask is not None:
            mask = self.matched("mask", mask)
            mask = self.open(
                "mask", _boolean(mask) if type(mask) is np.ndarray else mask
            )
            mask = self.spread("mask", mask)
        meta = da.utils.meta_from_array(values) if is_lazy(values) else values.meta
        masked = meta if isinstance(meta, np.ma.MaskedArray) else None
        if chunks is None or (isinstance(chunks, str) and chunks == "auto"):
            chunks = values.chunks if is_lazy(values) else None
        else:
            chunks = _normalised(chunks, values.shape, self.dtype)
        return replace(self, mask=mask, masked=masked, chunks=chunks)

    def spread(self, name: str, array: AnyArray) -> AnyArray:
        if self.batch_axes and array.shape == self.shape and not is_lazy(array):
            # Broadcast in memory, it would be sent to the workers in full.
            array = _chunked(array, _normalised("auto", array.shape, array.dtype))
        return super().spread(name, array)

    def source(self) -> Chunked | Stored:
        if self._source is None:
            self._source = self._new_source()
        return self._source

    def _new_source(self) -> Chunked | Stored:
        field = self.coefficients
        if self.size and not any(map(is_lazy, (self.values, self.mask, field))):
            rows = self.channels + (0 if field is None else len(field))
            grain = self.values.chunks
            return Stored(
                self._read,
                rows,
                self.dtype,
                self._ordered(self._chunks),
                self.chunks is None,
                grain and self._ordered(grain),
            )
        return Chunked(self._all_rows(self._marked("convert")), cache(self._first))

    def _all_rows(self, marked: AnyArray) -> AnyArray:
        """Return the planar values, followed by any coefficients."""
        planar, field = self._planar(marked), self.coefficients
        if field is None:
            return planar
        field = _chunked(field, ((len(field),), *planar.chunks[1:]))
        chunks = ((self.channels + len(field),), *planar.chunks[1:])
        return mapped(_join, planar, field, chunks=chunks, dtype=self.dtype)

    def transposed(self, array: AnyArray, axes: Sequence[int]) -> AnyArray:
        return array if list(axes) == sorted(axes) else array.transpose(axes)

    def arrange(self, planar: AnyArray, channels: bool = True) -> AnyArray:
        if planar.ndim > len(self.order):
            result = super().arrange(planar, channels)
        else:
            result = self.transposed(planar, inverse(self.order))
        if self.chunks is None:  # Zarr can only store chunks of one size.
            chunks = tuple(sizes[0] or -1 for sizes in result.chunks)
        else:
            chunks = self.chunks if channels else self.without_channels(self.chunks)
        return result.rechunk(chunks, method="tasks")

    def restore(self, planar: AnyArray, out: Any) -> AnyArray:
        result = self.arrange(planar)
        if self.mask is None and self.masked is None:
            return result
        meta = np.empty((0,) * result.ndim, self.dtype)
        meta = meta if self.masked is None else np.ma.array(meta)
        task = partial(_restore, self.convert, self.masked is not None)
        return self._with_inputs("restore", task, result.chunks, meta, result)

    def stack(self, levels: Any, count: int, out: Any) -> AnyArray:
        if not count:
            return da.zeros((0, *self.values.shape), dtype=self.dtype, chunks=-1)
        return da.stack(list(levels))

    def checked(
        self, value: Any, check: Callable[[Any], Array], whole: int = 0
    ) -> AnyArray:
        if not is_lazy(value):
            return check(value)
        value = self.open("conductivity", value) if value.ndim else value
        value = value.rechunk(dict.fromkeys(range(value.ndim - whole, value.ndim), -1))
        return mapped(check, value, dtype=value.dtype if value.ndim else float)

    def defers(self, value: Any) -> bool:
        return is_lazy(value)

    def execution(self, wanted: Execution) -> Execution:
        # Dask runs the blocks side by side, and has progress bars of its own.
        return Execution(wanted.workers or 1, super().execution(wanted).backend)

    def check_room(self, shape: Shape) -> None:
        """A lazy result is never in memory as a whole."""

    def check_out(self, out: Any, shape: Shape) -> None:
        if out is not None:
            raise TypeError(
                "out cannot be used with a Dask array or with chunks, as the result is "
                "lazy. Write the result with dask.array.store or to_zarr"
            )

    def _is_tiny(self) -> bool:
        return self.given.itemsize == 8

    @property
    def _chunks(self) -> plan.Chunks:
        """The result's chunks, or else the finest of which those are multiples."""
        shape = self.values.shape
        sides = self.values.chunks or [-(-size // 256) or 1 for size in shape]
        return self.chunks or tuple(map(plan.regular, shape, sides))

    def _first(self) -> AnyArray:
        """Return the planar rows for the questions that precede the filter."""
        return self._all_rows(first_reading(self._marked("survey"), self.values))

    @property
    def _inputs(self) -> plan.Chunks:
        """The chunks in which the values enter a graph."""
        if is_lazy(self.values):
            return self.values.chunks  # type: ignore[no-any-return]
        shape, grain = self.values.shape, self.values.chunks
        wanted = "auto" if self.size else -1
        return self.chunks or _normalised(wanted, shape, self.dtype, grain)

    def _with_inputs(
        self, label: str, task: Any, chunks: plan.Chunks, meta: Array, *more: AnyArray
    ) -> AnyArray:
        """Map ``task(channel_axis, values, mask, *more)`` over `chunks`."""
        axes = tuple(range(len(chunks)))
        mask: tuple[Any, Any] = None, None
        if self.mask is not None:
            spatial = self.without_channels(chunks)
            given = self.mask if is_lazy(self.mask) else _chunked(self.mask, spatial)
            # Joining chunks can lose the masks that they have without saying so.
            plain = mapped(_boolean, given, dtype=bool)
            mask = _chunked(plain, spatial), self.without_channels(axes)
        pairs = [_chunked(self.values, chunks), axes, *mask]
        pairs += [each for array in more for each in (array, axes)]
        task = partial(task, self.channel_axis)
        options = {"token": f"skfed-{label}", "meta": meta, "dtype": meta.dtype}
        return da.blockwise(task, axes, *pairs, align_arrays=False, **options)

    def _marked(self, label: str) -> AnyArray:
        task = partial(_mark, self.convert, self.dtype)
        meta = np.empty((0,) * self.values.ndim, self.dtype)
        return self._with_inputs(label, task, self._inputs, meta)

    def _planar(self, marked: AnyArray) -> AnyArray:
        if self.channel_axis is None:
            spatial = self.transposed(marked, self.order)
            options = {"new_axis": 0, "chunks": ((1,), *spatial.chunks)}
            return mapped(_one_row, spatial, dtype=self.dtype, **options)
        return self.planar(marked).rechunk({0: -1}, method="tasks")

    def _read(self, window: Window) -> Array:
        """Return a planar window of a store."""
        spatial = tuple(window[axis] for axis in inverse(self.order))
        mask = None if self.mask is None else _boolean(self.mask[spatial])
        if (axis := self.channel_axis) is not None:
            spatial = (*spatial[:axis], slice(0, self.channels), *spatial[axis:])
        marked = _mark(self.convert, self.dtype, axis, self.values[spatial], mask)
        planar, field = self.planar(marked), self.coefficients
        return planar if field is None else _join(planar, field[:, *window])

    def _ordered(self, entries: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(self.without_channels(entries)[axis] for axis in self.order)


def _normalised(
    chunks: Any, shape: Shape, dtype: np.dtype, grain: Shape | None = None
) -> plan.Chunks:
    try:
        # Dask would list the entries of any array, however many it has.
        if getattr(chunks, "size", 0) > max(sum(shape), len(shape)):
            raise ValueError("it has too many entries")
        result = da.core.normalize_chunks(chunks, shape, None, dtype, grain)
        least = min(map(min, result))
        if isinstance(chunks, bool) or least < 0 or (all(shape) and not least):
            raise ValueError("sizes are positive integers, or -1 for a whole axis")
    except (ValueError, TypeError, ArithmeticError, IndexError) as error:
        raise ValueError(
            f'chunks must be "auto" or a chunk shape for an image of shape {shape}, '
            f"got {_checks.shown(chunks)}: {error!s:.120}"
        ) from None
    return result  # type: ignore[no-any-return]


def _chunked(array: Any, chunks: plan.Chunks) -> AnyArray:
    if is_lazy(array):
        return array.rechunk(chunks, method="tasks")
    task = partial(_slice, tuple(map(plan.edges, chunks)))
    return mapped(task, constant(array), chunks=chunks, dtype=array.dtype)


def _slice(edges: tuple[list[int], ...], array: Any, block_id: Shape = ()) -> Array:
    window = (slice(*cuts[k : k + 2]) for cuts, k in zip(edges, block_id, strict=True))
    return tasks.unboxed(array)[*window]  # type: ignore[no-any-return]


def _one_row(spatial: Array) -> Array:
    return spatial[np.newaxis]


def _join(values: Array, field: Array) -> Array:
    return np.concatenate([values, field], dtype=values.dtype)


def _boolean(mask: Any) -> Array:
    return arrays.boolean("mask", mask)


def _outside(axis: int | None, mask: Array | None) -> Any:
    """Return where a `mask` is false, in a shape that broadcasts over the channels."""
    if mask is None:
        return np.False_
    return ~mask if axis is None else np.expand_dims(~mask, axis)


def _mark(
    convert: Callable[[Array], Array],
    dtype: np.dtype,
    axis: int | None,
    chunk: Any,
    mask: Array | None,
) -> Array:
    """Return a chunk converted, with NaN where it is missing."""
    values = arrays.real_array("image", chunk)
    result = np.asarray(convert(np.asarray(values)) if values.size else values, dtype)
    missing = _outside(axis, mask) | np.ma.getmask(values)
    return np.where(missing, np.nan, result) if missing.any() else result


def _restore(
    convert: Callable[[Array], Array],
    masked: bool,
    axis: int | None,
    chunk: Any,
    mask: Array | None,
    result: Array,
) -> Array:
    """Put back the values that `_mark` has replaced."""
    values = arrays.real_array("image", chunk)
    outside, own = _outside(axis, mask), np.ma.getmask(values)
    # A plain result can show that a pixel was masked only by leaving it NaN.
    if (known := outside | own if masked else outside & ~own).any() and values.size:
        result = result.copy()
        np.copyto(result, convert(np.asarray(values)), where=known)
    return with_mask(result, np.ma.asarray(values)) if masked else result
