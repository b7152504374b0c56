"""Run by ``tox -e plugins``, from outside the checkout, with both wheels installed."""

import subprocess
import sys

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import polydiff

every_new_basis = pytest.mark.parametrize("name", ["chebyshev_v", "hierarchical"])


def run(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


def test_the_listing_names_the_distribution():
    rows = [line.split() for line in run("-m", "polydiff").splitlines()]
    for name in ("chebyshev_v", "hierarchical", "sympy"):
        assert [name, "polydiff-extras"] in rows


def test_only_the_plugin_asked_for_is_imported():
    script = (
        "import sys, polydiff; polydiff.available_bases(); polydiff.basis('hierarchical', 3); "
        "print(*sorted(name for name in sys.modules if name.startswith('polydiff_extras')))"
    )
    assert run("-c", script).split() == ["polydiff_extras", "polydiff_extras.hierarchical"]


@every_new_basis
@pytest.mark.parametrize("degree", [0, 1, 2, 9])
def test_the_contract(name, degree):
    polydiff.testing.check_basis(polydiff.basis(name, degree, domain=(1, 4)))


def test_the_third_kind_has_its_closed_form():
    theta, k = np.linspace(0, 3, 7)[:, np.newaxis], np.arange(7)
    values = polydiff.basis("chebyshev_v", 6).evaluate(np.eye(7), np.cos(theta[:, 0]))
    assert_allclose(values, np.cos((k + 0.5) * theta) / np.cos(theta / 2), atol=1e-13)


@every_new_basis
def test_the_inverses_come_for_free(name):
    basis, x = polydiff.basis(name, 8, domain=(1, 4)), np.linspace(1, 4, 9)
    c, D = basis.interpolate(lambda x: 4 * x**3), basis.derivative().toarray()
    assert_allclose(basis.evaluate(basis.antiderivative(anchor=2) @ c, x), x**4 - 16, atol=1e-12)
    assert_allclose(basis.evaluate(basis.jordan_inverse() @ c, x), x**4, atol=1e-9)
    assert_allclose(basis.pseudoinverse().toarray(), np.linalg.pinv(D), atol=1e-13)


@every_new_basis
def test_an_equation_comes_for_free(name):
    basis, x = polydiff.basis(name, 24, domain=(0, 2)), np.linspace(0, 2, 9)
    ends = [(basis.evaluation(0), 0), (basis.evaluation(2, order=1), np.cos(2))]
    u = polydiff.linear_ode(basis, [1, 0, 1], conditions=ends).solve()
    assert_allclose(basis.evaluate(u, x), np.sin(x), atol=1e-13)


def test_the_adapter():
    x = sympy.Symbol("x")
    basis, c = polydiff.adapt(sympy.Poly(x**3 - x / 2))
    assert basis.evaluate(basis.derivative() @ c, 2) == 11.5
    assert polydiff.adapt(np.polynomial.Legendre([1, 2]))[0] == polydiff.Legendre(1)
