"""`approximate` on functions whose values, and whose least sizes, are known."""

import warnings

import numpy as np
import pytest
from scipy import optimize, special
from scipy.interpolate import make_interp_spline

import polydiff
from polydiff import Chebyshev, Fourier, Legendre, Piecewise, TensorProduct, approximate

from support import every_case


def error(space, c, f):
    start, end = space.domain
    shares = np.append(np.random.default_rng(0).random(500), 10.0 ** -np.arange(1, 13))
    x = np.append(start + (end - start) * shares, np.linspace(0, 1e-5, 20)[1:] + max(start, 0))
    return (np.abs(space.evaluate(c, x) - f(x)).max(axis=0) / np.abs(f(x)).max(axis=0)).max()


@pytest.mark.parametrize("scale", [1, 1e-250, 1e250j])
@pytest.mark.parametrize(
    ("f", "where", "most", "tolerance"),
    [
        (np.exp, (-1, 1), 15, 1e-15),
        (lambda x: 1 / (1 + 25 * x**2), (-1, 1), 190, 2e-15),
        (lambda x: np.cos(128 * np.arccos(x)), (-1, 1), 129, 1e-12),
        (lambda x: np.cos(2048 * np.arccos(x)), (-1, 1), 2049, 1e-9),
        (lambda x: x + 1e-8 * np.sin(2000 * x), (-1, 1), 2100, 1e-14),
        (special.j0, (0, 30_000), 15_300, 1e-12),
        (np.sin, (1e9, 1e9 + 10), 20, 1e-6),
        (lambda x: np.sin(x) / x, (-1, 1), 15, 1e-15),
    ],
)
def test_a_smooth_function_is_one_series(f, where, most, tolerance, scale):
    space, c = approximate(lambda x: scale * f(x), where)
    assert isinstance(space, Chebyshev)
    assert space.size <= most
    assert error(space, c / scale, f) < tolerance


@pytest.mark.parametrize(
    ("f", "edges", "most"),
    [
        (lambda x: abs(x - 0.1), [0.1], 4),
        (np.sign, [0], 2),
        (lambda x: abs(x) ** 3, [0], 8),
        (lambda x: np.where(x < np.pi / 7, np.sin(x), 2 + x), [np.pi / 7], 17),
        (lambda x: abs(x - 1 / 3) * np.exp(x), [1 / 3], 30),
        (lambda x: np.exp(x) + 1e-10 * (x >= 0.3), [0.3], 26),
        (lambda x: np.floor(4 * x), np.arange(-3, 4) / 4, 8),
        (lambda x: np.column_stack([np.sin(x), 1e-9 * abs(x - 0.5)]), [0.5], 26),
    ],
)
def test_jumps_and_kinks_are_found_to_the_last_bit(f, edges, most):
    space, c = approximate(f)
    assert list(space.breakpoints[1:-1]) == list(edges)
    assert space.size <= most
    assert error(space, c, f) < 2e-15


@pytest.mark.parametrize(
    ("f", "where", "most", "tolerance"),
    [
        (np.sqrt, (0, 1), 850, 4e-15),
        (lambda x: x * np.log(x), (0, 1), 450, 4e-15),
        (lambda x: np.sqrt(1 - x * x), (-1, 1), 1000, 1e-8),
        (lambda x: np.tanh(1e6 * x), (-1, 1), 600, 1e-13),
        (lambda x: np.exp(-1e8 * x), (0, 1), 400, 1e-12),
        (lambda x: 1 + np.exp(-1e6 * (x - 0.3) ** 2), (-1, 1), 800, 1e-13),
        (lambda x: abs(np.sin(100 * x)), (-1, 1), 1300, 1e-13),
    ],
)
def test_singularities_and_layers_get_pieces(f, where, most, tolerance):
    space, c = approximate(f, where)
    assert isinstance(space, Piecewise)
    assert space.size <= most
    assert error(space, c, f) < tolerance


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-12])
@pytest.mark.parametrize("f", [np.exp, np.sqrt, lambda x: np.sin(300 * x), lambda x: abs(x - 0.7)])
def test_a_tolerance_is_met_with_fewer_terms(f, tol):
    space, c = approximate(f, (0, 1), tol=tol)
    assert error(space, c, f) <= tol
    assert space.size <= approximate(f, (0, 1))[0].size


