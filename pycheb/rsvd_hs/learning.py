"""Learning an operator from its action on random functions."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import arguments
from ..archives.files import PathLike
from ..errors import InputError, warn
from ..functions import internal
from ..functions.internal import Block, Function
from ..gp.common import warn_if_blind
from ..gp.tensor import Prior
from ..numerics import dense
from ..numerics.arrays import EPS, Array
from ..operators import spaces
from ..operators.blackbox import Operator, rounding_of_offset
from ..operators.grids import grid_of
from ..operators.integral import require_hilbert_schmidt
from ..operators.solves import Finding
from ..operators.subject import OperatorLike, Subject, as_subject
from ..runs.checkpoint import resuming
from ..runs.progress import Progress
from ..runs.running import Runner
from ..sketch import LinearMap, Target, adaptive_svd, randomized_svd
from .forward import Inputs
from .growth import Growth
from .probes import FUNCTIONS, OperatorExaminer
from .reconciliation import Witness
from .result import LearnedOperator
from .sampling import Source, as_prior, useful_samples

DEFAULT_CAP = 1000
MAX_SAMPLES = 10_000
_USE_GREEN = (
    " The singular values fall slowly, as those of a Green's function do. For that, green.learn "
    "gives many more digits from far fewer solves."
)


def learn(
    F: OperatorLike,
    k: int | None = None,
    *,
    covariance: Prior | None = None,
    tol: float | None = None,
    oversample: int = 0,
    power_iters: int = 0,
    rng: arguments.Seed = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> LearnedOperator:
    """Learn an operator from its action, and its adjoint's, on random functions.

    >>> G = pc.chebfun2(lambda x, y: np.cos(10 * (x**2 + y)) * np.sin(10 * (x + y**2)))
    >>> r = pc.rsvd_hs.learn(G, 10, rng=0)
    >>> r.rank, (G - r.kernel).norm() < 1e-14
    (4, True)
    >>> r = pc.rsvd_hs.learn(pc.GreensOperator([0, 0, -1], (0, 1)), tol=1e-2, rng=0)
    >>> print(f"{r.s[0] * np.pi**2:.8f}", r.error_estimate <= 1e-2)
    1.00000000 True

    Parameters
    ----------
    F
        An operator, a Chebfun2, or a callable G(x, y) on [-1, 1]². Only `F @ A` and `F.H @ A` are
        used. With no adjoint, F is applied to the covariance's leading eigenfunctions in place of
        samples.
    k
        The most terms to return; those that are only rounding error are dropped. Without tol,
        k + oversample samples are drawn. With tol it is a cap, 1000 by default.
    covariance
        What the samples are drawn from. By default a Legendre kernel whose eigenvalues fall
        slowly; with tol, the later samples then follow what has been learned so far.
    tol
        The relative Hilbert-Schmidt error to reach, by growing the sample block by block.
    oversample
        How many more samples to draw than there are terms. For a Chebfun2, samples far beyond
        its number of coefficients could show nothing more, and are not drawn.
    power_iters
        Each costs one more application of F and of its adjoint for every sample, and helps where
        the singular values fall slowly.
    executor
        A `concurrent.futures.Executor` to spread your solver's applications over: threads,
        processes, or a Dask cluster's `client.get_executor()`. The result does not depend on it,
        and it is left open. Kernels and Green's operators take whole blocks, and do not use it.
    checkpoint
        A file in which each application is stored as it finishes. The same call then goes on where
        it stopped, however it stopped. A file from another domain, covariance or seed is refused,
        but a change inside your solver cannot be seen: give that a new file.
    progress
        Whether to show a bar, which needs tqdm. By default one appears after two seconds, on a
        terminal or in a notebook.

    Warns
    -----
    UnresolvedWarning
        If tol is not met, because of the cap, the covariance or the operator's own accuracy, or
        because a solver and its adjoint disagree. Also if a solver is affine, unannounced.
    CovarianceWarning
        Without tol, if the covariance has fewer terms than there are samples. No more samples than
        it has terms are ever drawn.
    """
    if k is None and tol is None:
        raise InputError("learn needs to know when to stop. Give k, a tolerance tol, or both.")
    k = DEFAULT_CAP if k is None else arguments.integer(k, "k", 1, MAX_SAMPLES)
    oversample = arguments.integer(oversample, "oversample", 0, MAX_SAMPLES)
    tol, power_iters = arguments.tolerance(tol), arguments.integer(power_iters, "power_iters")
    require_hilbert_schmidt(F, tol)
    subject = as_subject(F, getattr(covariance, "domain", (-1.0, 1.0)))
    prior, count = as_prior(covariance, subject), k + oversample
    # More samples than the covariance has terms would only be combinations of the others.
    available = count if prior is None else min(count, prior.rank)
    if power_iters and not subject.has_adjoint:
        raise InputError("power_iters needs the adjoint, and F has no adjoint. Leave it out.")
    if not (tol := tol if available else 0.0):
        warn_if_blind(available, count)
        available = int(min(available, useful_samples(subject)))
    oversample = int(min(oversample, useful_samples(subject)))
    bar = Progress(
        progress, None if tol else (1 + subject.has_adjoint) * (1 + power_iters) * available
    )
    runner = Runner(subject.operator, executor, adjoint=subject.has_adjoint)
    target = Target(tol, k, oversample, supply=available, noise=subject.tol * subject.is_solver)
    if not any(map(spaces.is_box, (subject.domain, getattr(F, "codomain", subject.domain)))):
        target = target._replace(if_slow=_USE_GREEN)
    with resuming(checkpoint, subject, prior, rng) as (stored, generator), bar:
        runner.report_to(stored, bar)
        run = _Run(subject, prior, runner, generator, target)
        u, s, v, error = run.both_ways(power_iters) if subject.has_adjoint else run.forward_only()
    is_sound = not run.has_offset and _stands_out(s, F, tol)
    u = internal.flagged(u, is_sound and (error is None or error <= tol))
    offset = getattr(F, "offset", None)
    offset = offset if isinstance(offset, Function) and offset.norm() else None
    learned = LearnedOperator(u, s, v.H, runner.applications, error, _offset=offset)
    return learned if tol else learned.truncate(int(np.count_nonzero(s > 4 * EPS * s[0])))


def _stands_out(s: Array, F: object, tol: float) -> bool:
    """Whether the result is more than the rounding of F's offset, with a warning if it is not."""
    rounding = rounding_of_offset(F) * max(len(s), 1) ** 0.5 if isinstance(F, Operator) else 0.0
    if rounding > (tol or EPS**0.5) * dense.frobenius(s):
        warn(
            f"The solver's offset is so large that its rounding, {rounding:.1e}, spoils a result "
            f"of norm {dense.frobenius(s):.1e}. Give the solver homogeneous boundary values."
        )
        return False
    return True


