"""What the covariances of functions and of vectors share."""

import numbers
from typing import Generic, NamedTuple, NoReturn, Self, TypeVar, cast

import numpy as np

from .. import arguments
from ..errors import CovarianceWarning, InputError, InputTypeError, NotPositiveDefiniteError, warn
from ..numerics.arrays import EPS, Array, read_only

# No array of samples or of terms may have more entries: 4 GB.
MAX_ENTRIES = 5 * 10**8
# The most points at which the matrix of a kernel is formed.
MAX_GRID = 10_000
# Leaving out more of the variance than this takes the user's own choice of n.
TOLERATED_LOSS = 0.05

Kind = TypeVar("Kind")


class Texture(NamedTuple):
    """What it takes to resolve the functions K(., y)."""

    # About how many Chebyshev points on the whole interval see all their features.
    length: int
    # Whether each has a singularity at its own y.
    rough: bool = False
    # The points inside the interval at which all of them may have one.
    breaks: tuple[float, ...] = ()
    resolved: bool = True
    # Whether that singularity is more than a kink, so that no series reaches it from one side.
    fractional: bool = False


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


class Composable(Immutable, Generic[Kind]):
    """K1 + K2, K1 * K2, c * K and K / c, for covariances of one kind."""

    def _plus(self, other: Kind) -> Kind:
        raise NotImplementedError

    def _times(self, other: Kind) -> Kind:
        raise NotImplementedError

    def _scaled(self, c: float) -> Kind:
        raise NotImplementedError

    def _is_like(self, other: object) -> bool:
        return isinstance(other, type(self))

    def __add__(self, other: Kind | int) -> Kind:
        """The covariance of the sum of independent samples."""
        if isinstance(other, numbers.Number) and not other:  # where `sum` starts
            return cast(Kind, self)
        if not self._is_like(other):
            return self._unlike(other, "be added to")
        return self._plus(cast(Kind, other))

    def __mul__(self, other: Kind | float) -> Kind:
        """The pointwise product with another covariance, or with a number that is not negative."""
        if isinstance(other, numbers.Number):
            return self._scaled(_multiplier(other))
        if not self._is_like(other):
            return self._unlike(other, "multiply")
        return self._times(cast(Kind, other))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, c: float) -> Kind:
        if not isinstance(c, numbers.Number):
            return self._unlike(c, "be divided by")
        return self * (1 / arguments.real_number(c, "The divisor of a covariance", above=0))

    def __sub__(self, other: object) -> Kind:
        if not self._is_like(other):
            return self._unlike(other, "be reduced by")
        self.__neg__()

    def __neg__(self) -> NoReturn:
        raise NotPositiveDefiniteError(
            "A difference or a negative of covariances need not be a covariance. If yours is one, "
            "pass its formula to gp.Covariance, or its matrix to gp.MatrixCovariance."
        )

    def _unlike(self, other: object, verb: str) -> Kind:
        raise InputTypeError(
            f"{self!r:.60} cannot {verb} {other!r:.60}. Covariances add to and multiply others "
            "on the same domain, and scale by numbers. A constant kernel is gp.Mercer([c], [1], "
            "domain), any other formula is gp.Covariance(kernel), and noise goes to `condition`."
        )


def _multiplier(c: object) -> float:
    if (value := arguments.real_number(c, "The multiplier of a covariance")) < 0:
        raise NotPositiveDefiniteError(
            f"A covariance times {value:g} has negative variances. To multiply the samples by c, "
            "multiply the covariance by c**2."
        )
    return value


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


def streams(rng: arguments.Seed, count: int) -> list[np.random.Generator]:
    """Independent generators, so that what one part draws does not depend on another's k."""
    return list(
        map(np.random.default_rng, arguments.generator(rng).integers(2**63, size=(count, 2)))
    )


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