@pytest.mark.parametrize("f", [lambda x: np.sin(5 * x), lambda x: np.exp(-100 * x * x), abs])
def test_single_precision_stops_quietly(f):
    space, c = approximate(lambda x: f(x.astype(np.float32)))
    assert space.size < 100
    assert error(space, c, f) < 1e-6
    with pytest.warns(polydiff.ConditioningWarning, match="noise"):
        approximate(lambda x: f(x.astype(np.float32)), tol=1e-12)


def test_what_never_resolves_warns():
    rng = np.random.default_rng(0)
    for f, where in [
        (lambda x: rng.random(len(x)), (0, 1)),
        (lambda x: np.sin(1 / x), (0, 1)),
        (np.log, (0, 1)),
        (np.exp, Fourier(8)),
        (abs, Chebyshev(8)),
        (lambda x: np.sin(30 * x), polydiff.Lagrange.equispaced(3)),
    ]:
        with pytest.warns(polydiff.ConditioningWarning, match="not resolved"):
            approximate(f, where)


@every_case
def test_in_every_basis_that_can_be_resized(make):
    basis = make(2).basis
    try:
        basis.resized(9)
    except ValueError:
        with pytest.raises(ValueError, match="no rule"):
            approximate(np.cos, basis)
        return
    space, c = approximate(lambda x: np.exp(-x / 9), basis, tol=1e-9)
    assert space == basis.resized(space.degree)
    assert space.degree < 20
    assert error(space, c, lambda x: np.exp(-x / 9)) < 1e-9


@pytest.mark.parametrize(
    ("space", "f", "most"),
    [
        (Fourier(4), lambda x: np.exp(np.sin(x)), 31),
        (Fourier(4, domain=(1, 2)), lambda x: np.exp(512j * np.pi * x), 513),
        (polydiff.HermiteFunctions(3), lambda x: np.exp(-x * x), 70),
        (polydiff.LaguerreFunctions(3), lambda x: np.exp(-x) * np.sin(x), 90),
        (Piecewise([Legendre(1, domain=(-1, 0)), polydiff.Bernstein(9)]), lambda x: x * abs(x), 6),
    ],
)
def test_in_other_spaces(space, f, most):
    found, c = approximate(f, space)
    assert type(found) is type(space)
    assert found.size <= most
    assert error(found, c, f) < 1e-12


