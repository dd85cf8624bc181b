"""Functions of one, two and three variables as trees of arrays, and back."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar, get_args

from ..bivariate.terms import LowRank
from ..functions import internal
from ..functions.boxes.expansion import Expansion, as_box, require_same_box
from ..functions.boxes.objects import BoxFunction, BoxQuasimatrix, BoxRows
from ..functions.chebfun import Chebfun
from ..functions.chebfun2 import Chebfun2
from ..functions.internal import Block, Function
from ..functions.quasimatrix import Quasimatrix, RowQuasimatrix
from ..numerics.arrays import EPS, Array
from ..series.chebyshev import ChebyshevPiece
from ..series.domains import Interval, as_breaks, as_interval
from ..series.fourier import FourierPiece
from ..series.piece import Piece, Pieces
from ..series.piecewise import breaks_of, chebyshev, interval_of, is_rough
from ..series.rough.factors import Power, Term
from ..series.rough.weighted import WeightedPiece
from ..series.uncertainty import NODES, Uncertainty
from .archive import Since, Tree
from .node import Node

Storable = Function | Block | RowQuasimatrix | BoxRows | Chebfun2
Kind = TypeVar("Kind", bound=Storable)
_MOST_POWER = 10_000

# The kinds of piece, by their names in a file.
_Stored = ChebyshevPiece | FourierPiece
_BASES: dict[str, type[_Stored]] = {"chebyshev": ChebyshevPiece, "fourier": FourierPiece}
Stored = TypeVar("Stored", bound=_Stored)
_NAMES = {kind: name for name, kind in _BASES.items()}


def encode(f: Storable) -> Tree:
    if isinstance(f, RowQuasimatrix | BoxRows):
        return {"kind": "rows", "transpose": encode(f.T)}
    flag = {"resolved": bool(f.resolved)}
    if isinstance(f, Chebfun2):
        terms = internal.terms_of(f)
        fields = {"x": _series(terms.columns), "weights": terms.weights, "y": _series(terms.rows)}
        return {"kind": "chebfun2", **fields, "error": float(terms.error), **flag}
    if isinstance(f, Chebfun | Quasimatrix):
        kind = "chebfun" if isinstance(f, Chebfun) else "quasimatrix"
        pieces = internal.stored_pieces(f)
        return {"kind": kind, **(_weighted if is_rough(pieces) else _series)(pieces), **flag}
    box, core, bases = internal.expansion_of(f)
    kind = "box_function" if isinstance(f, BoxFunction) else "box_quasimatrix"
    series = [_series(basis) for basis in bases] if bases else None
    return {"kind": kind, "box": box, "core": core, "bases": series, **flag}


def _series(pieces: Pieces) -> dict[str, object]:
    names, coefficients = zip(*map(_in_basis, pieces), strict=True)
    breakpoints = list(map(float, breaks_of(pieces)))
    series: dict[str, object] = {"breakpoints": breakpoints, "coefficients": coefficients}
    if set(names) != {"chebyshev"}:
        series["basis"] = Since(2, names)
    # An optional field, which a reader that does not know it passes over.
    known = any(piece.uncertainty or piece.loss > 1 for piece in pieces)
    return {**series, **({"errors": list(map(_error, pieces))} if known else {})}


def _in_basis(piece: Piece) -> tuple[str, Array]:
    assert isinstance(piece, _Stored)
    return _NAMES[type(piece)], piece.coeffs


def _weighted(pieces: Pieces) -> dict[str, object]:
    """Every piece as a sum of terms. JSON has no infinity, so an infinite end is null."""
    breakpoints = [float(x) if math.isfinite(x) else None for x in breaks_of(pieces)]
    terms = [list(map(_term, WeightedPiece.of(piece).terms)) for piece in pieces]
    return {"breakpoints": breakpoints, "weighted_terms": Since(2, terms)}


def _term(term: Term) -> Tree:
    powers = [[float(exponent), int(logs)] for exponent, logs in term.powers]
    return {"powers": powers, "coefficients": term.series.coeffs, **_error(term.series)}


def _error(piece: Piece) -> Tree:
    """`loss`, and the fields of an `Uncertainty` if there is one."""
    return {"loss": float(piece.loss), **(piece.uncertainty._asdict() if piece.uncertainty else {})}


def decode(node: Node) -> Storable:
    match kind := node["kind"].text():
        case "chebfun":
            return internal.chebfun_from(_any_pieces(node, 1), node["resolved"].flag())
        case "quasimatrix":
            return internal.quasimatrix_from(_any_pieces(node, None), node["resolved"].flag())
        case "box_function":
            return BoxFunction(_expansion(node, 1), node["resolved"].flag())
        case "box_quasimatrix":
            return BoxQuasimatrix(_expansion(node, None), node["resolved"].flag())
        case "rows":
            return decode_block(node["transpose"]).T
        case "chebfun2":
            weights = node["weights"].array(None)
            columns, rows = (chebyshev(_pieces(node[side], len(weights))) for side in "xy")
            terms = LowRank(columns, weights, rows, node["error"].number(0))
            return internal.kernel_from_terms(terms, node["resolved"].flag())
    raise node["kind"].fault(f"a kind that the format has, not {kind!r:.40}")


def decode_as(node: Node, *kinds: type[Kind]) -> Kind:
    if not isinstance(found := decode(node), kinds):
        raise node.fault(f"a {' or a '.join(kind.__name__ for kind in kinds)}")
    return found


def decode_function(node: Node) -> Function:
    return decode_as(node, *get_args(Function))


def decode_block(node: Node) -> Block:
    return decode_as(node, *get_args(Block))


def decode_rows(node: Node) -> RowQuasimatrix | BoxRows:
    return decode_as(node, *get_args(RowQuasimatrix | BoxRows))


def decode_interval(node: Node) -> Interval:
    return as_interval([end.number() for end in node.items(2)])


def _any_pieces(node: Node, columns: int | None) -> Pieces:
    if node["weighted_terms"].value is None:
        return _pieces(node, columns)
    ends = enumerate(node["breakpoints"].items())
    breaks = [(math.inf if i else -math.inf) if x.value is None else x.number() for i, x in ends]
    intervals = list(pairwise(as_breaks(breaks, infinite=True)))
    pieces = []
    for (a, b), sums in zip(intervals, node["weighted_terms"].items(len(intervals)), strict=True):
        terms = []
        for each in sums.items():
            terms.append(_read_term(each, columns))
            columns = terms[-1].series.count
        pieces.append(piece := WeightedPiece(a, b, tuple(terms)))
        if not terms or (b - a == math.inf and (a <= 0 <= b or len(piece.rough_sides) > 1)):
            raise sums.fault("terms on a finite interval, or on a tail that does not hold 0")
    return tuple(pieces)


def _read_term(node: Node, columns: int | None) -> Term:
    pairs = (power.items(2) for power in node["powers"].items(2))
    left, right = (
        Power(p.number(-_MOST_POWER, _MOST_POWER), logs.count(_MOST_POWER)) for p, logs in pairs
    )
    if not len(coeffs := node["coefficients"].array(None, columns)):
        raise node["coefficients"].fault("at least one row long")
    return Term((left, right), _with_error(ChebyshevPiece(-1.0, 1.0, coeffs), node))


def _pieces(node: Node, columns: int | None) -> Pieces:
    breaks = as_breaks([x.number() for x in node["breakpoints"].items()])
    pieces = []
    parts = node["coefficients"].items(len(breaks) - 1)
    kinds: list[type[_Stored]] = [ChebyshevPiece] * len(parts)
    if node["basis"].value is not None:
        kinds = list(map(_kind, node["basis"].items(len(parts))))
    for kind, ends, part in zip(kinds, pairwise(breaks), parts, strict=True):
        length, columns = (coeffs := part.array(None, columns)).shape
        if not length:
            raise part.fault("at least one row long")
        pieces.append(kind(*ends, coeffs))
    if node["errors"].value is None:
        return tuple(pieces)
    return tuple(map(_with_error, pieces, node["errors"].items(len(pieces))))


def _kind(node: Node) -> type[_Stored]:
    if node.text() not in _BASES:
        raise node.fault(f"one of {', '.join(_BASES)}, not {node.text()!r:.40}")
    return _BASES[node.text()]


def _with_error(piece: Stored, node: Node) -> Stored:
    error = None
    if node["levels"].value is not None:
        levels = node["levels"].array(len(NODES), piece.count, real=True)
        if (levels < 0).any():
            raise node["levels"].fault("not negative")
        fit = node["fit"].value is not None and node["fit"].flag()
        error = Uncertainty(levels, node["order"].count(31), fit)
    return replace(piece, uncertainty=error, loss=node["loss"].number(1, 1 / EPS))


def _expansion(node: Node, columns: int | None) -> Expansion:
    box = as_box([decode_interval(side) for side in node["box"].items(2, 3)])
    core = node["core"].array(*[None] * len(box), columns)
    if 0 in core.shape[:-1]:
        raise node["core"].fault("at least one term long in each variable")
    if node["bases"].value is None:
        return Expansion(box, core)
    bases = tuple(map(_pieces, node["bases"].items(len(box)), core.shape))
    require_same_box(box, tuple(map(interval_of, bases)), "The box and its bases")
    return Expansion(box, core, bases)
