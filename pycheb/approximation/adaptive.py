"""Rational approximation by AAA, on samples that are chosen as it goes."""

import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import arguments
from ..constructor.callables import Vectorised
from ..errors import InputError, InputTypeError, PychebWarning, warn
from ..functions.chebfun import Chebfun
from ..numerics.arrays import Array
from .forms import Quotient
from .results import Approximation
from .target import as_parts
from .witnesses import Data, Function, Samples, Witness

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

DEFAULT_TOL = 1e-13
MAX_TERMS = 200
MOST_BREAKS = 10  # a longer list of numbers is taken for points
_ROUNDS = 60
_WORK = 3e10  # samples times terms cubed, summed over the fits: some ten seconds
_PATIENCE = 6  # rounds that do not halve the error, once more terms cannot be had


def aaa(
    f: "Callable[..., object] | ArrayLike",
    domain: "ArrayLike | None" = None,
    *,
    tol: float | None = None,
) -> Approximation:
    """A rational approximation to a function or to data, by the AAA algorithm.

    >>> r = pc.aaa(np.tan, (-1, 1))
    >>> pole = r.poles()[np.abs(r.poles() - 1.5).argmin()]
    >>> print(f"{pole.real:.8f}")
    1.57079633

    It has a pole on the interval only where f has one, and is real if the points and values are.

    Parameters
    ----------
    f
        A Chebfun, a callable, an array of values, or a pair (points, values).
    domain
        For a function, as in `minimax`. For values, their points, which may be complex. A function
        is sampled at these numbers alone if they are complex, out of order, or more than ten.
    tol
        The error to aim for, relative to the largest value. By default 1e-13, or the rounding
        error of f if that is larger. Give it for noisy values.

    Warns
    -----
    UnresolvedWarning
        If the error, at points that were not fitted too, stays above tol.
    """
    tolerance = arguments.tolerance(tol)
    witness = _witness(f, domain, tolerance)
    aim = max(tolerance or DEFAULT_TOL, witness.noise / (witness.scale or 1))
    r, error = _fit(witness, aim)
    if isinstance(witness, Function) and len(witness.jumps):
        away, error = error, witness.error_at_jumps(r) / witness.scale
        warn(
            f"The function jumps at x = {witness.jumps[0]:g}, which no rational function can "
            f"follow. The relative error is {error:.1e} at jumps, and {away:.1e} away from them. "
            "Leave a gap at each, as in domain=[(a, c - 0.01), (c + 0.01, b)]."
        )
    elif error > aim and isinstance(witness, Data) and (whole := _fit_all(witness, aim)):
        warn(
            "aaa matches the data, but they are too few to confirm it: a fit that left some out "
            f"had a relative error of {error:.1e}. Give more points, or pass a tol above that."
        )
        return Approximation(
            whole.r, witness.domain, float(whole.errors.max()) * witness.scale, False
        )
    elif error > aim:
        warn(
            f"aaa reached a relative error of {error:.1e}, not {aim:.1e}; the result is its best "
            f"fit, of type {r.type}. {witness.advice}"
        )
    resolved = error <= aim and (f.resolved if isinstance(f, Chebfun) else True)
    return Approximation(r, witness.domain, error * witness.scale, resolved)


def _witness(f: object, domain: object, tol: float) -> Witness:
    if callable(f):
        if (points := _as_points(domain)) is None:
            return Function(f, as_parts(f, domain), tol)
        with np.errstate(all="ignore"):
            return _data(Vectorised(f)(points), points)
    if domain is not None:
        data = _data(f, domain)
        _doubt_order(np.ravel(f), np.ravel(domain))  # type: ignore[call-overload]
        return data
    if isinstance(f, tuple | list) and len(f) == 2 and all(map(arguments.is_collection, f)):
        return _data(f[1], f[0])
    raise InputTypeError(
        f"aaa takes a function, or values with their points, but got only {f!r:.60}. "
        "Write aaa(values, points)."
    )


def _as_points(domain: object) -> Array | None:
    """The numbers, if they cannot be meant as a domain."""
    if not isinstance(domain, list | np.ndarray | range):
        return None
    if isinstance(domain, list) and any(map(arguments.is_collection, domain)):
        return None
    x = arguments.numeric_array(domain, "domain")
    if x.dtype.kind != "c" and (x.size <= 2 or (x.ndim == 2 and x.shape[1] == 2)):
        return None
    ascending = x.dtype.kind != "c" and (np.diff(x.ravel()) > 0).all()
    return None if ascending and x.size <= MOST_BREAKS else x.ravel()


