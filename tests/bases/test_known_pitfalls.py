"""Small cases of the kinds that trip other libraries."""

import copy
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import polydiff
from polydiff import Bernstein, Chebyshev, HermiteInterpolation, Lagrange

from support import assert_close, every_case, every_operator, wiggle


def test_nodes_keep_their_order():
    D = np.array([[-1.5, 2, -0.5], [-0.5, 0, 0.5], [0.5, -2, 1.5]])
    assert np.array_equal(Lagrange([-1, 0, 1]).derivative().toarray(), D)
    assert np.array_equal(Lagrange([1, 0, -1]).derivative().toarray(), -D)


@pytest.mark.parametrize("gap", [1e-90, 1e-200, 1e90, 1e300])
def test_entries_at_any_scale_of_the_nodes(gap):
    with np.errstate(all="raise"):
        D = Lagrange([-gap, 0, gap]).derivative().toarray()
    assert_close(D * gap, Lagrange([-1, 0, 1]).derivative().toarray())


def test_entries_that_overflow_are_reported():
    with pytest.warns(polydiff.ConditioningWarning, match="overflow"):
        Lagrange([0, 1e-310, 2e-310]).derivative().toarray()


def test_weights_do_not_overflow():
    D = Lagrange(-np.cos(np.pi * np.arange(1101) / 1100)).derivative().toarray()
    assert np.isfinite(D).all()
    # The first gap, 4e-6, is known only to eps.
    assert D[0, 0] == pytest.approx(-403333.5, rel=1e-10)


def test_integer_nodes():
    D = Lagrange(np.arange(0, 10000, 1000)).derivative()
    assert D.exact()[0, 0] == Fraction(-7129, 2520000)
    assert D.toarray()[0, 0] == pytest.approx(-7129 / 2520000, rel=1e-13)


@pytest.mark.parametrize(
    "basis", [Lagrange([1, 2, 3]), HermiteInterpolation([1, 2, 3], [1, 3, 2])], ids=repr
)
def test_on_and_beside_a_node(basis):
    c = basis.interpolate([np.square, lambda x: 2 * x, lambda x: 2])
    x = [1, 2, 3, 2.5, np.nextafter(2, 3)]
    assert_close(basis.evaluation(x, 1) @ c, [2, 4, 6, 5, 4], 16)
    assert_close(basis.evaluate(basis.derivative() @ c, x), [2, 4, 6, 5, 4], 16)


def test_a_point_too_near_a_node_to_divide_by():
    for basis in (Lagrange([0, 1, 2]), HermiteInterpolation([0, 1], 3)):
        c = basis.interpolate(lambda x: 1 + x)
        assert_close(basis.evaluate(c, [5e-324, 1e-200, -1e-110]), [1, 1, 1], 4)


def test_hermite_data():
    expected = [[0, 1, 0, 0], [-6, -4, 6, -2], [0, 0, 0, 1], [6, 2, -6, 4]]
    assert HermiteInterpolation([0, 1], 2).derivative().toarray().tolist() == expected


def test_an_integral_has_a_higher_degree():
    S = Lagrange([-1, 0, 1]).antiderivative(into=Lagrange([-1, -0.5, 0.5, 1]))
    assert_close(24 * (S @ [1, 0, 1]), [0, 7, 9, 16], 4)


@pytest.mark.parametrize(("anchor", "expected"), [(None, [1, 1]), (-1, [1, 1]), (1, [-1, 1])])
def test_the_anchor(anchor, expected):
    assert (
        Chebyshev(0).antiderivative(anchor=anchor, into=Chebyshev(1)) @ [1]
    ).tolist() == expected


def test_collocation_matrix():
    S = Lagrange([0, 0.5, 1]).antiderivative()
    assert_close(24 * S.toarray(), [[0, 0, 0], [5, 8, -1], [4, 16, 4]], 4)


def test_boundary_row():
    assert Chebyshev(3).evaluation(1, order=1).toarray().tolist() == [[0, 1, 4, 9]]


def test_integer_coefficients_do_not_wrap():
    D = Chebyshev(3).derivative()
    assert (D @ np.array([1, 2, 3, 4], np.int8)).tolist() == [14, 12, 24, 0]
    assert (D @ np.array([0, 0, 0, 100], np.int8)).tolist() == [300, 0, 600, 0]


