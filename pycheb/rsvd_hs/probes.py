"""White noise, with which the error is measured whatever the samples were blind to.

For ω with independent standard normal coordinates, the mean of ‖E ω‖² is the squared
Hilbert-Schmidt norm of E. Only finitely many coordinates can be drawn, so their number follows
the degrees at which the operator has been seen to respond.
"""

import numpy as np

from ..numerics import dense
from ..numerics.arrays import Array
from ..operators import spaces
from ..operators.spaces import Block
from .subject import Subject

# By dimension: the fewest and the most Legendre polynomials in each variable.
_TERMS = {1: (256, 8192), 2: (32, 384), 3: (16, 64)}
# Singular values that fall like 1/j leave a sixth of their tail beyond six times the degree.
_REACH = {1: 6, 2: 3, 3: 3}


def white_terms(subject: Subject, degrees: list[int]) -> list[int]:
    """How many terms in each variable see what is left, given the degrees last found to matter."""
    if subject.terms:
        return [subject.terms]
    least, most = _TERMS[len(degrees)]
    return [min(max(_REACH[len(degrees)] * degree, least), most) for degree in degrees]


def coverage(degrees: list[int], terms: list[int]) -> float:
    """The part of the remaining norm that these terms see, if singular values fall slowly."""
    unseen = max((degree / n for degree, n in zip(degrees, terms, strict=False)), default=0)
    # The tail of an inverse Laplacian in two dimensions falls as the square of the degree.
    return (1 - min(unseen, 0.5) ** (2 if len(terms) == 2 else 1)) ** 0.5


def aliasing(outputs: Block, inputs: Block, weights: Array, noise: Block, images: Block) -> float:
    """How many times too large the images of white noise are, given F* outputs = inputs * weights.

    A solver that samples its input on a mesh mistakes fine noise for coarse. Its adjoint, which
    was given smooth functions, shows what the images should have been. For an exact solver this
    is 1.
    """
    seen = dense.frobenius(spaces.inner(outputs, images) / weights[:, None])
    due = dense.frobenius(spaces.inner(inputs, noise))
    return max(seen / due, 1.0) if due else 1.0


def significant(s: Array, accuracy: float) -> int:
    """How many leading singular values stand well clear of the operator's own errors."""
    return int(np.count_nonzero(s > min(max(30 * accuracy, 1e-10), 0.5) * s.max(initial=0)))


def with_room(terms: list[int]) -> list[int]:
    return [min(2 * n, _TERMS[len(terms)][1]) for n in terms]
