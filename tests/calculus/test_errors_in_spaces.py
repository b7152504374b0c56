"""Spaces that are made of bases warn where they are wrong, and only there."""

from itertools import pairwise

import numpy as np
import pytest

from polydiff import (
    Chebyshev,
    ConditioningWarning,
    Hermite,
    Jacobi,
    Lagrange,
    Laguerre,
    Monomial,
    Piecewise,
    TensorProduct,
)

from support import assert_close, recorded


def values(space, f, x):
    return space.evaluate(space.interpolate(f), x)


def integral(space, f):
    return space.integral() @ space.interpolate(f)


def product(space, f, g, x):
    return space.evaluate(space.multiplication(f) @ space.interpolate(g), x)


def fitted(space, x, y):
    return space.evaluate(space.fit(x, y), x)


T = 1.7e9
YEARS = np.linspace(2019, 2021, 400)
FIELD = np.reshape(np.meshgrid(YEARS[::20], YEARS[::20]), (2, -1))
FAR = Piecewise([Jacobi(20, 20, 3, domain=(T + s, T + s + 60)) for s in (0, 60)])
NODES, UNEVEN = Lagrange.chebyshev(5), Jacobi(100, 40, 3)
EVEN = Jacobi(100, 1, 3)
NEAR = Lagrange.chebyshev(14, domain=(2019, 2021))
FAR_AND_EVEN = Piecewise([Jacobi(20, 0, 0, domain=(T + s, T + s + 60)) for s in (0, 60)])


def fit_of_years(basis):
    return fitted(basis, YEARS, np.exp(YEARS - 2020))


def fit_of_field(basis):
    return fitted(TensorProduct([basis] * 2), FIELD, np.exp(FIELD[0] - FIELD[1]))


def area(basis):
    return integral(TensorProduct([basis] * 2), lambda x, y: 1)


def corner(basis):
    return values(TensorProduct([basis] * 2), lambda x, y: np.exp(x * y), [1, 1])


def wave_integral(basis):
    return 1 + integral(basis, lambda x: np.sin(30 * x))


def wave_product(basis):
    return product(basis, np.exp, lambda x: np.sin(30 * x), 1)


def minutes(space):
    return values(space, lambda x: (x - T) / 60, T + np.arange(121))


def slope_on_hermite_points(degree):
    points = Hermite(degree).points
    return Lagrange(points).derivative() @ points


#: A call, an argument at which it loses its digits, and the cause that its warning names.
HOPELESS = [
    (fit_of_years, NODES, "far from the nodes"),
    (fit_of_field, NODES, "cancel at the samples"),
    (area, Lagrange.equispaced(40), "ill-conditioned"),
    (corner, Jacobi(30, 20, 3), "weight is so small"),
    (wave_integral, UNEVEN, "weight is so small"),
    (wave_product, UNEVEN, "weight is so small"),
    (minutes, FAR, "weight is so small"),
    (slope_on_hermite_points, 60, "ill-conditioned"),
]
#: The same calls, an argument at which they are sound, their value, and its tolerance.
SOUND = [
    (fit_of_years, NEAR, np.exp(YEARS - 2020), 1e-11),
    (fit_of_field, NEAR, np.exp(FIELD[0] - FIELD[1]), 1e-11),
    (area, Lagrange.equispaced(10), 4, 1e-13),
    (corner, Jacobi(30, 1, 3), np.e, 1e-11),
    (wave_integral, EVEN, 1, 1e-11),
    (wave_product, EVEN, np.e * np.sin(30), 1e-11),
    # Points near T are rounded by 1e-7, which is 2e-9 of a piece.
    (minutes, FAR_AND_EVEN, np.arange(121) / 60, 1e-7),
    (slope_on_hermite_points, 10, 1, 1e-12),
]


@pytest.mark.parametrize(("compute", "argument", "cause"), HOPELESS)
def test_lost_digits_are_flagged(compute, argument, cause):
    with recorded() as texts:
        compute(argument)
    assert any(cause in text for text in texts)


@pytest.mark.parametrize(("compute", "argument", "expected", "tolerance"), SOUND)
def test_the_same_calls_keep_their_digits_in_a_sound_space(compute, argument, expected, tolerance):
    assert np.abs(compute(argument) - expected).max() <= tolerance * np.abs(expected).max()