def test_high_degree():
    c = np.zeros(100001)
    c[-1] = 1
    assert (Chebyshev(100000).derivative() @ c).sum() == 1e10


def test_bezier_curve():
    basis, c = Bernstein(3, domain=(0, 2)), [0, 1, 3, 2]
    assert (basis.derivative() @ c).tolist() == [1.5, 2.5, 1.5, -1.5]
    assert (basis.derivative(into=Bernstein(2, domain=(0, 2))) @ c).tolist() == [1.5, 3, -1.5]


def test_complex_coefficients():
    result = Chebyshev(1, domain=(0, 1)).derivative() @ [0.2 + 0.5j, 0.2 + 0.5j]
    assert result.tolist() == [0.4 + 1j, 0]


def test_two_processes_give_the_same_bits():
    program = (
        "import hashlib, numpy as np, polydiff as p\n"
        "x = np.cos(np.arange(40) * 0.079)\n"
        "for b in (p.Lagrange(x), p.HermiteInterpolation(x[::4], 2), p.Jacobi(1100, 1, 2)):\n"
        "    print(hashlib.sha1(b.pseudoinverse().toarray()).hexdigest(), b.derivative().norm(2))"
    )
    first, second = (subprocess.check_output([sys.executable, "-c", program]) for _ in range(2))
    assert first == second
    assert len(first.splitlines()) == 3


def check_adjoints(basis):
    for operator in every_operator(basis):
        x, y = (wiggle(n, complex_=True) for n in operator.shape[::-1])
        # The Jordan inverse sets the margin: its two factors cancel by a few hundred.
        scale = np.abs(y) @ np.abs(operator.toarray()) @ np.abs(x)
        for adjoint in (operator.rmatvec(y), operator.H @ y, (operator.T @ y.conj()).conj()):
            assert_close(np.vdot(y, operator @ x), np.vdot(adjoint, x), 1024, scale)


@every_case
def test_adjoints(make):
    check_adjoints(make(6).basis)


COMPLEX = [
    Lagrange.roots_of_unity(6),
    Lagrange([0, 1j, 1, 2 + 1j, -1 - 1j]),
    HermiteInterpolation([0, 1j, 1], [2, 1, 3]),
    polydiff.Newton([1, 1j, -1, 1j, 0]),
    Chebyshev(5, domain=(0, 1 + 1j)),
    Bernstein(5, domain=(1j, 1)),
    polydiff.Recurrence(5, 1j, 0.5, 0.25 - 1j),
    polydiff.Legendre(3).rescaled([1j, 2, 1 - 1j, 3]),
    Lagrange.chebyshev(5, domain=(0, 1 + 1j)),
]


@pytest.mark.parametrize("basis", COMPLEX, ids=repr)
def test_complex_bases(basis):
    check_adjoints(basis)
    p = np.polynomial.Polynomial([1, 2j, -1, 0.5 + 1j])
    c, x = basis.interpolate([p, p.deriv(), p.deriv(2)]), np.array([0.2 + 0.3j, 0.5, 0.7j])
    assert_close(basis.evaluate(c, x), p(x), 1024)
    assert_close(basis.evaluate(basis.derivative() @ c, x), p.deriv()(x), 1024)
    integral = basis.antiderivative(anchor=0.5j) @ (basis.derivative() @ c)
    assert_close(basis.evaluate(integral, x), p(x) - p(0.5j), 1024)
    D = basis.derivative().toarray()
    assert_close(basis.pseudoinverse().toarray(), np.linalg.pinv(D, 1e-11), 2**14)
    V, J = basis.jordan_form()
    assert_close(basis.jordan_inverse().toarray(), V @ J.T @ np.linalg.inv(V), 2**16)


@every_case
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies(make, duplicate):
    basis = make(5).basis
    assert duplicate(basis) == basis
    assert hash(duplicate(basis)) == hash(basis)
    for operator in every_operator(basis):
        x = wiggle(operator.shape[1])
        assert np.array_equal(operator @ x, duplicate(operator) @ x)
