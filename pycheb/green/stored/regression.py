"""The most probable kernel for stored pairs, with as many terms as they can determine."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy import linalg

from ...numerics.arrays import Array
from ...numerics.dense import frobenius, matmul
from ...series.domains import Breaks
from . import evidence, noise
from .evidence import Equations, Posterior, Prior
from .moments import moments
from .noise import rms
from .samples import Functions, spread
from .terms import Rows, Terms

# The share of d(x) f(x) in the outputs that leaves no kernel, and one that a mesh may cause.
POINTWISE = 0.1
_MESH_ERROR = 3e-3
# The logarithm of the odds by which the pairs must prefer a less simple model.
DECISIVE = 20.0
DEGREES = 56
SIZES = (72, 180, 400, 850, 1700)
# The most equations times terms squared in one factorisation. Beyond it rows are thinned.
_WORK, _FEWEST_ROWS = 4e10, 100


class Problem(NamedTuple):
    """Pairs of about unit size, with the outputs as (row, pair) at ascending points x."""

    inputs: Functions
    x: Array
    outputs: Array
    known: Array | None  # the offset at x, which is still in the outputs
    symmetric: bool


class Fit(NamedTuple):
    rows: Rows
    chosen: Array
    prior: Prior  # of all terms, chosen or not
    posterior: Posterior
    partial: Equations  # without the pairs that are held out
    weights: Array  # of each output value
    used: Array  # the rows that were fitted
    offset: Array
    residuals: Array
    local_outputs: Array  # d(x) f(x), which is in neither the residuals nor the offset
    floor: float  # the size of the residuals that interpolating the inputs may cause
    earlier_misfit: float  # of the fit with fewer terms

    def gain_over(self, other: "Fit") -> float:
        """The logarithm of the odds for this fit. Correlated residuals count only once."""
        mine, theirs = (fit.posterior.log_evidence / len(fit.used) for fit in (self, other))
        return (mine - theirs) * len(self.used) / self.correlation

    @property
    def breaks(self) -> Breaks:
        return self.rows.terms.breaks

    @property
    def last(self) -> Array:
        """The eighth of the terms, in each cell, that are of the highest degree."""
        cells, degrees = self.rows.terms.cell[self.chosen], self.rows.terms.degree[self.chosen]
        groups = [np.flatnonzero(cells == cell) for cell in np.unique(cells)]
        return np.concatenate([at[np.argsort(-degrees[at])[: len(at) // 8 + 1]] for at in groups])

    @property
    def saturated(self) -> bool:
        """Whether the pairs tell next to nothing of the last terms, so that more would not help."""
        return bool(self.posterior.determined[self.last].mean() < 0.02)

    @property
    def out_of_terms(self) -> bool:
        """Whether the pairs could determine more terms than a fit may have."""
        return len(self.chosen) == SIZES[-1] and not self.saturated

    @property
    def correlation(self) -> float:
        return noise.correlation((self.residuals * self.weights)[self.used])

    @property
    def leaves_noise(self) -> bool:
        """Whether the residuals are like independent noise, and not like a kernel's misfit."""
        return self.saturated and self.correlation <= noise.INDEPENDENT

    @property
    def at_floor(self) -> bool:
        """Whether the residuals may all come from rounding and from interpolating the inputs."""
        return self.misfit < max(3 * self.floor, 100 * evidence.ROUNDING)

    @property
    def misfit(self) -> float:
        return rms(self.residuals)

    @property
    def ridge(self) -> float:
        """The norm of the thinnest ridge by which the terms could imitate d(x) f(x)."""
        terms = self.rows.terms
        return frobenius(self.posterior.mean[terms.local[self.chosen]]) * math.sqrt(terms.n)

    @property
    def is_pointwise(self) -> bool:
        """Whether d(x) f(x) is so much of the outputs that no kernel describes them."""
        return rms(self.local_outputs) > max(POINTWISE, self.misfit / 2)


