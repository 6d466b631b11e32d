"""Keeping PyTorch's compiler out of skfed."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

#: The module that is loaded once anything has been given to `torch.compile`.
COMPILER = "torch._dynamo"


def uncompiled(function: Function) -> Function:
    """Let `torch.compile` break its graph at `function`, which then runs eagerly.

    The compiler would rewrite the NumPy calls that plan the work, and fail at them.
    """

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        # torch.compiler.is_compiling() is false in a frame that the compiler has given
        # up on, although it goes on to compile the functions which that frame calls.
        if COMPILER in sys.modules:
            return sys.modules["torch"].compiler.disable(function)(*args, **kwargs)
        return function(*args, **kwargs)

    return cast(Function, wrapper)
