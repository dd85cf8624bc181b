"""The random functions that an operator is applied to."""

import math

from .. import arguments
from ..functions import internal
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block
from ..gp.base import BaseCovariance, refuse_covariance
from ..gp.stationary import SquaredExponential
from ..gp.tensor import Prior
from ..operators import spaces
from ..operators.subject import Subject

_LEAST_TERMS = {1: 128, 2: 12, 3: 8}
_CHEAP_SAMPLES = 200


def as_prior(covariance: object, subject: Subject) -> Prior | None:
    """Validate `covariance=`."""
    if covariance is None:
        return None
    if not isinstance(covariance, Prior):
        refuse_covariance(covariance)
    what = "The covariance and the operator's inputs"
    spaces.require_same_space(covariance.domain, subject.domain, what)
    return covariance


def useful_samples(subject: Subject) -> float:
    """A number past which more samples could not change the result.

    A kernel's range is known whole from as many samples as its rank, and twice as many leave
    them well conditioned. Up to its length they cost little, and so are drawn if asked for.
    """
    if not isinstance(subject.operator, Chebfun2):
        return math.inf
    terms = internal.terms_of(subject.operator)
    lengths = (sum(piece.length for piece in side) for side in (terms.columns, terms.rows))
    return max(2 * terms.rank, *lengths, _CHEAP_SAMPLES)


class Source:
    """Samples from the user's covariance, or else from a Legendre kernel that sees everything."""

    def __init__(self, subject: Subject, prior: Prior | None, rng: arguments.Seed) -> None:
        self._subject, self._prior, self._rng = subject, prior, arguments.generator(rng)

    @property
    def has_prior(self) -> bool:
        return self._prior is not None

    def draw(self, count: int) -> Block:
        if isinstance(self._prior, SquaredExponential):
            # From the factor at every length scale, since checkpoints hold those samples.
            return BaseCovariance.sample(self._prior, count, self._rng)
        if self._prior is not None:
            return self._prior.sample(count, self._rng)
        dimension = len(spaces.sides(self._subject.domain))
        least = self._subject.terms or _LEAST_TERMS[dimension]
        most = max(least, math.ceil((4 * count) ** (1 / dimension)))
        terms = [int(min(most, finest)) for finest in self._subject.finest]
        # Just fast enough for the variances to have a finite sum.
        decay = dimension + 0.1
        return spaces.random_functions(self._subject.domain, terms, count, self._rng, decay)
