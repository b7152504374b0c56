"""Stand-ins for the objects of other solvers. The real ones are tried in tests/clients."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

import polydiff

BASIS = polydiff.Monomial(3)
D, ENTRIES = BASIS.derivative()[:-1], np.diag([1.0, 2, 3], 1)[:-1]


class Symbols:
    is_symbolic = None

    def __init__(self, *shape):
        self.shape = shape

    def __rmatmul__(self, matrix):
        return matrix


class Reversal:
    shape, dtype = (4, 4), np.dtype(float)

    def matvec(self, x):
        return x[::-1]

    rmatvec = matvec


class Tensor:
    requires_grad = True

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("it needs a gradient")


def test_a_model_gets_the_sparse_entries():
    matrix = D @ Symbols(4, 1)
    assert sparse.issparse(matrix)
    assert np.array_equal(matrix.toarray(), ENTRIES)


def test_what_a_model_cannot_take_is_refused():
    with pytest.raises(ValueError, match="4 rows"):
        D @ Symbols()
    with pytest.raises(ValueError, match="3 columns"):
        Symbols(1, 4) @ D
    with pytest.raises(TypeError, match="complex operator"):
        1j * D @ Symbols(4, 1)
    with pytest.raises(TypeError, match="symbols of a model"):
        BASIS.evaluate(Symbols(4, 1), 0)


def test_whatever_has_a_matvec_is_an_operator():
    assert np.array_equal((D @ Reversal()).toarray(), ENTRIES[:, ::-1])
    assert np.array_equal((Reversal() @ D.T).toarray(), ENTRIES.T[::-1])
    assert np.array_equal((BASIS.derivative(0) + Reversal()) @ [1, 2, 3, 4], [5, 5, 5, 5])


@pytest.mark.parametrize("x", [Tensor(), [Tensor()] * 4], ids=["alone", "listed"])
def test_a_traced_array_is_sent_to_the_manual(x):
    with pytest.raises(TypeError, match="In other solvers"):
        D @ x


@pytest.mark.parametrize("shape", [(3, 0), (0, 3), (0, 0)])
def test_an_empty_linear_operator_can_be_assembled(shape):
    empty, eye = np.zeros(shape), np.eye(2)
    part = aslinearoperator(empty)
    for operator, entries in [
        (polydiff.vstack([part, part]), np.vstack([empty, empty])),
        (polydiff.block([[part, None], [None, eye]]), linalg.block_diag(empty, eye)),
        (polydiff.kron(part, eye), np.kron(empty, eye)),
    ]:
        assert np.array_equal(operator.toarray(), entries)
        assert np.array_equal(operator.T.toarray(), entries.T)
        assert np.array_equal(operator.tosparse().toarray(), entries)
