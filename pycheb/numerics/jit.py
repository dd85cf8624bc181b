"""How inner loops are compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import numba

from .arrays import Array

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SHORT = 65


def jit(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile on first use, cache on disk, and release the GIL.

    Fused multiply-add is the only liberty taken: full fastmath would optimise NaN checks away.
    The cache is renewed only when the loop's own file changes. So a loop must use no function or
    constant from another file that may change, and a change to the options needs the cache cleared.
    """
    options = {"fastmath": {"contract"}, "nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(loop)
    except RuntimeError:  # numba found no folder that it may write to
        return numba.njit(**options)(loop)


def jit_if_long(
    loop: Callable[Concatenate[Array, Arguments], Result],
) -> Callable[Concatenate[Array, Arguments], Result]:
    """Like `jit`, but a loop over a short vector is left to the interpreter.

    That costs microseconds, whereas the first compiled call in a process costs a third of a
    second, even from the cache. So work on short series never waits for numba.
    """
    compiled = jit(loop)

    @wraps(loop)
    def run(vector: Array, /, *args: Arguments.args, **options: Arguments.kwargs) -> Result:
        if len(vector) <= _SHORT:
            return loop(vector.tolist(), *args, **options)
        return compiled(vector, *args, **options)

    return run
