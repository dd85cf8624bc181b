"""Applying the operator and its adjoint on behalf of the sketch: where, and with what record."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..errors import warn
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..functions.quasimatrix import Quasimatrix
from ..operators import parallel, spaces
from ..operators.base import Exact
from ..operators.blackbox import Operator, solve_of
from ..operators.subject import Applicable
from .checkpoint import Checkpoint
from .progress import Progress

_NOUNS = "sample", "adjoint sample"


class Runner:
    """Both directions of an operator. Samples are numbered from 0 in each."""

    def __init__(self, operator: Applicable, executor: Executor | None = None) -> None:
        # A missing adjoint is found here, before any solve is spent.
        self._operators, self._counts = (operator, operator.H), [0, 0]
        self._jobs = list(map(_job, self._operators))
        # Our own operators are quickest on a whole block, and would round otherwise by columns.
        is_ours = isinstance(operator, Chebfun2 | Exact)
        if executor is not None:
            parallel.require_executor(executor, *([] if is_ours else self._jobs))
        self._executor = None if is_ours else executor
        self.is_black_box = isinstance(operator, Operator)
        self.report_to(None, Progress())

    def report_to(self, checkpoint: Checkpoint | None, progress: Progress) -> None:
        self._checkpoint, self._progress = checkpoint, progress

    @property
    def applications(self) -> int:
        """How many so far, those recalled from a checkpoint included."""
        return sum(self._counts)

    def forward(self, block: Block) -> Block:
        return self._apply(block, adjoint=False)

    def adjoint(self, block: Block) -> Block:
        return self._apply(block, adjoint=True)

    def _apply(self, block: Block, adjoint: bool) -> Block:
        operator, first, noun = self._operators[adjoint], self._counts[adjoint], _NOUNS[adjoint]
        self._counts[adjoint] += block.shape[1]
        in_blocks = self._executor is None and not self.is_black_box
        if in_blocks and self._checkpoint is None:
            images = cast(Block, operator @ block)
            self._progress.advance(block.shape[1])
            return images
        inputs = dict(enumerate(map(_packed, internal.columns(block)), first))
        outputs = self._recalled(inputs, adjoint)
        missing, unheard = {j: f for j, f in inputs.items() if j not in outputs}, list(outputs)

        def deliver(j: int, output: Function) -> None:
            outputs[j] = _packed(output)
            if self._checkpoint is not None:
                self._checkpoint.store(adjoint, inputs[j], outputs[j])
            self._progress.advance(1)

        if self._executor is not None:
            parallel.run_all(self._executor, self._jobs[adjoint], missing, noun, deliver)
            unheard = unheard if isinstance(self._executor, ThreadPoolExecutor) else list(inputs)
        elif in_blocks and missing:
            rest = internal.join(list(missing.values())) if outputs else block
            for j, output in zip(missing, _split(cast(Block, operator @ rest)), strict=True):
                deliver(j, output)
        else:
            for j, f in missing.items():
                deliver(j, self._jobs[adjoint](f, f"{noun} {j}"))
        _warn_again([j for j in unheard if inputs[j].resolved and not outputs[j].resolved], noun)
        return internal.flagged(internal.join([outputs[j] for j in inputs]), block.resolved)

    def _recalled(self, inputs: dict[int, Function], adjoint: bool) -> dict[int, Function]:
        if self._checkpoint is None:
            return {}
        answers = {j: self._checkpoint.recall(adjoint, f) for j, f in inputs.items()}
        found = {j: output for j, output in answers.items() if output is not None}
        self._progress.advance(len(found), recalled=True)
        return found


@dataclass(frozen=True)
class _OneColumn:
    """An operator that acts on blocks, as a job for one function."""

    operator: Applicable

    def __call__(self, f: Function, label: str) -> Function:
        try:
            return cast(Block, self.operator @ spaces.as_block(f, f.domain)[0])[:, 0]
        except Exception as error:
            error.add_note(f"Raised by the operator on {label}.")
            raise


def _job(F: Applicable) -> parallel.Job:
    return solve_of(F).__call__ if isinstance(F, Operator) else _OneColumn(F)


def _split(block: Block) -> list[Function]:
    """Columns that join to the same block again, to the bit. Indexing would trim them."""
    if not isinstance(block, Quasimatrix):
        return internal.columns(block)
    pieces, chosen = internal.pieces_of(block), ([j] for j in range(block.shape[1]))
    return [internal.chebfun_from([p.select(j) for p in pieces], block.resolved) for j in chosen]


def _packed(f: Function) -> Function:
    """In one layout in memory, so that BLAS rounds alike whether or not f has travelled."""
    if isinstance(f, Chebfun):
        return internal.chebfun_from(
            [p.select(slice(None)) for p in internal.pieces_of(f)], f.resolved
        )
    core = np.ascontiguousarray(internal.expansion_of(f).core)
    return type(f)(internal.expansion_of(f)._replace(core=core), f.resolved)


def _warn_again(numbers: list[int], noun: str) -> None:
    """A warning that was given in another process, or in an earlier run, has not been heard."""
    if numbers:
        others = f" and {len(numbers) - 1} more" if len(numbers) > 1 else ""
        warn(
            f"The output for {noun} {numbers[0]}{others} was not resolved. If the solver is "
            "inexact, give Operator its tol; `F @ f` on one function shows the cause."
        )
