"""Classical polynomials, Chebyshev points and quadrature."""

from collections.abc import Iterable
from typing import overload

import numpy as np

from .. import arguments
from ..errors import InputError
from ..numerics.arrays import Array
from ..numerics.calculus import clenshaw_curtis_weights
from ..numerics.jacobi import jacobi_to_chebyshev
from ..numerics.legendre import legendre_to_chebyshev
from ..numerics.points import chebyshev_grid
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import DomainLike, as_interval
from .chebfun import Chebfun
from .quasimatrix import Quasimatrix

MAX_ENTRIES = 10**8
# Legendre and Jacobi polynomials cost the square of the degree: seconds at this one.
MAX_DEGREE = 50_000


def chebpts(n: int, domain: DomainLike = (-1, 1)) -> Array:
    """The n Chebyshev points of the second kind, ascending, ends included.

    >>> pc.chebpts(3, (0, 4))
    array([0., 2., 4.])
    """
    return chebyshev_grid(arguments.integer(n, "n", 1, MAX_ENTRIES), *as_interval(domain))


def clenshaw_curtis(n: int, domain: DomainLike = (-1, 1)) -> tuple[Array, Array]:
    """Chebyshev points, and the quadrature weights that are exact up to degree n - 1.

    >>> x, w = pc.clenshaw_curtis(9, (0, 3))
    >>> print(f"{w @ x**2:.13f}")
    9.0000000000000
    """
    a, b = as_interval(domain)
    return chebpts(n, (a, b)), clenshaw_curtis_weights(n) * (b / 2 - a / 2)


@overload
def chebpoly(n: int, domain: DomainLike = ...) -> Chebfun: ...
@overload
def chebpoly(n: Iterable[int], domain: DomainLike = ...) -> Quasimatrix: ...
def chebpoly(n: int | Iterable[int], domain: DomainLike = (-1, 1)) -> Chebfun | Quasimatrix:
    """The Chebyshev polynomial T_n, moved to the domain; several degrees give a Quasimatrix.

    >>> pc.chebpoly(2)(0.5)
    -0.5
    """
    return _wrap(n, _unit_vectors(n, MAX_ENTRIES), domain)


@overload
def legpoly(n: int, domain: DomainLike = ...) -> Chebfun: ...
@overload
def legpoly(n: Iterable[int], domain: DomainLike = ...) -> Quasimatrix: ...
def legpoly(n: int | Iterable[int], domain: DomainLike = (-1, 1)) -> Chebfun | Quasimatrix:
    """The Legendre polynomial P_n, which is 1 at the right end; several degrees give a Quasimatrix.

    >>> pc.legpoly(2)(0.0)
    -0.5
    """
    return _wrap(n, legendre_to_chebyshev(_unit_vectors(n, MAX_DEGREE)), domain)


@overload
def jacpoly(n: int, alpha: float, beta: float, domain: DomainLike = ...) -> Chebfun: ...
@overload
def jacpoly(
    n: Iterable[int], alpha: float, beta: float, domain: DomainLike = ...
) -> Quasimatrix: ...
def jacpoly(
    n: int | Iterable[int], alpha: float, beta: float, domain: DomainLike = (-1, 1)
) -> Chebfun | Quasimatrix:
    """The Jacobi polynomial P_n^(α,β) for α, β > -1; several degrees give a Quasimatrix.

    The scaling is SciPy's: the value at the right end is the binomial coefficient C(n + α, n).

    >>> round(pc.jacpoly(3, 2, 1)(1.0), 12)
    10.0
    """
    alpha, beta = arguments.real_number(alpha, "alpha", -1), arguments.real_number(beta, "beta", -1)
    coeffs = jacobi_to_chebyshev(_unit_vectors(n, MAX_DEGREE), alpha, beta)
    if not np.isfinite(coeffs).all():
        raise InputError(f"The Jacobi polynomial overflows for alpha={alpha}, beta={beta}, n={n}.")
    return _wrap(n, coeffs, domain)


def _unit_vectors(n: int | Iterable[int], max_degree: int) -> Array:
    n = n.tolist() if isinstance(n, np.ndarray) else n
    given = n if isinstance(n, Iterable) else [n]
    degrees = [arguments.integer(degree, "n", 0, max_degree) for degree in given]
    shape = (max(degrees, default=0) + 1, len(degrees))
    if shape[0] * shape[1] > MAX_ENTRIES:
        raise InputError(
            f"These degrees need {shape} coefficients; the limit is {MAX_ENTRIES:.0e}."
        )
    vectors = np.zeros(shape)
    vectors[degrees, range(len(degrees))] = 1
    return vectors


def _wrap(n: int | Iterable[int], coeffs: Array, domain: DomainLike) -> Chebfun | Quasimatrix:
    kind = Quasimatrix if arguments.is_collection(n) else Chebfun
    return kind._from_pieces([ChebyshevPiece(*as_interval(domain), coeffs)])
