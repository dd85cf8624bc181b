"""A second-order boundary value problem on pieces, discretised and factored."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..numerics import ultraspherical
from ..numerics.arrays import Array, Scalar, as_real_columns, resized
from ..series.chebyshev import ChebyshevPiece, ChebyshevPieces

# (a, b) at each end, for a u + b flux = 0; None if u and the flux are periodic.
Conditions = tuple[tuple[Scalar, Scalar], tuple[Scalar, Scalar]] | None


class Problem(NamedTuple):
    """u'' + p u' + q u = f, whose flux is u'. Across a break, u and the flux are continuous.

    In the conservative form the equation is u'' + (p u)' + q u = f, and the flux is u' + p u.
    """

    p: ChebyshevPieces
    q: ChebyshevPieces
    conditions: Conditions
    conservative: bool = False

    def adjoint(self) -> "Problem":
        """By Green's identity, which leaves no boundary terms with the conjugate conditions."""
        p = tuple(piece.conj().negated() for piece in self.p)
        q = tuple(piece.conj() for piece in self.q)
        ends = self.conditions and tuple(
            tuple(c.conjugate() for c in end) for end in self.conditions
        )
        return Problem(p, q, ends, not self.conservative)  # type: ignore[arg-type]


class Discretisation:
    """The problem with `sizes` coefficients on the pieces of its p and q, which are aligned.

    Raises
    ------
    ZeroDivisionError
        If the matrix is exactly singular.
    """

    def __init__(self, problem: Problem, sizes: Sequence[int]) -> None:
        self._problem, self._sizes = problem, sizes
        self._starts = np.cumsum([0, *sizes])
        # On a narrow piece all terms but the constant are small in proportion to its width.
        widest = max(piece.radius for piece in problem.p)
        self._shares = [piece.radius / widest for piece in problem.p]
        self._units = np.repeat(self._shares, sizes)
        self._units[self._starts[:-1]] = 1
        equations = [
            ultraspherical.second_order(
                p.coeffs[:, 0] * p.radius,
                q.coeffs[:, 0] * q.radius * q.radius,
                n,
                problem.conservative,
            )
            / share
            for p, q, n, share in zip(problem.p, problem.q, sizes, self._shares, strict=True)
        ]
        matrix = sparse.vstack(
            [self._conditions(), sparse.block_diag(equations) @ sparse.diags(self._units)],
            format="csr",
        )
        # Each piece's two conditions go just before its equations, and elimination runs from the
        # highest degree down. The dense rows then come last, where they cause no fill.
        places = np.concatenate([start + np.arange(2) for start in self._starts[:-1]])
        order = np.argsort(np.append(places, np.delete(np.arange(self._starts[-1]), places)))
        self._matrix = sparse.csc_array(matrix[order[::-1]][:, ::-1])
        try:
            self._factors = splu(self._matrix, permc_spec="NATURAL", diag_pivot_thresh=0.1)
        except RuntimeError as error:
            raise ZeroDivisionError(str(error)) from None

    def _state(self, index: int, end: int) -> Array:
        """The rows that give u and the flux at one end of one piece."""
        piece = self._problem.p[index]
        value, slope = ultraspherical.end_functionals(self._sizes[index])[end]
        drift = piece.end_values()[end, 0] if self._problem.conservative else 0
        units = self._units[self._starts[index] : self._starts[index + 1]]
        return np.array([value, slope / piece.radius + drift * value]) * units

    def _conditions(self) -> sparse.csr_array:
        """Two rows for each piece, each as a list of (piece, entries)."""
        last, conditions = len(self._sizes) - 1, self._problem.conditions

        def continuity(left: int, right: int) -> list[list[tuple[int, Array]]]:
            pairs = zip(self._state(left, 1), self._state(right, 0), strict=True)
            return [[(left, before), (right, -after)] for before, after in pairs]

        if conditions is None:
            first, final = continuity(last, 0)
        else:
            first = [(0, np.dot(conditions[0], self._state(0, 0)))]
            final = [(last, np.dot(conditions[1], self._state(last, 1)))]
        rows = [first, *(row for i in range(last) for row in continuity(i, i + 1)), final]
        entries = [np.concatenate([part for _, part in row]) for row in rows]
        columns = [self._starts[i] + np.arange(self._sizes[i]) for row in rows for i, _ in row]
        numbers = np.repeat(np.arange(len(rows)), list(map(len, entries)))
        # Scaled to at most 1, so that they do not outbid the diagonal as pivots.
        scaled = np.concatenate([row / np.abs(row).max() for row in entries])
        return sparse.csr_array(
            (scaled, (numbers, np.concatenate(columns))), (len(rows), self._starts[-1])
        )

    def solve(self, forcing: ChebyshevPieces) -> ChebyshevPieces:
        """The solutions for a block of right sides on the same pieces."""
        sides = []
        for piece, n, share in zip(forcing, self._sizes, self._shares, strict=True):
            to_u, to_c2 = ultraspherical.conversions(n)
            converted = to_c2 @ (
                to_u @ resized(piece.coeffs * piece.radius * (piece.radius / share), n)
            )
            sides.append(np.vstack((np.zeros_like(converted[:2]), converted[:-2])))
        right = np.vstack(sides)[::-1]
        dtype = np.result_type(right, self._matrix.dtype)
        right = right.astype(dtype) if self._matrix.dtype.kind == "c" else as_real_columns(right)
        solution = self._factors.solve(right)
        solution += self._factors.solve(right - self._matrix @ solution)  # one step of refinement
        blocks = np.split(
            np.ascontiguousarray(solution[::-1] * self._units[:, None]).view(dtype),
            self._starts[1:-1],
        )
        return tuple(
            ChebyshevPiece(p.a, p.b, block) for p, block in zip(forcing, blocks, strict=True)
        )
