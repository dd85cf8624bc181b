"""Fitting one Fourier series, by the same judgement and survey as a Chebyshev series."""

import numpy as np

from ..errors import InputError, SingularityError
from ..numerics import fourier
from ..numerics.arrays import EPS, TINY, Array, resized
from ..numerics.chopping import envelope
from ..numerics.points import to_interval
from ..series.fourier import FourierPiece
from ..series.piece import Pieces
from ..series.uncertainty import Uncertainty
from .adaptive import Construction, noise_complaint
from .fitting import DENSE_GRID, Fit, Fitter, grid_sizes
from .sampler import Sampler, Scale
from .segments import TOLERATED_NOISE


class _PeriodicFitter(Fitter):
    """Its grid moves by half a cell if it meets a 0/0, or a value that is not a limit.

    A function that is only `claimed` to be periodic is refused if its ends differ.
    """

    def __init__(self, sampler: Sampler, a: float, b: float, claimed: bool) -> None:
        super().__init__(sampler, a, b)
        self._shift, self._surveyed_sizes, self._claimed = 0.0, sampler.scale.sizes, claimed

    def fit(self, n: int) -> Fit:
        sampler, x = self._sampler, self._grid(n) if self._shift else self._closed_grid(n)
        # A huge value on another grid must not make all of these look like rounding.
        sampler.scale.sizes, values = self._surveyed_sizes, sampler(x)
        if self._claimed:
            self._claimed = False
            _require_equal_ends(sampler, self._a, self._b, values[::n])
        x, values = x[:n], values[:n]
        if finite := sampler.scale.include(values):
            fit = self._judge(values)
        else:
            values[sampler.undefined(x, values)] = 0
            fit = Fit(self._to_coeffs(values), False)
        if fit.converged or self._shift or (finite and not self._has_outlier(x, values)):
            return fit
        self._shift = 0.5
        return self.fit(n)

    def _has_outlier(self, x: Array, values: Array) -> bool:
        """Whether the roughest sample is no limit of its neighbours."""
        if len(x) < DENSE_GRID // 2:  # most functions are merely long
            return False
        for _ in range(4):
            values = np.roll(values, 1, axis=0) - 2 * values + np.roll(values, -1, axis=0)
        roughest = float(x[self._sampler.relative(values).argmax()])
        return roughest in self._sampler.special_points(roughest, self._b)[0]

    def errors(self, coeffs: Array) -> Array:
        if self._survey_t is None:
            values = fourier.evaluate_off_grid(coeffs, len(self._survey))
        else:
            values = fourier.evaluate(coeffs, self._survey_t)
        return self._sampler.relative(values - self._survey)

    def _closed_grid(self, n: int) -> Array:
        x = to_interval(fourier.grid(n, closed=True), self._a, self._b)
        x[0], x[-1] = self._a, self._b  # to the bit, since the function may not be defined beyond
        return x

    def _grid(self, n: int) -> Array:
        if not self._shift:
            return self._closed_grid(n)[:n]
        return to_interval(fourier.grid(n, self._shift), self._a, self._b)

    def _to_coeffs(self, values: Array) -> Array:
        return fourier.values_to_coeffs(values, self._shift)

    def _to_values(self, coeffs: Array, n: int) -> Array:
        return fourier.coeffs_to_values(coeffs, n, self._shift)

    def _slopes(self, values: Array, scale: Array | float) -> Array:
        return envelope(values[1:] - values[:-1], scale) * (len(values) / 2)


@np.errstate(all="ignore")
def construct_periodic(sampler: Sampler, a: float, b: float, max_length: int) -> Construction:
    """Resolve a user's function, which is only said to have the period [a, b]."""
    return _refined(_PeriodicFitter(sampler, a, b, claimed=True), sampler, a, b, max_length)


