import itertools
import pickle
from functools import reduce

import numpy as np
import pytest

import polydiff
from polydiff import Chebyshev, Legendre, Monomial, TensorProduct

from support import CASES, assert_close, every_case, every_sample, oracle, wiggle


def total_degree(variables, degree):
    choices = itertools.combinations_with_replacement(range(variables + 1), degree)
    return np.array([np.bincount(choice, minlength=variables + 1)[1:] for choice in choices])


@every_sample
@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_a_full_grid_is_a_kronecker_product(make, axis):
    cases = [CASES["legendre"](1), CASES["lagrange"](2), CASES["bernstein"](1)]
    cases[axis] = make(3)
    product, truth = TensorProduct([case.basis for case in cases]), cases[axis].truth
    for operator, factor in [
        (product.derivative(2, axis=axis), oracle.derivative(truth, 2)),
        (product.antiderivative(axis=axis, anchor=1), oracle.antiderivative(truth, anchor=1)),
        (product.pseudoinverse(axis=axis), oracle.pseudoinverse(truth)),
    ]:
        factors = [oracle.identity(case.basis.size) for case in cases]
        factors[axis] = factor
        expected = reduce(np.kron, factors)
        assert operator.exact().tolist() == expected.tolist()
        for matrix in (operator.toarray(), operator.H.toarray().T, operator.tosparse().toarray()):
            assert_close(matrix, expected, 256)


@pytest.mark.parametrize("degree", [0, 4, 40])
@pytest.mark.parametrize("axis", [0, 1])
def test_an_index_set_in_any_order(degree, axis):
    bases = [Chebyshev(degree, domain=(0, 3)), Legendre(degree).rescaled(np.arange(degree + 1) + 2)]
    indices = np.random.default_rng(0).permutation(total_degree(2, degree))
    product, full = TensorProduct(bases, indices=indices), TensorProduct(bases)
    places = np.ravel_multi_index(indices.T, (degree + 1,) * 2)
    c, x = wiggle(product.size, 2), np.array([[0.3, 1.2, 2.9], [-0.7, 0.1, 0.8]])
    padded = np.zeros((full.size, 2))
    padded[places] = c
    D = product.derivative(axis=axis)
    assert np.array_equal(product.indices, indices)
    assert_close(D @ c, (full.derivative(axis=axis) @ padded)[places])
    assert_close(product.evaluate(c, x), full.evaluate(padded, x), 256)
    assert_close(D.H.toarray(), D.toarray().T)
    assert_close(
        product.pseudoinverse(axis=axis).toarray(), np.linalg.pinv(D.toarray(), 1e-11), 2**16
    )
    integral = product.antiderivative(axis=axis, anchor=0.5) @ (D @ c)
    anchored = x.copy()
    anchored[axis] = 0.5
    expected = product.evaluate(c, x) - product.evaluate(c, anchored)
    assert_close(product.evaluate(integral, x), expected, 4096, np.abs(c).sum())


def test_ten_variables_never_touch_the_grid():
    indices = total_degree(10, 6)
    product = TensorProduct([Monomial(6)] * 10, indices=indices)
    assert product.size == 8008
    c, x = wiggle(8008), wiggle(10, 1, 1) / 2
    lowered = np.maximum(indices - np.eye(10, dtype=int)[7], 0)
    expected = (c * indices[:, 7]) @ np.prod(x.ravel() ** lowered, axis=1)
    assert_close(product.evaluate(product.derivative(axis=7) @ c, x), [[expected]], 1024)


def test_evaluate_against_numpy():
    c, x = wiggle(3, 4, 5, 2), wiggle(3, 6, 7) / 2
    product = TensorProduct([Chebyshev(2), Chebyshev(3), Chebyshev(4)])
    expected = np.moveaxis(np.polynomial.chebyshev.chebval3d(*x, c), 0, -1)
    assert_close(product.evaluate(c.reshape(60, 2), x), expected)
    assert product.evaluate(c.reshape(60, 2)[:, 0], x[:, 0, 0]) == pytest.approx(expected[0, 0, 0])


def test_it_is_a_value():
    product = TensorProduct([Chebyshev(1), Legendre(1)], indices=[[0, 0], [1, 0]])
    assert eval(repr(product), vars(polydiff)) == product == pickle.loads(pickle.dumps(product))
    assert product != TensorProduct(product.bases, indices=[[0, 0], [0, 1]])


