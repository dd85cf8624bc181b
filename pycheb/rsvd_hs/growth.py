"""Choosing the next samples of a run to a tolerance."""

from ..functions import internal
from ..functions.internal import Block
from ..runs.running import Runner
from .sampling import Source


class Growth:
    """Watches the adjoint's images, and chooses the next samples by them."""

    def __init__(self, runner: Runner, source: Source) -> None:
        self._runner, self._source = runner, source
        self._inputs: Block | None = None
        self._latest: Block | None = None

    def adjoint(self, block: Block) -> Block:
        self._latest = self._runner.adjoint(block)
        return self._latest

    def draw(self, count: int) -> Block:
        """The next samples: from the user's prior, or else from what has been learned so far.

        The adjoint's last images point where the operator is still large, and they are paid for.
        Sampling along what is new in them is block Lanczos, a power step at no cost.
        """
        if self._source.has_prior:
            return self._source.draw(count)
        parts = [] if self._latest is None else [self._latest[:, :count]]
        if (missing := count - sum(part.shape[1] for part in parts)) > 0:
            parts.append(self._source.draw(missing))
        old = [] if self._inputs is None else [self._inputs]
        self._inputs = internal.join([*old, *parts]).qr()[0]
        return self._inputs[:, -count:]
