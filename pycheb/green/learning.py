"""Learning a Green's function from a solver."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from typing import cast

from .. import arguments
from ..archives.files import PathLike
from ..errors import DomainError, InputError, warn
from ..functions.chebfun import Chebfun
from ..operators.algebra import ends, offset_of
from ..operators.blackbox import preparations
from ..operators.subject import Applicable, OperatorLike
from ..runs.checkpoint import resuming
from ..runs.progress import Progress
from ..runs.running import Runner
from ..series.domains import Breaks, DomainLike, Interval, as_interval, merge_breaks
from .result import GreensFunction
from .solving import advice, solvers
from .solving.assembly import MAX_PANELS
from .solving.checking import as_result
from .solving.experiment import Experiment
from .solving.growth import Growth

MIN_SOLVES = 20


def learn(
    F: OperatorLike,
    *,
    tol: float = 1e-8,
    max_solves: int = 1000,
    breakpoints: Iterable[float] = (),
    domain: DomainLike | None = None,
    rng: arguments.Seed = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GreensFunction:
    """Learn the kernel of a linear solver on an interval, from forward solves alone.

    >>> g = pc.green.learn(pc.GreensOperator([0, 0, -1], (0, 1)), rng=0)
    >>> print(f"{g(0.5, 0.25):.10f}", g.resolved, g.applications < 30)
    0.1250000000 True True

    The kernel may have a kink or a jump on its diagonal, and along lines of constant x or y.

    Parameters
    ----------
    F
        Any operator, a Chebfun2, or a solver. A solver takes a Chebfun, and returns a function or a
        pair (points, values). Its boundary values need not be zero: they give `g.offset`.
    tol
        The error to reach in the kernel, in L2 over the square and relative to its norm. It is
        confirmed by rough inputs that did not build the result.
    max_solves
        The most solves to spend, checks included; at least 20.
    breakpoints
        Where a coefficient jumps or an interior condition holds. Those that are not given are
        searched for, which takes more solves.
    domain
        The interval of a solver. By default the one that its output shows, or else (-1, 1).
    executor, checkpoint, progress
        As for `rsvd_hs.learn`.

    Warns
    -----
    UnresolvedWarning
        If tol is not met, with the cause: the solver's mesh, noise or nonlinearity, an operator
        that has no kernel, a kernel that is not smooth, or max_solves.
    """
    if not (tol := arguments.tolerance(tol)):
        raise InputError("tol must be a number between 0 and 1, not None. The default is 1e-8.")
    points = breakpoints if not arguments.is_collection(breakpoints) else list(breakpoints)
    inner = arguments.finite_array(points, "breakpoints", (0, 1)).ravel().tolist()
    subject, bar = solvers.as_square(F, domain), Progress(progress)
    # Each solver takes a few solves to prepare.
    extra = sum(2 + preparations(G) for G in solvers.solvers_in(subject.operator))
    max_solves = arguments.integer(max_solves, "max_solves", max(MIN_SOLVES, 17 + extra))
    if not (is_open := domain is None and solvers.is_bare(F)):
        _as_breaks(inner, as_interval(subject.domain))
    runner = Runner(subject.operator, executor, adjoint=False)
    with resuming(checkpoint, subject, None, rng) as (stored, generator), bar:
        runner.report_to(stored, bar)
        ready, spacing, surveys = solvers.surveyed(subject, is_open, tol, partial(runner.once, ""))
        breaks = _as_breaks(inner, as_interval(ends(ready)[0]))
        runner = Runner(cast(Applicable, ready), executor, adjoint=False)
        runner.report_to(stored, bar)
        runner.at_rest()
        bar.advance(surveys + runner.applications)
        offset = cast(Chebfun, offset_of(ready))
        lab = Experiment(runner, offset, spacing, generator, max_solves - surveys)
        growth = Growth(lab, tuple((x - breaks[0]) / lab.width for x in breaks), tol, subject.tol)
        verdict = growth.run()
    g = as_result(verdict, lab, breaks, tol, runner.applications + surveys)
    if g.error_estimate > tol:
        warn(
            f"tol={tol:g} is not met: {g.applications} solves leave about {g.error_estimate:.1e}. "
            + advice.cause(verdict, growth, lab)
        )
    return g


def _as_breaks(points: list[float], interval: Interval) -> Breaks:
    a, b = interval
    for x in points:
        if isinstance(x, complex) or not a <= x <= b:
            raise DomainError(f"The breakpoint {x} is outside the domain {interval}. Leave it out.")
    breaks = merge_breaks(interval, points)
    if len(breaks) > MAX_PANELS:
        raise InputError(
            f"{len(points)} breakpoints are past the limit of {MAX_PANELS - 2}. Give only those at "
            "which the equation changes, not the nodes of a mesh."
        )
    return breaks
