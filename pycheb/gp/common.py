"""What the covariances of functions and of vectors share."""

from typing import Self

import numpy as np

from .. import arguments
from ..errors import CovarianceWarning, InputError, NotPositiveDefiniteError, warn
from ..numerics.arrays import EPS, Array, read_only

# No array of samples or of terms may have more entries: 4 GB.
MAX_ENTRIES = 5 * 10**8


class Immutable:
    """Attributes are set once, by `_set`. Cached properties still work."""

    @classmethod
    def _restored(cls, **attributes: object) -> Self:
        """An instance with attributes that are known already, and so without its constructor."""
        new = object.__new__(cls)
        new._set(**attributes)
        return new

    def _set(self, **attributes: object) -> None:
        for name, value in attributes.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def __setstate__(self, state: dict[str, object]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: object) -> None:
        self.__delattr__(name)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(
            f"A {type(self).__name__} is immutable, so {name} cannot change. Build a new one."
        )


def require_room(rows: int, columns: int, what: str) -> None:
    if rows * columns > MAX_ENTRIES:
        raise InputError(
            f"{what} would take a {rows} x {columns} array, past the limit of {MAX_ENTRIES:.0e} "
            "entries. Ask for fewer at a time."
        )


def standard_normals(rng: arguments.Seed, size: int, k: int, is_complex: bool) -> Array:
    """k columns of unit variance, drawn one after another so that a larger k extends a smaller.

    Complex ones are circular, so the law of L @ normals depends on L L* alone.
    """
    require_room(size, arguments.integer(k, "k", 1), "The samples")
    normals = arguments.generator(rng).standard_normal((k, 2 * size if is_complex else size))
    return (normals.view(complex) * 0.5**0.5 if is_complex else normals).T


def checked_eigenvalues(values: object, count: int | None = None) -> Array:
    """Variances, in the order given. What rounding has made negative becomes 0."""
    array = arguments.finite_array(values, "The eigenvalues", (1,))
    if count is None and not len(array):
        raise InputError("The eigenvalues are empty. Give at least one.")
    if count not in (None, len(array)):
        raise InputError(
            f"There are {len(array)} eigenvalues for {count} columns. Give one for each column."
        )
    precision = precision_of(values)
    slack = precision * max(len(array), 16) * np.abs(array).max(initial=0)
    if (bad := np.flatnonzero((array.real < -slack) | (np.abs(array.imag) > slack))).size:
        raise NotPositiveDefiniteError(
            f"The eigenvalues of a covariance are real and not negative, but number {bad[0]} is "
            f"{array[bad[0]]:.6g}. Check their formula."
        )
    return np.maximum(array.real, 0)


def precision_of(values: object) -> float:
    """The unit of rounding of the type that the numbers came in."""
    dtype = np.asarray(values).dtype
    return max(float(np.finfo(dtype).eps), EPS) if dtype.kind in "fc" else EPS


def warn_if_blind(rank: int, count: int) -> None:
    """Warn if a covariance spans fewer directions than there are samples to draw from it."""
    if rank == 0:
        raise InputError("The covariance is zero, so its samples show nothing. Use another.")
    if rank < count:
        warn(
            f"The covariance has rank {rank}, below the {count} samples, so it may be "
            "blind to part of the operator. Use a shorter length scale or more terms.",
            CovarianceWarning,
        )
