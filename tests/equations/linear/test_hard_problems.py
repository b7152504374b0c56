"""Stiff, ill-scaled and unresolved problems: `solve()` is right, or names why it is not."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from scipy import special
from scipy.sparse.linalg import gmres

from polydiff import (
    Chebyshev,
    ConditioningWarning,
    Fourier,
    HermiteFunctions,
    Lagrange,
    LaguerreFunctions,
    Legendre,
    Piecewise,
    linear_ode,
)

from support import assert_close, every_sample, quietly, recorded


def between(basis, coefficients, ends, f=0):
    return linear_ode(basis, coefficients, f, [(basis.evaluation(basis.domain), ends)]).solve()


def error_of(basis, c, truth):
    a, b = basis.domain
    x = a + (b - a) * np.sin(np.linspace(0, np.pi / 2, 501)) ** 2
    x = np.append(x, a + (b - a) * np.logspace(-9, -2, 50))
    return np.abs(basis.evaluate(c, x) - truth(x)).max() / np.abs(truth(x)).max()


def test_a_narrow_pulse():
    basis = Chebyshev(60000, domain=(0, 2))

    def pulse(x):
        return 1 + np.exp(-(((x - 1) / 2e-4) ** 2)) / (2e-4 * np.sqrt(np.pi))

    u = linear_ode(basis, [0, 1], pulse, [(basis.evaluation(0), 0)]).solve()
    assert basis.evaluate(u, 2) == pytest.approx(3, 1e-10)


@pytest.mark.parametrize("f", [lambda x: x * np.nan, lambda x: np.ones(3), lambda x: 1 / 0])
def test_a_bad_function_fails_as_in_interpolate(f):
    basis = Chebyshev(8)
    with pytest.raises((ValueError, ZeroDivisionError)) as expected:
        basis.interpolate(f)
    with pytest.raises(expected.type):
        between(basis, [0, 0, lambda x: 2 + x], 0, f)


def test_bessel_s_equation_over_many_waves():
    basis = Chebyshev(9000, domain=(100, 1e4))
    u = between(basis, [lambda x: x, 1, lambda x: x], special.j0(basis.domain))
    assert error_of(basis, u, special.j0) < 1e-9


def test_thin_layers():
    basis, fast = Chebyshev(8192, domain=(0, 1)), -(1 + np.sqrt(1 - 4e-6)) / 2e-6
    slow, u = 1e6 / fast, between(basis, [1, 1, 1e-6], [0, 1])
    assert error_of(basis, u, lambda x: (np.exp(slow * x) - np.exp(fast * x)) / np.exp(slow)) < 1e-9
    assert np.abs(basis.evaluate(u, [0, 1]) - [0, 1]).max() < 1e-13
    basis = Chebyshev(30000)
    assert (
        error_of(basis, between(basis, [0, 1, 1e-7], [1, 0]), lambda x: np.exp(-1e7 * (x + 1)))
        < 1e-9
    )


def test_ill_conditioned_is_not_singular():
    basis = Chebyshev(100, domain=(0, 30))
    with quietly():
        u = linear_ode(basis, [-1, 1], 0, [(basis.evaluation(0), 1)]).solve()
    assert error_of(basis, u, np.exp) < 1e-4


def test_a_common_factor_that_decays():
    basis = Chebyshev(60, domain=(0, 6))

    def g(x):
        return np.exp(-(x**2))

    start = [(basis.evaluation(0), 0), (basis.evaluation(0, 1), 1)]
    assert error_of(basis, linear_ode(basis, [g, 0, g], 0, start).solve(), np.sin) < 1e-10


def test_a_rough_coefficient_names_piecewise():
    def solved(space):
        ends = [(space.evaluation([0, 20]), 0), (space.evaluation(0, 1), 0)]
        return space.evaluate(
            linear_ode(space, [1, 0, lambda x: 1.0 * (x <= 5), 1], 1, ends).solve(), 10
        )

    with pytest.warns(ConditioningWarning, match="Piecewise"):
        solved(Chebyshev(512, domain=(0, 20)))
    assert solved(Piecewise([Chebyshev(40, domain=d) for d in [(0, 5), (5, 20)]])) == pytest.approx(
        21.8323, abs=1e-4
    )


@pytest.mark.parametrize("degree", [8, 12, 16, 40, 400])
def test_no_solution(degree):
    with pytest.raises((ConditioningWarning, LinAlgError)):
        between(Chebyshev(degree, domain=(0, np.pi)), [1, 0, 1], [0, 1])


PROBLEMS = {
    "layer": ((0, 1), [0, 1, 1e-3], lambda x: np.exp(-1e3 * x)),
    "inner layer": ((-1, 1), [0, lambda x: 2 * x, 1e-3], lambda x: special.erf(x / np.sqrt(1e-3))),
    "waves": ((0, 1), [200**2, 0, 1], lambda x: np.sin(200 * x + 1)),
    "airy": ((-40, 5), [lambda x: -x, 0, 1], lambda x: special.airy(x)[0]),
    "near a pole": ((1, 1e4), [0, lambda x: 2 * x, lambda x: x * x], lambda x: 1 / x),
    "near a branch point": ((1e-4, 1), [0, 1, lambda x: x], np.log),
}


@pytest.mark.parametrize(("domain", "coefficients", "truth"), PROBLEMS.values(), ids=PROBLEMS)
@pytest.mark.parametrize("family", [Chebyshev, Lagrange.lobatto])
def test_the_warning_follows_the_error(family, domain, coefficients, truth):
    errors = []
    for degree in np.geomspace(2, 2000, 30).astype(int).tolist():
        basis = family(degree, domain=domain)
        with recorded() as texts:
            errors.append(
                error_of(
                    basis, between(basis, coefficients, truth(np.array(domain, dtype=float))), truth
                )
            )
        assert errors[-1] > 1e-8 if texts else errors[-1] < 1e-3, (degree, errors[-1], texts)
        assert all("degree" in text for text in texts)
    assert errors[-1] < 1e-8


@every_sample
def test_arrays_stand_for_functions(make):
    basis = make(6).basis
    a = basis.points if not basis._derivative_orders.any() else lambda x: x
    values = basis.evaluate(between(basis, [a, 0, 1], [0.25, 9], lambda x: x**3 + 2), [1, 2])
    assert_close(values, [1, 4], 2**16)


@pytest.mark.parametrize("count", [2, 500])
def test_a_jump_in_a_coefficient(count):
    edges = np.linspace(-10, 10, count + 1)
    pieces = Piecewise([Legendre(max(8, 120 // count), domain=d) for d in pairwise(edges)])
    u = between(pieces, [0, lambda x: 1.0 * (x >= 0), 0.2], 0, -1)
    assert pieces.evaluate(u, 0) == pytest.approx(10 + 230 / 51, 1e-9)


def test_heat_flux_across_two_layers():
    wall = Piecewise([Chebyshev(4, domain=(0, 1)), Lagrange.gauss(3, domain=(1, 3))])
    flux = 5 * wall.evaluation(1, 1) - 2 * wall.evaluation(1, 1, side="left")
    system = linear_ode(
        wall, [0, 0, 1], 0, [(wall.evaluation([0, 3]), [0, 9]), (wall.jumps(), 0), (flux, 0)]
    )
    for u in (system.solve(), system.solution(gmres(system.operator, system.rhs, rtol=1e-13)[0])):
        assert_close(wall.evaluate(u, [0.5, 1, 2]), [2.5, 5, 7], 4096)


@pytest.mark.parametrize("size", [48, 49, 5000])
def test_a_periodic_problem(size):
    circle = Fourier(size)
    truth = np.exp(np.sin(circle.points))
    system = linear_ode(circle, [lambda x: np.sin(x) - np.cos(x) ** 2 - 3, 0, 1], -3 * truth)
    assert np.abs(system.solve() - truth).max() < 1e-11
    with pytest.raises(LinAlgError):
        linear_ode(Fourier(min(size, 49)), [0, 0, 1], np.sin).solve()


def test_on_the_line_and_the_half_line():
    line = HermiteFunctions(80)
    u = linear_ode(line, [-1, 0, 1], lambda x: (4 * x * x - 3) * np.exp(-x * x)).solve()
    assert np.abs(u - np.exp(-(line.points**2))).max() < 1e-11
    ray = LaguerreFunctions(60, domain=(2, 2.5))
    u = linear_ode(ray, [-4, 0, 1], 0, [(ray.evaluation(2), 1)]).solve()
    assert np.abs(u - np.exp(4 - 2 * ray.points)).max() < 1e-11
