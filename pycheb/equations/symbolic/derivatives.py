"""The partial derivatives of ufuncs, as formulas that serve arrays and traced terms alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...errors import InputTypeError
from ...functions.chebfun import Chebfun
from ...functions.numpy_protocols import Elementwise
from ...numerics.arrays import EPS, Array, Ufunc
from ...numerics.calculus import derivative
from ...numerics.points import chebyshev_points
from ...numerics.transforms import values_to_coeffs
from .compositions import Composition, jumps

# Takes the ufunc's value, and then its operands.
Rule = Callable[..., object]

# These jump as their operands vary, so Newton's method cannot see through them.
JUMPING = frozenset(
    {"sign", "floor", "ceil", "trunc", "rint", "floor_divide", "remainder", "fmod", "heaviside"}
    | {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "signbit"}
    | {"logical_and", "logical_or", "logical_xor", "logical_not", "copysign"}
)
KINKED = frozenset({"absolute", "fabs", "maximum", "minimum", "fmax", "fmin", "side_of_kink"})
NOT_ANALYTIC = KINKED | {"conjugate", "real", "imag"}
_STENCIL, _HALVINGS = 25, 60


def call(ufunc: Ufunc, *operands: object) -> object:
    """Apply a function of arrays that need not be a true ufunc, so that NumPy cannot dispatch."""
    for operand in operands:
        if isinstance(operand, Elementwise):
            result = operand._apply(ufunc, operands)
            if result is not NotImplemented:
                return result
    return ufunc(*operands)


def side_of_kink(values: Array) -> Array:
    """The sign, under a name of its own since it may stand in the derivative of a kink."""
    return np.sign(values)


def _share(a: Array, b: Array) -> object:
    return 0.5 + 0.5 * call(side_of_kink, a - b)  # type: ignore[operator]


_LARGER: tuple[Rule, ...] = (lambda f, a, b: _share(a, b), lambda f, a, b: _share(b, a))
_RULES: dict[str, tuple[Rule, ...]] = {
    "add": (lambda f, a, b: 1, lambda f, a, b: 1),
    "subtract": (lambda f, a, b: 1, lambda f, a, b: -1),
    "multiply": (lambda f, a, b: b, lambda f, a, b: a),
    "divide": (lambda f, a, b: 1 / b, lambda f, a, b: -f / b),
    "power": (lambda f, a, b: b * a ** (b - 1), lambda f, a, b: f * np.log(a)),
    "negative": (lambda f, a: -1,),
    "positive": (lambda f, a: 1,),
    "reciprocal": (lambda f, a: -f * f,),
    "square": (lambda f, a: 2 * a,),
    "sqrt": (lambda f, a: 0.5 / f,),
    "cbrt": (lambda f, a: 1 / (3 * f * f),),
    "exp": (lambda f, a: f,),
    "exp2": (lambda f, a: np.log(2) * f,),
    "expm1": (lambda f, a: np.exp(a),),
    "log": (lambda f, a: 1 / a,),
    "log2": (lambda f, a: 1 / (np.log(2) * a),),
    "log10": (lambda f, a: 1 / (np.log(10) * a),),
    "log1p": (lambda f, a: 1 / (1 + a),),
    "logaddexp": (lambda f, a, b: np.exp(a - f), lambda f, a, b: np.exp(b - f)),
    "sin": (lambda f, a: np.cos(a),),
    "cos": (lambda f, a: -np.sin(a),),
    "tan": (lambda f, a: 1 + f * f,),
    "sinh": (lambda f, a: np.cosh(a),),
    "cosh": (lambda f, a: np.sinh(a),),
    "tanh": (lambda f, a: 1 - f * f,),
    "arcsin": (lambda f, a: 1 / np.sqrt(1 - a * a),),
    "arccos": (lambda f, a: -1 / np.sqrt(1 - a * a),),
    "arctan": (lambda f, a: 1 / (1 + a * a),),
    "arcsinh": (lambda f, a: 1 / np.cosh(f),),
    "arccosh": (lambda f, a: 1 / np.sinh(f),),
    "arctanh": (lambda f, a: 1 / (1 - a * a),),
    "arctan2": (lambda f, a, b: b / (a * a + b * b), lambda f, a, b: -a / (a * a + b * b)),
    "hypot": (lambda f, a, b: a / f, lambda f, a, b: b / f),
    "erf": (lambda f, a: 2 / np.sqrt(np.pi) * np.exp(-a * a),),
    "erfc": (lambda f, a: -2 / np.sqrt(np.pi) * np.exp(-a * a),),
    "expit": (lambda f, a: f * (1 - f),),
    "absolute": (lambda f, a: call(side_of_kink, a),),
    "side_of_kink": (lambda f, a: 0,),
    "maximum": _LARGER,
    "minimum": _LARGER[::-1],
    "conjugate": (lambda f, a: 1,),
    "real": (lambda f, a: 1,),
    "imag": (lambda f, a: 0,),
}
_SYNONYMS = {"fabs": "absolute", "fmax": "maximum", "fmin": "minimum", "float_power": "power"}
_RULES |= {name: _RULES[same] for name, same in _SYNONYMS.items()}


def partial(ufunc: Ufunc, place: int, value: object, operands: Sequence[object]) -> object:
    """The derivative by one operand, given the ufunc's value at the operands."""
    if isinstance(ufunc, Composition):
        return call(ufunc.slopes[place], *operands)
    if rules := _RULES.get(ufunc.__name__):
        return rules[place](value, *operands)
    return call(_Slope(ufunc, place), *operands)


