from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from strategies import normals

import pycheb as pc


@pytest.mark.parametrize("dtype", [float, complex, int])
def test_anything_with_shape_matvec_and_rmatvec_is_a_matrix(dtype):
    A = (100 * normals(np.random.default_rng(0), (9, 6), dtype is complex)).astype(dtype)
    duck = SimpleNamespace(shape=A.shape, matvec=A.dot, rmatvec=A.conj().T.dot)
    U, s, Vh = pc.rsvd(duck, 6, rng=0)
    assert_allclose((U * s) @ Vh, A, atol=1e-11)


def test_what_such_an_object_lacks_is_named():
    with pytest.raises(pc.InputTypeError, match="rmatvec"):
        pc.rsvd(SimpleNamespace(shape=(4, 4), matvec=lambda v: v), 2)
    with pytest.raises(pc.InputError, match="shape"):
        pc.rsvd(SimpleNamespace(shape=(4,), matvec=lambda v: v), 2)
