"""An image that stays in its own library, such as PyTorch, JAX or CuPy."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import array_api_compat as compat
import numpy as np

from .._backends.library import Library, detached, device, is_jax
from .._backends.plain import Plain
from .._backends.planes import Planes
from .._backends.survey import span
from .._backends.threads import Execution
from .._scheme.contrast import Contrast
from .._typing import AnyArray, Array, Shape
from . import arrays, sample
from .image import Deferred, Image
from .passes import Pass


class ForeignImage(Image):
    """Once `completed`, its values are floats in the scale of the result.

    None is ever read, apart from the sample for a contrast. So none is checked either.
    """

    @staticmethod
    def open(image: Any, like: AnyArray, chunks: Any) -> tuple[AnyArray, np.dtype]:
        """Return the image in the library of `like`, and the type that it had."""
        if chunks is not None or arrays.is_lazy(image):
            raise ValueError(
                "chunks and Dask arrays do not work with backend='array-api', which "
                "computes on whole arrays of the image's own library"
            )
        if _belongs(image, like):
            return image, _numpy_type("image", image)
        values = arrays.real_array("image", image)
        if isinstance(like, np.ndarray):
            return values, values.dtype
        if np.ma.is_masked(values):
            raise TypeError(
                "image must not be a masked array here: pass its mask as mask"
            )
        return _adopted(values, like), values.dtype

    def __post_init__(self) -> None:
        super().__post_init__()
        self.xp = xp = compat.array_namespace(self.values)
        self._device = device(self.values)
        known = xp.__array_namespace_info__().dtypes(device=self._device)
        if self.dtype.name not in known:
            self.dtype = np.dtype(np.float32)
        self._float = getattr(xp, self.dtype.name)

    @cached_property
    def _library(self) -> Library:
        return Library(self.values)

    def completed(self, mask: Any, chunks: Any) -> Image:
        self.check_room(self.values.shape)
        image, xp = self, self.xp
        if isinstance(self.values, np.ndarray):
            image = super().completed(mask, chunks)  # type: ignore[assignment]
        elif mask is not None:
            mask = self.checked(self.matched("mask", mask), _boolean)
            image = replace(self, mask=self.spread("mask", xp.astype(mask, xp.bool)))
        values = image.values
        if values.dtype != self._float:
            values = xp.astype(values, self._float)
        if self.rescaled:
            values = values * (1 / np.iinfo(self.given).max)
            values = xp.maximum(values, Library(values).number(-1))
        return replace(image, values=values)

    def defers(self, value: Any) -> bool:
        return _belongs(value, self.values)

    def checked(
        self, value: Any, check: Callable[[Any], Array], whole: int = 0
    ) -> AnyArray:
        if self.defers(value):
            _numpy_type("mask, contrast and conductivity", value)
            if device(value) != self._device:
                return self.xp.astype(value, self._float, device=self._device)
        else:
            value = _adopted(check(value), self.values)
        return self.xp.astype(value, self._float, copy=False)

    def transposed(self, array: AnyArray, axes: Sequence[int]) -> AnyArray:
        return self.xp.permute_dims(array, tuple(axes))

    def restore(self, planar: AnyArray, out: Any) -> AnyArray:
        if isinstance(planar, np.ndarray):
            return super().restore(planar, out)
        # Flattening makes it contiguous, as PyTorch's `view` expects.
        result = self.arrange(planar)
        return self.xp.reshape(self.xp.reshape(result, (-1,)), tuple(result.shape))

    def stack(self, levels: Iterable[AnyArray], count: int, out: Any) -> AnyArray:
        if isinstance(self.values, np.ndarray):
            return super().stack(levels, count, out)
        return self.xp.stack(list(levels)) if count else self.values[None, ...][:0, ...]

    def estimate(self, contrast: Contrast, execution: Execution) -> Deferred:
        if not self.size:
            return 1.0
        planes = self.planes()
        values = detached(planes.values)
        gain = self._gain(values)
        with np.errstate(all="ignore"):  # Missing pixels may hold anything.
            scaled = replace(planes, values=values * self._library.array(gain))
        gradients = Plain().scan(scaled, contrast, contrast.modes, None, execution)
        found = np.empty(self.batch_shape)
        for index in np.ndindex(self.batch_shape):
            chosen = sample.select(
                self.xp, gradients[*index, ...], self._device, contrast
            )
            found[index] = contrast.summarise(_on_host(chosen))
        found = np.where(found, found / gain.reshape(self.batch_shape), 1)
        return self._library.array(found) if self.batch_axes else float(found)

    def _empty(self, shape: Shape, dtype: Any) -> AnyArray:
        return self.xp.zeros(shape, dtype=self._float, device=self._device)

    def _padded_at_once(self) -> int:
        # Each piece repeats all calls of the library, which a compiler must unroll.
        return max(4 * super()._padded_at_once(), 2 * self.size)

    def _through(
        self,
        passes: Sequence[Pass],
        modes: tuple[str, ...],
        widths: Shape,
        cval: float,
        planes: Planes,
        *arguments: Any,
    ) -> Planes:
        planes = Planes(
            self._padded(planes.values * 1, widths, modes, cval),
            self._padded(planes.mask, widths, modes, True),
            self._padded(planes.coefficients, widths, modes, None),
            owned=True,
            batch=planes.batch,
        )
        for each in passes:
            planes = each(planes, *arguments)
        return Planes(planes.values[..., *[slice(w, -w or None) for w in widths]])

    def clipped(self, result: AnyArray, *also: float) -> AnyArray:
        if not self.size:
            return result
        xp, planes, number = self.xp, self.planes(), self._library.number
        valid = self._library.valid(planes.values, planes.mask)
        low = self._each(xp.min, xp.where(valid, planes.values, number(math.inf)))
        high = self._each(xp.max, xp.where(valid, planes.values, number(-math.inf)))
        for value in map(number, also):
            low, high = xp.minimum(low, value), xp.maximum(high, value)
        inside = xp.where(valid & (result > high), high, result)
        return xp.where(valid & (result < low), low, inside)

    def execution(self, wanted: Execution) -> Execution:
        if wanted.workers is not None:
            raise ValueError(
                "workers does not apply to backend='array-api', as the image's own "
                f"library chooses its threads. Leave it out, got {wanted.workers}"
            )
        return replace(wanted, backend="array-api")

    def check_room(self, shape: Shape) -> None:
        # Other devices have a memory of their own.
        if str(self._device) == "cpu":
            super().check_room(shape)

    def check_out(self, out: Any, shape: Shape) -> None:
        if out is not None:
            raise TypeError(
                "out does not apply to backend='array-api', which returns a new array "
                "of the image's own library"
            )

    def _is_tiny(self) -> bool:
        # The values are not read, but those of 64 bits hardly ever fill their range.
        return self.given.itemsize == 8

    def _each(self, reduce: Callable[..., AnyArray], planar: AnyArray) -> AnyArray:
        """Reduce each image of a batch to one pixel."""
        axes = (0, *range(1 + len(self.batch_axes), planar.ndim))
        return reduce(planar, axis=axes, keepdims=True)

    def _gain(self, values: AnyArray) -> Array:
        """Return, as a `Survey` does, what brings each image's values near 1."""
        xp, number = self.xp, self._library.number
        some = self._library.valid(values, self.planes().mask) & (values != 0)
        logs = xp.log2(xp.where(some, xp.abs(values), number(1)))
        total = _on_host(self._each(xp.sum, logs)).astype(float)
        if not np.isfinite(total).all():
            raise ValueError(
                "image must not hold infinite values. Set them to NaN or leave them "
                "out with mask to treat them as missing"
            )
        count = _on_host(self._each(xp.sum, xp.astype(some, self._float)))
        peak = _on_host(self._each(xp.max, xp.where(some, logs, number(-math.inf))))
        room = math.log2(span(self.dtype))
        typical = np.maximum(total / np.maximum(count, 1), peak - room)
        return np.exp2(-typical.round().clip(-3 * room, 3 * room))

    def _padded(
        self, array: AnyArray, widths: Shape, modes: tuple[str, ...], constant: Any
    ) -> AnyArray:
        """Extend the last axes by their edges, or for "constant" by a `constant`."""
        xp = self.xp
        for axis, width in enumerate(widths * (array is not None), -len(widths)):
            at = np.arange(-width, array.shape[axis] + width)
            inside = at.clip(0, array.shape[axis] - 1)
            array = self._library.take(array, inside, axis)
            if modes[axis] == "constant" and constant is not None:
                own = _adopted((at == inside).reshape(-1, *(1,) * (-1 - axis)), array)
                fill = xp.full((), constant, dtype=array.dtype, device=self._device)
                array = xp.where(own, array, fill)
        return array


