"""Type aliases shared by the layers."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
#: A NumPy or a Dask array. Dask is optional, so its type cannot be named.
AnyArray: TypeAlias = Any
PerAxis: TypeAlias = float | Sequence[float] | Array
Conductivity: TypeAlias = str | Callable[[Array], ArrayLike] | ArrayLike
#: A bar or none, or a function of the work done and the work in all.
Progress: TypeAlias = bool | Callable[[int, int], object]
#: A chunk shape as Dask takes it, or "auto".
Chunks: TypeAlias = int | str | Sequence[Any] | dict[int, Any]