@np.errstate(all="ignore")
def fit_periodic(sampler: Sampler, a: float, b: float, max_length: int) -> Construction:
    """Resolve a function that is known to be periodic, though perhaps not smooth."""
    sizes = sampler.scale.sizes
    built = _refined(_PeriodicFitter(sampler, a, b, claimed=False), sampler, a, b, max_length)
    if built.complaint and not built.noisy:  # so that another attempt starts afresh
        sampler.scale.sizes = sizes
    return built


def periodic_if_possible(pieces: Pieces) -> Pieces:
    """One piece as a Fourier series of about its length, if there is one that matches it."""
    if len(pieces) > 1:
        return pieces
    (piece,) = pieces
    sampler = Sampler(piece, Scale(), x_scale=max(-piece.a, piece.b))
    # A Chebyshev series is least accurate at its ends, which must meet.
    sampler.tol = float(np.max(piece.rounding() / (piece.sizes() + TINY))) * piece.length**0.5
    built = fit_periodic(sampler, piece.a, piece.b, 2 * piece.length)
    return pieces if built.complaint else (built.pieces[0].with_error(piece.uncertainty),)


def _refined(fitter: Fitter, sampler: Sampler, a: float, b: float, most: int) -> Construction:
    for n in grid_sizes(most):
        if (fit := fitter.fit(n - 1)).converged:  # of n points, the last is the first again
            break
        if n == DENSE_GRID:
            sampler.require_pointwise(a, b)
    if not fit.converged or len(fit.coeffs) > most:
        piece = FourierPiece(a, b, fit.coeffs[:most].copy())
        error = max(float(fitter.errors(piece.coeffs).max()), EPS)
        complaint = (
            f"The function is not resolved as a Fourier series on [{a:.6g}, {b:.6g}] within "
            f"max_length={most}: the relative error is about {error:.0e} or more. If it is not "
            "smooth, or not periodic in every derivative, leave out periodic=True; if it is noisy, "
            "pass tol; otherwise raise max_length."
        )
        return Construction((piece,), error, complaint)
    piece = FourierPiece(a, b, resized(fit.coeffs, len(fit.coeffs) | 1))  # whole frequencies
    if fit.noise or sampler.tol:
        levels = np.full(piece.count, 2 * fit.error * sampler.scale.sizes)
        piece = piece.with_error(Uncertainty.uniform(levels, fit=True))
    if fit.noise > TOLERATED_NOISE:
        return Construction((piece,), fit.noise, noise_complaint(fit.noise), noisy=True)
    return Construction((piece,))


def _require_equal_ends(sampler: Sampler, a: float, b: float, values: Array) -> None:
    """Refuse a plain jump at once. Any lesser fault at the seam shows in the fit."""
    gap = abs(values.item(1) - values.item(0)) / (float(sampler.scale.sizes) + TINY)
    allowed = sampler.precision**0.5 + 10 * sampler.tol
    if not gap > allowed or {a, b} & set(sampler.special_points(a, b)[0]):
        return
    if gap > allowed + 30 * sampler.measure_noise(np.array([a, b]), a, b, DENSE_GRID).max():
        raise InputError(
            f"The function is not periodic on [{a:.6g}, {b:.6g}]: it is {values[0, 0]:.9g} at the "
            f"left end and {values[1, 0]:.9g} at the right. Give a whole period as the domain, or "
            "leave out periodic=True."
        )


@np.errstate(all="ignore")
def equispaced_interpolant(sampler: Sampler, n: int, a: float, b: float) -> FourierPiece:
    """The interpolant in exactly n points."""
    x = np.linspace(a, b, n, endpoint=False)
    values = sampler(x)
    if not (finite := np.isfinite(values[:, 0])).all():
        raise SingularityError(
            f"The function is {values[finite.argmin(), 0]} at x = {x[finite.argmin()]:.6g}, one of "
            f"the {n} points. If it has a limit there, leave out n."
        )
    return FourierPiece.from_values(a, b, values)