def test_each_variable_gets_its_own_degree():
    def f(x, y, z):
        return np.stack([np.sin(20 * x + y) * np.cos(z), np.exp(-900 * (x - 0.3) ** 2 - y)], -1)

    space, c = approximate(f, TensorProduct([Chebyshev(2), Legendre(2), Fourier(2)]))
    assert [factor.size // 10 for factor in space.bases[1:]] == [1, 0]
    x = np.random.default_rng(1).uniform(-1, 1, (3, 200))
    assert np.abs(space.evaluate(c, x) - f(*x)).max() < 1e-13


def test_roots_of_what_it_returns():
    for f, where, expected in [
        (np.sqrt, (0, 1), [0]),
        (lambda x: abs(x - 0.1), (-1, 1), [0.1]),
        (lambda x: np.tanh(1e6 * (x - 0.3)), (-1, 1), [0.3]),
    ]:
        space, c = approximate(f, where)
        assert space.roots(c) == pytest.approx(expected, abs=1e-15)


def test_bad_input():
    for arguments, options, message in [
        ((np.sqrt,), {}, r"nan at x = -0\.9"),
        ((np.exp, (1, 0)), {}, "ascending"),
        ((np.exp, [0]), {}, "two or more"),
        ((np.exp, (0, np.inf)), {}, "finite"),
        ((np.exp, 3), {}, "space or breakpoints"),
        (([1, 2],), {}, "function"),
        ((np.exp,), {"tol": 0}, "positive"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            approximate(*arguments, **options)


@pytest.mark.parametrize("degree", [1, 3])
def test_the_knots_of_a_spline_are_found(degree):
    spline = make_interp_spline(np.linspace(-1, 1, 21), np.cos(np.arange(21.0) ** 2), degree)
    space, c = approximate(spline)
    assert space.size <= 20 * (degree + 1)
    assert error(space, c, spline) < 1e-14


def test_values_near_overflow():
    def f(x):
        return np.outer(np.sin(9 * x), [1e307, 1e-290])

    space, c = approximate(f)
    assert space.size < 40
    assert error(space, c, f) < 1e-14


def test_a_pole_between_two_floats_warns():
    with pytest.warns(polydiff.ConditioningWarning, match="pole"):
        approximate(np.tan, (0, 3))


@pytest.mark.parametrize("family", [polydiff.Bernstein, polydiff.Monomial])
@pytest.mark.filterwarnings("ignore:the terms of this polynomial cancel")
def test_a_basis_whose_terms_cancel_gives_its_best(family):
    def f(x):
        return 1 / (1 + 100 * (x - 0.5) ** 2)

    with pytest.warns(polydiff.ConditioningWarning, match="not resolved"):
        space, c = approximate(f, family(4, domain=(0, 1)))
    assert error(space, c, f) < 1e-3


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_tolerance_near_the_underflow(tol):
    space, c = polydiff.approximate(lambda x: 1e-305 * np.cos(x), tol=tol)
    x = np.linspace(-1, 1, 50)
    assert np.abs(space.evaluate(c, x) * 1e305 - np.cos(x)).max() < tol


@pytest.mark.parametrize(
    ("f", "exact", "where"),
    [
        (lambda x: (np.exp(x) - 1) / x, special.exprel, (0, 1)),
        (lambda x: (np.exp(x) - 1) / x, special.exprel, (-1e-3, 0)),
        (lambda x: x / (np.exp(x) - 1), lambda x: 1 / special.exprel(x), (0, 10)),
        (lambda x: (1 - np.cos(x)) / x**2, lambda x: np.sinc(x / 2 / np.pi) ** 2 / 2, (-1, 2)),
        (lambda x: x**2 / (1 - np.cos(x)), lambda x: 2 / np.sinc(x / 2 / np.pi) ** 2, (0, 1)),
    ],
)
def test_cancellation_at_a_point_is_not_chased(f, exact, where):
    space, c = approximate(f, where)
    x = np.linspace(*where, 301)
    assert space.size < 40
    assert space.evaluate(c, x) == pytest.approx(exact(x), abs=1e-12)


def test_a_packet_of_fast_waves_is_not_aliased():
    def f(x):
        return 1 + np.exp(-(((x + 0.1) / 0.03) ** 2)) * np.sin(1900 * x)

    assert error(*approximate(f), f) < 1e-12


def test_noise_at_a_peak_is_the_function_s_own():
    def f(x):
        return np.exp(1000 * (np.cos(x + 3) - 1))

    space, c = approximate(f, Fourier(8))
    assert space.size < 600
    assert error(space, c, f) < 1e-12


def test_many_kinks_are_no_noise():
    def f(x):
        return np.abs(x[:, np.newaxis] - np.linspace(-0.9, 0.9, 100))

    assert error(*approximate(f), f) < 1e-14


def test_a_high_peak_does_not_blunt_the_other_pieces():
    space, c = approximate(lambda x: 1 / x**2 - np.sin(x), (1e-8, 10))
    roots = space.roots(c)
    assert len(roots) == 4
    assert roots**2 * np.sin(roots) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(
    ("f", "where", "tol"),
    [
        (np.tan, (-2, 2), None),
        (np.tan, (-2, 2), 1e-8),
        (np.tan, (0, 3), None),
        (lambda x: 1 / x + abs(x - 0.5), (0, 1), None),
        (lambda x: np.column_stack([x**-0.5, np.exp(x)]), (0, 1), None),
    ],
)
def test_a_pole_does_not_blunt_the_other_pieces(f, where, tol):
    with pytest.warns(polydiff.ConditioningWarning):
        space, c = approximate(f, where, tol=tol)
    x = np.linspace(*where, 40)[1:]
    assert space.evaluate(c, x) == pytest.approx(f(x), rel=1e-11)


def test_the_reciprocal_of_a_root_keeps_its_digits():
    x = polydiff.Function.approximate(lambda x: x, (0, 1))
    points = np.array([1e-4, 0.3, 1])
    assert (1 / np.sqrt(x))(points) == pytest.approx(points**-0.5, rel=1e-12)


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (lambda x: 1 / x, lambda x: 1 / x),
        (lambda x: x**-0.5, lambda x: x**-0.5),
        (lambda x: (np.exp(x) - 1) / x + x**0.5, lambda x: special.exprel(x) + x**0.5),
        (lambda x: (np.exp(x) - 1) / x - x**0.4, lambda x: special.exprel(x) - x**0.4),
    ],
)
def test_a_warning_s_figure_is_near_the_true_error(f, exact):
    with pytest.warns(polydiff.ConditioningWarning, match="by about") as record:
        space, c = approximate(f, (0, 1))
    figure = float(str(record[0].message).split("by about ")[1].split()[0])
    x = np.logspace(-305, 0, 400)
    true_error = np.abs(space.evaluate(c, x) - exact(x)).max() / np.abs(exact(x)).max()
    assert figure / 100 < true_error < 100 * figure


def bessel_cross_product(k):
    return special.jvp(50, k / 2) * special.yvp(50, k) - special.jvp(50, k) * special.yvp(50, k / 2)


@pytest.mark.parametrize(
    ("f", "where", "n_roots"),
    [(bessel_cross_product, (10, 80), 6), (lambda x: np.exp(x) * np.cos(x), (0, 34), 11)],
)
def test_faint_lobes_keep_their_roots(f, where, n_roots):
    space, c = approximate(f, where)
    roots = space.roots(c)
    assert len(roots) == n_roots
    expected = [optimize.brentq(f, root - 1, root + 1) for root in roots]
    assert roots == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("end", [20, 100])
def test_a_wave_that_stays_clear_or_fades_out_is_one_series(end):
    assert isinstance(approximate(lambda x: np.exp(-x) * np.cos(x), (0, end))[0], Chebyshev)


@pytest.mark.parametrize("where", [(0, 1), (-1, 2)])
def test_a_quotient_by_a_root_keeps_the_zero_of_its_numerator(where):
    x = polydiff.Function.approximate(lambda x: x, where)
    quotient = x / np.sqrt(abs(x))
    points = np.array([0, 1e-20, 1e-8, 0.3, 1])
    assert quotient.space.size < 2500
    assert quotient(points) == pytest.approx(np.sqrt(points), abs=1e-7 if where[0] else 1e-13)


def fast_wave(x, y=0):
    return np.sin(200 * x) + 0 * y


@pytest.mark.parametrize(
    "space",
    [
        polydiff.Gegenbauer(3, 4),
        polydiff.Jacobi(3, 3, 0),
        Piecewise([polydiff.Gegenbauer(3, 4), Legendre(3, domain=(1, 2))]),
        TensorProduct([polydiff.Gegenbauer(3, 4), Legendre(3)]),
    ],
    ids=repr,
)
def test_a_basis_that_rounds_by_more_than_tol_is_blamed(space):
    with pytest.warns(polydiff.ConditioningWarning, match="tol=1e-12 because .* ill-conditioned"):
        approximate(fast_wave, space, tol=1e-12)


@pytest.mark.parametrize(
    ("basis", "tol"), [(polydiff.Gegenbauer(3, 4), 1e-8), (Legendre(3), 1e-12)]
)
def test_a_basis_that_rounds_by_less_than_tol_is_quiet(basis, tol):
    space, c = approximate(fast_wave, basis, tol=tol)
    x = np.linspace(-1, 1, 1001)
    assert np.abs(space.evaluate(c, x) - fast_wave(x)).max() <= tol


@pytest.mark.parametrize(("power", "tol"), [(0.5, None), (0.5, 1e-6), (1.5, 1e-10)])
def test_a_singularity_that_hides_in_cancellation_is_reported(power, tol):
    with pytest.warns(polydiff.ConditioningWarning, match="cancel|noise"):
        approximate(lambda x: (1 - np.cos(x)) / x**2 + x**power, (0, 1), tol=tol)


def test_a_loose_tolerance_is_not_taken_relative_to_a_pole():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", polydiff.ConditioningWarning)
        space, c = polydiff.approximate(np.tan, (0, 3), tol=1e-2)
    assert space.evaluate(c, 0.3) == pytest.approx(np.tan(0.3), rel=1e-2)
