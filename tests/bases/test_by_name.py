"""A basis from a name and a degree, and a weight from a recurrence."""

import pickle

import numpy as np
import pytest
from scipy import special

import polydiff

from support import twins

NEEDED = {"gegenbauer": "alpha", "jacobi": "alpha.*beta", "recurrence": "alpha.*beta.*gamma"}


@pytest.mark.parametrize("degree", [0, 1, 6, 19])
@pytest.mark.parametrize("name", sorted(set(polydiff.available_bases()) - set(NEEDED)))
def test_a_name_and_a_degree_make_a_basis(name, degree):
    basis = polydiff.basis(name, degree, domain=(0, 2))
    assert (basis.degree, basis.domain) == (degree, (0, 2))
    assert isinstance(basis, polydiff.Space)


@pytest.mark.parametrize("name", polydiff.available_bases())
def test_the_degree_may_be_a_keyword(name):
    parameters = dict.fromkeys(NEEDED[name].split(".*"), 1) if name in NEEDED else {}
    basis = polydiff.basis(name, degree=4, domain=[0, 2], **parameters)
    assert basis.degree == 4
    assert basis == polydiff.basis(name, 4, domain=(0, 2), **parameters)


@pytest.mark.parametrize("degree", [60, 61])
@pytest.mark.parametrize("name", ["lagrange", "newton", "hermite_interpolation"])
def test_the_nodes_that_are_picked_are_well_conditioned(name, degree):
    basis, x = polydiff.basis(name, degree, domain=(0, 2)), np.linspace(0, 2, 41)
    c = basis.interpolate([np.exp] * 2 if name.startswith("hermite") else np.exp)
    assert np.abs(basis.evaluate(c, x) - np.exp(x)).max() < 1e-12


@pytest.mark.parametrize("name", NEEDED)
def test_a_missing_parameter_is_named(name):
    with pytest.raises(TypeError, match=NEEDED[name]):
        polydiff.basis(name, 4, domain=(0, 2))


@pytest.mark.parametrize("kind", [polydiff.Chebyshev, polydiff.Bernstein, twins.Appell])
def test_a_domain_by_position_is_told_its_keyword(kind):
    with pytest.raises(TypeError, match=f"{kind.__name__} takes only degree.*domain="):
        kind(8, (0, 1))


@pytest.mark.parametrize("gamma", [lambda j: j, np.arange(13)], ids=["function", "table"])
def test_a_recurrence_has_its_gauss_rule(gamma):
    made = polydiff.Recurrence(9, 1, 0, gamma, orthogonal=True)
    assert made != polydiff.Recurrence(9, 1, 0, gamma)
    assert repr(made).endswith("orthogonal=True)")
    for basis in made, pickle.loads(pickle.dumps(made)), made.resized(12):
        nodes, weights = special.roots_hermitenorm(basis.size)
        points, ours = basis.quadrature(weighted=True)
        assert np.abs(points - nodes).max() < 1e-13
        assert np.abs(ours - weights / weights.sum()).max() < 1e-14
        norms = special.factorial(np.arange(basis.size))
        assert np.allclose(basis.mass(weighted=True).toarray(), np.diag(norms), 1e-13, 0)


@pytest.mark.parametrize("terms", [(1, 0, 0), (1, 0, -1), (1, 1j, 1), (1, 0, lambda j: 3 - j)])
def test_a_recurrence_with_no_positive_weight_is_refused(terms):
    with pytest.raises(ValueError, match="no positive weight"):
        polydiff.Recurrence(4, *terms, orthogonal=True)


def test_approximate_blames_a_basis_that_cannot_hold_a_smooth_function():
    with pytest.warns(polydiff.ConditioningWarning, match="Bernoulli.* too ill-conditioned"):
        polydiff.approximate(lambda x: np.sin(10 * x), twins.Bernoulli(20, domain=(0, 2)))
