"""How far a kernel that was fitted to stored pairs can be trusted."""

import math

import numpy as np

from ...numerics.arrays import Array
from ...numerics.dense import frobenius, matmul
from ...series import piecewise
from ..kernel import Kernel
from . import noise
from .noise import rms
from .regression import Fit, Problem

# Layers and singularities have coefficients that fall more slowly than any prior foresees.
_CAUTION = 2.0
# A kernel whose error may be this large has no digit right.
_UNDETERMINED = 0.5
# Solvers commonly leave smooth errors up to this size.
_SOLVER_ERROR = 1e-3
_MAP_CELLS, _MAP_DRAWS = 32, 12


def kernel_error(found: Fit, surprise: float, missed: float) -> float:
    """In L2: the spread of the coefficients, the terms left out, and what no term can hold."""
    # Correlated residuals tell less than the posterior assumes. Held-out pairs show the rest.
    noise_level = rms(found.residuals * found.weights) * math.sqrt(found.correlation)
    excess = max(noise_level / found.posterior.noise, surprise, 1)
    fitted = frobenius(found.posterior.root) * excess
    tail = np.delete(found.prior.deviations, found.chosen)
    tail = np.minimum(tail, np.median(found.posterior.prior.deviations[found.last]))
    spread = math.hypot(fitted, frobenius(tail)) * math.sqrt(1 + found.rows.terms.symmetric)
    return _CAUTION * math.hypot(spread, max(missed, found.ridge))


def uncertainty(found: Fit, kernel: Kernel, gain: float, error: float) -> Array:
    """Draws from the posterior, and the low-rank term, scaled to the estimated error."""
    a, b = kernel.domain
    x = a + (b - a) * (np.arange(2 * _MAP_CELLS) + 0.5) / (2 * _MAP_CELLS)
    root = found.posterior.root
    draws = matmul(root, np.random.default_rng(0).standard_normal((len(root), _MAP_DRAWS)))
    values = [found.rows.terms.kernel(found.chosen, draw)(x[:, None], x) for draw in draws.T]
    squares = np.mean(abs(np.array(values) * (b - a)) ** 2, axis=0) * found.correlation
    if kernel.low_rank is not None:
        u, v = (piecewise.evaluate(factor, x) for factor in kernel.low_rank)
        squares += abs(u @ v.T * ((b - a) / gain)) ** 2
    cells = np.sqrt(squares.reshape(_MAP_CELLS, 2, _MAP_CELLS, 2).mean(axis=(1, 3)))
    return cells / (rms(cells) or 1) * (error / (b - a))


def complaint(
    problem: Problem, found: Fit, residuals: Array, growth: float, estimate: float
) -> str:
    """Why the kernel is not to be trusted, if it is not."""
    size = rms(residuals) * growth
    if found.is_pointwise:
        return (
            "No kernel explains these pairs: much of each output u(x) is a multiple of its input "
            "f(x), as for the identity, or comes from a layer thinner than the inputs resolve. "
            "The result may predict outputs, but its values as a kernel mean little. Take that "
            "multiple off the outputs, or use rougher inputs."
        )
    smooth = (
        min(found.correlation, noise.correlation(residuals * found.weights)) > noise.INDEPENDENT
    )
    if smooth and min(found.misfit, size) > max(_SOLVER_ERROR, 3 * found.floor):
        causes = [
            "the operator is nonlinear",
            "the inputs are noisy or too coarsely sampled",
            "the columns are not in matching order",
            *(["the kernel is not symmetric"] if problem.symmetric else []),
            *(["the offset is not the one given"] if problem.known is not None else []),
        ]
        return (
            f"No linear operator explains these pairs, unless as noise of {size:.1e} times the "
            "outputs' variation, and that is smooth in x, unlike the noise of measurements. The "
            f"result is the best linear fit. Perhaps {', or '.join(causes)}, or the kernel has "
            "features that need breakpoints or more pairs."
        )
    if estimate > _UNDETERMINED:
        return (
            f"The pairs do not determine a kernel: its relative error may be {estimate:.1e}, while "
            f"outputs are predicted to {size:.1e} of their variation. Use more pairs or rougher "
            "inputs, or give breakpoints. If inputs and outputs are swapped, or the operator "
            "differentiates, no kernel exists."
        )
    return ""
