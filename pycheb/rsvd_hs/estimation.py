"""Estimating the error of a finished result."""

import math
from typing import cast

import numpy as np

from ..errors import InputTypeError
from ..functions import checks
from ..numerics import dense
from ..operators import spaces
from ..operators.blackbox import Operator
from ..operators.spaces import Block
from .probes import aliasing, significant, white_terms
from .result import LearnedOperator
from .subject import OperatorLike, as_subject

_ADJOINT_PROBES = 3


def estimate_error(
    F: OperatorLike, r: LearnedOperator, probes: int = 10, rng: checks.Seed = None
) -> float:
    """The relative Hilbert-Schmidt distance from F to a learned operator, within about a factor 2.

    >>> G = pc.chebfun2(lambda x, y: np.cos(20 * x * y))
    >>> r = pc.rsvd_hs.learn(G, 5, rng=0)
    >>> ratio = pc.rsvd_hs.estimate_error(G, r, rng=1) * G.norm() / (G - r.kernel).norm()
    >>> 0.5 < ratio < 2
    True

    The probes are white noise, so they see what the sampling covariance could not. F is applied
    to `probes` functions, and its adjoint, if it has one, to three or six.
    """
    if not isinstance(r, LearnedOperator):
        raise InputTypeError(f"r must be a result of learn, not {r!r:.60}.")
    count, subject = checks.integer(probes, "probes", 1, 10_000), as_subject(F, r.domain)
    spaces.require_same_space(subject.domain, r.domain, "The inputs of F and of r")
    # A stream of its own, so that the seed that drew the samples does not draw them again.
    generator = np.random.default_rng(checks.generator(rng).integers(2**63, size=2))
    clear = significant(r.s, subject.tol)
    terms = white_terms(subject, spaces.typical_degrees(r.Vh.H[:, max(clear - 8, 0) : clear]))
    noise = spaces.random_functions(r.domain, terms, count, generator)
    images = cast(Block, subject.operator @ noise)
    spaces.require_same_space(images.domain, r.codomain, "The outputs of F and of r")
    if not r.rank or not getattr(subject.operator, "_has_adjoint", True):
        error = (images - cast(Block, r @ noise)).norm()
        return error / images.norm() if images.norm() else math.inf if error else 0.0

    def by_adjoint(terms: int) -> tuple[float, float]:
        """The error within the span of the leading terms of U, and F's norm there."""
        mixing = generator.standard_normal((terms, _ADJOINT_PROBES)) / _ADJOINT_PROBES**0.5
        returned = cast(Block, subject.operator.H @ r.U[:, :terms]._combine(mixing))
        expected = r.Vh.H[:, :terms]._combine(r.s[:terms, None] * mixing)
        return (returned - expected).norm(), returned.norm()

    # Within the span of U the adjoint measures the error, on inputs smoother than the probes.
    (within, found), kept = by_adjoint(r.rank), dense.frobenius(r.s)
    beyond, excess = spaces.reject(r.U, images).norm() / count**0.5, 1.0
    leading, half = within, r.rank
    # The last of U can be too fine for a solver's mesh. Then the probes must speak for those.
    if isinstance(subject.operator, Operator) and r.rank > 1 and within > min(beyond, kept) / 10:
        leading = by_adjoint(half := r.rank // 2)[0]
    if leading < kept / 10:  # r is F projected on that span, so r shows what the images should be
        trusted = slice(significant(r.s, max(subject.tol, leading / kept)))
        excess = aliasing(r.U[:, trusted], r.Vh.H[:, trusted], r.s[trusted], noise, images)
    if half < r.rank:
        misses = spaces.inner(r.U[:, half:], images - cast(Block, r @ noise))
        within = min(within, math.hypot(leading, dense.frobenius(misses) / count**0.5 / excess))
    norm = math.hypot(kept if within < kept / 10 else found, beyond / excess)
    return math.hypot(within, beyond / excess) / norm if norm else math.inf
