"""Estimating the error of a finished result."""

import math
from typing import cast

import numpy as np

from .. import arguments
from ..errors import InputTypeError
from ..functions.internal import Block
from ..numerics import dense
from ..numerics.arrays import EPS
from ..operators import spaces
from ..operators.subject import OperatorLike, as_subject
from ..sketch import Factors
from .probes import OperatorExaminer
from .result import LearnedOperator


def estimate_error(
    F: OperatorLike, r: LearnedOperator, probes: int = 10, rng: arguments.Seed = None
) -> float:
    """The relative Hilbert-Schmidt distance from F to a learned operator, within about a factor 2.

    >>> G = pc.chebfun2(lambda x, y: np.cos(20 * x * y))
    >>> r = pc.rsvd_hs.learn(G, 5, rng=0)
    >>> ratio = pc.rsvd_hs.estimate_error(G, r, rng=1) * G.norm() / (G - r.kernel).norm()
    >>> 0.5 < ratio < 2
    True

    The probes are white noise, so they see what the sampling covariance could not. F is applied
    to `probes` functions; a solver that is too coarse for those gets up to three more sets of
    smoother ones. The adjoint is not used, so an error that came from it shows. For a solver on a
    mesh that the result nearly uses up, the estimate can be several times too large.
    """
    if not isinstance(r, LearnedOperator):
        raise InputTypeError(f"r must be a result of learn, not {r!r:.60}.")
    count, subject = arguments.integer(probes, "probes", 1, 10_000), as_subject(F, r.domain)
    spaces.require_same_space(subject.domain, r.domain, "The inputs of F and of r")
    # A stream of its own, so that the seed that drew the samples does not draw them again.
    generator = np.random.default_rng(arguments.generator(rng).integers(2**63, size=2))

    def forward(block: Block) -> Block:
        images = cast(Block, subject.operator @ block)
        spaces.require_same_space(images.domain, r.codomain, "The outputs of F and of r")
        return images

    factors, size = Factors(r.U, np.diag(r.s), r.Vh.H), dense.frobenius(r.s)
    # A result of this rank leaves an error of at least about its last term.
    tol = max(r.s[-1] / size if size else 1.0, 100 * EPS)
    examiner = OperatorExaminer(subject, forward, generator, tol, count)
    beyond = examiner.beyond(factors).estimate
    within = examiner.within(factors, max(beyond, tol * size)).estimate
    norm = math.hypot(examiner.projected_norm(factors), beyond)
    return math.hypot(within, beyond) / norm if norm else math.inf if size else 0.0
