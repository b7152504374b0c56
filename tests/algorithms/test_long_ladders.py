"""Long series compute the factors of D and S in the loop, and must agree with NumPy's."""

import numpy as np
import pytest
from numpy import polynomial

import polydiff

FAMILIES = {"Chebyshev": polynomial.Chebyshev, "Legendre": polynomial.Legendre}


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("domain", [(-1, 1), (3, 0.5)])
@pytest.mark.parametrize("degree", [8191, 8192, 8197, 8258])
def test_derivative_and_integral(name, domain, degree):
    basis = getattr(polydiff, name)(degree, domain=domain)
    c = np.append(np.random.default_rng(degree).standard_normal(degree), 0)
    theirs = FAMILIES[name](c, domain)
    slopes = np.append(theirs.deriv().coef, 0)
    assert np.abs(basis.derivative() @ c - slopes).max() < 1e-13 * np.abs(slopes).max()
    for anchor in domain:
        integral = theirs.integ(lbnd=anchor).coef[:-1]
        assert np.abs(basis.antiderivative(anchor=anchor) @ c - integral).max() < 1e-13


@pytest.mark.parametrize(
    "basis", [polydiff.Gegenbauer(9000, 1.3), polydiff.Jacobi(9000, 0.3, 0.5)], ids=repr
)
def test_a_derivative_undoes_the_banded_integral(basis):
    c = np.append(np.random.default_rng(0).standard_normal(basis.degree), 0)
    assert np.abs(basis.derivative() @ (basis.antiderivative() @ c) - c).max() < 1e-8
