"""SciPy's solvers on our operators, against known answers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import newton_krylov
from scipy.sparse import linalg
from scipy.special import airy

import polydiff
from polydiff import Chebyshev, Gegenbauer, Lagrange

from support import assert_close, every_sample

X = np.linspace(0.5, 3, 11)


@every_sample
def test_gmres_solves_an_integral_equation(make):
    basis, p = make(6).basis, np.polynomial.Polynomial([1, 0, -2, 1, 0.5])
    A = basis.derivative(0) - basis.antiderivative(anchor=1) / 4
    u, info = linalg.gmres(A, basis.interpolate(p - p.integ(lbnd=1) / 4), rtol=1e-14)
    assert info == 0
    assert_close(basis.evaluate(u, X), p(X), 4096)


def test_lsqr_finds_the_solution_of_least_norm():
    basis = Lagrange.chebyshev(16)
    u = linalg.lsqr(basis.derivative(), np.cos(basis.points), atol=1e-15, btol=1e-15, iter_lim=500)[
        0
    ]
    assert np.abs(u - np.sin(basis.points)).max() < 1e-11


def test_eigs_finds_the_modes_of_a_string():
    basis = Chebyshev(600, domain=(0, np.pi))
    green = -(basis.antiderivative(anchor=0) @ basis.antiderivative(anchor=np.pi))
    values = linalg.eigs(green, k=3, v0=np.ones(601), return_eigenvectors=False)
    assert_close(np.sort(1 / values), [0.25, 2.25, 6.25], 1024)


def test_svds_finds_the_norm_of_integration():
    basis, higher = (polydiff.Legendre(n, domain=(0, 1)).orthonormal() for n in (600, 601))
    S = basis.antiderivative(into=higher)
    values = linalg.svds(S, k=2, v0=np.ones(601), return_singular_vectors=False)
    assert_close(np.sort(values), [2 / (3 * np.pi), 2 / np.pi], 1024)


@every_sample
def test_expm_multiply_shifts_a_polynomial(make):
    basis, p = make(5).basis, np.polynomial.Polynomial([1, 0, -2, 1, 0.5, 0.25])
    shifted = linalg.expm_multiply(0.25 * basis.derivative(), basis.interpolate(p), traceA=0)
    assert_close(basis.evaluate(shifted, X), p(X + 0.25), 4096)


def test_spsolve_on_the_ultraspherical_form():
    n = 5000
    basis, space = Chebyshev(n), Gegenbauer(n - 2, 2)
    equation = basis.derivative(2, into=space) - basis.conversion(space) @ basis.multiplication(
        lambda x: x
    )
    A = polydiff.vstack([equation, basis.evaluation([-1, 1])]).tosparse()
    assert A.nnz < 10 * n
    u = linalg.spsolve(A.tocsc(), np.append(np.zeros(n - 1), airy([-1, 1])[0]))
    assert_close(basis.evaluate(u, [-0.5, 0, 0.5]), airy([-0.5, 0, 0.5])[0], 256)


@pytest.mark.parametrize("method", ["RK45", "BDF"])
def test_solve_ivp_transports_a_polynomial(method):
    basis = polydiff.Legendre(4)
    D, start = basis.derivative(), basis.interpolate(lambda x: x**4)
    options = {"jac": D.tosparse()} if method == "BDF" else {}
    result = solve_ivp(
        lambda t, c: D @ c,
        (0, 1),
        start,
        method,
        rtol=1e-10,
        atol=1e-12,
        vectorized=True,
        **options,
    )
    assert basis.evaluate(result.y[:, -1], 0.5) == pytest.approx(1.5**4, rel=1e-8)


def test_newton_krylov_solves_a_riccati_equation():
    basis = Lagrange.chebyshev(30, domain=(0, 1))
    S = basis.antiderivative()
    u = newton_krylov(lambda u: u - S @ (1 + u**2), np.zeros(31), f_tol=1e-13)
    assert np.abs(u - np.tan(basis.points)).max() < 1e-12
