"""Covariances as trees, and back: those with a formula by its parameters, the others by terms."""

from ..archives import functions
from ..archives.archive import Since, Tree
from ..archives.node import Node
from ..errors import InputTypeError, PychebWarning, warn
from ..functions.chebfun2 import Chebfun2
from ..functions.quasimatrix import Quasimatrix
from ..numerics.arrays import Array
from ..series.domains import require_same_interval
from .algebra import Derived, Multiple, Product, Sum
from .base import BaseCovariance, Spectrum
from .bridge import BrownianBridge
from .conditioning.covariance import Conditioned
from .conditioning.posterior import Posterior
from .custom import Covariance
from .jacobi import Jacobi
from .matrix import BridgePoints, MatrixCovariance, dense_root
from .series import Mercer
from .stationary import BandLimited, Matern, Periodic, SquaredExponential
from .tensor import TensorProduct

Storable = BaseCovariance | TensorProduct | MatrixCovariance | Posterior

# The names here are the format's, and stay whatever becomes of the classes.
_FORMULAS: dict[str, tuple[type[BaseCovariance], tuple[str, ...]]] = {
    "squared_exponential": (SquaredExponential, ("length_scale",)),
    "periodic": (Periodic, ("length_scale", "period")),
    "matern": (Matern, ("nu", "length_scale", "n")),
    "brownian_bridge": (BrownianBridge, ("n",)),
}


def terms_at(K: BaseCovariance, x: Array) -> Array:
    return K._terms_at(x)


def encode(K: Storable) -> Tree:
    if isinstance(K, Posterior):
        data = {"x": K.x, "y": K.y, "noise": K.noise, "resolved": K.resolved}
        return {"kind": Since(2, "posterior"), "prior": encode(K.prior), **data}
    return {"kind": "covariance", **_fields(K)}


def _fields(K: Storable) -> Tree:
    # A subclass would come back as its parent, and so as another kernel: types must match exactly.
    for family, (kind, names) in _FORMULAS.items():
        if type(K) is kind:
            return {"family": family, **{name: getattr(K, name) for name in (*names, "domain")}}
    if type(K) is BandLimited:
        band = {"wavelength": K.wavelength, "periodic": K.periodic, "domain": K.domain}
        return {"family": Since(2, "band_limited"), **band}
    if isinstance(K, Derived):
        return {"family": Since(2, "derived"), "steps": _steps(K)}
    if type(K) is Jacobi:
        parameters = {"alpha": K.alpha, "beta": K.beta, "eigenvalues": K._by_degree}
        return {"family": "jacobi", **parameters, "domain": K.domain}
    if type(K) is Mercer:
        factor = functions.encode(K.factor) if K._own_factor else None
        return {"family": "mercer", **_eigenpairs(K), "factor": factor}
    if type(K) is Covariance:
        return _custom(K)
    if type(K) is TensorProduct:
        return {"family": "tensor_product", "factors": list(map(encode, K.factors)), "n": K.n}
    if type(K) is MatrixCovariance:
        if isinstance(source := K._root.source, BridgePoints):
            return {"family": "bridge_at_points", "domain": source.domain, "points": source.points}
        return {"family": "matrix", "factor": source}
    raise InputTypeError(
        f"A {type(K).__name__} is defined by your own code, which a file cannot hold. "
        "Save gp.Mercer(K.eigenvalues, K.eigenfunctions), which has its terms."
    )


def _steps(K: BaseCovariance) -> list[Tree]:
    """The parts before what is made of them, so that no nesting of kernels nests the file."""
    if not isinstance(K, Derived):
        return [encode(K)]
    last: Tree
    if isinstance(K, Multiple):
        last = {"kind": "multiple", "c": K.c}
    elif isinstance(K, Conditioned):
        last = {"kind": "conditioned", "x": K.x, "noise": K.noise}
    else:
        last = {"kind": "sum" if isinstance(K, Sum) else "product", "count": len(K.parts)}
    return [*(step for part in K.parts for step in _steps(part)), last]


def _eigenpairs(K: BaseCovariance) -> Tree:
    return {"eigenvalues": K.eigenvalues, "eigenfunctions": functions.encode(K.eigenfunctions)}


def _custom(K: Covariance) -> Tree:
    if not K._truncated:
        return {"family": "factored", "factor": functions.encode(K.factor), "n": K.n}
    kernel = functions.encode(K._formula) if isinstance(K._formula, Chebfun2) else None
    if kernel is None and K._formula is not None:
        warn(
            f"A file cannot hold this covariance's formula, only its {K.rank} terms. Loaded, it "
            f"gives the same samples, but K(x, y) and on_grid lack {K.omitted_variance:.2g} of the "
            "variance. For those, build it again from the formula.",
            PychebWarning,
        )
    rest = {"omitted_variance": K.omitted_variance, "kernel": kernel, "n": K.n}
    return {"family": "truncated", **_eigenpairs(K), **rest}


