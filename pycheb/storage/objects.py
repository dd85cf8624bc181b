"""Saving and loading."""

import os

from ..approximation import encoding as approximations
from ..approximation.results import Approximation
from ..archives import archive, faults, functions, journal
from ..archives.files import PathLike, accessing, as_path, replacing
from ..archives.node import Node
from ..errors import InputTypeError
from ..gp import encoding as covariances
from ..green import encoding as greens
from ..green.result import GreensFunction
from ..rsvd_hs.result import LearnedOperator

Storable = (
    functions.Storable | covariances.Storable | Approximation | LearnedOperator | GreensFunction
)


def save(path: PathLike, obj: Storable) -> None:
    """Write a function, quasimatrix, approximation, covariance, posterior or learned operator.

    >>> f = pc.chebfun(np.exp)
    >>> pc.save("exp.npz", f)
    >>> pc.load("exp.npz")(0.5) == f(0.5)
    True

    The file is an .npz archive with no pickle in it, at exactly the path given. It replaces an
    earlier file only once it is complete.

    Warns
    -----
    PychebWarning
        For a `gp.Covariance` of a rough callable: its terms are stored, but its formula is not.
    """
    if isinstance(obj, str | os.PathLike):
        raise InputTypeError(f"The path comes first: write save({obj!r:.60}, obj).")
    name, tree = as_path(path), _encode(obj)
    with replacing(name) as file:
        # Only Green's functions and learned operators with an offset have that field.
        archive.write(file, tree, version=2 if "offset" in tree else 1)


def load(path: PathLike) -> Storable:
    """Read back, bit for bit, what `save` wrote in this or any earlier release.

    >>> pc.save("prior.npz", pc.gp.SquaredExponential(0.1))
    >>> pc.load("prior.npz")
    SquaredExponential(length_scale=0.1, domain=(-1.0, 1.0))

    Raises
    ------
    FileFormatError
        If the file is cut short, foreign, from a newer format, absurd in size, or damaged.
    MissingFileError
        If there is no such file. This is a `FileNotFoundError`.
    """
    name = as_path(path)
    with accessing(name, "read"), open(name, "rb") as file, faults.blaming(name):
        if file.read(len(journal.MAGIC)) == journal.MAGIC:
            raise faults.foreign("It is a checkpoint: pass it to learn as checkpoint=.")
        return _decode(archive.read(file))


def _encode(obj: object) -> archive.Tree:
    if isinstance(obj, functions.Storable):
        return functions.encode(obj)
    if isinstance(obj, covariances.Storable):
        return covariances.encode(obj)
    if isinstance(obj, Approximation):
        return approximations.encode(obj)
    if isinstance(obj, GreensFunction):
        return greens.encode(obj)
    if isinstance(obj, LearnedOperator):
        return {
            "kind": "learned_operator",
            "U": functions.encode(obj.U),
            "s": obj.s,
            "Vh": functions.encode(obj.Vh),
            "applications": int(obj.applications),
            "error_estimate": None if obj.error_estimate is None else float(obj.error_estimate),
            **({"offset": functions.encode(obj.offset)} if obj.offset.norm() else {}),
        }
    if callable(obj) or hasattr(obj, "codomain"):
        raise InputTypeError(
            f"{obj!r:.60} is defined by code, which a file cannot hold. Save a chebfun of a "
            "callable, or what rsvd_hs.learn makes of an operator."
        )
    raise InputTypeError(
        "save takes one function, quasimatrix, approximation, covariance or learned operator, "
        f"not {obj!r:.60}. Save several to a file each, and arrays with numpy.save."
    )


def _decode(node: Node) -> Storable:
    match node["kind"].text():
        case "covariance" | "posterior":
            return covariances.decode(node)
        case "approximation":
            return approximations.decode(node)
        case "greens_function":
            return greens.decode(node)
        case "learned_operator":
            U, Vh = functions.decode_block(node["U"]), functions.decode_rows(node["Vh"])
            if U.shape[1] != Vh.shape[0]:
                raise node["Vh"].fault("as many rows as U has columns")
            s, estimate = node["s"].descending(U.shape[1]), node["error_estimate"]
            error = None if estimate.value is None else estimate.number(0, 1)
            offset = (
                None if node["offset"].value is None else functions.decode_function(node["offset"])
            )
            return LearnedOperator(U, s, Vh, node["applications"].count(), error, _offset=offset)
    return functions.decode(node)
