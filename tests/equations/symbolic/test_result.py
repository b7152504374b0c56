"""`result[expression]` and `variation`, against closed forms and differences."""

import pickle

import numpy as np
import pytest
from scipy import optimize

import polydiff
from polydiff import Chebyshev, ConditioningWarning, Function, TensorProduct, Unknown, solve

POINTS = np.linspace(0.05, 0.95, 7)
LINE = Chebyshev(24, domain=(0, 1))


def bratu_theta(lam):
    """Bratu's solution is -2 log(cosh(θ (x - 1/2) / 2) / cosh(θ / 4))."""
    return optimize.brentq(lambda t: t - np.sqrt(2 * lam) * np.cosh(t / 4), 0, 4.79, xtol=1e-15)


@pytest.fixture
def bratu():
    u, v, lam = Unknown(LINE), Unknown(LINE), Unknown()
    return u, v, lam, u.deriv(2) + lam * np.exp(u), [u(0) == 0, u(1) == 0], [v(0) == 0, v(1) == 0]


@pytest.mark.parametrize("tol", [None, 1e-10])
def test_flux_residual_and_sensitivity(bratu, tol):
    u, v, lam, F, ends, held = bratu
    result = solve([F == 0, *ends, lam == 1], tol=tol)
    theta = bratu_theta(1)
    assert result[u.deriv()(0)] == pytest.approx(theta * np.tanh(theta / 4), rel=1e-9)
    assert result[F].norm() < 1e-8
    assert result[2 * lam] == pytest.approx(2)
    middle = [2 * np.log(np.cosh(bratu_theta(1 + h) / 4)) for h in (-1e-5, 1e-5)]
    slope = solve([result[F.variation({u: v, lam: 1})] == 0, *held])[v]
    assert slope(0.5) == pytest.approx((middle[1] - middle[0]) / 2e-5, rel=1e-8)
    assert list(result) == [u, lam]


def test_the_fold_has_a_zero_eigenvalue(bratu):
    u, v, lam, F, ends, held = bratu
    x, mu = polydiff.variable(LINE), Unknown()
    equations = [F == 0, *ends, F.variation({u: v}) == 0, *held, v(0.5) == 1]
    fold = solve(equations, {u: 4 * x * (1 - x), v: 4 * x * (1 - x), lam: 3})
    assert fold[lam] == pytest.approx(3.513830719125, rel=1e-11)
    w = Unknown(LINE)
    stability = [fold[F.variation({u: w})] == mu * w, w(0) == 0, w(1) == 0]
    values, modes = polydiff.eigs(stability, mu, k=1)
    assert values == pytest.approx([0], abs=1e-9)
    assert modes[0][(w**2).integral()] == pytest.approx(1)


@pytest.mark.parametrize(
    "space",
    [
        LINE,
        polydiff.Legendre(16, domain=(1, 0)),
        polydiff.Bernstein(14),
        polydiff.Lagrange.lobatto(16, domain=(0, 1)),
        polydiff.Piecewise([Chebyshev(14, domain=(0, 0.4)), Chebyshev(14, domain=(0.4, 1))]),
    ],
    ids=lambda space: type(space).__name__,
)
def test_integrals_delays_and_two_variations(space):
    x, u, p = polydiff.variable(space), Unknown(space), Unknown()
    result = solve([u.deriv() == u, u(0) == 1, p == 0.5])
    t = POINTS
    assert result[u(p * x) * u.integ(lbnd=0)](t) == pytest.approx(np.exp(t / 2) * np.expm1(t), 1e-9)
    varied = (u(p * x) ** 2).variation({u: x**2, p: 1})
    assert result[varied](t) == pytest.approx(2 * np.exp(t / 2) * (t**2 / 4 + t * np.exp(t / 2)))
    energy = (u**3).integ(lbnd=0)(1)
    direction = Function.approximate(
        lambda x: np.exp(-x), polydiff.Chebyshev(8, domain=space.domain)
    )
    twice = energy.variation({u: direction}).variation({u: 1})
    assert result[twice] == pytest.approx(6, rel=1e-9)