def _belongs(value: Any, like: AnyArray) -> bool:
    """Tell whether `value` is of the library of `like`, which is not NumPy."""
    if not arrays.is_foreign(value):
        return False
    return compat.array_namespace(value) is compat.array_namespace(like)


def _adopted(array: Array, like: AnyArray) -> AnyArray:
    """Copy a NumPy array to the library and the device of `like`."""
    xp, place = compat.array_namespace(like), device(like)
    array = np.array(array, array.dtype.newbyteorder("=").str, order="C")
    known = xp.__array_namespace_info__().dtypes(device=place)
    if array.dtype.name not in known:  # It would become a float soon anyway.
        array = array.astype(np.float64 if "float64" in known else np.float32)
    return xp.asarray(array, device=place)


def _numpy_type(name: str, array: AnyArray) -> np.dtype:
    """Return NumPy's name for the type of an array. Short floats count as float32."""
    xp = compat.array_namespace(array)
    if xp.isdtype(array.dtype, "real floating"):
        return np.dtype(np.float64 if xp.finfo(array.dtype).bits > 32 else np.float32)
    if xp.isdtype(array.dtype, "bool"):
        return np.dtype(bool)
    if not xp.isdtype(array.dtype, "integral"):
        raise TypeError(f"{name} must hold real numbers, got dtype {array.dtype}")
    limits = xp.iinfo(array.dtype)
    return np.dtype(f"{'i' if limits.min else 'u'}{limits.bits // 8}")


def _boolean(mask: Any) -> Array:
    return arrays.boolean("mask", mask)


def _on_host(array: AnyArray) -> Array:
    try:
        if compat.is_torch_array(array) or compat.is_cupy_array(array):
            array = compat.to_device(array, "cpu")
        elif not arrays.converts(array) and not is_jax(array):
            xp = compat.array_namespace(array)
            host = xp.__array_namespace_info__().default_device()
            array = xp.astype(array, array.dtype, device=host)
        return np.array(np.asarray(array))
    except (TypeError, RuntimeError, NotImplementedError) as error:
        raise ValueError(
            "contrast must be given, as the image's values cannot be read to estimate "
            "it. That is so under jit, vmap and torch.func, and on the meta device"
        ) from error
