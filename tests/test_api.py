"""The public names and signatures. What is listed in api.txt is promised for good.

To add to the list, run this file and review the change: a line may come, but none may go or change
in a way that breaks a caller.
"""

import inspect
from functools import cached_property
from pathlib import Path

import numpy as np

import pycheb as pc

PINNED = Path(__file__).with_name("api.txt")
OPERATORS = [
    "call",
    "getitem",
    "iter",
    "len",
    "matmul",
    "rmatmul",
    "add",
    "sub",
    "mul",
    "truediv",
    "pow",
    "neg",
    "abs",
    "lt",
]


def signature(func):
    def brief(parameter):
        default = parameter.default
        if isinstance(default, np.ndarray):
            default = f"{len(default)} values"
        return parameter.replace(annotation=parameter.empty, default=default)

    parameters = [brief(p) for p in inspect.signature(func).parameters.values() if p.name != "self"]
    return str(inspect.Signature(parameters))


def members(name, example):
    """The methods and attributes of an object or of its class."""
    for member in dir(example):
        if member.startswith("_") and member.strip("_") not in OPERATORS:
            continue
        found = inspect.getattr_static(example, member)
        if member.startswith("_"):
            if inspect.isfunction(found) and member.endswith("__"):
                yield f"{name}.{member}"
        elif isinstance(found, property | cached_property) or not inspect.isroutine(
            getattr(example, member)
        ):
            yield f"{name}.{member}"
        else:
            yield f"{name}.{member}{signature(getattr(example, member))}"


def examples():
    """One object of each class, also of those that are only ever returned."""
    gp, x = pc.gp, pc.chebfun("x")
    K = gp.TensorProduct(gp.Mercer([1], [1]), gp.Jacobi(0, 0, [1]))
    samples = K.sample(1, rng=0)
    yield from (x, x.T, x.T.T, x @ x.T, pc.rsvd_hs.learn(x @ x.T, 1, rng=0))
    yield from (K, *K.factors, samples, samples.T, samples[:, 0], gp.MatrixCovariance([[1]]))
    yield from (gp.SquaredExponential(1), gp.Periodic(1), gp.Matern(1, 1), gp.BrownianBridge())
    yield from (gp.Covariance(x @ x.T), pc.GreensOperator([0, 0, 1]))
    yield from (gp.BandLimited(1), gp.Periodic(1).condition([0], [1]))
    yield from (pc.IntegralOperator(np.add), pc.Operator(abs))
    yield from (N := pc.Chebop(lambda x, u: u.diff(), lbc=0), N.inverse())
    yield pc.green.learn(x @ x.T, tol=0.1, rng=0)
    yield from (pc.minimax(x, 0), pc.aaa(x))


def exports(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from exports(value)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield f"{path} < {', '.join(base.__name__ for base in value.__bases__)}"
        else:
            yield path + signature(value)


def public_api():
    lines = [line for example in examples() for line in members(type(example).__name__, example)]
    return [*exports(pc), *sorted(lines)]


def test_the_api_is_the_pinned_one():
    assert public_api() == PINNED.read_text("utf-8").splitlines()


def test_everything_public_is_documented():
    objects = [
        getattr(m, n) for m in (pc, pc.gp, pc.rsvd_hs, pc.bounds, pc.green) for n in m.__all__
    ]
    objects += [
        inspect.getattr_static(type(example), name, None)
        for example in examples()
        for name in dir(example)
        if not name.startswith("_")
    ]
    code = [o for o in objects if inspect.isroutine(o) or isinstance(o, type | property)]
    assert [o for o in code if not inspect.getdoc(o)] == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(public_api()) + "\n", "utf-8")
