"""Ufuncs, extrema and norms of a `Function`, beside closed forms and dense samples."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import polydiff
from polydiff import Chebyshev, Fourier, Function, Legendre, TensorProduct

X = Function(Chebyshev(1), [0, 1])
GRID = np.linspace(-1, 1, 1000)[1:-1]
SQUARE = TensorProduct([Chebyshev(2)] * 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: np.exp(np.sin(20 * x) + x),
        lambda x: 1 / (1 + 25 * x**2),
        lambda x: special.j0(9 * x) / (2 + x),
        lambda x: special.jv(2, x),
        lambda x: 2**x + (2 + x) ** x - (2 + x) ** -2,
        lambda x: np.maximum(np.sin(9 * x), 0) * np.sign(x - 0.3),
        lambda x: np.minimum(abs(x), np.cos(x)) ** 2,
        lambda x: np.sqrt(1 + x) + (1 - x) ** 1.5,
        lambda x: np.sqrt(abs(x - 0.2)),
        lambda x: np.sqrt(np.maximum(x, 0)),
        lambda x: np.sqrt(x * x),
        lambda x: abs(np.exp(3j * x) - 2),
        lambda x: np.floor(2.5 * x),
        lambda x: 1 / np.sign(x - 0.1),
    ],
)
def test_a_formula_means_the_same_for_a_function(call):
    assert np.abs(call(X)(GRID) - call(GRID)).max() < 1e-13


def test_new_breakpoints_lie_just_where_it_turns():
    wave = abs(np.sin(5 * X))
    assert np.allclose(wave.space.breakpoints[1:-1], np.pi / 5 * np.arange(-1, 2), atol=1e-15)
    assert abs(wave).space.breakpoints.tolist() == wave.space.breakpoints.tolist()
    assert isinstance(abs((X - 0.3) ** 2).space, Chebyshev)
    assert np.sign(X**3).coef.tolist() == [-1, 1]


def test_a_chain_does_not_swell():
    f = X
    for _ in range(30):
        f = np.cos(f * f / 2 + X)
    assert f.space.size < 100


def test_a_smooth_result_stays_periodic():
    wave = Function.approximate(np.sin, Fourier(3))
    assert isinstance(np.exp(wave).space, Fourier)
    assert isinstance(abs(wave + 2).space, Fourier)
    assert np.exp(wave).integral() == pytest.approx(2 * np.pi * special.i0(1), rel=1e-14)
    assert abs(wave).integral() == pytest.approx(4, rel=1e-14)


def test_a_reversed_domain_keeps_its_direction():
    x = Function(Legendre(1, domain=(1, -1)), [0, -1])
    assert np.exp(x).integral() == pytest.approx(-2 * np.sinh(1), rel=1e-14)
    assert (x.argmax(), x.norm(1)) == pytest.approx((1, 1))


def test_a_composition_breaks_where_the_outer_function_does():
    f = abs(X)(np.sin(4 * X))
    assert np.allclose(f.space.breakpoints, [-1, -np.pi / 4, 0, np.pi / 4, 1], atol=1e-15)
    plane = Function.approximate(lambda x, y: x * np.exp(y), SQUARE)
    assert np.abs(plane(X, X**2)(GRID) - GRID * np.exp(GRID**2)).max() < 1e-14


@pytest.mark.parametrize("divisor", [X, X**2, X + 1, (X - 0.3) * 1j, 0, 0 * X])
def test_a_zero_of_a_divisor(divisor):
    with pytest.raises(ValueError, match="zero"):
        (X + 2) / divisor


def test_extrema_at_jumps_and_on_flat_stretches():
    saw = Function.approximate(lambda x: x % 1, (0, 2.5))
    assert (saw.max(), saw.min()) == pytest.approx((1, 0), abs=1e-14)
    clipped = Function.approximate(lambda x: np.maximum(np.sin(x), 0), (0, 6))
    assert (clipped.max(), clipped.argmax(), clipped.min()) == pytest.approx((1, np.pi / 2, 0))
    assert Function(Legendre(0), [3]).min() == 3


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "line", [Legendre(9, domain=(0, 2)), Fourier(8), polydiff.Bernstein(5)], ids=repr
)
def test_extrema_and_norms_beside_dense_samples(line, seed):
    rng, x = np.random.default_rng(seed), np.linspace(*line.domain, 1501)
    for space, points in (line, [x]), (TensorProduct([line, line]), np.ix_(x, x)):
        f = Function(space, rng.standard_normal(space.size))
        values = f(*points)
        assert -1e-13 <= f.max() - values.max() < 1e-3 * np.ptp(values)
        assert f(*np.atleast_1d(f.argmin())) == pytest.approx(f.min(), rel=1e-13)
        assert f.norm(np.inf) == max(f.max(), -f.min())
        for order in (1, 2) if seed == 0 else ():
            total = np.abs(values) ** order
            for _ in points:
                total = integrate.simpson(total, x=x)
            assert f.norm(order) ** order == pytest.approx(total, rel=1e-5)


def test_problem_4_of_the_hundred_digit_challenge():
    def f(x, y):
        waves = np.exp(np.sin(50 * x)) + np.sin(60 * np.exp(y)) + np.sin(70 * np.sin(x))
        return waves + np.sin(np.sin(80 * y)) - np.sin(10 * (x + y)) + (x**2 + y**2) / 4

    assert Function.approximate(f, SQUARE).min() == pytest.approx(-3.306868647475, abs=1e-11)


def test_norms_on_a_box():
    bowl = Function.approximate(lambda x, y: x**2 + y**2 - 0.25, SQUARE)
    assert bowl.norm(1) == pytest.approx(8 / 3 - 1 + np.pi / 16, rel=1e-10)
    assert np.allclose([bowl.min(), *bowl.argmin(), bowl.max()], [-0.25, 0, 0, 1.75], atol=1e-14)
    assert (1j * bowl + 1).norm(np.inf) == pytest.approx(np.hypot(1, 1.75), rel=1e-14)


@pytest.mark.parametrize(
    ("basis", "law"),
    [
        (polydiff.Jacobi(4, 1, 2), stats.beta(3, 2, -1, 2)),
        (polydiff.HermiteE(4).orthonormal(), stats.norm()),
        (polydiff.Hermite(4), stats.norm(0, 0.5**0.5)),
        (polydiff.Laguerre(4, 1), stats.gamma(2)),
    ],
)
def test_the_weighted_norm_of_order_1(basis, law):
    f = Function(basis, [0.1, -1, 0.3, 0.2, 0.5])
    ends = law.ppf(1e-30), law.isf(1e-30)
    cuts = np.clip(f.roots(everywhere=True).real, *ends)
    wanted = integrate.quad(lambda x: abs(f(x)) * law.pdf(x), *ends, points=cuts)[0]
    assert f.norm(1, weighted=True) == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize(
    "space", [Legendre(30), polydiff.Lagrange.gauss(30), Fourier(60)], ids=repr
)
def test_trim_takes_the_least_size(space):
    f = Function(space, space.interpolate(lambda x: 100 * np.exp(np.sin(x))))
    short, x = f.trim(1e-4), np.linspace(*space.domain, 2000)
    shorter = f.convert(kind=space.resized(short.space.size - 1 - hasattr(space, "degree")))
    assert np.abs(short(x) - f(x)).max() <= 1e-4 < np.abs(shorter(x) - f(x)).max()


def test_trim_with_no_tolerance():
    assert Function(Legendre(4), [1, 2, 1e-30, 0, 0]).trim().space == Legendre(2)
    assert Function(polydiff.Bernstein(3), [0, 1, 2, 3]).trim().space.degree == 1


def test_solvers_take_a_function_and_keep_its_breakpoints():
    load, line = np.maximum(X - 0.3, 0) ** 8, Chebyshev(20)
    ends = [(line.evaluation([-1, 1]), 0)]
    space, c = polydiff.linear_ode(line, [0, 0, 1], load, ends).approximate(1e-6)
    assert load.space.breakpoints[1] in space.breakpoints
    assert space.evaluate(c, 0) == pytest.approx(-(0.7**10) / 180, rel=1e-5)
    walls = [(axis, line.evaluation([-1, 1]), X**2 + 1) for axis in (0, 1)]
    box = TensorProduct([line, line])
    u = Function(box, polydiff.linear_pde(box, {(2, 0): 1, (0, 2): 1}, 4, walls).solve())
    assert u(0.5, 0.5) == pytest.approx(0.5)
    for guess in [load, 0 * X], Function(line, np.zeros((21, 2))):
        found = polydiff.solve_bvp(
            lambda x, y: [y[1], y[0]], lambda a, b: [a[0] - 1, b[0] - 1], [-1, 1], guess, tol=1e-9
        )
        assert found.sol(0)[0] == pytest.approx(1 / np.cosh(1), rel=1e-8)


def test_a_plot_leaves_jumps_open():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = (np.sign(X) + abs(X - 0.5)).plot(figure.subplots(), color="red")
    assert np.isnan(ax.lines[0].get_ydata()).sum() == 1
    assert Function.approximate(np.add, SQUARE).plot(ax).collections
    assert X._repr_png_().startswith(b"\x89PNG")


def test_a_result_that_left_its_family_has_no_mean():
    z = Function(polydiff.HermiteE(1), [0, 1])
    assert (z**4).integral(weighted=True) == 3
    assert np.exp(X).integral(weighted=True) == pytest.approx(special.i0(1), rel=1e-14)
    with pytest.raises(ValueError, match="left its operand's family"):
        (np.exp(z) + 1).integral(weighted=True)


@pytest.mark.parametrize("start", [-7, 4 * np.pi, 20])
def test_an_integral_from_another_period(start):
    found = (Function.approximate(np.sin, Fourier(3)) + 1).integ(lbnd=start)(1)
    assert found == pytest.approx(1 - start - np.cos(1) + np.cos(start), rel=1e-14)


def test_an_operand_at_the_edge_of_a_ufuncs_range():
    assert np.abs(np.arcsin(np.sin(2 * X))(GRID) - np.arcsin(np.sin(2 * GRID))).max() < 1e-7
    assert abs(Function(polydiff.Bernstein(1), [-1, 1])).integral() == pytest.approx(0.5)


@pytest.mark.parametrize(
    "call",
    [lambda: np.exp(X)(10 * X), lambda: 1 / np.exp(15 * X), lambda: np.log(np.exp(15 * X))],
)
def test_an_operand_with_no_digits_where_they_count_warns(call):
    with pytest.warns(polydiff.ConditioningWarning):
        call()
