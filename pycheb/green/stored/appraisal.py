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


def kernel_error(problem: Problem, found: Fit, surprise: float, missed: float) -> float:
    """In L2: the spread of the coefficients, the terms left out, and what no term can hold."""
    # Correlated residuals tell less than the posterior assumes. Held-out pairs show the rest.
    noise_level = rms(found.residuals * found.weights) * math.sqrt(found.correlation)
    excess = max(noise_level / found.posterior.noise, surprise, 1)
    fitted = frobenius(found.posterior.root) * excess
    tail = np.delete(found.prior.deviations, found.chosen)
    tail = np.minimum(tail, np.median(found.posterior.prior.deviations[found.last]))
    spread = math.hypot(fitted, frobenius(tail)) * math.sqrt(1 + found.rows.terms.symmetric)
    # If all inputs jump at the same places, a kernel that is shifted in y hides their misplacement.
    shifted = problem.inputs.play * _slope(found)
    return math.hypot(_CAUTION * math.hypot(spread, max(missed, found.ridge)), shifted)


def output_error(problem: Problem, misfit: float, growth: float, error: float) -> float:
    """The misfit of pairs that are held out, but no more than the kernel's error can cause.

    Holding out an input that is orthogonal to the rest makes a blind spot that the result lacks.
    """
    inputs = problem.inputs.overview()
    inputs = inputs - inputs.mean(axis=1, keepdims=True) * (problem.known is None)
    strongest = float(np.linalg.norm(inputs, 2)) / math.sqrt(inputs.size)
    return min(growth * misfit, misfit + error * strongest)


def _slope(found: Fit) -> float:
    """The norm of the kernel's derivative in y, on the unit square."""
    values = _on_grid(found, found.posterior.mean)
    return rms(np.diff(values, axis=1)) * len(values)


def _grid(found: Fit) -> Array:
    return np.linspace(found.breaks[0], found.breaks[-1], 4 * _MAP_CELLS + 1)[1::2]


def _on_grid(found: Fit, coeffs: Array) -> Array:
    """The kernel with these coefficients, scaled to the unit square."""
    x, kernel = _grid(found), found.rows.terms.kernel(found.chosen, coeffs)
    return kernel(x[:, None], x) * (found.breaks[-1] - found.breaks[0])


def uncertainty(found: Fit, kernel: Kernel, gain: float, error: float) -> Array:
    """Draws from the posterior, and the low-rank term, scaled to the estimated error."""
    (a, b), root = kernel.domain, found.posterior.root
    draws = matmul(root, np.random.default_rng(0).standard_normal((len(root), _MAP_DRAWS)))
    squares = np.mean([abs(_on_grid(found, z)) ** 2 for z in draws.T], axis=0) * found.correlation
    if kernel.low_rank is not None:
        u, v = (piecewise.evaluate(factor, _grid(found)) for factor in kernel.low_rank)
        squares += abs(u @ v.T * ((b - a) / gain)) ** 2
    cells = np.sqrt(squares.reshape(_MAP_CELLS, 2, _MAP_CELLS, 2).mean(axis=(1, 3)))
    return cells / (rms(cells) or 1) * (error * gain / (b - a))


def complaint(problem: Problem, found: Fit, residuals: Array, size: float, estimate: float) -> str:
    """Why the kernel is not to be trusted, if it is not. Outputs have errors of this size."""
    if found.is_pointwise:
        return (
            "No kernel explains these pairs, unless one with a layer on its diagonal that is too "
            "thin for the fit or for the inputs: much of each output u(x) is a multiple of f(x). "
            "The result may predict outputs, but its values as a kernel mean little. For a layer, "
            "give the solver to green.learn. For a part like the identity, take that multiple off "
            "the outputs. Check also that inputs and outputs are not swapped."
        )
    smooth = (
        min(found.correlation, noise.correlation(residuals * found.weights)) > noise.INDEPENDENT
    )
    unexplained = smooth and min(found.misfit, size) > max(_SOLVER_ERROR, 3 * found.floor)
    # Terms can also fit what is not linear, but then they do not help with pairs that are held out.
    helping = size < found.earlier_misfit
    if found.out_of_terms and helping and (unexplained or estimate > _UNDETERMINED):
        return (
            f"The kernel needs more than the {len(found.chosen)} terms that a fit can have: its "
            f"relative error may be {estimate:.1e}, while outputs are predicted to {size:.1e} of "
            "their variation. It may have many wavelengths, a thin layer or a singularity. Give "
            "breakpoints if it breaks, or give the solver to green.learn."
        )
    if unexplained:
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
            f"result is the best linear fit. Perhaps {', or '.join(causes)}, or the kernel "
            "oscillates too fast or needs breakpoints."
        )
    if estimate > _UNDETERMINED:
        return (
            f"The pairs do not determine a kernel: its relative error may be {estimate:.1e}, while "
            f"outputs are predicted to {size:.1e} of their variation. Use more pairs or rougher "
            "inputs, or give breakpoints. If inputs and outputs are swapped, or the operator "
            "differentiates, no kernel exists."
        )
    return ""
