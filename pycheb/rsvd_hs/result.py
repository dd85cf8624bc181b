"""What learning an operator gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from .. import arguments, plotting
from ..errors import DomainError
from ..functions import internal
from ..functions.boxes.objects import BoxRows
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..functions.quasimatrix import Quasimatrix, RowQuasimatrix
from ..numerics import dense
from ..numerics.arrays import Array, read_only
from ..operators import grids, spaces
from ..operators.base import Arithmetic, BaseOperator, Exact
from ..operators.spaces import Space
from ..series import display
from . import inversion

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike
    from scipy.sparse.linalg import LinearOperator


@dataclass(frozen=True, eq=False)
class LearnedOperator(Exact, Arithmetic):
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
    _offset: Function | None = field(default=None, kw_only=True)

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
        return replace(self, U=self.Vh.H, Vh=self.U.H, _offset=None)

    @property
    def offset(self) -> Function:
        """That of the operator that was learned, so that its output is `r @ f + r.offset`."""
        return spaces.zero(self.codomain) if self._offset is None else self._offset

    def __matmul__(self, operand: object) -> Function | Block | Chebfun2 | BaseOperator:
        """Apply to a function, a callable, or each column of a quasimatrix; or compose."""
        if isinstance(operand, Chebfun2) and not any(
            map(spaces.is_box, (self.domain, self.codomain))
        ):
            return self.kernel @ operand
        if product := self._after(operand):
            return product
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

    def on_grid(self, points: ArrayLike, out_points: ArrayLike | None = None) -> LinearOperator:
        """A SciPy LinearOperator from values at `points` to values at `out_points`.

        >>> r = pc.rsvd_hs.learn(lambda x, y: x * y, 1, rng=0)
        >>> x = pc.chebpts(3)
        >>> (r.on_grid(x) @ x).round(8) + 0
        array([-0.66666667,  0.        ,  0.66666667])

        Each grid is an axis, or on a box a tuple of axes, with the values flattened in C order.
        The integral is by the trapezoid rule, or on Gauss or Chebyshev points by their own.
        """
        from scipy.sparse.linalg import aslinearoperator  # slow to import

        source = grids.as_grid(points, self.domain, "points")
        weights, outputs = source.rules()[0].ravel(), points if out_points is None else out_points
        if spaces.is_box(self.codomain):
            values = grids.as_grid(outputs, self.codomain, "out_points").sample(self.U)
        else:  # any points will do, since nothing is integrated over them
            values = np.asarray(self.U(arguments.finite_array(outputs, "out_points", (0, 1, 2))))
        left = values.reshape(math.prod(values.shape[:-1]), self.rank) * self.s
        right = source.sample(self.Vh.T).reshape(len(weights), self.rank).T * weights
        return aslinearoperator(left) @ aslinearoperator(right)

    def lstsq(self, u: object, *, noise: float | None = None) -> Function | Block:
        """The input f that explains the output u = `r @ f + r.offset`, regularised.

        >>> r = pc.rsvd_hs.learn(pc.GreensOperator([0, 0, -1], (0, 1)), 30, rng=0)
        >>> x = np.linspace(0, 1, 200)
        >>> u = np.sin(np.pi * x) / np.pi**2 + 1e-5 * np.random.default_rng(0).normal(size=200)
        >>> print(f"{r.lstsq((x, u))(0.5):.1f}")
        1.0

        Parameters
        ----------
        u
            A function, a quasimatrix of several, or measurements (points, values). On a box the
            points are the axes of a grid, or an (m, d) array.
        noise
            The standard deviation of the error in the values of u. The result is then the smallest
            f that fits so well. Without it, generalised cross-validation decides.
        """
        return inversion.solve(self.U, self.s, self.Vh.H, self.offset, u, noise)

    def eig(self) -> tuple[Array, Block]:
        """Values w and functions V of norm 1 with `r @ V = V * w`, `rank` of each.

        The values descend in magnitude. If the operator is self-adjoint within `error_estimate`,
        and within 1e-3, they are real and the functions are orthonormal.
        """
        what = "Eigenvalues need one space, but the inputs and the outputs"
        spaces.require_same_space(self.domain, self.codomain, what)
        matrix = self.s[:, None] * internal.inner(self.Vh.H, self.U)
        allowed = np.clip(self.error_estimate or 0, 1e-12, 1e-3) * dense.frobenius(matrix)
        if dense.frobenius(matrix - matrix.conj().T) <= allowed:
            values, vectors = dense.eigh((matrix + matrix.conj().T) / 2)
        else:
            values, vectors = linalg.eig(matrix)
            values = values if values.imag.any() else values.real
        order = np.argsort(-np.abs(values), kind="stable")
        values, vectors = values[order], vectors[:, order]
        return values, internal.combine(self.U, vectors)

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

    def _repr_html_(self) -> str | None:
        def kernel(ax: Axes) -> None:
            plotting.preview_image(internal.terms_of(self.kernel), ax)

        on_box = any(map(spaces.is_box, (self.domain, self.codomain)))
        return plotting.card(repr(self), *([] if on_box else [kernel]), self.plot)
