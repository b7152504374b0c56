import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import polydiff
from polydiff.testing import check_basis

from support import assert_close, every_case


class Descending(polydiff.CustomBasis):
    """The powers of t, the highest first."""

    def values(self, t):
        return t[:, np.newaxis] ** np.arange(self.size)[::-1]

    def derivative_matrix(self):
        return np.diag(np.arange(self.degree, 0, -1), -1)


class Sparse(Descending):
    def derivative_matrix(self):
        return sparse.csr_array(super().derivative_matrix())


class MatrixFree(Descending):
    def derivative_matrix(self):
        D = super().derivative_matrix()
        return LinearOperator(D.shape, D.dot, D.T.dot, dtype=float)


class WrongSign(Descending):
    def derivative_matrix(self):
        return -super().derivative_matrix()


class WrongScale(Descending):
    def derivative_matrix(self):
        return super().derivative_matrix() * 2 / (self.domain[1] - self.domain[0])


class Transposed(Descending):
    def derivative_matrix(self):
        return super().derivative_matrix().T


class WrongAdjoint(Descending):
    def derivative_matrix(self):
        D = super().derivative_matrix()
        return LinearOperator(D.shape, D.dot, D.dot, dtype=float)


class WrongShape(Descending):
    def values(self, t):
        return super().values(t).T


class NoPolynomials(Descending):
    def values(self, t):
        return super().values(np.sin(t))


@every_case
@pytest.mark.parametrize("degree", [0, 1, 7])
def test_every_built_in_passes(make, degree):
    assert check_basis(make(degree).basis) is None


@pytest.mark.parametrize("family", [Descending, Sparse, MatrixFree])
@pytest.mark.parametrize("degree", [0, 1, 6])
def test_a_sound_custom_basis_passes(family, degree):
    basis = family(degree, domain=(1, 5))
    check_basis(basis)
    expected = polydiff.Monomial(degree, domain=(1, 5)).pseudoinverse().toarray()[::-1, ::-1]
    assert_close(basis.pseudoinverse().toarray(), expected, 256)


def test_a_custom_basis_has_exact_forms():
    ours, theirs = Descending(4, domain=(1, 4)), polydiff.Monomial(4, domain=(1, 4))
    for method in ("derivative", "pseudoinverse", "jordan_inverse"):
        assert (
            getattr(ours, method)().exact() == getattr(theirs, method)().exact()[::-1, ::-1]
        ).all()


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (WrongSign, "wrong sign"),
        (WrongScale, "0.5 times the true one; check the domain's scale"),
        (Transposed, "column k must hold"),
        (WrongAdjoint, r"derivative\(\) has a wrong adjoint"),
        (WrongShape, "WrongShape.values must return shape"),
        (NoPolynomials, "not of degree 5"),
    ],
)
def test_a_fault_is_named(family, message):
    with pytest.raises(AssertionError, match=message):
        check_basis(family(5, domain=(1, 5)))


def test_what_is_no_basis_fails():
    with pytest.raises(AssertionError, match="got type"):
        check_basis(int)
