"""How functions are shown at the prompt."""

import numpy as np

from ..numerics.arrays import EPS, Array
from .piece import Pieces
from .piecewise import sizes

# A longer table shows only so many rows at each end.
_MOST_ROWS, _END_ROWS = 10, 3


def interval(a: float, b: float) -> str:
    """[a, b], with enough digits to tell the ends apart."""
    digits = next((d for d in range(6, 17) if f"{a:.{d - 2}g}" != f"{b:.{d - 2}g}"), 17)
    return f"[{a:.{digits}g}, {b:.{digits}g}]"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def table(header: list[str], rows: list[list[str]]) -> str:
    """Indented, right-aligned columns, with the middle of a long table left out."""
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_END_ROWS], ["..."] * len(header), *rows[-_END_ROWS:]]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [map(str.rjust, row, widths) for row in (header, *rows)]
    return "\n".join("  " + "   ".join(line) for line in lines)


def numbers(values: Array, scale: float) -> list[str]:
    """Four digits each, with what is only rounding at this scale shown as 0."""
    real, imag = (np.where(abs(v) > 16 * EPS * scale, v, 0.0) for v in (values.real, values.imag))
    return [f"{v:.4g}" for v in (map(complex, real, imag) if values.dtype.kind == "c" else real)]


def piece_table(pieces: Pieces) -> str:
    """The interval, length and end values of each piece of one column."""
    scale = sizes(pieces)[0]
    rows = [
        [interval(p.a, p.b), str(p.length), *numbers(p.end_values()[:, 0], scale)] for p in pieces
    ]
    return table(["interval", "length", "left value", "right value"], rows)


def block_summary(kind: str, noun: str, pieces: Pieces, resolved: bool) -> str:
    """A title, and the end values of each function."""
    ends = pieces[0].end_values()[0], pieces[-1].end_values()[1]
    title = (
        f"{kind} on {interval(pieces[0].a, pieces[-1].b)}: {counted(len(ends[0]), noun)}, "
        f"{counted(len(pieces), 'piece')}, length {sum(piece.length for piece in pieces)}"
    )
    rows = [[str(j), *row] for j, row in enumerate(map(numbers, np.transpose(ends), sizes(pieces)))]
    body = table([noun, "left value", "right value"], rows)
    return f"{title}{'' if resolved else ', unresolved'}\n{body}"
