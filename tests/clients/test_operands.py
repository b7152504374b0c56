"""The objects of the real clients, as the other operand of an operator."""

import casadi
import cvxpy
import jax
import numpy as np
import pylops
import pytest
import torch

import polydiff

BASIS = polydiff.Monomial(3)
D, C, SLOPE = BASIS.derivative()[:-1], np.array([1.0, 2, 3, 4]), [2, 6, 12]


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_casadi_symbols(kind):
    x = kind.sym("x", 4)
    for product in D @ x, (x.T @ D.T).T:
        assert np.allclose(casadi.Function("f", [x], [product])(C).full().ravel(), SLOPE)
        assert casadi.jacobian(product, x).nnz() == 3
    with pytest.raises(TypeError, match="complex operator"):
        (1j * D) @ x
    with pytest.raises(ValueError, match="4 rows"):
        D @ kind.sym("scalar")
    with pytest.raises(TypeError, match="symbols of a model"):
        BASIS.evaluate(x, 0)


def test_cvxpy_expressions():
    x = cvxpy.Variable(4, value=C)
    assert np.allclose([(D @ x).value, (x @ D.T).value, (1j * D @ x).value.imag], SLOPE)
    with pytest.raises(TypeError, match="symbols of a model"):
        BASIS.evaluate(x, 0)


def test_pylops_operators():
    P = pylops.Diagonal(C)
    assert np.allclose(D @ P @ np.ones(4), SLOPE)
    assert np.allclose((D @ P).H @ np.ones(3), [0, *SLOPE])
    assert np.allclose(P @ D.T @ np.ones(3), [0, *SLOPE])
    assert np.allclose((BASIS.derivative(0) - P).toarray(), np.diag(1 - C))
    assert np.allclose(polydiff.vstack([D, P]) @ C, [*SLOPE, *C**2])


@pytest.mark.parametrize("array", [jax.numpy.asarray, torch.tensor, casadi.DM])
def test_plain_arrays(array):
    result = D @ array(C)
    assert type(result) is np.ndarray
    assert np.allclose(result.ravel(), SLOPE)


def test_traced_arrays_are_sent_to_the_manual():
    with pytest.raises(TypeError, match="In other solvers"):
        jax.jit(lambda x: D @ x)(C)
    with pytest.raises(TypeError, match="In other solvers"):
        D @ torch.ones(4, requires_grad=True)


def test_pyomo_variables_on_either_side():
    import pyomo.environ as pyo

    model, D = pyo.ConcreteModel(), polydiff.Chebyshev(3).derivative()[:3]
    model.u, c = pyo.Var(range(4), initialize=lambda _, i: i + 1), np.arange(1, 5)
    variables = list(model.u.values())
    for given in model.u, variables, np.array(variables):
        assert [pyo.value(e) for e in D @ given] == (D @ c).tolist()
    assert [pyo.value(e) for e in variables[:3] @ D] == (c[:3] @ D).tolist()
    with pytest.raises(ValueError, match="dimension mismatch"):
        D @ variables[:2]