def test_periodic_and_decaying_functions():
    circle = polydiff.Fourier(9)
    x, u = polydiff.variable(circle), Unknown(circle)
    result = solve(u - u.deriv(2) == 2 * np.sin(x))
    assert isinstance(result[u**2].space, polydiff.Fourier)
    assert result[x * u.deriv()](POINTS) == pytest.approx(POINTS * np.cos(POINTS))
    assert result[u.deriv(2) + u].norm() < 1e-12
    line = polydiff.HermiteFunctions(8)
    x, u = polydiff.variable(line), Unknown(line)
    result = solve(u == np.exp(-(x**2) / 2))
    assert result[(u**2).integral()] == pytest.approx(np.sqrt(np.pi))
    assert result[x * u.deriv()](2.0) == pytest.approx(-4 * np.exp(-2))
    assert result[u + 1](12.0) == pytest.approx(1)
    assert result[u.integ()](12.0) == pytest.approx(np.sqrt(2 * np.pi))


def test_on_a_box_and_on_its_face():
    square = TensorProduct([Chebyshev(14, domain=(0, 1))] * 2)
    (x, y), u = polydiff.variable(square), Unknown(square)
    exact = np.exp(x) * np.sin(y)
    F = u.deriv(2, axis=0) + u.deriv(2, axis=1)
    walls = [(u - exact)(*at) == 0 for at in [(0, y), (1, y), (x, 0), (x, 1)]]
    result = solve([F == 0, *walls])
    assert result[u.deriv(axis=1)(x, 0)](POINTS) == pytest.approx(np.exp(POINTS))
    assert result[(u**2).variation({u: x})](0.3, 0.6) == pytest.approx(
        0.6 * np.exp(0.3) * np.sin(0.6)
    )
    assert result[u.integral()] == pytest.approx(np.expm1(1) * (1 - np.cos(1)))
    assert result[F].norm() < 1e-9


def test_a_flux_whose_coefficient_jumps():
    x, u, v, p = polydiff.variable(LINE), Unknown(LINE), Unknown(LINE), Unknown()
    flux = (1 + p * (x > 0.5)) * u.deriv()
    F = flux.deriv()
    result = solve([F == 0, u(0) == 0, u(1) == 1, p == 1], tol=1e-10)
    assert result[flux](POINTS[:3]) == pytest.approx(4 / 3)
    assert result[F].norm() < 1e-7
    linearized = result[F.variation({u: v, p: 1})]
    # The value at the interface is (1 + p) / (2 + p).
    assert solve([linearized == 0, v(0) == 0, v(1) == 0], tol=1e-10)[v](0.5) == pytest.approx(1 / 9)


def test_what_is_left_is_an_expression_on_the_same_domain():
    space = Chebyshev(8, domain=(0, 3))
    u, v, p = Unknown(space), Unknown(space), Unknown()
    result = pickle.loads(pickle.dumps((solve(u == 2), u)))
    result, u = result
    assert solve(result[(p * u).integral()] == 12)[p] == pytest.approx(2)
    assert repr(result[u * v]) == "result[u * v]"
    assert result[abs(1j * u).variation({u: 1 + 1j})](1.0) == pytest.approx(1)
    for key in v, "u":
        with pytest.raises(KeyError):
            result[key]
    with pytest.raises(ValueError, match="leaves the domain"):
        result[u(4)]
    with pytest.raises(ValueError, match="must not depend on a variable"):
        (p * u).variation({p: v})


def test_the_variation_of_a_step_that_switches_is_told():
    u = Unknown(LINE)
    result = solve(u == polydiff.variable(LINE))
    assert result[((u > 0.3) * (u - 0.3)).integral().variation({u: 1})] == pytest.approx(0.7)
    with pytest.warns(ConditioningWarning, match="jumps near 0.3"):
        result[(u > 0.3).integral().variation({u: 1})]


def test_a_weight_is_not_swapped_in_silence():
    space = polydiff.Legendre(4)
    u = Unknown(space)
    result = solve(u == polydiff.variable(space))
    assert result[(u**2).integral(weighted=True)] == pytest.approx(1 / 3)
    with pytest.raises(ValueError, match="weight"):
        result[u**2].integral(weighted=True)