def _data(values: object, points: object) -> Data:
    x = arguments.finite_array(points, "The points", (1, 2)).squeeze()
    f = arguments.numeric_array(values, "The values").squeeze()
    if x.shape != f.shape:
        raise InputError(
            f"There must be one point for each value, but the values have shape {f.shape} and the "
            f"points {x.shape}. For equispaced values pass np.linspace(a, b, len(values))."
        )
    known = np.isfinite(f) & ~np.ma.getmaskarray(values).squeeze()  # type: ignore[call-overload]
    x, f = (v if v.imag.any() else v.real for v in (x[known], f[known]))
    if (count := len(np.unique(x))) < 2:
        raise InputError(f"aaa needs finite values at two or more points, but has {count}.")
    return Data(Samples(x, f))


def _doubt_order(f: Array, x: Array) -> None:
    """SciPy takes the points first, and that order here would fit the inverse function."""
    if _equispaced(f) and not _equispaced(x):
        warn(
            "The values are equispaced and the points are not, so they may be swapped: the order "
            "is aaa(values, points). If they are right, write aaa((points, values)).",
            PychebWarning,
        )


@np.errstate(invalid="ignore")
def _equispaced(v: Array) -> bool:
    steps = np.diff(v * 1.0)
    return len(v) > 3 and bool((np.abs(steps - steps[0]) < 1e-9 * abs(steps[0])).all())


class _Checked(NamedTuple):
    r: Quotient
    samples: Samples
    errors: Array


