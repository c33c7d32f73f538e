"""Compiling a function to machine code that releases the GIL and is kept between runs.

Numba checks its cache against the function's own file only. After a change to a compiled
function that another file calls, delete the `__pycache__` beside the caller.

A first run waits for the compiler. Assigning an array to a slice, or calling `np.where`, takes it
seconds, where the same loop written out takes it a moment.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """The cache lies beside the source, else in the user's cache folder, else nowhere."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
