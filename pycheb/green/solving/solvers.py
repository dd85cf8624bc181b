"""The solver that is being learned: its interval, and the mesh that its output shows."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NoReturn

import numpy as np

from ...constructor.callables import Vectorised
from ...errors import DomainError, InputError, InputTypeError
from ...functions import internal
from ...functions.chebfun import Chebfun
from ...functions.chebfun2 import Chebfun2
from ...functions.internal import Block
from ...functions.quasimatrix import Quasimatrix
from ...functions.univariate import Univariate
from ...numerics.arrays import Array
from ...operators import spaces
from ...operators.blackbox import Operator
from ...operators.subject import Subject, as_subject
from ...series.chebyshev import ChebyshevPiece
from ...series.domains import DomainLike, Interval, as_interval, same_interval

_CELLS, _SAMPLES = 32, 2**14


def is_bare(F: object) -> bool:
    """Whether F is a plain function, and not an operator."""
    return callable(F) and not hasattr(type(F), "__matmul__")


def as_square(F: object, domain: DomainLike | None) -> Subject:
    """F as an operator from functions on an interval to functions on the same interval."""
    interval = (-1.0, 1.0) if domain is None else as_interval(domain)
    if callable(F) and is_bare(F):
        _require_one_argument(F)
        F = Operator(F, domain=interval)
    if isinstance(F, Univariate) or hasattr(F, "shape") or not hasattr(type(F), "__matmul__"):
        raise InputTypeError(
            f"F must be an operator, a Chebfun2, or a solver that takes a function, not {F!r:.60}. "
            "For stored pairs of inputs and outputs use green.fit."
        )
    subject = as_subject(F, interval)
    own = subject.domain
    codomain = F.domain[0] if isinstance(F, Chebfun2) else getattr(F, "codomain", own)
    sides = spaces.sides(own) + spaces.sides(codomain)
    if len(sides) > 2 or not same_interval(*sides):
        raise DomainError(
            f"The inputs live on {own} and the outputs on {codomain}, but a Green's function needs "
            "one interval for both. Use rsvd_hs.learn, which takes any two intervals or boxes."
        )
    if domain is not None and not same_interval(interval, sides[0]):
        raise DomainError(f"domain is {interval}, but F lives on {own}. Leave domain out.")
    return subject


def _require_one_argument(solver: Callable[..., object]) -> None:
    try:
        inspect.signature(solver).bind(None)
    except TypeError:
        raise InputTypeError(
            f"A solver takes one argument, the input function, and {solver!r:.60} does not. If it "
            "is a kernel G(x, y), wrap it in IntegralOperator."
        ) from None
    except ValueError:
        pass  # some built-in functions have no signature


@dataclass(frozen=True)
class Survey:
    """An operator that calls a solver, and gives the width of the cells that its output came on.

    That is a function, zero if there was no mesh, so an executor and a checkpoint take it like any
    other output. With no `interval`, it lives where the solver's output shows that it does.
    """

    solver: Callable[..., object]
    interval: Interval | None

    @property
    def H(self) -> NoReturn:
        raise InputError("A survey has no adjoint.")

    @property
    def input(self) -> Quasimatrix:
        """A smooth function with no symmetry."""
        return Quasimatrix([Chebfun.from_coeffs([1, 0.7, 0.5, 0.3], self.interval or (-1, 1))])

    def __matmul__(self, block: Block) -> Quasimatrix:
        try:
            output = self.solver(block[:, 0])
        except DomainError as error:
            if self.interval is not None:
                raise
            raise DomainError(
                "No domain was given, so the solver got an input on (-1, 1), and could not use it. "
                f"Pass its interval as domain=(a, b). It said: {error}"
            ) from error
        if isinstance(output, tuple | list) and len(output) == 2:
            mesh = _as_mesh(output[0])
        else:  # SciPy's interpolants have their knots in x or t
            mesh = _as_mesh(getattr(output, "x", getattr(output, "t", ())))
        interval = self.interval or _shown(output, mesh)
        if mesh is None and callable(output) and is_bare(output):
            mesh = _corners(Vectorised(output), *interval)
            if mesh is not None and not self.interval and np.ptp(mesh) < 1.5:
                raise DomainError(
                    "No domain was given, so (-1, 1) was taken, but the solver's mesh seems to run "
                    f"only from about {mesh[0]:.2f} to {mesh[-1]:.2f}. Pass domain=(a, b)."
                )
        if mesh is None:
            return Quasimatrix([0.0], interval)
        edges = np.linspace(*interval, _CELLS + 1).tolist()
        widths = np.diff(mesh)
        return internal.quasimatrix_from(
            ChebyshevPiece(
                a, b, np.array([[widths.max(where=(mesh[1:] > a) & (mesh[:-1] < b), initial=0)]])
            )
            for a, b in pairwise(edges)
        )


def _as_mesh(points: object) -> Array | None:
    """What is wrong with other points is reported when an output is put to use."""
    try:
        mesh = np.unique(np.asarray(points))
    except (TypeError, ValueError):
        return None
    usable = mesh.dtype.kind in "iuf" and len(mesh) > 1 and np.isfinite(mesh).all()
    return mesh.astype(float) if usable else None


def _corners(function: Vectorised, a: float, b: float) -> Array | None:
    """The nodes of a piecewise linear interpolant, if the function is one."""
    x = np.linspace(a, b, _SAMPLES)
    for points in (x[:-3:499, None] + (x[1:4] - a), x[None]):  # a few first: it may be slow
        values = function(points.ravel()).reshape(points.shape)
        is_bent = np.abs(np.diff(values, 2)) > 1e-13 * np.abs(values).max()
        if is_bent.mean() > 0.5:
            return None
    corners = x[2:-1][is_bent[0, 1:] & ~is_bent[0, :-1]]
    return corners if len(corners) >= _CELLS / 2 else None


def _shown(output: object, mesh: Array | None) -> Interval:
    if isinstance(output, Chebfun):
        return output.domain
    return (-1.0, 1.0) if mesh is None else (float(mesh[0]), float(mesh[-1]))


def fitted(solver: Callable[..., object], spacing: Chebfun, tol: float) -> Operator:
    """A solver that states no accuracy, with its outputs followed only as closely as is of use."""
    cell = 0.0 if is_spectral(spacing) else spacing.max() / np.ptp(spacing.domain)
    closeness = max(cell**2 / 20, tol / 1e4 if tol > 1e-8 else 0)
    return Operator(solver, domain=spacing.domain, tol=closeness or None)


def is_spectral(spacing: Chebfun) -> bool:
    """Whether a mesh clusters at both ends as Chebyshev or Gauss points do."""
    (a, b), s = spacing.domain, (np.arange(1, _CELLS - 1) + 0.5) / _CELLS
    angles = spacing(a + (b - a) * s) / np.sqrt(s * (1 - s))
    return bool(angles.max() < 1.5 * angles.min())