def mirrored(ufunc: Ufunc) -> Ufunc:
    """The function that takes conjugates to the conjugate of the value."""

    def mirror(*operands: Array) -> Array:
        return np.conj(ufunc(*map(np.conj, operands)))

    return ufunc if ufunc.__name__ in _RULES else mirror


class NotAnalyticError(InputTypeError):
    """There is no complex derivative. `solve` then takes the conjugates as further unknowns."""


def require_analytic(ufunc: Ufunc, operands: Sequence[Array]) -> None:
    if ufunc.__name__ in NOT_ANALYTIC and any(map(np.iscomplexobj, operands)):
        raise NotAnalyticError(
            f"{ufunc.__name__} of a complex unknown cannot be differentiated. Write the equation "
            "as a system for the real and imaginary parts."
        )


def is_kinked(ufunc: Ufunc) -> bool:
    if isinstance(ufunc, Composition):
        return isinstance(ufunc.function, Chebfun) and len(ufunc.function.breakpoints) > 2
    return ufunc.__name__ in KINKED


def is_step(head: object) -> bool:
    """Whether this is a coefficient that jumps, or the derivative of a kink."""
    return head is side_of_kink or jumps(head.function if isinstance(head, Composition) else head)


def require_differentiable(ufunc: Ufunc) -> None:
    if ufunc.__name__ in JUMPING:
        raise InputTypeError(
            f"{ufunc.__name__} of an unknown jumps, so the equation cannot be differentiated. Use "
            "a smooth switch such as np.tanh(u / 1e-3), or abs, np.maximum or np.minimum."
        )


@cache
def _stencil() -> tuple[Array, Array, Array]:
    """Points in [-1, 1], and the maps from values there to the slope at 0 and the last terms."""
    coeffs = values_to_coeffs(np.eye(_STENCIL))
    slope = np.polynomial.chebyshev.chebval(0.0, derivative(coeffs))
    return chebyshev_points(_STENCIL), slope, coeffs[-4:]


@dataclass(frozen=True)
class _Slope:
    """A derivative with no formula: that of the local interpolant whose error is least."""

    ufunc: Ufunc
    place: int

    @property
    def __name__(self) -> str:
        return f"the derivative of {self.ufunc.__name__}"

    def __call__(self, *operands: Array) -> Array:
        offsets, slope, last_terms = _stencil()
        shape = np.broadcast_shapes(*map(np.shape, operands))
        columns = [np.broadcast_to(operand, shape).reshape(-1, 1) for operand in operands]
        centre = columns[self.place]
        result = np.full(len(centre), np.nan, np.result_type(self.ufunc(*operands), float))
        pending, radius = np.arange(len(centre)), np.maximum(np.abs(centre[:, 0]), 1.0)
        least = np.full(len(centre), np.inf)
        for _ in range(_HALVINGS):
            shifted = [column[pending] for column in columns]
            shifted[self.place] = centre[pending] + radius[pending, None] * offsets
            values = self.ufunc(*shifted)
            size, tail = np.abs(values).max(axis=1), np.abs(values @ last_terms.T).max(axis=1)
            error = (tail + EPS * size) / radius[pending]
            better = error < least[pending]
            result[pending[better]] = (values @ slope / radius[pending])[better]
            least[pending[better]] = error[better]
            # Once the interpolant is resolved, a narrower one only magnifies rounding.
            if not len(pending := pending[better | ~(tail / size <= EPS**0.5) & (size != 0)]):
                break
            radius = radius / 2
        return result.reshape(shape)
