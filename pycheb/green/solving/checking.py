"""Holding a finished kernel against fresh inputs, and saying what limits it."""

import math
from dataclasses import dataclass

import numpy as np

from ...functions import internal
from ...numerics.arrays import EPS, Array
from ...series.domains import Breaks
from ...sketch import residual_norm
from ..kernel import Kernel
from ..result import GreensFunction
from . import doubts
from .assembly import Assembly
from .experiment import Batch, Experiment
from .lines import Line
from .model import POINTS, Model

_MAP = 16
# Outputs that a model explains this well do not come from a scheme of second order.
_HIGH_ORDER = 1e-8


@dataclass(frozen=True)
class Verdict:
    """A kernel on [0, 1], and the parts of its relative error.

    Attributes
    ----------
    misfit, bound
        What the fresh inputs showed, and a likely upper bound of it.
    spread
        The posterior's, which takes in what is too fine for the inputs.
    layer, placing, mesh, solver
        From a layer too thin to see, the places of found lines, the bias of a mesh, and the
        solver's noise or stated accuracy.
    profile
        The misfit's share in each of some equal cells in x.
    """

    model: Model
    kernel: Kernel
    misfit: float
    bound: float
    spread: float
    layer: float
    placing: float
    mesh: float
    solver: float
    prediction_error: float
    profile: Array

    @property
    def floor(self) -> float:
        """What more solves would not lessen."""
        placing = self.placing if self.misfit < 1e4 * EPS else 0.0
        return math.hypot(max(self.layer, self.solver, placing), self.mesh)

    @property
    def error(self) -> float:
        seen = max(math.hypot(self.bound, 2 * self.spread), self.layer, self.placing, self.solver)
        return min(math.hypot(seen, self.mesh, 8 * EPS), 1.0)


def judge(
    assembly: Assembly,
    model: Model,
    fresh: Batch,
    lab: Experiment,
    lines: list[Line],
    stated: float,
) -> Verdict:
    kernel, count = assembly.kernel, fresh.inputs[0].coeffs.shape[1]
    responses = internal.quasimatrix_from(fresh.responses)
    residuals = responses - internal.quasimatrix_from(kernel.apply(fresh.inputs))
    norm = kernel.norm() or EPS
    seen = norm * math.sqrt(1 - min(doubts.unseen_share(model, fresh.level), 0.9))
    misfit, bound = (size / seen for size in residual_norm(residuals.qr()[1]))
    # A strip that is narrower than the inputs' half waves shows them only a part of its error.
    narrow = [line.play * fresh.level for line in lines if not line.exact]
    samples = np.abs(residuals((np.arange(64 * _MAP) + 0.5) / (64 * _MAP))) ** 2
    profile = samples.reshape(_MAP, 64 * count).sum(axis=1)
    return Verdict(
        model,
        kernel,
        misfit,
        bound,
        spread=assembly.error / norm,
        layer=doubts.thin_layer(model, lab.cell),
        placing=model.estimate / math.sqrt(min(narrow)) if narrow else 0.0,
        mesh=_mesh_bias(kernel, model, lab, stated) / norm,
        solver=max(lab.noise, stated),
        prediction_error=residuals.norm() / (responses.norm() or 1.0),
        profile=profile / (profile.sum() or 1.0),
    )


def _mesh_bias(kernel: Kernel, model: Model, lab: Experiment, stated: float) -> float:
    unexplained = math.hypot(model.estimate, model.local_size / model.size)
    is_precise = unexplained < max(_HIGH_ORDER, lab.cell**4)
    share = 1.0
    if lab.cell:
        if is_precise and (stated or lab.is_spectral):
            # The error of a better scheme is smaller, but a resonance magnifies it no less.
            share = min(unexplained / lab.cell**2, 1.0)
        x = doubts.mesh_points(lab.cell)
        cells = lab.spacing(x)
    elif lab.is_black_box and (cell := doubts.apparent_cell(model)):
        x = doubts.mesh_points(cell)
        cells = np.full(len(x), cell)
    else:
        return 0.0
    return share * doubts.mesh_bias(kernel, model, x, cells)


def as_result(
    verdict: Verdict, lab: Experiment, given: Breaks, tol: float, solves: int
) -> GreensFunction:
    """On the solver's own interval. Orthonormal coefficients do not change with that."""
    kernel, a = verdict.kernel, lab.domain[0]
    exact = {(x - a) / lab.width: x for x in given}
    breaks = tuple(exact.get(s, a + lab.width * s) for s in kernel.breaks)
    kernel = Kernel(
        breaks, *(lab.unit * part for part in (kernel.cells, kernel.lower, kernel.upper))
    )
    return GreensFunction(
        kernel,
        lab.offset,
        error_estimate=verdict.error,
        prediction_error=verdict.prediction_error,
        resolved=verdict.error <= tol and lab.resolved,
        applications=solves,
        uncertainty=_uncertainty(verdict) * (verdict.error * kernel.norm() / lab.width),
    )


def _uncertainty(verdict: Verdict) -> Array:
    """A map of mean square 1: the misfit is placed in x by the checks and in y by the posterior."""
    y = (np.arange(8 * _MAP) + 0.5) / (8 * _MAP)
    variances = [row.variance(y).reshape(_MAP, -1).mean(axis=1) for row in verdict.model.sample]
    nearest = np.abs(POINTS - (np.arange(_MAP)[:, None] + 0.5) / _MAP).argmin(axis=1)
    shape = np.array(variances)[nearest] + 1e-100
    shape *= (verdict.profile[:, None] + 1e-100) / shape.sum(axis=1, keepdims=True)
    return np.sqrt(shape / shape.mean())
