"""How inner loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def jit(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile on first use, cache on disk, and release the GIL.

    Fused multiply-add is the only liberty taken: full fastmath would optimise NaN checks away.
    """
    options = {"fastmath": {"contract"}, "nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(loop)
    except RuntimeError:  # numba found no folder that it may write to
        return numba.njit(**options)(loop)
