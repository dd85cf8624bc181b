"""Learning an operator from its action on random functions."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..functions import checks
from ..gp.common import warn_if_blind
from ..numerics.arrays import EPS
from ..operators import spaces
from ..operators.spaces import Block
from ..sketch import LinearMap, Target, adaptive_svd, randomized_svd
from .growth import Growth
from .result import LearnedOperator
from .running import Runner
from .sampling import Prior, Source
from .subject import OperatorLike, as_subject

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
    rng: checks.Seed = None,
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

    Warns
    -----
    UnresolvedWarning
        If tol is not met, because of the cap, the covariance or the operator's own accuracy.
    CovarianceWarning
        Without tol, if the covariance has fewer terms than there are samples. No more samples than
        it has terms are ever drawn.
    """
    if k is None and tol is None:
        raise InputError("learn needs to know when to stop. Give k, a tolerance tol, or both.")
    k = DEFAULT_CAP if k is None else checks.integer(k, "k", 1, MAX_SAMPLES)
    oversample = checks.integer(oversample, "oversample", 0, MAX_SAMPLES)
    tol, power_iters = checks.tolerance(tol), checks.integer(power_iters, "power_iters")
    subject = as_subject(F, getattr(covariance, "domain", (-1.0, 1.0)))
    source, runner = Source(subject, covariance, rng), Runner(subject.operator)
    count = k + oversample
    # More samples than the covariance has terms would only be combinations of the others.
    available = count if covariance is None else min(count, covariance.rank)
    if not tol or not available:
        warn_if_blind(available, count)
        linear_map = _linear_map(runner.forward, runner.adjoint)
        u, s, v = randomized_svd(linear_map, source.draw(available), power_iters, k)
        learned = LearnedOperator(u, s, v.H, runner.applications)
        return learned.truncate(int(np.count_nonzero(s > 4 * EPS * s[0])))
    growth = Growth(subject, runner, source, tol)
    target = Target(tol, k, oversample, supply=available, noise=subject.tol)
    u, s, v, error = adaptive_svd(
        _linear_map(runner.forward, growth.adjoint),
        growth.draw,
        growth.probe_images,
        power_iters,
        target,
    )
    return LearnedOperator(spaces.flagged(u, error <= tol), s, v.H, runner.applications, error)


def _linear_map(
    forward: Callable[[Block], Block], adjoint: Callable[[Block], Block]
) -> LinearMap[Block]:
    return LinearMap(
        forward,
        adjoint,
        qr=lambda block: block.qr(),
        combine=lambda block, matrix: block._combine(matrix),
        reject=spaces.reject,
        join=spaces.join,
        columns=lambda block, chosen: block[:, chosen],
    )
