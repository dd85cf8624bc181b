"""A bad file is refused, with the name of its fault."""

import copy
import io
import json
import pickle
import zipfile

import numpy as np
import pytest
from numpy.lib import format as npy
from stored_objects import BUILDERS, observed

import pycheb as pc


class Sample:
    """A saved object, taken apart so that it can be put together wrongly."""

    def __init__(self, folder, name):
        self.path = folder / "file.npz"
        pc.save(self.path, BUILDERS[name]())
        self.content = self.path.read_bytes()
        with np.load(self.path) as file:
            self.arrays = dict(file)
        self.tree = json.loads(self.arrays["description"].item())

    def load(self, content):
        self.path.write_bytes(content)
        return pc.load(self.path)

    def load_with(self, tree=None, method=zipfile.ZIP_STORED, **members):
        described = {} if tree is None else {"description": np.array(json.dumps(tree).encode())}
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
            for name, member in (self.arrays | described | members).items():
                with archive.open(f"{name}.npy", "w") as file:
                    file.write(member) if isinstance(member, bytes) else np.save(file, member)
        return self.load(buffer.getvalue())


@pytest.fixture
def sample(tmp_path):
    return Sample(tmp_path, "chebfun")


def refused(fault):
    return pytest.raises(pc.FileFormatError, match=rf"file\.npz' .*{fault}")


def header(shape):
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(buffer := io.BytesIO(), fields)
    return buffer.getvalue()


def test_every_truncation(sample):
    for length in range(len(sample.content)):
        with refused("cut short"):
            sample.load(sample.content[:length])


def test_a_flipped_byte_is_refused_or_harmless(sample):
    expected, refusals = observed(pc.load(sample.path)), 0
    for place, mask in enumerate(np.random.default_rng(0).integers(1, 256, len(sample.content))):
        content = bytearray(sample.content)
        content[place] ^= mask
        try:
            found = observed(sample.load(content))
        except pc.FileFormatError:
            refusals += 1
        else:
            assert all(map(np.array_equal, found, expected))
    assert refusals > 0.75 * len(sample.content)


def test_foreign_files(sample):
    np.savez(plain := io.BytesIO(), x=np.ones(3))
    np.save(single := io.BytesIO(), np.ones(3))
    for content in (b"x,y\n1,2\n", plain.getvalue(), single.getvalue(), pickle.dumps([1])):
        with refused("foreign"):
            sample.load(content)


def test_a_newer_format_is_told_whatever_else_it_holds(sample):
    with refused("newer format, version 3"):
        sample.load_with(pycheb_format=np.array(3), description=b"unheard of")


@pytest.mark.parametrize("shape", [(10**12, 1), (10**30, 10**30), (10**12, 0), (-1, 1)])
def test_absurd_shapes(sample, shape):
    with refused("absurd size"):
        sample.load_with(array_0=header(shape) + bytes(8 if all(shape) else 0))


def test_compression_is_read_unless_it_is_a_bomb(sample):
    assert sample.load_with(method=zipfile.ZIP_DEFLATED)(0.05) == pytest.approx(np.sin(0.05))
    with refused("absurd size"):
        sample.load_with(method=zipfile.ZIP_DEFLATED, array_0=np.zeros((10**6, 1)))


@pytest.mark.parametrize(
    ("members", "detail"),
    [
        ({"array_0": np.array([[print]])}, "never unpickled"),
        ({"array_0": np.ones((3, 1), np.float32)}, "double precision"),
        ({"array_0": np.ones((3, 2))}, "of shape"),
        ({"array_0": np.ones((0, 1))}, "one row"),
        ({"array_0": np.array([[np.nan]])}, "finite"),
        ({"array_0": header((1, 1)) + bytes(16)}, "more than its shape"),
        ({"array_0": b"\x93NUMPY\x01\x00\x02\x00(("}, "header"),
        ({"pycheb_format": np.array(0)}, "version"),
        ({"description": np.array(b"[" * 10**5)}, "nested too deeply"),
    ],
)
def test_bad_arrays(sample, members, detail):
    with refused(f"damaged.*{detail}"):
        sample.load_with(**members)


def test_bad_descriptions(sample):
    tree = nested = sample.tree
    for _ in range(50):
        nested = {"kind": "rows", "transpose": nested}
    for wrong, detail in [
        (nested, "nested too deeply"),
        (tree | {"breakpoints": [0, 2, 1]}, "ascend"),
        (tree | {"breakpoints": [0, float("nan"), 2]}, "number"),
        (tree | {"breakpoints": [0, 2]}, "list of 1"),
        (tree | {"coefficients": tree["coefficients"][:1] * 2}, "used twice"),
        (tree | {"kind": "os.system"}, "kind"),
    ]:
        with refused(f"damaged.*{detail}"):
            sample.load_with(wrong)


def places(tree, path=()):
    yield path
    if isinstance(tree, dict | list):
        for key in tree if isinstance(tree, dict) else range(len(tree)):
            yield from places(tree[key], (*path, key))


@pytest.mark.parametrize(
    "name",
    ["chebfun2", "box_function", "tensor_product", "truncated", "mercer", "periodic", "learned"],
)
def test_every_field_is_checked(name, tmp_path):
    sample = Sample(tmp_path, name)
    for *parents, last in list(places(sample.tree))[1:]:
        for value in ("?", [[]], 10**400):
            owner = tree = copy.deepcopy(sample.tree)
            for key in parents:
                owner = owner[key]
            owner[last] = value
            with refused("damaged"):
                sample.load_with(tree)
