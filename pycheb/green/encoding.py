"""Learned Green's functions as trees of arrays, and back."""

import numpy as np

from ..archives import functions
from ..archives.archive import Tree
from ..archives.node import Node
from ..functions import internal
from ..functions.chebfun import Chebfun
from ..functions.quasimatrix import Quasimatrix
from ..series.domains import as_breaks, require_same_interval
from .kernel import Kernel
from .result import GreensFunction


def encode(g: GreensFunction) -> Tree:
    kernel = g._kernel
    factors = [functions.encode(internal.quasimatrix_from(part)) for part in kernel.low_rank or ()]
    return {
        "kind": "greens_function",
        "breakpoints": list(kernel.breaks),
        "cells": kernel.cells,
        "lower": kernel.lower,
        "upper": kernel.upper,
        "low_rank": factors,
        "offset": functions.encode(g.offset),
        "error_estimate": g.error_estimate,
        "prediction_error": g.prediction_error,
        "resolved": g.resolved,
        "applications": g.applications,
        "uncertainty": g.uncertainty,
    }


def decode(node: Node) -> GreensFunction:
    breaks = as_breaks([x.number() for x in node["breakpoints"].items()])
    lower = node["lower"].array(p := len(breaks) - 1, None, None)
    if not 0 < (n := lower.shape[1]) == lower.shape[2]:
        raise node["lower"].fault("square on each panel, and not empty")
    cells = node["cells"].array(p, n, p, n)
    if cells[np.arange(p), :, np.arange(p)].any():
        raise node["cells"].fault("zero on the diagonal")
    kernel = Kernel(breaks, cells, lower, node["upper"].array(p, n, n))
    offset = functions.decode_as(node["offset"], Chebfun)
    factors = [functions.decode_as(part, Quasimatrix) for part in node["low_rank"].items(0, 2)]
    for part in (offset, *factors):
        require_same_interval(kernel.domain, part.domain, "The kernel and its parts")
    if factors:
        if factors[0].shape != factors[1].shape:
            raise node["low_rank"].fault("two quasimatrices with equally many columns")
        kernel = kernel.plus(internal.series_of(factors[0]), internal.series_of(factors[1]))
    uncertainty = node["uncertainty"].array(None, None, real=True)
    if not uncertainty.size or uncertainty.min() < 0:
        raise node["uncertainty"].fault("neither empty nor negative")
    return GreensFunction(
        kernel,
        offset,
        error_estimate=node["error_estimate"].number(0),
        prediction_error=node["prediction_error"].number(0),
        resolved=node["resolved"].flag(),
        applications=node["applications"].count(),
        uncertainty=uncertainty,
    )
