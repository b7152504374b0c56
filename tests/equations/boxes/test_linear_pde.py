"""`linear_pde` against closed forms and printed values."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, eigs, gmres

import polydiff
from polydiff import Chebyshev, Fourier, Lagrange, Legendre, Piecewise, TensorProduct, linear_pde

from support import assert_close, every_sample, quietly, wiggle

LAPLACE = {(2, 0): 1, (0, 2): 1}
PLATE = {(4, 0): 1, (2, 2): 2, (0, 4): 1}
PIECES = Piecewise([Legendre(14, domain=(-1, 0.2)), Lagrange.lobatto(14, domain=(0.2, 1))])


def wave(rates):
    """exp(rates · x), each of whose derivatives is a multiple of it."""
    return lambda *x: np.exp(sum(rate * each for rate, each in zip(rates, x, strict=True)))


def posed(factors, terms, rates, rows=None):
    """The problem whose solution is that wave. `rows` gives (point, order) for each axis."""
    u, conditions = wave(rates), []

    def f(*x):
        parts = (
            (a(*x) if callable(a) else a) * np.prod(np.power(rates, k)) for k, a in terms.items()
        )
        return sum(parts) * u(*x)

    for d, factor in enumerate(factors):
        usual = [] if isinstance(factor, Fourier) else [(end, 0) for end in factor.domain]
        for end, k in usual if rows is None else rows[d]:

            def value(*x, d=d, end=end, k=k):
                return rates[d] ** k * u(*x[:d], end, *x[d:])

            conditions.append(
                (d, factor.evaluation(end, k), value if len(factors) > 1 else value())
            )
    space = TensorProduct(factors)
    return space, linear_pde(space, terms, f, conditions), u, f, conditions


def error(space, c, u):
    rng = np.random.default_rng(0)
    x = np.array([np.append(rng.uniform(*sorted(b.domain), 60), b.domain) for b in space.bases])
    return np.abs(space.evaluate(c, x) - u(*x)).max() / np.abs(u(*x)).max()


C, CLAMPED = Chebyshev(24), [(-1, 0), (-1, 1), (1, 0), (1, 1)]

#: The factors, the terms, the rates, the rows, and whether it separates.
CASES = {
    "Poisson": ([C, Legendre(20, domain=(0, 2))], LAPLACE, [1, -2], None, True),
    "a long side": ([C, Chebyshev(3000)], LAPLACE, [1, 2], None, True),
    "a long first side": ([Legendre(400), C], LAPLACE | {(0, 0): 30}, [3j, 2], None, True),
    "Neumann": (
        [C, C],
        LAPLACE | {(0, 0): -1},
        [1, 2],
        [[(-1, 1), (1, 1)], [(-1, 0), (1, 1)]],
        True,
    ),
    "advection": (
        [Chebyshev(80)] * 2,
        {(2, 0): 1e-3, (0, 2): 1e-3, (1, 0): 1, (0, 1): -0.5},
        [1, 2],
        None,
        True,
    ),
    "advection and a band": (
        [Chebyshev(60), Chebyshev(250)],
        LAPLACE | {(1, 0): 500, (0, 1): 90},
        [1, 2],
        None,
        True,
    ),
    "a channel": (
        [Fourier(16), Chebyshev(256)],
        LAPLACE | {(1, 0): lambda x, y: 9 - y * y},
        [2j, 1],
        None,
        True,
    ),
    "a clamped channel": ([Fourier(9), C], PLATE, [3j, 1], [[], CLAMPED], True),
    "an annulus": (
        [Chebyshev(24, domain=(1, 2)), Fourier(12)],
        {(2, 0): 1, (1, 0): lambda r, t: 1 / r, (0, 2): lambda r, t: 1 / r**2},
        [1, 2j],
        None,
        True,
    ),
    "a cube": (
        [C, Legendre(18), Fourier(7)],
        {(2, 0, 0): 1, (0, 2, 0): 2, (0, 0, 2): 1},
        [1, 1, 1j],
        None,
        True,
    ),
    "a windy cube": (
        [Chebyshev(40)] * 2 + [C],
        {(2, 0, 0): 1, (0, 2, 0): 1, (0, 0, 2): 1, (1, 0, 0): 60, (0, 1, 0): 50},
        [1, 1, 1],
        None,
        True,
    ),
    "pieces": ([PIECES, PIECES], LAPLACE, [1, 2], None, True),
    "heat": (
        [C, Chebyshev(20, domain=(0, 1))],
        {(2, 0): -1, (0, 1): 1},
        [1, 2],
        [[(-1, 0), (1, 0)], [(0, 0)]],
        True,
    ),
    "a sum of potentials": (
        [C, C],
        LAPLACE | {(0, 0): lambda x, y: x * x - np.cos(y)},
        [1, 1],
        None,
        True,
    ),
    "a common factor": (
        [Chebyshev(40)] * 2,
        dict.fromkeys(LAPLACE, lambda x, y: 3 + x * y),
        [1, 1],
        None,
        True,
    ),
    "one variable": ([C], {(2,): 1, (0,): lambda x: x}, [2], None, True),
    "variable": (
        [Chebyshev(32)] * 2,
        {(2, 0): lambda x, y: 2 + np.sin(x * y), (0, 2): 1, (0, 0): lambda x, y: np.exp(x * y)},
        [1, 2],
        None,
        False,
    ),
    "mixed": ([C, PIECES], LAPLACE | {(1, 1): 0.9}, [1, 2], None, False),
    "a torus": (
        [Fourier(24), Fourier(25)],
        LAPLACE | {(0, 0): lambda x, y: np.sin(x + y) - 2},
        [1j, 2j],
        None,
        False,
    ),
    "a plate": ([C, C], PLATE, [1, 2], [CLAMPED] * 2, False),
}


@pytest.mark.parametrize("name", CASES)
def test_a_closed_form(name):
    *arguments, separates = CASES[name]
    space, system, u, f, conditions = posed(*arguments)
    assert error(space, system.solve(), u) < 1e-12
    assert system._solver.box.separates == separates
    data = []
    for d, _, value in conditions:
        others = space.bases[:d] + space.bases[d + 1 :]
        data.append(TensorProduct(others).interpolate(value) if others else [value])
    inverse, lift = system.inverse(), system.lift()
    c = inverse @ space.interpolate(f) + lift @ np.concatenate([[], *data])
    assert error(space, c, u) < 1e-10
    for A in (inverse, lift)[: 1 + bool(data)]:
        x, y = wiggle(A.shape[1], complex_=True), wiggle(A.shape[0])
        assert np.vdot(A.H @ y, x) == pytest.approx(np.vdot(y, A @ x), rel=1e-6)
    y, _ = gmres(system.operator, system.rhs, rtol=1e-12, restart=60, maxiter=1)
    assert error(space, pickle.loads(pickle.dumps(system)).solution(y), u) < 1e-9


@every_sample
def test_in_every_basis(make):
    basis = make(3).basis
    space = TensorProduct([basis, basis])
    walls = [(0, basis.evaluation([1, 2]), [lambda y: y**2, lambda y: 8 * y**2])]
    walls += [
        (1, basis.evaluation(1), lambda x: x**3),
        (1, 2 * basis.evaluation(2) + basis.evaluation(2, 1), lambda x: 12 * x**3),
    ]
    c = linear_pde(space, LAPLACE, lambda x, y: 6 * x * y * y + 2 * x**3, walls).solve()
    assert space.evaluate(c, [1.5, 1.25]) == pytest.approx(1.5**3 * 1.25**2, rel=1e-9)


@pytest.mark.parametrize("degree", [40, 160])
def test_the_clamped_plate_takes_the_same_iterations(degree):
    X, steps = Chebyshev(degree, domain=(0, 1)), []
    space = TensorProduct([X, X])
    system = linear_pde(
        space, PLATE, 1, [(d, X.evaluation([0, 1], k), 0) for d in (0, 1) for k in (0, 1)]
    )
    assert space.evaluate(system.solve(), [0.5, 0.5]) == pytest.approx(0.00126531909, abs=1e-11)
    gmres(system.operator, system.rhs, rtol=1e-10, callback=steps.append, callback_type="pr_norm")
    assert len(steps) < 20


def test_decaying_factors_and_a_disc():
    line, ray = polydiff.HermiteFunctions(40), polydiff.LaguerreFunctions(30)
    space = TensorProduct([line, ray])

    def u(x, y):
        return np.exp(-x * x / 2 - y / 2)

    wall = [(1, ray.evaluation(0), lambda x: u(x, 0))]
    c = linear_pde(
        space, LAPLACE | {(0, 0): -1}, lambda x, y: (x * x - 1.75) * u(x, y), wall
    ).solve()
    assert_close(c, u(*space.points), 4096)
    r = Chebyshev(16, domain=(0, 1))
    disc, polar = TensorProduct([r, Fourier(8)]), CASES["an annulus"][1]
    c = linear_pde(disc, polar, 4, [(0, r.evaluation(1), lambda t: np.cos(2 * t))]).solve()
    assert error(disc, c, lambda r, t: r * r * (1 + np.cos(2 * t)) - 1) < 1e-12


def test_data_that_disagree_at_a_corner():
    X = Chebyshev(48, domain=(0, 1))
    space, ends = TensorProduct([X, X]), X.evaluation([0, 1])
    for values in ([[0, 1], 0], [0, [0, 1]]):
        with pytest.warns(polydiff.ConditioningWarning, match="disagree at a corner"):
            c = linear_pde(space, LAPLACE, 0, [(d, ends, values[d]) for d in (0, 1)]).solve()
        assert space.evaluate(c, [0.5, 0.5]) == pytest.approx(0.25, abs=1e-5)


@pytest.mark.parametrize("terms", [LAPLACE, LAPLACE | {(1, 1): 0.5}], ids=["direct", "iterated"])
@pytest.mark.parametrize("first", [Chebyshev(24, domain=(0, 2 * np.pi)), Fourier(16)], ids=repr)
@pytest.mark.parametrize("degree", [24, 200])
def test_a_singular_problem_and_its_mean(terms, first, degree):
    Y = Legendre(degree, domain=(0, np.pi))
    space = TensorProduct([first, Y])
    walls = [
        (d, b.evaluation(b.domain, 1), 0) for d, b in enumerate(space.bases) if d or b.size > 16
    ]

    def f(x, y):
        return -2 * np.cos(x) * np.cos(y) + terms.get((1, 1), 0) * np.sin(x) * np.sin(y)

    with pytest.raises(LinAlgError, match="singular"):
        linear_pde(space, terms, f, walls).solve()
    walls.append((space.integral(), 2 * np.pi**2))
    assert (
        error(
            space,
            linear_pde(space, terms, f, walls).solve(),
            lambda x, y: 1 + np.cos(x) * np.cos(y),
        )
        < 1e-11
    )
    with pytest.raises(LinAlgError, match="no solution"), quietly():
        linear_pde(space, terms, 1, walls).solve()


def test_eigenvalues_and_resonance():
    X = Legendre(20, domain=(0, np.pi))
    space, walls = TensorProduct([X, X]), [(d, X.evaluation(X.domain), 0) for d in (0, 1)]
    inverse = linear_pde(space, {(2, 0): -1, (0, 2): -1}, 0, walls).inverse()
    assert isinstance(inverse, LinearOperator)
    assert_close(np.sort(1 / eigs(inverse, 2, v0=wiggle(441))[0]), [2, 5], 4096)
    with pytest.raises(LinAlgError, match="singular"):
        linear_pde(space, LAPLACE | {(0, 0): 5}, 1, walls).solve()


def test_the_warning_names_the_axis_and_approximate_mends_it():
    space, system, u, *_ = posed([C, Legendre(12)], LAPLACE, [1, 40j])
    with pytest.warns(polydiff.ConditioningWarning, match="of axis 1 does not"):
        system.solve()
    for tol, most in [(None, 2000), (1e-6, 900)]:
        space, c = system.approximate(tol)
        assert space.size < most
        assert error(space, c, u) < (tol or 1e-12)


@pytest.fixture
def too_large_to_factorize(monkeypatch):
    monkeypatch.setattr("polydiff.equations.boxes.direct.LARGEST_DENSE", 0)


@pytest.mark.usefixtures("too_large_to_factorize")
def test_an_iteration_that_fails_warns():
    terms = LAPLACE | {(1, 1): lambda x, y: 40 * np.sin(9 * x * y)}
    with pytest.warns(polydiff.ConditioningWarning) as caught:
        posed([Chebyshev(30)] * 2, terms, [1, 1])[1].inverse()
    assert any("did not converge" in str(each.message) for each in caught)


def test_bad_input():
    space, ends = TensorProduct([C, C]), C.evaluation([-1, 1])
    walls = [(0, ends, 0), (1, ends, 0)]
    for arguments, message in [
        ((C, LAPLACE), "TensorProduct"),
        ((space, [1, 1]), "dict"),
        ((space, {(2,): 1}), "2 orders"),
        ((space, {(2, 0): 0}), "not zero"),
        (
            (space, LAPLACE, 0, walls[:1]),
            "on axis 1, an equation of order 2 needs 2 conditions, got 0",
        ),
        ((space, LAPLACE, 0, [(2, ends, 0)]), "axis"),
        ((space, LAPLACE, 0, [(0, ends, [1, 2, 3])]), "each of its 2 rows"),
        ((space, LAPLACE, np.nan, walls), "finite"),
        ((space, LAPLACE, 0, [*walls, (space.integral(), 0)]), "only a singular"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            linear_pde(*arguments).solve()


@pytest.mark.parametrize(
    "terms",
    [
        {(2, 0): lambda r, z: r, (1, 0): 1, (0, 2): lambda r, z: r},
        {(2, 0): lambda r, z: r * r, (1, 0): lambda r, z: r, (0, 2): lambda r, z: r * r},
    ],
    ids=["r", "r squared"],
)
def test_an_end_where_the_leading_coefficient_vanishes_takes_no_condition(terms):
    def u(r, z):
        return r * r - 2 * z * z

    R = Chebyshev(20, domain=(0, 1))
    space = TensorProduct([R, C])
    walls = [
        (0, R.evaluation(1), lambda z: u(1, z)),
        (1, C.evaluation([-1, 1]), lambda r: u(r, 1)),
    ]
    assert error(space, linear_pde(space, terms, 0, walls).solve(), u) < 1e-12


def test_one_function_of_a_high_contrast_times_the_laplacian():
    terms = dict.fromkeys(LAPLACE, lambda x, y: np.exp(10 * np.sin(2 * x * y)))
    space, system, u, *_ = posed([C, C], terms, [1, 2])
    assert error(space, system.solve(), u) < 1e-13


def test_a_leading_coefficient_with_a_zero_on_the_grid_is_not_divided_by():
    terms = dict.fromkeys(LAPLACE, lambda x, y: x * x + y * y) | {(0, 0): -1}
    space, system, u, *_ = posed([Chebyshev(14)] * 2, terms, [1, 0.5])
    assert error(space, system.solve(), u) < 1e-10


def bump(x, y=0.12):
    """It lies between the points of degree 12, and of the next finer one."""
    return np.exp(-3000 * ((x - 0.12) ** 2 + (y - 0.12) ** 2))


def tilt(x, y):
    return 1 + x * x * y * y


@pytest.mark.parametrize(
    ("terms", "f", "value"),
    [
        (LAPLACE, lambda x, y: 1e3 * bump(x, y), 1),
        (LAPLACE | {(0, 0): lambda x, y: -tilt(x, y) - 1e3 * bump(x, y)}, lambda *x: -tilt(*x), 1),
        (dict.fromkeys(LAPLACE, tilt), lambda x, y: 1e3 * bump(x, y), 1),
        (LAPLACE, 0, lambda x: 1 + bump(x)),
    ],
    ids=["f", "a coefficient", "f over a coefficient", "a wall"],
)
def test_a_bump_between_the_points_gets_a_warning(terms, f, value):
    X = Chebyshev(12)
    walls = [(0, X.evaluation([-1, 1]), 1), (1, X.evaluation([-1, 1]), value)]
    with pytest.warns(polydiff.ConditioningWarning, match="axis 0.* does not resolve"):
        linear_pde(TensorProduct([X, X]), terms, f, walls).solve()


@pytest.mark.usefixtures("too_large_to_factorize")
def test_a_failed_iteration_warns_once_and_does_not_blame_the_degree():
    terms = LAPLACE | {(1, 1): lambda x, y: 40 * np.sin(9 * x * y)}
    with pytest.warns(polydiff.ConditioningWarning, match="did not converge") as caught:
        posed([Chebyshev(30)] * 2, terms, [1, 1])[1].solve()
    assert len(caught) == 1


def test_a_size_that_is_too_low_for_the_order():
    with pytest.raises(ValueError, match="axis 1 needs a size above the order 2"):
        linear_pde(TensorProduct([C, Legendre(1)]), LAPLACE)


def test_the_inverse_in_a_channel_and_its_transpose():
    def u(x, y):
        return np.sin(3 * x) * np.sin(np.pi * y)

    Y = Chebyshev(200)
    space = TensorProduct([Fourier(8), Y])
    inverse = linear_pde(space, LAPLACE, 0, [(1, Y.evaluation([-1, 1]), 0)]).inverse()
    c, other = space.interpolate(u), wiggle(space.size)
    assert error(space, inverse @ (-(9 + np.pi**2) * c), u) < 1e-13
    assert (inverse.T @ other) @ c == pytest.approx(other @ (inverse @ c), rel=1e-11)


def test_a_hidden_bump_under_rows_that_are_given_by_their_entries():
    X = Chebyshev(12)
    walls = [(d, X.evaluation([-1, 1]).toarray(), 0) for d in (0, 1)]
    with pytest.warns(polydiff.ConditioningWarning, match="does not resolve"):
        linear_pde(TensorProduct([X, X]), LAPLACE, bump, walls).solve()


def test_a_hidden_bump_is_not_blamed_on_an_axis_along_which_it_is_constant():
    X = Chebyshev(12)
    space, walls = TensorProduct([X, Fourier(8)]), [(0, X.evaluation([-1, 1]), 1)]
    with pytest.warns(polydiff.ConditioningWarning, match="of axis 0 does not"):
        linear_pde(space, LAPLACE, lambda x, y: bump(x), walls).solve()


@pytest.mark.parametrize(("size", "mode"), [(8, 47), (16, 48), (16, 68)])
def test_a_high_mode_along_a_circle(size, mode):
    wall = Chebyshev(12, domain=(0, 1))
    data = [(1, wall.evaluation([0, 1]), [0, lambda x: np.cos(mode * x)])]
    system = linear_pde(TensorProduct([Fourier(size), wall]), LAPLACE, 0, data)
    with pytest.warns(polydiff.ConditioningWarning, match="axis 0"):
        system.solve()
    space, c = system.approximate()
    wanted = np.cos(0.3 * mode) * np.sinh(0.98 * mode) / np.sinh(mode)
    assert abs(space.evaluate(c, [0.3, 0.98]) - wanted) < 1e-11


@pytest.mark.parametrize("factor", [polydiff.Hermite(20), polydiff.Laguerre(20)], ids=repr)
def test_a_poor_factor_keeps_a_smooth_solution(factor):
    line, ends = Chebyshev(16, domain=(0, 1)), np.array(factor.domain, dtype=float)
    walls = [
        (0, line.evaluation([0, 1]), [np.cos, lambda y: np.e * np.cos(y)]),
        (1, factor.evaluation(ends), [lambda x, y=y: np.exp(x) * np.cos(y) for y in ends]),
    ]
    space, y = TensorProduct([line, factor]), np.linspace(*ends, 9)
    c = linear_pde(space, LAPLACE, 0, walls).solve()
    assert np.abs(space.evaluate(c, [0.3 + 0 * y, y]) - np.exp(0.3) * np.cos(y)).max() < 1e-12


def test_a_factor_that_cannot_hold_the_solution_is_flagged():
    line, poor = Chebyshev(16), polydiff.Monomial(90)
    walls = [(0, line.evaluation([-1, 1]), 0), (1, poor.evaluation([-1, 1]), 0)]
    system = linear_pde(
        TensorProduct([line, poor]), LAPLACE, lambda x, y: (1 - x * x) * np.sin(50 * y), walls
    )
    with pytest.warns(polydiff.ConditioningWarning) as caught:
        system.solve()
    assert any("rounding errors can grow" in str(each.message) for each in caught)


def with_a_jump_at(place):
    """Return u_xx + u_yy = (x > place) cos(πy/2) with zero walls, and its solution on y = 0."""
    X, k = Chebyshev(8), np.pi / 2
    walls = [(axis, X.evaluation([-1, 1]), 0) for axis in (0, 1)]

    def exact(x):
        particular = (np.cosh(k * np.maximum(x - place, 0)) - 1) / k**2
        return particular - particular[-1] * np.sinh(k * (x + 1)) / np.sinh(2 * k)

    def f(x, y):
        return (x > place) * np.cos(k * y)

    return linear_pde(TensorProduct([X, X]), LAPLACE, f, walls), exact


@pytest.mark.parametrize("place", [-0.68, 0.25])
def test_a_tolerance_is_not_met_by_chance_across_a_jump(place):
    system, exact = with_a_jump_at(place)
    x = np.linspace(-1, 1, 101)
    space, c = system.approximate(1e-2)
    assert np.abs(space.evaluate(c, [x, 0 * x]) - exact(x)).max() <= 1e-2 * np.abs(exact(x)).max()
    with pytest.warns(polydiff.ConditioningWarning, match="not resolved"):
        system.approximate(1e-3)


def as_a_system(space, terms, f, conditions):
    return linear_pde(space, terms, f, [(axis, [rows], g) for axis, rows, g in conditions])


@pytest.mark.parametrize("name", CASES)
def test_an_equation_agrees_with_its_system_of_one(name):
    factors, terms, rates, rows, _ = CASES[name]
    space, scalar, u, f, conditions = posed(factors, terms, rates, rows)
    if not conditions:
        terms = {orders: [[a]] for orders, a in terms.items()}
    c = as_a_system(space, terms, f, conditions).solve()
    assert c.shape == (space.size, 1)
    assert error(space, c[:, 0], u) < 1e-12
    assert_allclose(c[:, 0], scalar.solve(), rtol=0, atol=1e-13 * np.abs(c).max())


def test_a_graded_plate_as_a_system_of_one():
    ends = [0, *np.logspace(-8, 0, 9)]
    graded = Piecewise([Chebyshev(12, domain=pair) for pair in pairwise(ends)])
    terms = {(4, 0): 1, (0, 4): 1}
    rows = [[(0, 0), (0, 1), (1, 0), (1, 1)], CLAMPED]
    space, _, u, f, conditions = posed([graded, Chebyshev(16)], terms, [1, 0.5], rows)
    assert error(space, as_a_system(space, terms, f, conditions).solve()[:, 0], u) < 1e-11


def test_a_coefficient_of_high_contrast_in_a_system_of_one():
    terms = dict.fromkeys(LAPLACE, lambda x, y: np.exp(10 * np.sin(6 * x * y)))
    space, _, u, f, conditions = posed([Chebyshev(24)] * 2, terms, [1, 2])
    assert error(space, as_a_system(space, terms, f, conditions).solve()[:, 0], u) < 1e-13
