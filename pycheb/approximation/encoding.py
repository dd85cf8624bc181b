"""The results of `minimax` and `aaa` as trees, and back."""

import math

import numpy as np

from ..archives.archive import Since, Tree
from ..archives.functions import decode_interval
from ..archives.node import Node
from .forms import Form, Quotient, Series
from .results import Approximation, BestApproximation


def encode(r: Approximation) -> Tree:
    tree: dict[str, object] = {
        "kind": Since(2, "approximation"),
        "domain": r.domain,
        "error": r.error if math.isfinite(r.error) else None,
        "resolved": bool(r.resolved),
    }
    if isinstance(form := r._form, Series):
        tree["coefficients"] = form.coeffs
    else:
        tree |= {"nodes": form.nodes, "values": form.values, "weights": form.weights}
        tree["degrees"] = form.type
    if isinstance(r, BestApproximation):
        tree["best"] = {"type": r.type, "lower_bound": r.lower_bound, "points": r.points}
    return tree


def decode(node: Node) -> Approximation:
    domain = None if node["domain"].value is None else decode_interval(node["domain"])
    error = math.inf if node["error"].value is None else node["error"].number(0)
    fields = _form(node), domain, error, node["resolved"].flag()
    if (best := node["best"]).value is None:
        return Approximation(*fields)
    proof = best["lower_bound"].number(0), best["points"].array(None, real=True)
    return BestApproximation(*fields, _degrees(best["type"]), *proof)


def _form(node: Node) -> Form:
    if node["coefficients"].value is not None:
        if not len(coeffs := node["coefficients"].array(None, real=True)):
            raise node["coefficients"].fault("at least one number")
        return Series(coeffs, *decode_interval(node["domain"]))
    nodes, degrees = node["nodes"].array(None), _degrees(node["degrees"])
    if not max(degrees) < len(np.unique(nodes)) == len(nodes):
        raise node["nodes"].fault("distinct, and more than either degree")
    values, weights = node["values"].array(len(nodes)), node["weights"].array(len(nodes))
    if not weights.any():
        raise node["weights"].fault("other than zero")
    return Quotient(nodes, values, weights, degrees)


def _degrees(node: Node) -> tuple[int, int]:
    m, n = node.items(2)
    return m.count(), n.count()