def test_right_results_are_quiet():
    x = np.array([[-1, 0.3, 1], [1, -0.2, 1]])
    powers = TensorProduct([Monomial(40)] * 2)
    assert_close(values(powers, lambda x, y: np.exp(x + y), x), np.exp(x.sum(axis=0)), 256)
    instant = Chebyshev(1, domain=(T, T + 1e-4))
    assert instant.evaluate([1, 1], instant.domain).tolist() == [0, 2]
    for family in (Hermite, Laguerre):
        nodes = family(46).points
        D = Lagrange(nodes).derivative()
        assert np.isfinite(D.toarray()).all()
        c = np.eye(47)[46]
        slopes = family(46).evaluate(family(46).derivative() @ c, nodes)
        assert_close(D @ family(46).evaluate(c, nodes), slopes, 2**14)


def test_points_that_float64_cannot_tell_apart():
    instant = Chebyshev(12, domain=(T, T + 1e-5))
    with pytest.warns(ConditioningWarning, match="origin"):
        instant.interpolate(lambda x: np.sin(3e5 * (x - T)))


def test_large_integers_as_an_anchor_and_in_several_variables():
    start = 2**62
    basis = Chebyshev(2, domain=(float(start), float(start + 2**12)))
    with pytest.raises(ValueError, match="integer"):
        basis.antiderivative(anchor=start + 100).toarray()
    with pytest.raises(ValueError, match="integer"):
        TensorProduct([basis, basis]).evaluation([start + 100, start]).toarray()


@pytest.mark.parametrize("count", [200, 1000, 5000])
def test_the_noise_of_a_fit_is_no_cause_for_alarm(count):
    space = Piecewise([Chebyshev(20, domain=(-1, 0)), Jacobi(30, 20, 3, domain=(0, 1))])
    x = np.linspace(-1, 1, count)
    y = 1 + x / 3 + x * x
    assert_close(space.evaluate(space.fit(x, y), x), y)


@pytest.mark.parametrize("degree", [52, 60, 64])
@pytest.mark.parametrize("count", [200, 1001])
def test_points_between_poor_nodes_warn_though_the_ends_are_nodes(degree, count):
    basis, x = Lagrange.equispaced(degree), np.linspace(-1, 1, count)
    with pytest.warns(ConditioningWarning):
        basis.evaluate(np.polynomial.Chebyshev(np.ones(6))(basis.points), x)


def test_a_fit_in_a_corner_of_good_nodes_warns():
    x = np.linspace(0, 2, 400)
    with pytest.warns(ConditioningWarning, match="far from the nodes"):
        Lagrange.chebyshev(10, domain=(0, 100)).fit(x, abs(x - 1))


def test_a_slope_in_a_product_warns_as_in_its_factor():
    space = TensorProduct([Lagrange.equispaced(50), Chebyshev(3)])
    with pytest.warns(ConditioningWarning, match="equispaced"):
        space.evaluation([[-1], [0]], order=(1, 0))


def test_an_inverse_that_is_huge_warns_though_its_solutions_for_noise_are_right():
    basis = Chebyshev(40)
    with pytest.warns(ConditioningWarning, match="ill-conditioned"):
        (basis.derivative(0) + basis.derivative() / 4).inverse()


@pytest.mark.parametrize("start", [0, 1e5, 1.7e9])
@pytest.mark.parametrize("breaks", [(0, 17.3), (0, 20, 40, 60), (0, 17.3, 41.1, 60)])
@pytest.mark.parametrize("window", [(0, 1), (-1, 1)])
def test_the_rounding_of_far_points_stays_out_of_the_top_powers(start, breaks, window):
    ends = start + np.array(breaks)
    space = Piecewise([Monomial(24, domain=piece, window=window) for piece in pairwise(ends)])
    c = space.interpolate(lambda x: np.outer(((x - start) / 60) ** 3, [1, 1e-9j]))
    x = np.linspace(ends[0], ends[-1], 31)
    integrals = space.evaluate(space.antiderivative() @ c, x) / [1, 1e-9j]
    exact = 15 * ((x - start) / 60) ** 4
    assert np.abs(integrals.T - exact).max() <= 1e-13 + np.spacing(start)
