"""One direction of a user's solver: calling it, and making functions of what it returns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeGuard

import numpy as np

from .. import arguments
from ..errors import InputError, PychebError
from ..functions import internal
from ..functions.internal import Block, Function
from ..numerics.arrays import Array
from . import spaces
from .outputs import as_function
from .spaces import Space

Solver = Callable[..., object]

_FOR_ARRAYS = (
    "Operator gives its solver a function, to be called on points. For a solver that takes and "
    "returns arrays of values, use Operator.from_grid(solve, points)."
)
# What Python and NumPy raise when a function is treated as an array.
_OF_MISUSE = TypeError, ValueError, IndexError, AttributeError


class Finding(NamedTuple):
    """What a few solves have shown of a solver, ahead of its use. A checkpoint can keep it."""

    function: Function | None
    arrays: Sequence[Array]


# Carries out a named job, unless its finding is known.
Once = Callable[[str, Callable[[], Finding]], Finding]


def directly(name: str, job: Callable[[], Finding]) -> Finding:
    return job()


class Solve(NamedTuple):
    """All that a worker needs to turn an input into an output.

    `offset` is taken from each output. Inputs are multiplied by `gain`, and outputs divided.
    """

    solver: Solver
    codomain: Space
    tol: float
    batch: bool = False
    offset: Finding | None = None
    gain: float = 1.0
    is_trusted: bool = True

    def __call__(self, f: Function, label: str) -> Function:
        return self._function(self._output(f, label), label)

    def on_block(self, block: Block, label: str) -> list[Function]:
        """One call of a solver that takes blocks. `label` names the first column."""
        label = f"the block from {label}"
        output = self.called(block, label)
        with _blaming_the_output(output, label):
            parts = _columns(output, block.shape[1], self.codomain)
        return [self._function(part, label) for part in parts]

    def at_rest(self, domain: Space) -> Finding:
        """The output for a zero input, with its points and values if it came on a mesh."""
        label, zero = "a zero input", spaces.zero(domain)
        output = self._output(zero, label)
        return Finding(self._replace(offset=None)._function(output, label), _numbers(output))

    def _output(self, f: Function, label: str) -> object:
        if not self.batch:
            return self.called(f, label)
        output = self.called(internal.join([f]), label)
        with _blaming_the_output(output, label):
            return _columns(output, 1, self.codomain)[0]

    def called(self, given: Function | Block, label: str) -> object:
        try:
            return self.solver(given if self.gain == 1 else given * self.gain)
        except Exception as error:
            error.add_note(f"Raised by the solver on {label}.")
            if isinstance(error, _OF_MISUSE) and not hasattr(self.solver, "on_values"):
                error.add_note(_FOR_ARRAYS)
            raise

    def _function(self, output: object, label: str) -> Function:
        f = self._less_offset(output, label)
        f = f if self.gain == 1 else f / self.gain
        return f if self.is_trusted else internal.flagged(internal.join([f]), False)[:, 0]

    def _less_offset(self, output: object, label: str) -> Function:
        with _blaming_the_output(output, label):
            if self.offset is None or self.offset.function is None:
                return as_function(output, self.codomain, self.tol)
            mine, theirs = _numbers(output), self.offset.arrays
            if not (_is_pair(output) and theirs and np.array_equal(mine[0], theirs[0])):
                return as_function(output, self.codomain, self.tol) - self.offset.function
            # On one mesh the values are subtracted, so that the fit follows only the difference.
            values = (mine[1] - theirs[1]).reshape(np.asarray(output[1]).shape)
            return as_function((output[0], values), self.codomain, self.tol)


@contextmanager
def _blaming_the_output(output: object, label: str) -> Iterator[None]:
    try:
        yield
    except PychebError as error:
        hint = f" {_FOR_ARRAYS}" if isinstance(output, np.ndarray) else ""
        raise type(error)(
            f"The solver's output for {label} cannot be used. {error}{hint}"
        ) from None
    except Exception as error:
        error.add_note(f"Raised while evaluating the solver's output for {label}.")
        raise


def _is_pair(output: object) -> TypeGuard[tuple[object, object]]:
    return isinstance(output, tuple | list) and len(output) == 2 and not callable(output[1])


def _numbers(output: object) -> list[Array]:
    """The points and the values of an output on a mesh, flattened; else nothing."""
    if not _is_pair(output):
        return []
    points, values = output
    parts = points if isinstance(points, tuple | list) else [points]
    flat = np.concatenate([arguments.numeric_array(part, "points").ravel() for part in parts])
    return [flat, arguments.numeric_array(values, "values").flatten()]


def _columns(output: object, count: int, space: Space) -> list[object]:
    """The outputs one by one, from a block, a list, or values with one more axis at the end."""
    parts: list[object]
    if _is_pair(output) and not isinstance(output[1], tuple):
        values = np.atleast_1d(arguments.numeric_array(output[1], "values"))
        parts = [(output[0], column) for column in np.moveaxis(values, -1, 0)]
    elif isinstance(output, Block | tuple | list):
        parts = list(output)
    elif callable(output):
        middle = [np.full(3, a / 2 + b / 2) for a, b in spaces.sides(space)]
        if (shape := np.shape(output(*middle))) != (3, count):
            raise InputError(
                f"With batch=True it must give shape (3, {count}) at 3 points, not {shape}."
            )
        parts = [lambda *x, j=j: output(*x)[..., j] for j in range(count)]
    else:
        parts = [as_function(output, space, 0.0)]  # which says what is wrong with it
    if len(parts) != count:
        raise InputError(
            f"There are {len(parts)} outputs for {count} inputs. With batch=True, return a "
            "Quasimatrix, a list, or (points, values) with the inputs along the last axis."
        )
    return parts
