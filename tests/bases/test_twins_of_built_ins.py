"""A plugin that states the values and the D of a built-in basis has that basis's inverses."""

import warnings

import numpy as np
import pytest

import polydiff
from polydiff.testing import check_basis

from support import twins

PARAMETERS = {"gegenbauer": (1.5,), "jacobi": (2, 0.5), "recurrence": (0.5, 0.125, 0.25)}


def original(name, degree):
    return polydiff.basis(name, degree, *PARAMETERS.get(name, ()), domain=(-1, 1))


def miss(actual, expected):
    return np.abs(actual - expected).max() / np.abs(expected).max()


@pytest.fixture(autouse=True)
def _without_estimates():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", polydiff.ConditioningWarning)
        yield


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("degree", [1, 2, 20, 60])
@pytest.mark.parametrize("name", polydiff.available_bases())
def test_a_twin_has_the_same_inverses(name, degree, step):
    basis = original(name, degree)
    twin, D = twins.Twin(basis, range(basis.size)[::step]), basis.derivative().toarray()
    P, S = (X.toarray()[::step, ::step] for X in (twin.pseudoinverse(), twin.antiderivative()))
    assert miss(P, basis.pseudoinverse().toarray()) < 1e-11
    assert miss(S @ D, basis.antiderivative(anchor=-1) @ D) < 1e-11


@pytest.mark.parametrize("degree", [3, 20, pytest.param(40, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("name", polydiff.available_bases())
def test_a_basis_and_its_twin_pass_the_check(name, degree):
    assert check_basis(basis := original(name, degree)) is None
    assert check_basis(twins.Twin(basis)) is None


@pytest.mark.parametrize(
    "basis",
    [twins.Bernoulli(9), twins.Bernoulli(20), polydiff.Newton(np.linspace(-1, 1, 27))],
    ids=repr,
)
def test_ill_conditioned_bases_pass_the_check(basis):
    assert check_basis(basis) is None


def test_the_check_names_the_method_at_fault():
    class Doubled(twins.Appell):
        def derivative_matrix(self):
            return 2 * super().derivative_matrix()

    class Curved(twins.Appell):
        def values(self, t):
            return super().values(np.sin(t))

    for wrong, method in (Doubled(5), "derivative_matrix"), (Curved(5), "values"):
        with pytest.raises(AssertionError, match=rf"see {method}\(\)"):
            check_basis(wrong)


@pytest.mark.parametrize("domain", [None, (1, 4)])
@pytest.mark.parametrize("kind", [twins.Appell, twins.Bernoulli])
def test_every_column_is_as_in_exact_arithmetic(kind, domain):
    basis = kind(14, domain=domain)
    for X in basis.antiderivative(), basis.pseudoinverse(), basis.jordan_inverse():
        exact = np.array(X.exact(), dtype=float)
        assert (np.abs(X.toarray() - exact) <= 1e-10 * np.abs(exact).max(axis=0)).all()


def test_hermite_and_bernoulli_polynomials_of_degree_20():
    P = twins.HermiteE(20).pseudoinverse().toarray()
    assert miss(P, np.diag(1 / np.arange(1, 21), -1)) < 1e-15
    basis, unit = twins.Bernoulli(20), np.eye(22)
    # B_20(0) is -174611 / 330.
    wanted = unit[20] + 174611 / 330 * unit[0]
    assert miss(basis.antiderivative() @ (20 * unit[19, :21]), wanted[:21]) < 1e-15
    assert (
        miss(
            basis.antiderivative(2) @ (380 * unit[18, :21]),
            basis.antiderivative() @ (basis.antiderivative() @ (380 * unit[18, :21])),
        )
        < 1e-14
    )
    higher = basis.antiderivative(into=twins.Bernoulli(21))
    assert miss(higher @ (20 * unit[19, :21]), wanted) < 1e-15


def test_a_sparse_triangular_plugin_needs_no_dense_matrix():
    k = np.arange(1.0, 40_001)
    integral = twins.Appell(len(k)).pseudoinverse() @ np.append(k, 0)
    assert miss(integral, np.append(0, np.ones(len(k)))) < 1e-15


def test_a_triangular_plugin_is_a_factor_with_indices():
    indices = [(i, j) for i in range(6) for j in range(6 - i)]
    ours, theirs = (
        polydiff.TensorProduct([kind(5), polydiff.Legendre(5)], indices=indices)
        for kind in (twins.HermiteE, polydiff.HermiteE)
    )
    c, x = np.cos(np.arange(len(indices))), np.array([[0.1, 0.7], [-0.4, 0.2]])
    assert miss(ours.evaluate(c, x), theirs.evaluate(c, x)) < 1e-14
    assert miss(ours.derivative(axis=0) @ c, theirs.derivative(axis=0) @ c) < 1e-14
    assert miss(ours.conversion(theirs) @ c, c) < 1e-12
    assert miss(ours.integral() @ c, theirs.integral() @ c) < 1e-13
    with pytest.raises(ValueError, match="degree-graded"):
        polydiff.TensorProduct([twins.Twin(polydiff.Bernstein(5))] * 2, indices=indices)


@pytest.mark.parametrize("degree", [17, 30])
def test_polynomials_of_very_different_sizes_interpolate(degree):
    scales = np.cumprod(np.append(1, 1 / np.arange(1, degree + 1)))
    basis, x = twins.Twin(polydiff.Monomial(degree).rescaled(scales)), np.linspace(-1, 1, 41)
    assert miss(basis.evaluate(basis.interpolate(lambda x: x**degree), x), x**degree) < 1e-13


@pytest.mark.parametrize("name", polydiff.available_bases())
def test_a_basis_far_from_the_origin_passes_the_check(name):
    assert check_basis(polydiff.basis(name, 8, *PARAMETERS.get(name, ()), domain=(10, 11))) is None
