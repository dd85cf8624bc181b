"""Why a run fell short of its tolerance, and what can be done."""

import numpy as np

from ...numerics.arrays import EPS
from . import doubts, lines
from .assembly import MAX_PANELS
from .checking import Verdict
from .experiment import LAST_LEVEL, Experiment
from .growth import CHECKS, Growth

# A part of the error that is at least this share of it is named as its cause.
_BLAME = 0.2


def cause(verdict: Verdict, growth: Growth, lab: Experiment) -> str:
    model, large = verdict.model, _BLAME * verdict.error
    if verdict.layer > 0.7 and model.estimate < 0.1:
        return (
            f"The output holds about {model.local_size * lab.unit:.2g} times the input itself, as "
            "far as inputs can tell. That has no kernel: subtract it from the output. Or else the "
            "kernel is a layer too thin for the inputs or for the solver's mesh."
        )
    if lab.noise > max(large / 4, verdict.mesh, verdict.layer, 100 * EPS):
        return (
            f"The solver is nonlinear, noisy or inexact: F(f + g) differs from F(f) + F(g) by "
            f"{lab.noise:.1e}, the offset apart. A nonlinear solver has no Green's function, so "
            "linearise it. Otherwise tighten the solver, or raise tol."
        )
    if verdict.mesh > large:
        cells = round(1 / (lab.cell or doubts.apparent_cell(model)))
        return (
            f"The solver's own error stops it: a second-order scheme with cells of 1/{cells} of "
            f"the interval changes this kernel by about {verdict.mesh:.1e}. Refine the solver, or "
            "raise tol. If its values are better than that, return them as a Chebfun of "
            "one piece, so that no mesh shows. If a coefficient jumps, give that breakpoint."
        )
    if verdict.solver > max(large, 100 * EPS) or verdict.layer > large:
        return "The solver's own error stops it: refine the solver, or raise tol." + (
            " Or else the kernel has a layer on its diagonal that is too thin to see."
            if verdict.layer > large and not lab.cell
            else ""
        )
    if verdict.error < 1e4 * EPS:
        return "Rounding allows no less: raise tol."
    places = _places(verdict, growth, lab, large)
    if growth.lacks_panels:
        return (
            f"The kernel needs more than the limit of {MAX_PANELS} panels, as a very thin layer "
            f"does. Raise tol.{places}"
        )
    if lab.left < CHECKS:
        return f"The solves are used up: raise max_solves, or raise tol.{places}"
    if lab.cell or lab.finest == model.pairs.level < LAST_LEVEL:
        return f"The solver's own error, from its mesh, stops it: refine it, or raise tol.{places}"
    return "The error has all but stopped falling." + (
        places
        or " Either the solver is no more accurate, or the kernel is singular on the diagonal, or "
        "is not smooth along another curve. Raise tol, or use rsvd_hs.learn, which assumes nothing."
    )


def _places(verdict: Verdict, growth: Growth, lab: Experiment, large: float) -> str:
    """Where the kernel seems to break, if anywhere."""
    a, ends = lab.domain[0], np.array(verdict.kernel.breaks)
    found = [line for line in growth.lines if not line.exact and verdict.placing > large]
    if not found and (line := lines.suspect(verdict.model)):
        found = [line]
    places = [
        f"y = {a + lab.width * line.place:.12g} ± {lab.width * line.play:.0e}" for line in found
    ]
    # Panels are halved towards a line of constant x.
    narrowest = int(np.diff(ends).argmin())
    if (width := ends[narrowest + 1] - ends[narrowest]) < 1e-3 and 0 < narrowest < len(ends) - 2:
        places.append(f"x = {a + lab.width * ends[narrowest]:.12g} ± {lab.width * width:.0e}")
    if not places:
        return ""
    return f" The kernel seems to break at {' and '.join(places)}: give the exact breakpoints."
