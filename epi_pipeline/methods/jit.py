"""Compiling a function to machine code that releases the GIL and is kept between runs.

Numba checks its cache against the function's own file only. After a change to a compiled
function that another file calls, delete the `__pycache__` beside the caller.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """The cache lies beside the source, else in the user's cache folder, else nowhere."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
