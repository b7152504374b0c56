"""An operator prints as the call that makes it, and a system as what it is."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import polydiff
from polydiff import Chebyshev, Legendre, TensorProduct


@pytest.mark.parametrize(
    "text",
    [
        "Legendre(3).derivative()",
        "Legendre(3).antiderivative(2, anchor=0.5)",
        "Legendre(3).conversion(Chebyshev(4))",
        "Legendre(3).evaluation([-1.0, 1.0], order=1)",
        "Legendre(3).integral(weighted=True)",
        "Legendre(3).jordan_inverse().T",
        "(Legendre(3).mass() - 2 * Legendre(3).derivative(2)).inverse()",
        "Legendre(3).derivative() @ (Legendre(3).mass() + Legendre(3).pseudoinverse())",
        "Legendre(3).derivative() @ (2 * Legendre(3).mass()) @ Legendre(3).mass()",
        "vstack([Legendre(3).derivative()[:3, :4], Legendre(3).integral() / 3])",
        "kron(Legendre(3).mass(), Chebyshev(2).derivative()[:3:2, 1:2])",
        "Legendre(3).null_space(Legendre(3).integral())",
    ],
)
def test_an_operator_prints_as_it_was_made(text):
    operator = eval(text, vars(polydiff))
    assert repr(operator) == repr(pickle.loads(pickle.dumps(operator))) == text


def test_the_text_makes_the_same_operator():
    plane = TensorProduct([Legendre(2), Chebyshev(3)])
    for operator in (plane.derivative(2, axis=1), plane.evaluation([0, 0.5], (1, 0))):
        assert_array_equal(eval(repr(operator), vars(polydiff)).toarray(), operator.toarray())


def test_a_long_one_is_shortened():
    total = D = Legendre(3).derivative()
    for _ in range(2000):
        total = total + D
    nodes = polydiff.Lagrange(np.cos(np.arange(30)))
    for operator in (total, D**50, nodes.evaluation(np.zeros(100)), D + np.eye(4)):
        assert 10 < len(repr(operator)) <= 120
    assert repr(total).endswith("+ X.derivative(), with X = Legendre(3)")
    D = Chebyshev(8, domain=(0, 2)).derivative()
    assert repr(D - D @ D).startswith("X.derivative() - X.derivative() @ X.derivative(), with X =")
    assert " - <9×9 operator>" in repr(D - D**20)


def test_a_system():
    side = Chebyshev(8)
    ends = side.evaluation([-1, 1])
    line = polydiff.linear_ode(side, [0, 0, 1], 1, [(ends, 0)])
    assert repr(line) == "linear_ode(Chebyshev(8), <order 2>, <2 conditions>)"
    assert repr(line.inverse()) == f"{line}.inverse()"
    walls = [(d, rows, 0) for d in (0, 1) for rows in ([ends, None], [None, ends])]
    box = polydiff.linear_pde(TensorProduct([side] * 2), {(2, 0): 1, (0, 2): 1}, 1, walls)
    assert repr(box).endswith("<2 equations of order 2>, <8 conditions>)")


@pytest.mark.parametrize(
    "key",
    [
        np.ix_([0, 2], [3, 1]),
        np.ix_([1], [2, 3, 0]),
        np.s_[[0, 2], 1:],
        np.s_[0::-1, ::-1],
        np.s_[-9::-1, 3:1],
        np.s_[2:0:-1, [True, False, True, True]],
    ],
    ids=str,
)
def test_the_text_of_a_submatrix_makes_that_submatrix(key):
    operator = Chebyshev(3).derivative() + Chebyshev(3).mass()
    rebuilt = eval(repr(operator[key]), vars(polydiff) | {"np": np})
    assert rebuilt.shape == operator.toarray()[key].shape
    assert np.allclose(rebuilt.toarray(), operator.toarray()[key])