def regress(problem: Problem, breaks: Breaks) -> Fit:
    """The best fit with these breaks."""
    fit = grown(problem, breaks, SIZES)
    local = rms(fit.local_outputs)
    matters = fit.is_pointwise or fit.ridge > frobenius(fit.posterior.root)
    blurred = fit.leaves_noise and local < min(3 * fit.misfit, POINTWISE)
    if not matters or (local < _MESH_ERROR and not blurred) or _is_only_pointwise(problem, fit):
        return fit
    # A thin layer can pass for d(x) f(x), but not for one that dwarfs the outputs.
    if local > 1 / POINTWISE:
        return fit
    # Where the two are hard to tell apart, take the layer.
    plain = grown(problem, breaks, SIZES, local=False)
    return plain if blurred or fit.gain_over(plain) < DECISIVE else fit


def _is_only_pointwise(problem: Problem, fit: Fit) -> bool:
    images = problem.outputs - fit.offset[:, None] - fit.residuals - fit.local_outputs
    return rms(images) < POINTWISE * rms(fit.local_outputs)


def grown(problem: Problem, breaks: Breaks, sizes: tuple[int, ...], local: bool = True) -> Fit:
    """Fit with more and more terms, until the last of them are beyond what the pairs determine."""
    terms = Terms(breaks, min(DEGREES, int(np.sqrt(2 * sizes[-1]))), problem.symmetric, local)
    model, fit = _Model(problem, terms), None
    for size in sizes:
        last = fit
        fit = model.fitted(size, last, last.weights if last else np.ones(problem.outputs.shape))
        # Only what is left when terms no longer help is noise. Weights from a misfit mislead.
        for _ in range(2 if size <= SIZES[2] else 1):
            if not fit.leaves_noise:
                break
            weights = noise.weights(fit.residuals, problem.outputs - fit.residuals)
            if np.log(weights / fit.weights).std() < 0.1:
                break
            fit = model.fitted(size, fit, weights)
        # A few terms may all miss a kernel that oscillates, and so look saturated.
        if size < SIZES[2] or last is None:
            continue
        if fit.saturated or _is_only_pointwise(problem, fit) or _is_below_mesh_error(fit, last):
            break
    return cast(Fit, fit)


def _is_below_mesh_error(fit: Fit, last: Fit) -> bool:
    """Whether a small d(x) f(x) has settled above the residuals. More terms would fit the mesh."""
    local, before = rms(fit.local_outputs), rms(last.local_outputs)
    return max(fit.misfit, 10 * abs(local - before)) < local < _MESH_ERROR


