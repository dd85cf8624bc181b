"""What is done with several functions at once, or is NumPy's name for it."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from .. import arguments, plotting
from ..errors import InputError, InputTypeError
from ..series import piecewise, rearrangement
from .chebfun import Chebfun
from .numpy_protocols import FORMULAS
from .quasimatrix import Quasimatrix
from .univariate import Univariate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = TypeVar("Kind", Chebfun, Quasimatrix)


def join(*functions: Kind) -> Kind:
    """The functions end to end, each shifted to start where the one before it ends.

    >>> s = pc.chebfun("x", (0, 1))
    >>> path = pc.join(s, 1 + 1j * s, (1 + 1j) * (1 - s))    # a triangle in the plane
    >>> path.breakpoints
    array([0., 1., 2., 3.])

    Quasimatrices must have equally many columns.
    """
    if not functions:
        raise InputError("join needs at least one function.")
    for f in functions:
        _require_univariate(f, "join", "For a list of functions, write join(*functions).")
    if len(counts := {f._pieces[0].count for f in functions}) > 1:
        raise InputError(f"join needs equal numbers of columns, not {sorted(counts)}.")
    kind = max(functions, key=lambda f: f._value_ndim)
    pieces = rearrangement.end_to_end([f._pieces for f in functions])
    return kind._from_pieces(pieces, all(f.resolved for f in functions))


def plot(
    f: Chebfun | Quasimatrix,
    g: Chebfun | Quasimatrix | None = None,
    ax: Axes | None = None,
    **style: object,
) -> Axes:
    """Draw g against f, which is the curve (f(t), g(t)); or without g, the graph of f.

    Both are real and have one domain. Quasimatrices give a curve for each column. `style` is
    matplotlib's.
    """
    for h in [f] if g is None else [f, g]:
        _require_univariate(h, "plot", "Axes and styles go by keyword: ax=ax, color='r'.")
    if g is None:
        return f.plot(ax, **style)
    across, up = piecewise.align(f._real_pieces("plot(f, g)"), g._real_pieces("plot(f, g)"))
    if len(counts := {across[0].count, up[0].count} - {1}) > 1:
        raise InputError(f"plot needs equal numbers of columns, not {sorted(counts)}.")
    return plotting.plot_curves(across, up, ax, style)


def _unwrap(
    p: Kind, discont: float | None = None, axis: int = 0, *, period: float = 2 * np.pi
) -> Kind:
    """Along x, which is the only axis that has jumps."""
    _require_univariate(p, "unwrap", "Take a slice of a Chebfun2, or the transpose of rows.")
    if axis not in (0, -1 - p._value_ndim):
        raise InputError(f"A function is unwrapped along x, which is axis 0, not axis {axis!r}.")
    period = arguments.real_number(period, "period", above=0)
    discont = 0.0 if discont is None else arguments.real_number(discont, "discont")
    return p._with(rearrangement.unwrapped(p._real_pieces("unwrap"), period, discont))


def _require_univariate(f: object, what: str, advice: str) -> None:
    if not isinstance(f, Univariate):
        raise InputTypeError(f"{what} takes Chebfuns or Quasimatrices, not {f!r:.60}. {advice}")


FORMULAS[np.unwrap] = _unwrap