@dataclass
class _Run:
    """The two ways to U, s, V and their error, which is None if there is no tol."""

    subject: Subject
    prior: Prior | None
    runner: Runner
    rng: np.random.Generator
    target: Target
    has_offset: bool = False

    def both_ways(self, power_iters: int) -> tuple[Block, Array, Block, float | None]:
        subject, runner, target = self.subject, self.runner, self.target
        growth = Growth(runner, source := Source(subject, self.prior, self.rng))
        linear_map = LinearMap(runner.forward, growth.adjoint, FUNCTIONS)
        if subject.is_solver:
            witness = Witness(runner.forward, self._is_linear)
            linear_map = linear_map._replace(forward=witness.forward, reconcile=witness.reconcile)
        if target.tol:
            examiner = OperatorExaminer(subject, runner.forward, self.rng, target.tol)
            return adaptive_svd(linear_map, growth.draw, examiner, power_iters, target)
        samples = source.draw(int(target.supply))
        return *randomized_svd(linear_map, samples, power_iters, target.max_rank), None

    def forward_only(self) -> tuple[Block, Array, Block, float | None]:
        subject, target, forward = self.subject, self.target, self.runner.forward
        is_square = subject.domain == getattr(subject.operator, "codomain", None)
        if (rest := self._at_rest) and rest.arrays and subject.grid is None and is_square:
            # The mesh of its outputs is the best guess at that of its inputs.
            points, values = rest.arrays
            subject = subject._replace(grid=grid_of(points, len(values), subject.domain))
        inputs = Inputs(subject, self.prior, forward, self.rng, target, self._is_linear)
        adjoint_map = LinearMap(lambda block: block, forward, FUNCTIONS)
        if target.tol:
            target = target._replace(room=inputs.room)
            v, s, u, error = adaptive_svd(adjoint_map, inputs.draw, inputs, 0, target)
            return u, s, v, error
        block = inputs.draw(int(min(target.supply, inputs.room)))
        v, s, u = randomized_svd(adjoint_map, block, 0, target.max_rank)
        self._is_linear(s[0])
        return u, s, v, None

    @cached_property
    def _at_rest(self) -> Finding | None:
        return self.runner.at_rest()

    def _is_linear(self, norm: float) -> bool:
        """Whether a zero input gives no output worth a warning, for an operator of this norm."""
        f = self._at_rest and self._at_rest.function
        harmless = max(self.subject.tol, self.target.tol / 10, EPS**0.5) * norm
        if isinstance(f, Function) and f.norm() > harmless and not self.has_offset:
            self.has_offset = True
            warn(
                f"The solver is not linear: a zero input gives an output of norm {f.norm():.2g}, "
                "as inhomogeneous boundary values or a fixed source do. So the result is wrong. "
                "Pass affine=True to the operator, and that output is subtracted."
            )
        return not self.has_offset