def held_out(pairs: int) -> Array:
    """Which pairs the fit is tested on: one in ten, and at least two."""
    count = max(2, pairs // 10)
    return np.isin(np.arange(pairs), (np.arange(count) * 2 + 1) * pairs // (2 * count))


def cross_validate(problem: Problem, fit: Fit) -> tuple[float, float]:
    """Fit again without some pairs.

    Returns the factor by which their residuals grow, and that by which the coefficients move more
    than the posterior expects.
    """
    held = held_out(problem.outputs.shape[1])
    full = fit.posterior
    mean, root, *_ = evidence.posterior(fit.partial, full.prior, full.noise)
    _, residuals = _residuals(problem, fit.rows.outputs(fit.chosen, mean), fit.weights * ~held)
    after, before = (
        frobenius((r + fit.local_outputs)[:, held]) for r in (residuals, fit.residuals)
    )
    # Pairs that tell nothing of the kernel move it by rounding errors, which are no evidence.
    variance = frobenius(full.root) ** 2
    expected = math.sqrt(max(frobenius(root) ** 2 - variance, variance / 100))
    return max(after / (before or 1), 1), frobenius(mean - full.mean) / expected


class _Model:
    """The equations of one problem in one set of terms."""

    def __init__(self, problem: Problem, terms: Terms) -> None:
        self.problem, self.terms = problem, terms
        self.rows = self._rows(problem.inputs, problem.x)
        some = problem.x[spread(len(problem.x), 16)]
        self.errors = problem.inputs.errors and self._rows(problem.inputs.errors, some)

    def _rows(self, inputs: Functions, x: Array) -> Rows:
        return Rows(self.terms, x, moments(inputs, x, self.terms.breaks, self.terms.n))

    def fitted(self, size: int, last: Fit | None, weights: Array) -> Fit:
        """The fit with the terms that the last one expects to be the largest."""
        prior = self.terms.prior() if last is None else last.prior
        level, floor = (0.1, 0.0) if last is None else (last.posterior.noise, last.floor)
        # Half of them go by degree alone, so that no cell is given up on the word of a poor fit.
        ranks = -prior.features @ prior.parameters
        ranks[np.argsort(self.terms.degree, kind="stable")[: size // 2]] = -np.inf
        chosen = np.argsort(ranks, kind="stable")[:size]
        # In the order of k, most equations begin with many zeros.
        chosen = chosen[np.argsort(self.terms.k[chosen], kind="stable")]
        used, partial, equations = self._equations(chosen, weights)
        effort = (30, 0.1) if size <= SIZES[2] else (4, 5.0)
        posterior = evidence.most_probable(
            equations, prior.restricted(chosen), level, floor, *effort
        )
        offset, residuals = _residuals(
            self.problem, self.rows.outputs(chosen, posterior.mean), weights
        )
        floor = rms(self.errors.outputs(chosen, posterior.mean)) if self.errors else 0.0
        prior = posterior.prior._replace(features=prior.features)
        local = self.rows.outputs(chosen, posterior.mean * self.terms.local[chosen])
        return Fit(
            self.rows,
            chosen,
            prior,
            posterior,
            partial,
            weights,
            used,
            offset,
            residuals,
            local,
            floor,
            last.misfit if last else math.inf,
        )

    def _equations(self, chosen: Array, weights: Array) -> tuple[Array, Equations, Equations]:
        """The rows that can be afforded, and their equations without and with held-out pairs."""
        (count, pairs), learnt = self.problem.outputs.shape, self.problem.known is None
        held, width = held_out(pairs), len(self.rows.series(count // 2, chosen)[0])
        height = min(pairs - held.sum(), width) + min(held.sum(), width)
        used = spread(count, max(_FEWEST_ROWS, int(_WORK / (height * len(chosen) ** 2))))

        def blocks(part: int) -> Iterator[Array]:
            for row in used:
                places, matrix = self.rows.series(row, chosen)
                block = self._split(row, places, weights[row, :, None], held)[part]
                # However many the pairs, a row has no more to say than it has moments.
                block = linalg.qr(block, mode="r", check_finite=False)[0][: block.shape[1]]
                yield np.hstack((matmul(block[:, :-1], matrix), block[:, -1:]))

        dtype = np.result_type(self.problem.outputs, self.rows.moments.panels)
        partial = evidence.triangular_factor(np.zeros((len(chosen) + 1,) * 2, dtype), blocks(0))
        return (
            used,
            Equations(partial, len(used) * (pairs - held.sum() - learnt)),
            Equations(evidence.triangular_factor(partial, blocks(1)), len(used) * (pairs - learnt)),
        )

    def _split(self, row: int, places: Array, weights: Array, held: Array) -> tuple[Array, Array]:
        """A row's weighted [moments, output], a pair to a line: of those kept, and of the rest."""
        seen = self.rows.seen(row).reshape(-1, len(held))[places]
        block = np.vstack((seen, self.problem.outputs[row])).T
        if self.problem.known is not None:
            block[:, -1] -= self.problem.known[row]
            return (block * weights)[~held], (block * weights)[held]
        # Taking off its mean frees a group of the offset. One more line says that both share it.
        groups = [(block[group], weights[group]) for group in (~held, held)]
        means = [_mean(*group) for group in groups]
        kept, others = ((part - mean) * w for (part, w), mean in zip(groups, means, strict=True))
        link = (means[0] - means[1]) / np.sqrt(sum(1 / np.sum(w**2) for _, w in groups))
        return kept, np.vstack((others, link))


def _mean(values: Array, weights: Array) -> Array:
    """The most precise mean along the first axis."""
    return (weights**2 * values).sum(axis=0) / (weights**2).sum(axis=0)


def _residuals(problem: Problem, images: Array, weights: Array) -> tuple[Array, Array]:
    """The offset at each row, and what it and these images of the inputs leave of the outputs."""
    rest = problem.outputs - images
    offset = _mean(rest.T, weights.T) if problem.known is None else problem.known
    return offset, rest - offset[:, None]
