"""What learning an operator gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .. import arguments, plotting
from ..errors import DomainError
from ..functions import internal
from ..functions.boxes.objects import BoxRows
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..functions.quasimatrix import Quasimatrix, RowQuasimatrix
from ..numerics import dense
from ..numerics.arrays import Array, read_only
from ..operators import spaces
from ..operators.base import Exact
from ..operators.spaces import Space
from ..series import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class LearnedOperator(Exact):
    """An operator of finite rank, U @ np.diag(s) @ Vh. `r @ f` is a fast surrogate for `F @ f`.

    Attributes
    ----------
    U, s, Vh
        The singular value decomposition; U lives in x, with the outputs, and Vh in y.
    applications
        How many functions the operator and its adjoint were applied to, in all.
    error_estimate
        A likely upper bound of the relative Hilbert-Schmidt error; None if learned without tol.
    """

    U: Block
    s: Array
    Vh: RowQuasimatrix | BoxRows
    applications: int
    error_estimate: float | None = None

    __array_ufunc__ = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "s", read_only(self.s))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()  # pickling forgets that an array is read-only

    @property
    def rank(self) -> int:
        """The number of terms."""
        return len(self.s)

    @property
    def domain(self) -> Space:
        """Where the inputs live."""
        return self.Vh.domain

    @property
    def codomain(self) -> Space:
        """Where the outputs live."""
        return self.U.domain

    @property
    def resolved(self) -> bool:
        """False if tol was not met, or if an input or an output was not resolved."""
        return self.U.resolved and self.Vh.resolved

    @property
    def kernel(self) -> Chebfun2:
        """The learned G(x, y), for an operator between intervals."""
        rows = self.Vh.T
        if not (isinstance(self.U, Quasimatrix) and isinstance(rows, Quasimatrix)):
            raise DomainError(
                f"The kernel of an operator from {self.domain} to {self.codomain} has more than "
                "two variables, so it is no Chebfun2. Use r @ f, or r.U, r.s and r.Vh."
            )
        return internal.kernel_from_factors(self.U, self.s, rows)

    @property
    def H(self) -> LearnedOperator:
        """The adjoint."""
        return replace(self, U=self.Vh.H, Vh=self.U.H)

    def __matmul__(self, operand: object) -> Function | Block | Chebfun2:
        """Apply to a function, a callable, or each column of a quasimatrix."""
        if isinstance(operand, Chebfun2) and not spaces.is_box(self.domain):
            return self.kernel @ operand
        block, single = spaces.as_block(operand, self.domain)
        images = internal.combine(self.U, self.s[:, None] * internal.inner(self.Vh.H, block))
        images = internal.flagged(images, self.resolved and block.resolved)
        return images[:, 0] if single else images

    def truncate(self, k: int) -> LearnedOperator:
        """The k leading terms. What is cut is added to `error_estimate`."""
        k, estimate = arguments.integer(k, "k"), self.error_estimate
        if estimate is not None and k < self.rank:
            share = dense.frobenius(self.s[k:]) / dense.frobenius(self.s)
            estimate = math.hypot(estimate, share * math.sqrt(1 - estimate**2))
        U, Vh = self.U[:, :k], self.Vh.T[:, :k].T
        return replace(self, U=U, s=self.s[:k], Vh=Vh, error_estimate=estimate)

    def plot(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the singular values on a logarithmic scale. For the kernel, `r.kernel.plot()`."""
        ax = plotting.axes(ax)
        ax.plot(range(1, self.rank + 1), self.s, **{"marker": ".", **style})  # type: ignore[arg-type]
        ax.set(xlabel="j", ylabel="singular value $σ_j$", yscale="log" if self.rank else "linear")
        return ax

    def __repr__(self) -> str:
        parts = [f"rank {self.rank}", display.counted(self.applications, "application")]
        if self.error_estimate is not None:
            parts.append(f"relative error about {self.error_estimate:.1e}")
        if not self.resolved:
            parts.append("unresolved")
        ends = f"{spaces.described(self.domain)} to {spaces.described(self.codomain)}"
        return f"LearnedOperator from {ends}: {', '.join(parts)}"
