"""Learning an operator from its action on random functions."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from .. import arguments
from ..archives.files import PathLike
from ..errors import InputError
from ..functions import internal
from ..functions.internal import Block
from ..gp.common import warn_if_blind
from ..gp.tensor import Prior
from ..numerics.arrays import EPS
from ..operators.subject import OperatorLike, as_subject
from ..runs.checkpoint import resuming
from ..runs.progress import Progress
from ..runs.running import Runner
from ..sketch import LinearMap, Target, adaptive_svd, randomized_svd
from .growth import Growth
from .probes import FUNCTIONS, OperatorExaminer
from .reconciliation import Witness
from .result import LearnedOperator
from .sampling import Source, as_prior

DEFAULT_CAP = 1000
MAX_SAMPLES = 10_000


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
        used.
    k
        The most terms to return; those that are only rounding error are dropped. Without tol,
        k + oversample samples are drawn. With tol it is a cap, 1000 by default.
    covariance
        What the samples are drawn from. By default a Legendre kernel whose eigenvalues fall
        slowly; with tol, the later samples then follow what has been learned so far.
    tol
        The relative Hilbert-Schmidt error to reach, by growing the sample block by block.
    oversample
        How many more samples to draw than there are terms.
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
        because a solver and its adjoint disagree.
    CovarianceWarning
        Without tol, if the covariance has fewer terms than there are samples. No more samples than
        it has terms are ever drawn.
    """
    if k is None and tol is None:
        raise InputError("learn needs to know when to stop. Give k, a tolerance tol, or both.")
    k = DEFAULT_CAP if k is None else arguments.integer(k, "k", 1, MAX_SAMPLES)
    oversample = arguments.integer(oversample, "oversample", 0, MAX_SAMPLES)
    tol, power_iters = arguments.tolerance(tol), arguments.integer(power_iters, "power_iters")
    subject = as_subject(F, getattr(covariance, "domain", (-1.0, 1.0)))
    prior, count = as_prior(covariance, subject), k + oversample
    # More samples than the covariance has terms would only be combinations of the others.
    available = count if prior is None else min(count, prior.rank)
    adaptive = bool(tol and available)
    bar = Progress(progress, None if adaptive else 2 * (1 + power_iters) * available)
    runner = Runner(subject.operator, executor)
    with resuming(checkpoint, subject, prior, rng) as (stored, generator), bar:
        source = Source(subject, prior, generator)
        runner.report_to(stored, bar)
        if not adaptive:
            warn_if_blind(available, count)
            linear_map = _linear_map(runner, runner.adjoint)
            u, s, v = randomized_svd(linear_map, source.draw(available), power_iters, k)
            learned = LearnedOperator(u, s, v.H, runner.applications)
            return learned.truncate(int(np.count_nonzero(s > 4 * EPS * s[0])))
        growth = Growth(runner, source)
        examiner = OperatorExaminer(subject, runner.forward, generator, tol)
        target = Target(tol, k, oversample, supply=available, noise=subject.tol * subject.is_solver)
        linear_map = _linear_map(runner, growth.adjoint)
        u, s, v, error = adaptive_svd(linear_map, growth.draw, examiner, power_iters, target)
        return LearnedOperator(
            internal.flagged(u, error <= tol), s, v.H, runner.applications, error
        )


def _linear_map(runner: Runner, adjoint: Callable[[Block], Block]) -> LinearMap[Block]:
    if not runner.is_black_box:
        return LinearMap(runner.forward, adjoint, FUNCTIONS)
    witness = Witness(runner.forward)
    return LinearMap(witness.forward, adjoint, FUNCTIONS, witness.reconcile)
