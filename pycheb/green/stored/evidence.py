"""Least squares under a Gaussian prior whose shape, like the noise level, the data choose.

The logarithm of each coefficient's prior deviation is linear in a few parameters. These maximise
the marginal likelihood, or evidence, by MacKay's fixed-point iteration. Everything is done by
orthogonal factorisations, since the normal equations would lose half the digits of clean data.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...numerics.arrays import Array
from ...numerics.dense import frobenius, matmul

# For data of size one. No deviation leaves this range, so nothing overflows.
_LOG_RANGE = (-60.0, 12.0)
ROUNDING = 1e-13
_PANEL = 48


class Prior(NamedTuple):
    """Independent coefficients with deviations exp(features @ parameters).

    A parameter is itself normal about zero with its `spread`, or, if that is infinite, is a rate of
    decay, which is free but for its sign.
    """

    features: Array
    parameters: Array
    spreads: Array

    @property
    def deviations(self) -> Array:
        return np.exp(np.clip(self.features @ self.parameters, *_LOG_RANGE))

    def restricted(self, chosen: Array) -> "Prior":
        return self._replace(features=self.features[chosen])


class Equations(NamedTuple):
    """The triangular factor of [A b], for `total` equations A c = b with noise of one size."""

    factor: Array
    total: int


class Posterior(NamedTuple):
    """Coefficients distributed as mean + root @ z, for standard normal z."""

    mean: Array
    root: Array
    determined: Array  # for each coefficient, the share of its prior variance that the data remove
    noise: float
    misfit: float
    log_evidence: float
    prior: Prior


def decays(degrees: Array) -> Array:
    """The features of algebraic, geometric and faster decay with the degree."""
    return -np.column_stack((np.log1p(degrees), degrees, degrees**2))


def triangular_factor(start: Array, blocks: Iterable[Array]) -> Array:
    """R in the QR factorisation of a triangle with blocks below it, which are never held whole.

    A line that begins with zeros changes only a corner of R. So lines wait in groups, by the
    number of their leading zeros.
    """
    factor, step = np.array(start, order="F"), max(len(start) // 10, 100)
    waiting: dict[int, list[Array]] = {}

    def absorb(first: int) -> None:
        lines = np.vstack(waiting.pop(first))
        factor[first:, first:] = _absorbed(factor[first:, first:], lines, 0)

    for block in blocks:
        firsts = (block != 0).argmax(axis=1) // step * step
        for first in np.unique(firsts).tolist():
            waiting.setdefault(first, []).append(block[firsts == first, first:])
            if sum(map(len, waiting[first])) >= 1024:
                absorb(first)
    for first in list(waiting):
        absorb(first)
    return factor


def _absorbed(factor: Array, rows: Array, triangular_rows: int) -> Array:
    tpqrt = linalg.get_lapack_funcs("tpqrt", (factor,))
    panel = min(_PANEL, len(factor))
    return tpqrt(triangular_rows, panel, factor, rows, overwrite_a=True, overwrite_b=True)[0]


def posterior(equations: Equations, prior: Prior, noise: float) -> Posterior:
    """The posterior for this prior and noise level."""
    deviations, n = prior.deviations, len(prior.features)
    scaled = np.multiply(equations.factor, np.append(deviations, 1) / noise, order="F")
    factor = _absorbed(scaled, np.eye(n, n + 1, dtype=scaled.dtype, order="F"), n)
    root, _ = linalg.get_lapack_funcs("trtri", (factor,))(factor[:n, :n])
    mean = deviations * linalg.solve_triangular(factor[:n, :n], factor[:n, n], check_finite=False)
    determined = np.maximum(1 - np.einsum("ij,ij->i", root, root.conj()).real, 0)
    root *= deviations[:, None]
    misfit = frobenius(matmul(equations.factor, np.append(mean, -1)[:, None]))
    log_evidence = -(
        abs(factor[n, n]) ** 2 / 2
        + np.log(abs(factor.diagonal()[:n])).sum()
        + equations.total * np.log(noise)
        + np.sum((prior.parameters / prior.spreads) ** 2) / 2
    )
    return Posterior(mean, root, determined, noise, misfit, float(log_evidence), prior)


def most_probable(
    equations: Equations,
    prior: Prior,
    noise: float,
    least_noise: float = 0.0,
    steps: int = 30,
    gain: float = 0.1,
) -> Posterior:
    """The posterior of the greatest evidence: that from which a step adds less than `gain`."""
    least_noise = max(least_noise, ROUNDING)
    best = posterior(equations, prior, max(noise, least_noise))
    for _ in range(steps):
        freedom = max(equations.total - best.determined.sum(), 1.0)
        trial = posterior(
            equations, _refitted(best), max(best.misfit / np.sqrt(freedom), least_noise)
        )
        gained = trial.log_evidence - best.log_evidence
        if gained > 0:
            best = trial
        if gained < gain:
            break
    return best


def _refitted(fit: Posterior) -> Prior:
    """The prior whose variances best match the squares of the coefficients that are determined."""
    from scipy.optimize import minimize

    features, start, spreads = fit.prior
    log_squares = np.log(np.maximum(abs(fit.mean) ** 2, np.finfo(float).tiny))
    # In these units the cost's Hessian is about the identity on its diagonal.
    units = 1 / np.sqrt(2 * fit.determined @ features**2 + spreads**-2.0 + 1e-2)

    def cost(scaled: Array) -> tuple[float, Array]:
        parameters = scaled * units
        logs = features @ parameters
        exponents = log_squares - 2 * logs
        # The exponential goes on along its tangent, so that a long trial step cannot overflow.
        slopes = np.exp(np.minimum(exponents, 10))
        ratios = slopes * (1 + np.maximum(exponents - 10, 0))
        value = ratios.sum() / 2 + fit.determined @ logs + np.sum((parameters / spreads) ** 2) / 2
        return value, ((fit.determined - slopes) @ features + parameters / spreads**2) * units

    bounds = [(0, None) if np.isinf(spread) else (None, None) for spread in spreads]
    found = minimize(cost, start / units, jac=True, method="L-BFGS-B", bounds=bounds)
    return fit.prior._replace(parameters=found.x * units)
