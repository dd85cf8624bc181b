"""Which kind of function can go into which, and which kind comes out."""

from typing import Protocol, cast

import numpy as np

from .. import arguments
from ..bivariate import composition, evaluation
from ..errors import InputTypeError
from ..nonlinear import ufuncs
from ..numerics.arrays import Array
from ..series.piecewise import chebyshev, is_periodic
from .chebfun import Chebfun
from .chebfun2 import Chebfun2
from .numpy_protocols import Elementwise
from .quasimatrix import Quasimatrix, RowQuasimatrix
from .univariate import Univariate


class Traced(Protocol):
    """Stands for x or an unknown in an equation, and records what is done to it."""

    @staticmethod
    def composed(
        outer: Chebfun | Chebfun2, operands: tuple[object, ...], **options: bool
    ) -> Elementwise: ...


def of_one(f: Chebfun, inner: Elementwise, extrapolate: bool) -> Elementwise:
    """f(inner)."""
    if isinstance(inner, RowQuasimatrix):
        return f(inner.T, extrapolate=extrapolate).T
    if isinstance(inner, Chebfun2):
        outer = f._pieces if is_periodic(f._pieces) else chebyshev(f._pieces)
        terms = composition.of_one(outer, inner._terms, extrapolate)
        return Chebfun2._from_terms(terms, f.resolved and inner.resolved)
    if arguments.is_traced(inner):
        return cast(Traced, inner).composed(f, (inner,), extrapolate=extrapolate)
    assert isinstance(inner, Univariate)
    pieces, resolved = ufuncs.substitute(f._pieces, inner._pieces, extrapolate)
    return inner._from_pieces(pieces, resolved and f.resolved and inner.resolved)


def of_columns(
    A: Quasimatrix, inner: Elementwise, extrapolate: bool
) -> Quasimatrix | tuple[Elementwise, ...]:
    """Each column of A after one function."""
    if isinstance(inner, Chebfun2) or arguments.is_traced(inner):
        return tuple(of_one(column, inner, extrapolate) for column in A)
    if not isinstance(inner, Chebfun):
        raise InputTypeError(
            f"Several functions of a {type(inner).__name__} would need a third axis. "
            "Compose with one function at a time, as in [A(f) for f in B]."
        )
    return Quasimatrix([column(inner, extrapolate=extrapolate) for column in A], inner.domain)


def of_two(G: Chebfun2, x: object, y: object) -> Elementwise:
    """G(x, y), where one or both are functions. They broadcast as they do in x + y."""
    for each in (x, y):
        if arguments.is_traced(each):
            return cast(Traced, each).composed(G, (x, y))
    zero = sum(map(_zero_like, (x, y)))
    first, second = (_broadcast(each, zero) for each in (x, y))
    if isinstance(first, Chebfun2) and isinstance(second, Chebfun2):
        terms = composition.of_two(G._terms, first._terms, second._terms)
        return Chebfun2._from_terms(terms, G.resolved and first.resolved and second.resolved)
    if isinstance(first, Chebfun) and isinstance(second, Chebfun):
        pieces, resolved = evaluation.along(G._terms, first._pieces, second._pieces)
        resolved = resolved and G.resolved and first.resolved and second.resolved
        return Chebfun._from_pieces(pieces, resolved)
    assert isinstance(first, Quasimatrix | RowQuasimatrix)
    assert isinstance(second, Quasimatrix | RowQuasimatrix)
    columns = Quasimatrix([G(f, g) for f, g in zip(first, second, strict=True)], first.domain)
    return columns.T if isinstance(first, RowQuasimatrix) else columns


def _zero_like(argument: object) -> Elementwise | Array:
    if isinstance(argument, Elementwise):
        return 0 * argument
    return np.zeros(arguments.numeric_array(argument, "A coordinate").shape)


def _broadcast(argument: object, zero: object) -> object:
    if isinstance(argument, Chebfun | Chebfun2) and type(argument) is type(zero):
        return argument
    if not isinstance(argument, Elementwise):
        argument = arguments.numeric_array(argument, "A coordinate")
    assert isinstance(zero, Elementwise)
    return zero + argument