def _fit(witness: Witness, aim: float) -> tuple[Quotient, float]:
    """Fit, check elsewhere, and add the samples that fail. Gives the relative error too.

    The terms grow slowly, so that noisy values meet a short fit before one that follows the noise.
    """
    used = witness.first(aim)
    best = Quotient(used.x[:1], used.f[:1], np.ones(1), (0, 0))
    if not witness.scale:
        return best, 0.0
    least, mark, idle, terms, inner = np.inf, np.inf, 0, 2, aim / 2
    work = 0
    for _ in range(_ROUNDS):
        allowed = max(min(terms, (len(used.x) + 1) // 2), 1)
        raw, spent = _scipy_fit(used, witness.scale, inner, allowed)
        work += len(used.x) * spent**3
        checks = [_check(witness, r, used) for r in _candidates(witness, raw, used, aim)]
        last = checks[-1]
        # A longer fit must earn its terms.
        if (error := float(last.errors.max())) * len(last.r.nodes) < least * len(
            best.nodes
        ) or error <= aim:
            best, least = last.r, error
        if least <= aim:
            break
        grown = _with_failures(used, checks[0], aim / 2, witness.spare)
        if len(grown.x) == len(used.x):
            grown = _with_failures(used, last, aim / 2, witness.spare)
        wants_terms = spent >= allowed and terms < MAX_TERMS
        more_terms = wants_terms and (terms == allowed or len(grown.x) > len(used.x))
        if least < mark / 2:
            mark, idle = least, 0
        elif not more_terms:
            idle += 1
        if idle > _PATIENCE or work > _WORK:
            break
        if more_terms:
            terms = min(allowed + allowed // 2 + 1, MAX_TERMS)
        elif len(grown.x) == len(used.x):
            inner /= 4  # another fit, which may have no pole to remove
        used = grown
    return best, least


def _fit_all(data: Data, aim: float) -> _Checked | None:
    """A fit that holds nothing back, if the data are few and it matches them."""
    if data.spare > MAX_TERMS:
        return None
    terms = (len(np.unique(data.all.x)) + 1) // 2
    raw = _scipy_fit(data.all, data.scale, aim / 2, terms)[0]
    *_, r = _candidates(data, raw, data.all, aim)
    checked = _check(data, r, data.all)
    return checked if checked.errors.max() <= aim else None


def _scipy_fit(samples: Samples, scale: float, tol: float, terms: int) -> tuple[Quotient, int]:
    """The fit, and the steps that it took. It drops the nodes whose weight is zero."""
    import scipy
    from scipy.interpolate import AAA

    # SciPy's tolerance is relative to the largest value, which beside a pole is huge.
    x, f = samples.at(np.abs(samples.f) <= 1e3 * scale)
    if not f.any() or len(x) == 1:
        return Quotient(x[:1], f[:1], np.ones(1), (0, 0)), 1
    unit, size = (2.0 ** np.frexp(np.abs(v).max())[1] for v in (x, f))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # of reaching max_terms
        rtol = tol * scale / np.abs(f).max()
        try:
            fit = AAA(x / unit, f / size, rtol=rtol, max_terms=terms, clean_up=False)
        except ValueError:  # it divides by the norm of a zero column if the values are mostly equal
            if terms == 1:
                raise
            return _scipy_fit(samples, scale, tol, terms // 2)
    nodes = fit.support_points if x.dtype.kind == "c" else fit.support_points.real
    parts, steps = (nodes, fit.support_values, fit.weights), len(fit.errors)
    if scipy.__version__.startswith("1.15.") and fit.errors[-1] * size > tol * scale:
        scaled, error = _scaled_fit(x / unit, f / size, tol * scale / size, terms)
        if 10 * error < fit.errors[-1]:
            parts, steps = scaled, len(scaled[0])
    nodes, values, weights = parts
    return Quotient(nodes * unit, values * size, weights, (len(nodes) - 1,) * 2), steps


@np.errstate(all="ignore")
def _scaled_fit(
    x: Array, f: Array, tol: float, terms: int
) -> tuple[tuple[Array, Array, Array], float]:
    """The nodes, values and weights of AAA, and its error, with the Loewner columns scaled.

    SciPy 1.15 leaves them as they are, and so stalls where nodes cluster at a branch point.
    """
    x, first = np.unique(x, return_index=True)
    f, is_node = f[first], np.zeros(len(x), bool)
    errors = np.abs(f - f.mean())
    for _ in range(min(terms, len(x) - 1)):
        is_node[np.flatnonzero(~is_node)[errors.argmax()]] = True
        cauchy = 1 / (x[~is_node, None] - x[is_node])
        loewner = (f[~is_node, None] - f[is_node]) * cauchy
        norms = np.abs(loewner).max(axis=0)
        norms[norms == 0] = 1
        weights = np.linalg.svd(np.linalg.qr(loewner / norms, "r"))[2][-1].conj() / norms
        errors = np.nan_to_num(np.abs((loewner @ weights) / (cauchy @ weights)), nan=np.inf)
        if errors.max() <= tol:
            break
    kept = weights != 0
    return (x[is_node][kept], f[is_node][kept], weights[kept]), float(errors.max())


def _candidates(witness: Witness, r: Quotient, used: Samples, aim: float) -> Iterator[Quotient]:
    """The fit, and after it, if it has spurious poles on the interval, one without them."""
    yield r
    cleaned = r
    while len(spurious := witness.spurious(cleaned, aim)):
        for pole in spurious:
            cleaned = _without(cleaned, pole)
    if cleaned is not r:
        yield _refitted(cleaned, used, witness.scale)


@np.errstate(all="ignore")
def _without(r: Quotient, pole: complex) -> Quotient:
    """The interpolant at all nodes but the nearest, with all poles but this one."""
    j = np.abs(r.nodes - pole).argmin()
    weights = np.delete(r.weights * (r.nodes - r.nodes[j]) / (r.nodes - pole), j)
    kind = (len(weights) - 1, len(weights) - 1)
    return Quotient(np.delete(r.nodes, j), np.delete(r.values, j), weights, kind)


def _refitted(r: Quotient, samples: Samples, scale: float) -> Quotient:
    """The least-squares fit with the same poles."""
    weights = _weights(samples.f, scale)
    matrix = weights[:, None] * r.cardinals(samples.x)
    residual = weights * samples.f - matrix @ r.values
    return Quotient(
        r.nodes, r.values + np.linalg.lstsq(matrix, residual, rcond=None)[0], r.weights, r.type
    )


def _weights(f: Array, scale: float) -> Array:
    """1, except beside a pole, where it makes the error of f that of scale² / f."""
    return (scale / np.maximum(np.abs(f), scale)) ** 2


@np.errstate(all="ignore")
def _check(witness: Witness, r: Quotient, used: Samples) -> _Checked:
    samples = witness.check(r, used.x)
    values, scale = r(samples.x), witness.scale
    sizes = np.maximum(np.abs(samples.f), scale)
    # The second factor is 1 unless both are large, so a pole of r alone counts in full.
    errors = np.abs(samples.f - values) / sizes * (scale / np.clip(np.abs(values), scale, sizes))
    return _Checked(r, samples, np.nan_to_num(errors, nan=np.inf))


def _with_failures(used: Samples, checked: _Checked, aim: float, most: float) -> Samples:
    """With the worst new sample between each two nodes, and more where the samples are few."""
    r, samples, errors = checked
    new = np.flatnonzero((errors > aim) & ~np.isin(samples.x, used.x))
    new = new[np.argsort(-errors[new], kind="stable")]
    if samples.x.dtype.kind == "c":
        from scipy.spatial import KDTree

        plane = np.column_stack([r.nodes.real, r.nodes.imag])
        cells = KDTree(plane).query(np.column_stack([samples.x[new].real, samples.x[new].imag]))[1]
    else:
        cells = np.searchsorted(np.sort(r.nodes), samples.x[new])
    chosen = []
    for cell in np.unique(cells):
        failing = new[cells == cell]
        # The worst, and three spread over the rest.
        chosen += [failing[0], *np.sort(failing)[np.arange(1, 6, 2) * len(failing) // 6]]
    added = np.unique(np.array(chosen, int))
    added = added[np.unique(samples.x[added], return_index=True)[1]]
    added = added[np.argsort(-errors[added])][: int(min(most - len(used.x), len(added)))]
    return Samples(np.r_[used.x, samples.x[added]], np.r_[used.f, samples.f[added]])
