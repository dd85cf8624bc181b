"""The solution operator of a linear second-order ordinary differential equation."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn, TypeGuard

import numpy as np

from .. import arguments
from ..constructor.formulas import Formula
from ..errors import InputError, SingularityError, warn
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.internal import Block
from ..functions.quasimatrix import Quasimatrix
from ..nonlinear import magnification
from ..numerics.arrays import EPS, Array, Scalar, column_sizes
from ..numerics.chopping import envelope, trim
from ..series import piecewise, roots
from ..series.chebyshev import ChebyshevPiece
from ..series.chebyshev import ChebyshevPieces as Pieces
from ..series.domains import Breaks, DomainLike, as_breaks, merge_breaks, require_same_interval
from .base import BaseOperator, Exact

if TYPE_CHECKING:
    from .boundary_value import Conditions, Discretisation

Condition = str | tuple[Scalar, Scalar]

MAX_SIZE = 2**16
# The unknowns times the length of the coefficients, which is about the size of the factors.
MAX_ENTRIES = 2 * 10**7
# How much larger than the right side a term of the equation may be: so many digits are lost.
_DOUBTFUL, _SINGULAR = 1e8, 1e12
_KEPT_FACTORISATIONS = 12
_NAMED = {"dirichlet": (1.0, 0.0), "neumann": (0.0, 1.0)}


class GreensOperator(Exact, BaseOperator):
    """f -> u, where a0 u + a1 u' + a2 u'' = f with homogeneous boundary conditions.

    >>> F = pc.GreensOperator([0, 0, -1], domain=(0, 1))
    >>> print(f"{(F @ pc.chebfun(1, (0, 1)))(0.5):.14f}")
    0.12500000000000

    Parameters
    ----------
    coefficients
        [a0, a1, a2]: numbers, callables or Chebfuns, real or complex, and smooth or piecewise so.
        a2 must not vanish. Across a break, u and u' are continuous.
    domain
        By default that of a Chebfun among the coefficients, or (-1, 1).
    bc
        "dirichlet", "neumann" or "periodic"; or a pair, one condition for each end, each
        "dirichlet", "neumann" or (a, b) for a u + b u' = 0.

    Raises
    ------
    SingularityError
        If a2 vanishes, or the homogeneous problem has a solution other than 0.
    """

    def __init__(
        self,
        coefficients: Sequence[Formula],
        domain: DomainLike | None = None,
        bc: str | tuple[Condition, Condition] = "dirichlet",
    ) -> None:
        from .boundary_value import Problem  # scipy.sparse is slow to import

        given = _as_chebfuns(coefficients, domain)
        a0, a1, a2 = (internal.chebfun_from(internal.series_of(a), a.resolved) for a in given)
        super().__init__(a2.domain, a2.domain)
        if (x := roots.first_zero(internal.pieces_of(a2))) is not None:
            raise SingularityError(
                f"The problem is singular: a2, the coefficient of u'', is zero at x = {x:.6g}. "
                "The coefficients go in the order [a0, a1, a2], and a2 must not vanish."
            )
        conditions = _as_conditions(bc)
        q, p, self._reciprocal = _divided([a0, a1, Chebfun(1, a2.domain)], a2)
        drift, reaction = piecewise.align(
            *(piecewise.chebyshev(internal.pieces_of(f)) for f in (p, q))
        )
        self._problem = Problem(drift, reaction, conditions)
        self._resolved = p.resolved and q.resolved and self._reciprocal.resolved
        self._factored: dict[tuple[Breaks, tuple[int, ...]], Discretisation] = {}
        self._adjoint: GreensOperator | None = None
        self._require_regular()

    @property
    def H(self) -> GreensOperator:
        """The adjoint in L2, which solves the adjoint equation with the adjoint conditions."""
        if self._adjoint is None:
            adjoint = copy.copy(self)
            adjoint._problem, adjoint._reciprocal = self._problem.adjoint(), self._reciprocal.conj()
            adjoint._adjoint, self._adjoint = self, adjoint
        return self._adjoint

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_factored": {}}  # SuperLU's factors cannot be pickled

    def _apply(self, block: Block) -> Block:
        assert isinstance(block, Quasimatrix)
        # F divides by a2 and then solves, so its adjoint solves and then divides.
        is_adjoint = self._problem.conservative
        forcing = block if is_adjoint else self._over_a2(block)
        solution, resolved = self._solve(internal.integrand_of(forcing))
        images = internal.quasimatrix_from(
            solution, resolved and self._resolved and forcing.resolved
        )
        return self._over_a2(images) if is_adjoint else images

    def _over_a2(self, block: Quasimatrix) -> Quasimatrix:
        given = internal.pieces_of(block), internal.pieces_of(self._reciprocal)
        aligned = piecewise.align(*given)
        with np.errstate(all="ignore"):
            product = piecewise.finite(f.times(g) for f, g in zip(*aligned, strict=True))
        loss = magnification.of_product(given, aligned, product)
        resolved = self._reciprocal.resolved
        # A loss that was reported when the operator was built is not reported again.
        if resolved and magnification.complaint(loss, "chebfun"):
            _warn_of_small_a2(loss, abs(self._reciprocal).argmax())
            resolved = False
        return internal.quasimatrix_from(product, resolved and block.resolved)

    def _solve(self, forcing: Pieces) -> tuple[Pieces, bool]:
        """Double the size of each piece until the end of its series is negligible."""
        p, q, forcing = piecewise.align(self._problem.p, self._problem.q, forcing)
        bands = np.array([max(a.length, b.length) for a, b in zip(p, q, strict=True)])
        needed = np.array([f.length for f in forcing]) + bands + 16
        sizes = 2 ** np.ceil(np.log2(needed * 8 / 7)).astype(int)
        if not _affordable(sizes, bands):
            raise InputError(
                f"Coefficients of length {bands.max()} and a right side of length {needed.max()} "
                f"are past the limits of {MAX_SIZE} unknowns on a piece and {MAX_ENTRIES:.0e} "
                "entries. Give the coefficients breakpoints, or simplify them."
            )
        while True:
            solution = self._discretisation(p, q, tuple(sizes.tolist())).solve(forcing)
            scale = np.max([column_sizes(piece.coeffs) for piece in solution], axis=0)
            if not np.isfinite(scale).all():
                _refuse_singular()
            tails = np.array(
                [envelope(u.coeffs[-max(u.length // 8, 8) :], scale).max() for u in solution]
            )
            sizes = np.where(tails > 4 * EPS, 2 * sizes, sizes)
            if (resolved := bool(tails.max() <= 4 * EPS)) or not _affordable(sizes, bands):
                break
        if not resolved:
            warn(
                f"The solution is not resolved by {sizes.max() // 2} coefficients, which end at a "
                f"relative size of {tails.max():.0e}. Put breakpoints in domain beside its layers."
            )
        return tuple(
            u.with_coeffs(trim(u.coeffs, scale, noise=EPS / 64)) for u in solution
        ), resolved

    def _discretisation(self, p: Pieces, q: Pieces, sizes: tuple[int, ...]) -> Discretisation:
        from .boundary_value import Discretisation

        key = piecewise.breaks_of(p), sizes
        if (found := self._factored.get(key)) is None:
            try:
                found = Discretisation(self._problem._replace(p=p, q=q), sizes)
            except ZeroDivisionError:
                _refuse_singular()
            # A new dictionary, so that other threads never see one change.
            recent = list(self._factored.items())[1 - _KEPT_FACTORISATIONS :]
            self._factored = dict([*recent, (key, found)])
        return found

    def _require_regular(self) -> None:
        """Solve for a generic right side, and see how much of the equation must cancel."""
        a, b = piecewise.interval_of(self._problem.q)
        probe = ChebyshevPiece(a, b, np.cos(np.arange(1.0, 13) ** 2)[:, None])
        solution, _ = self._solve((probe,))
        q = piecewise.subdivide(self._problem.q, piecewise.breaks_of(solution))
        terms = [
            u.times(c).sizes()[0] + u.sizes()[0] / (b - a) / (b - a)
            for u, c in zip(solution, q, strict=True)
        ]
        if (cancellation := max(terms) / probe.sizes()[0]) > _SINGULAR:
            _refuse_singular()
        if cancellation > _DOUBTFUL:
            self._resolved = False
            warn(
                "The boundary value problem is nearly singular, so solutions have relative errors "
                f"of about {cancellation * EPS:.0e}. Move its coefficients away from resonance."
            )


def _divided(numerators: list[Chebfun], a2: Chebfun) -> list[Chebfun]:
    """The quotients by a2, with one warning if its rounding errors cost them many digits."""
    ranges = (roots.turning_points(internal.pieces_of(abs(part)))[1] for part in a2.pieces)
    loss = max(float(values.max() / values.min()) for values in ranges)
    if not magnification.complaint(loss, "chebfun"):
        return [_divided_by_pieces(numerator, a2) for numerator in numerators]
    _warn_of_small_a2(loss, abs(a2).argmin())
    # Graded pieces cannot restore the digits, but they keep the quotients short.
    size = abs(a2)
    levels = np.geomspace(size.min(), size.max(), int(np.log10(loss)))[1:-1]
    crossings = np.concatenate([(size - level).roots() for level in levels])
    graded = piecewise.subdivide(
        internal.pieces_of(a2), merge_breaks(a2.breakpoints.tolist(), crossings)
    )
    a2 = internal.chebfun_from(graded, resolved=False)
    return [_divided_by_pieces(numerator, a2) for numerator in numerators]


def _divided_by_pieces(numerator: Chebfun, a2: Chebfun) -> Chebfun:
    """Each piece is accurate relative to its own size, since solutions depend on the small ones."""
    tops, bottoms = piecewise.align(internal.pieces_of(numerator), internal.pieces_of(a2))
    parts = [
        internal.chebfun_from([t], numerator.resolved) / internal.chebfun_from([b], a2.resolved)
        for t, b in zip(tops, bottoms, strict=True)
    ]
    every = (piece for part in parts for piece in internal.pieces_of(part))
    return internal.chebfun_from(every, all(part.resolved for part in parts))


def _warn_of_small_a2(loss: float, x: float) -> None:
    warn(
        f"a2, the coefficient of u'', is far below its peak near x = {x:.6g}, so "
        f"rounding may leave a relative error of {min(EPS * loss, 1):.0e} in solutions. Give the "
        "coefficients and the right side as callables that do not cancel there, on a domain with "
        "breakpoints between which a2 changes by a factor of 1000 at most."
    )


def _affordable(sizes: Array, bands: Array) -> bool:
    return bool(sizes.max() <= MAX_SIZE and (sizes * bands).sum() <= MAX_ENTRIES)


def _refuse_singular() -> NoReturn:
    raise SingularityError(
        "The boundary value problem is singular to rounding: with a zero right side it has a "
        "solution other than 0, as u'' = 0 has with Neumann or periodic conditions, so there is no "
        "Green's function. Change the boundary conditions, or shift a0."
    ) from None


def _is_sequence(value: object, length: int) -> TypeGuard[Sequence[Formula]]:
    if isinstance(value, np.ndarray):
        return value.shape[:1] == (length,)
    return isinstance(value, list | tuple) and len(value) == length


def _as_chebfuns(coefficients: object, domain: DomainLike | None) -> list[Chebfun]:
    if not _is_sequence(coefficients, 3):
        raise InputError(
            f"The coefficients of a0 u + a1 u' + a2 u'' are [a0, a1, a2], not {coefficients!r:.50}."
        )
    given = next((c.domain for c in coefficients if isinstance(c, Chebfun)), (-1, 1))
    breaks = as_breaks(given if domain is None else domain)
    functions = [c if isinstance(c, Chebfun) else Chebfun(c, breaks) for c in coefficients]
    for function in functions:
        require_same_interval(
            (breaks[0], breaks[-1]), function.domain, "The operator and a coefficient"
        )
    return functions


def _as_conditions(bc: object) -> Conditions:
    if isinstance(bc, str) and bc.lower() == "periodic":
        return None
    ends = (bc, bc) if isinstance(bc, str) else bc
    if _is_sequence(ends, 2):
        left, right = map(_as_condition, ends)
        if left and right:
            return left, right
    raise InputError(
        'bc is "dirichlet", "neumann" or "periodic", or a pair with one condition for each end, '
        f'such as ("dirichlet", (a, b)) for a u + b u\' = 0 on the right; not {bc!r:.60}.'
    )


def _as_condition(end: object) -> tuple[Scalar, Scalar] | None:
    if isinstance(end, str):
        return _NAMED.get(end.lower())
    weights = arguments.finite_array(end, "A boundary condition", (0, 1))
    return (
        (weights[0].item(), weights[1].item()) if weights.shape == (2,) and weights.any() else None
    )