def decode(node: Node) -> Storable:
    if node["kind"].value == "posterior":
        x, noise = _sites(node)
        prior, y = _factor(node["prior"]), node["y"].array(len(x))
        return Posterior._known(prior, x, y, noise, node["resolved"].flag())
    match node["family"].text():
        case "tensor_product":
            factors = map(_factor, node["factors"].items(2, 3))
            return TensorProduct(*factors, n=node["n"].count())
        case "matrix":
            return MatrixCovariance._restored(_root=dense_root(node["factor"].array(None, None)))
        case "bridge_at_points":
            bridge = BrownianBridge(domain=functions.decode_interval(node["domain"]))
            return bridge.on_grid(node["points"].array(None, real=True))
    return _on_interval(node)


def _factor(node: Node) -> BaseCovariance:
    if node["kind"].value != "covariance":
        raise node.fault("a covariance")
    return _on_interval(node)


def _on_interval(node: Node) -> BaseCovariance:
    match family := node["family"].text():
        case "jacobi":
            exponents = node["alpha"].number(), node["beta"].number()
            values = node["eigenvalues"].array(None, real=True)
            return Jacobi(*exponents, values, functions.decode_interval(node["domain"]))
        case "band_limited":
            domain = functions.decode_interval(node["domain"])
            return BandLimited(node["wavelength"].number(), domain, node["periodic"].flag())
        case "derived":
            return _derived(node["steps"])
        case "mercer":
            return _mercer(node)
        case "factored":
            factor = functions.decode_as(node["factor"], Quasimatrix)
            return Covariance._restored(domain=factor.domain, factor=factor, n=_n(node))
        case "truncated":
            return _truncated(node)
        case _ if family not in _FORMULAS:
            raise node["family"].fault(f"a family that the format has here, not {family!r:.40}")
    kind, names = _FORMULAS[family]
    parameters = {name: _n(node) if name == "n" else node[name].number() for name in names}
    return kind(**parameters, **{"domain": functions.decode_interval(node["domain"])})


def _derived(steps: Node) -> BaseCovariance:
    stack: list[BaseCovariance] = []
    for step in steps.items():
        kind = step["kind"].text()
        if kind not in ("sum", "product", "multiple", "conditioned"):
            stack.append(_factor(step))
            continue
        count = step["count"].count() if kind in ("sum", "product") else 1
        if not 0 < count <= len(stack):
            raise step.fault("preceded by the covariances that it is made of")
        stack, parts = stack[:-count], stack[-count:]
        if kind == "multiple":
            stack.append(Multiple(step["c"].number(0), parts[0]))
        elif kind == "conditioned":
            x, noise = _sites(step)
            stack.append(Posterior._known(parts[0], x, 0 * x, noise, True).covariance)
        else:
            stack.append(Sum(*parts) if kind == "sum" else Product(*parts))
    if len(stack) != 1:
        raise steps.fault("the steps to one covariance")
    return stack[0]


def _sites(node: Node) -> tuple[Array, Array]:
    x = node["x"].array(None, real=True)
    return x, node["noise"].array(len(x), real=True)


def _n(node: Node) -> int | None:
    return None if node["n"].value is None else node["n"].count()


def _spectrum(node: Node, omitted: float = 0.0) -> Spectrum:
    columns = functions.decode_as(node["eigenfunctions"], Quasimatrix)
    return Spectrum(node["eigenvalues"].descending(columns.shape[1]), columns, omitted)


def _mercer(node: Node) -> Mercer:
    spectrum = _spectrum(node)
    if not len(spectrum.values):
        raise node["eigenvalues"].fault("at least one number")
    domain = spectrum.functions.domain
    if node["factor"].value is None:
        return Mercer._restored(domain=domain, _spectrum=spectrum)
    factor = functions.decode_as(node["factor"], Quasimatrix)
    if factor.domain != domain or factor.shape != spectrum.functions.shape:
        raise node["factor"].fault("of the eigenfunctions' shape, on their interval")
    return Mercer._restored(domain=domain, _spectrum=spectrum, factor=factor, _own_factor=True)


def _truncated(node: Node) -> Covariance:
    spectrum, kernel = _spectrum(node, node["omitted_variance"].number(0, 1)), None
    domain = spectrum.functions.domain
    if node["kernel"].value is not None:
        kernel = functions.decode_as(node["kernel"], Chebfun2)
        for side in kernel.domain:
            require_same_interval(domain, side, "The eigenfunctions and the kernel")
    return Covariance._restored(
        domain=domain, _spectrum=spectrum, n=_n(node), _formula=kernel, _truncated=True
    )
