"""The algebra of operators, and the contract with SciPy."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import polydiff
from polydiff import Chebyshev, Lagrange, Operator

from support import assert_close, every_case, every_operator, wiggle

PAIRS = [
    (Chebyshev(5).derivative(), Chebyshev(5).antiderivative()),
    (Lagrange.roots_of_unity(5).derivative(), polydiff.Bernstein(5).pseudoinverse()),
    (polydiff.Jacobi(450, 1, 2).derivative(), polydiff.Bernstein(450).derivative()),
]


@pytest.mark.parametrize(("A", "B"), PAIRS)
def test_arithmetic_gives_operators(A, B):
    a, b = A.toarray(), B.toarray()
    for operator, expected in [
        (A + B, a + b),
        (A - B, a - b),
        (-A, -a),
        (2 * A, 2 * a),
        (A * 0.5j, a * 0.5j),
        (np.float64(3) * A, 3 * a),
        (np.int8(3) * A, 3 * a),
        (A / 4, a / 4),
        (A @ B, a @ b),
        (A * B, a @ b),
        (A.dot(B), a @ b),
        (A**0, np.eye(len(a))),
        (B**3, b @ b @ b),
        (A.T, a.T),
        (A.H, a.conj().T),
        ((1j * A + B).H.T, (1j * a + b).conj()),
        (A + aslinearoperator(b), a + b),
        (A @ aslinearoperator(b), a @ b),
        (polydiff.vstack([A, B, b[0], sparse.csr_array(b)]), np.vstack([a, b, b[0], b])),
    ]:
        assert isinstance(operator, Operator)
        assert operator.dtype == expected.dtype
        x, y = wiggle(len(a), complex_=True), wiggle(len(expected), 3)
        scale = np.abs(expected).sum(axis=1).max() + np.abs(expected).sum(axis=0).max()
        assert_close(operator.toarray(), expected, 64, scale)
        assert_close(operator.tosparse().toarray(), expected, 64, scale)
        assert_close(pickle.loads(pickle.dumps(operator)) @ x, expected @ x, 64, scale)
        assert_close(operator.rmatmat(y), expected.conj().T @ y, 64, scale)


def test_other_operators_on_the_left():
    D, b, x = Chebyshev(3).derivative(), wiggle(4, 4), wiggle(4)
    d, other = D.toarray(), LinearOperator((4, 4), matvec=b.dot, dtype=float)
    assert_close((other @ D) @ x, b @ d @ x)
    assert_close((other + D) @ x, (b + d) @ x)
    assert_close((other - D) @ x, (b - d) @ x)
    assert_close((D @ other).toarray(), d @ b)
    assert_close(b @ D, b @ d)
    assert_close(x @ D, x @ d)
    assert_close(D @ sparse.csr_array(b), d @ b)


def test_shapes_follow_scipy():
    D = Chebyshev(3).derivative(into=Chebyshev(2))
    plain = aslinearoperator(D.toarray())
    for method, shapes in {
        "matvec": [(4,), (4, 1), (2, 4), (5,), (1, 4)],
        "rmatvec": [(3,), (3, 1), (2, 3), (4,)],
        "matmat": [(4, 1), (4, 2), (4,), (2, 4, 3), (3, 3)],
        "rmatmat": [(3, 2), (2, 3, 5)],
        "dot": [(4,), (4, 1), (4, 5), (2, 4, 3), (5,)],
    }.items():
        for shape in shapes:
            x = wiggle(*shape)
            outcomes = [outcome(getattr(operator, method), x) for operator in (plain, D)]
            assert (outcomes[0] is None) == (outcomes[1] is None), (method, shape)
            if outcomes[0] is not None:
                assert_close(outcomes[1], outcomes[0])


def outcome(method, x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return method(x)
        except ValueError:
            return None


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
@pytest.mark.parametrize("order", ["C", "F"])
def test_apply_along_an_axis(axis, order):
    for n in (5, 500):
        S, shape = Chebyshev(n - 1).antiderivative(into=Chebyshev(n)), [3, 4, 2]
        shape[axis] = n
        x = np.asarray(wiggle(*shape), order=order)
        expected = np.moveaxis(np.tensordot(S.toarray(), x, (1, axis)), 0, axis)
        assert_close(S.apply(x, axis=axis), expected)


def test_mismatched_operands():
    D, row = Chebyshev(3).derivative(), Chebyshev(3).integral()
    for call in (
        lambda: D + row,
        lambda: D @ row,
        lambda: row**2,
        lambda: D**-1,
        lambda: D / 0,
        lambda: D * np.inf,
        lambda: D @ 2,
        lambda: polydiff.vstack([]),
        lambda: polydiff.vstack([D, row.T]),
    ):
        with pytest.raises(ValueError, match=r"shape|least|zero|finite|scalar"):
            call()


def test_a_long_sum_does_not_recurse():
    D = Chebyshev(3).derivative()
    total = D
    for _ in range(999):
        total = total + D
    assert_close(total @ [1, 2, 3, 4], [14000, 12000, 24000, 0])


def test_the_dense_form_stays_behind_in_a_pickle():
    D = Lagrange.chebyshev(200).derivative()
    before = len(pickle.dumps(D))
    D.H @ (D @ np.ones((201, 50)))
    D.rmatvec(D @ np.ones(201))
    assert len(pickle.dumps(D)) == before < 2000


@every_case
@pytest.mark.parametrize("order", [1, 2, np.inf])
def test_norms(make, order):
    for operator in every_operator(make(5).basis):
        assert operator.norm(order) == pytest.approx(
            np.linalg.norm(operator.toarray(), order), rel=1e-11
        )


def test_norms_at_high_degree():
    n = 10**6
    assert Chebyshev(n).derivative().norm(1) == n**2
    assert polydiff.Bernstein(n).derivative().norm() == 2 * n
    assert polydiff.Monomial(n).derivative().norm(2) == n
    assert Lagrange.chebyshev(2000).derivative().norm() == pytest.approx(2000**2, rel=1e-10)
    for A in (Chebyshev(1100).derivative(), Lagrange.roots_of_unity(1100).pseudoinverse()):
        assert A.norm(2) == pytest.approx(np.linalg.norm(A.toarray(), 2), rel=1e-11)