@pytest.mark.parametrize(
    ("indices", "message"),
    [
        ([[0, 0], [1, 1]], "downward closed"),
        ([[0, 0], [0, 0]], "repeats"),
        ([[0, 0], [0, -1]], "lie in 0 to 2"),
        ([[0, 0], [3, 0]], "lie in 0 to 2"),
        ([[0, 0, 0]], "shape"),
        ([[0.0, 0.5]], "integers"),
    ],
)
def test_bad_indices(indices, message):
    with pytest.raises((ValueError, TypeError), match=message):
        TensorProduct([Chebyshev(2)] * 2, indices=indices)


def test_other_bad_input():
    plane = TensorProduct([Chebyshev(2)] * 2)
    for call, message in [
        (lambda: TensorProduct([polydiff.Bernstein(1)], indices=[[0]]), "degree-graded"),
        (lambda: TensorProduct([]), "at least one"),
        (lambda: TensorProduct([Chebyshev(9)] * 10), "total-degree"),
        (lambda: plane.derivative(axis=2), "axis"),
        (lambda: plane.evaluate(np.ones(9), np.ones((3, 2))), "shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@every_case
def test_a_separable_product_is_that_of_each_variable(make):
    basis = make(7).basis
    other = polydiff.Piecewise([polydiff.Bernstein(3), polydiff.Legendre(2, domain=(1, 2))])
    f, g = lambda x: 1 + x - x**3 / 7, lambda y: np.where(y < 1, np.sin(y), 3)
    product = TensorProduct([basis, other]).multiplication(lambda x, y: f(x) * g(y))
    expected = np.kron(basis.multiplication(f).toarray(), other.multiplication(g).toarray())
    assert_close(product.toarray(), expected, 2**14)
    assert_close(pickle.loads(pickle.dumps(product)).H.toarray(), expected.T, 2**14)


@pytest.mark.parametrize("family", [polydiff.HermiteE, polydiff.Legendre, polydiff.Bernstein])
def test_a_polynomial_factor_in_ten_variables(family):
    basis = family(2)
    space, x = TensorProduct([basis] * 10), np.random.default_rng(0).random((10, 5))

    def f(*x):
        return 1 + x[0] * x[9] + sum(x[1:9])

    g = space.interpolate(lambda *x: x[2] - x[4])
    assert_close(space.evaluate(space.multiplication(f) @ g, x), f(*x) * (x[2] - x[4]), 2**10)


def test_a_steep_factor():
    plane = TensorProduct([polydiff.Legendre(4)] * 2)
    mean = plane.multiplication(lambda x, y: 1 / (1 + 1e4 * x**2))[0, 0]
    assert mean == pytest.approx(np.arctan(100) / 100, rel=1e-12)
    bump = plane.multiplication(lambda x, y: 1 + np.exp(-4e3 * ((x - 0.3) ** 2 + (y + 0.45) ** 2)))
    assert bump[0, 0] - 1 == pytest.approx(np.pi / 4e3 / 4, rel=1e-9)


def test_a_product_of_many_control_points():
    plane = TensorProduct([polydiff.Bernstein(30)] * 2)
    product = plane.multiplication(lambda x, y: x) @ np.ones(plane.size)
    assert_close(product, np.repeat(np.arange(31) / 30, 31))


def test_an_exponential_under_several_normal_laws():
    space = TensorProduct([polydiff.HermiteE(2)] * 5)
    product = space.multiplication(lambda *x: np.exp(sum(x) / 2))
    assert product[0, 0] == pytest.approx(np.exp(5 / 8), rel=1e-12)


@pytest.mark.parametrize("f", [lambda _: lambda x, y: x, lambda plane: plane.points[0]])
def test_an_index_set_drops_the_terms_that_leave_it(f):
    plane = TensorProduct([Monomial(1)] * 2, indices=[[0, 0], [1, 0], [0, 1]])
    assert_close(plane.multiplication(2) @ [1, 2, 3], [2, 4, 6])
    assert_close(plane.multiplication(f(plane)) @ [1, 2, 3], [0, 1, 0])


@pytest.mark.parametrize("x", [(np.ones(3), 0.5), np.meshgrid([0, 1], [0, 0.5, 1], sparse=True)])
def test_points_of_unlike_shapes_are_refused_by_name(x):
    with pytest.raises(ValueError, match=r"numpy\.ix_"):
        TensorProduct([Chebyshev(3), Chebyshev(4)]).evaluate(np.ones(20), x)
