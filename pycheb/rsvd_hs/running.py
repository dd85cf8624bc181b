"""Applying the operator and its adjoint on behalf of the sketch, and counting that."""

from typing import cast

from ..operators import spaces
from ..operators.blackbox import Operator
from ..operators.spaces import Block
from .subject import Applicable


class Runner:
    """Both directions of an operator. Samples are numbered from 0 in each."""

    def __init__(self, operator: Applicable) -> None:
        # A missing adjoint is found here, before any solve is spent.
        self._operators = {"sample": operator, "adjoint sample": operator.H}
        self._counts = dict.fromkeys(self._operators, 0)

    @property
    def applications(self) -> int:
        return sum(self._counts.values())

    def forward(self, block: Block) -> Block:
        return self._apply("sample", block)

    def adjoint(self, block: Block) -> Block:
        return self._apply("adjoint sample", block)

    def _apply(self, kind: str, block: Block) -> Block:
        operator, first = self._operators[kind], self._counts[kind]
        self._counts[kind] += block.shape[1]
        if not isinstance(operator, Operator):
            return cast(Block, operator @ block)
        return spaces.join(
            [operator._solve(f, f"{kind} {j}") for j, f in enumerate(spaces.columns(block), first)]
        )
