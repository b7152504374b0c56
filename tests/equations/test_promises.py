"""The promise on warnings, and its symmetries, on seeded problems with known solutions."""

import copy
import pickle

import numpy as np
import pytest
from scipy import special

import polydiff
from polydiff import Chebyshev, Fourier, TensorProduct, linear_eig, linear_ode, linear_pde

from support.manufactured import GUISES, PLAIN, Equation, X, outcome, shape


def seeds(quick, every):
    marked = [pytest.param(k, marks=pytest.mark.exhaustive) for k in range(quick, every)]
    return pytest.mark.parametrize("seed", [*range(quick), *marked])


def assert_promise(error, has_warned):
    assert has_warned or error < 1e-3
    assert error > 1e-8 or not has_warned


def assert_tolerances(approximate, error, tolerances=(1e-3, 1e-6, 1e-10)):
    before = np.inf
    for tol in tolerances:
        found, has_warned = outcome(lambda tol=tol: approximate(tol))
        now = error(*found)
        assert not has_warned
        assert now <= min(tol, max(before, 1e-11))
        before = now


@seeds(10, 100)
def test_a_function_is_approximated_to_tol_in_any_guise_and_in_a_batch(seed):
    rng = np.random.default_rng(seed)
    f, other = shape(rng), shape(rng)
    for guise in (PLAIN, *GUISES.values()):

        def both(y, guise=guise):
            x = guise.back(y)
            return np.column_stack([guise.unit * f(x), other(x)])

        def error(space, c, guise=guise):
            wanted = both(guise.there(X))
            misses = np.abs(space.evaluate(c, guise.there(X)) - wanted).max(axis=0)
            return (misses / np.abs(wanted).max(axis=0)).max()

        assert_tolerances(lambda tol, g=guise: polydiff.approximate(both, g.domain, tol=tol), error)


@seeds(20, 200)
def test_a_solve_keeps_the_promise_in_any_guise(seed):
    equation = Equation(seed)
    system = equation.system()
    u, verdict = outcome(system.solve)
    assert_promise(equation.error(equation.parts()[0], u), verdict)
    for guise in GUISES.values():
        v, has_warned = outcome(equation.system(guise).solve)
        assert has_warned == verdict
        assert_promise(equation.error(equation.parts(guise)[0], v, guise), verdict)
    assert outcome(system.inverse)[1] == verdict
    for same in (system, pickle.loads(pickle.dumps(system)), copy.deepcopy(system)):
        v, has_warned = outcome(same.solve)
        assert (has_warned, v.tolist()) == (verdict, u.tolist())
    for degree in (2 * equation.degree, 700):
        basis = equation.parts(degree=degree)[0]
        v, has_warned = outcome(equation.system(degree=degree).solve)
        assert_promise(equation.error(basis, v), has_warned)


@seeds(10, 100)
@pytest.mark.parametrize("size", [1e-14, 1e14])
def test_an_uncoupled_equation_does_not_change_the_verdict(seed, size):
    equation = Equation(seed)
    basis, terms, f, conditions = equation.parts()
    matrices = [[[a, 0], [0, k == 0]] for k, a in enumerate(terms)]
    both = linear_ode(basis, matrices, [f, size], [([r, None], v) for r, v in conditions])
    assert outcome(both.solve)[1] == outcome(equation.system().solve)[1]
    assert equation.error(*(lambda s, c: (s, c[:, 0]))(*both.approximate(1e-8))) <= 1e-8


@seeds(10, 100)
@pytest.mark.parametrize("other", [Chebyshev(2), Fourier(4)], ids=["interval", "circle"])
def test_a_variable_on_which_nothing_depends(seed, other):
    equation = Equation(seed)
    basis, terms, f, conditions = equation.parts()
    system = linear_pde(
        TensorProduct([basis, other]),
        {(k, 0): (lambda x, y, a=a: a(x)) for k, a in enumerate(terms) if a},
        lambda x, y: f(x),
        [(0, rows, value) for rows, value in conditions],
    )
    u, verdict = outcome(system.solve)
    assert_promise(equation.error(basis, u.reshape(basis.size, -1)[:, 0]), verdict)
    assert outcome(pickle.loads(pickle.dumps(system)).solve)[1] == verdict


@seeds(8, 80)
def test_an_equation_is_solved_to_tol_in_any_guise(seed):
    equation = Equation(seed)
    for guise in (PLAIN, list(GUISES.values())[seed % len(GUISES)]):
        assert_tolerances(
            equation.system(guise).approximate, lambda *found, g=guise: equation.error(*found, g)
        )


@seeds(8, 60)
def test_a_box_keeps_the_promise(seed):
    rng = np.random.default_rng(seed)
    u, v = (shape(rng) for _ in range(2))
    u, v = (each._replace(rate=each.rate**0.7) for each in (u, v))
    factors = [Chebyshev(int(n)) for n in rng.choice([8, 16, 32, 60], 2)]

    def a(x, y):
        return 2 + x * y * (seed % 2)

    system = linear_pde(
        space := TensorProduct(factors),
        {(2, 0): -1, (0, 2): -1, (0, 0): a},
        lambda x, y: a(x, y) * u(x) * v(y) - u(x, 2) * v(y) - u(x) * v(y, 2),
        [
            *((0, factors[0].evaluation(x), lambda y, x=x: u(x) * v(y)) for x in (-1, 1)),
            *((1, factors[1].evaluation(y), lambda x, y=y: u(x) * v(y)) for y in (-1, 1)),
        ],
    )

    def error(space, c):
        wanted = np.outer(u(X[::20]), v(X[::20]))
        return np.abs(space.evaluate(c, np.ix_(X[::20], X[::20])) - wanted).max() / wanted.max()

    c, has_warned = outcome(system.solve)
    assert_promise(error(space, c), has_warned)
    assert_tolerances(system.approximate, error, (1e-3, 1e-7))


@seeds(10, 100)
def test_eigenvalues_keep_the_promise(seed):
    # In the variable s = x + a sin(b x), this is -u'' = λ u.
    rng = np.random.default_rng(seed)
    b, k, degree = rng.uniform(1, 8), int(rng.integers(1, 9)), int(rng.choice([10, 20, 40, 80]))
    a = rng.uniform(0.1, 0.8) / b
    exact = (np.pi * np.arange(1, k + 1) / (2 + 2 * a * np.sin(b))) ** 2
    for guise in (PLAIN, list(GUISES.values())[seed % len(GUISES)]):

        def slope(y, guise=guise):
            return (1 + a * b * np.cos(b * guise.back(y))) / guise.half

        def drift(y, guise=guise):
            return -a * (b / guise.half) ** 2 * np.sin(b * guise.back(y)) / slope(y) ** 3

        basis = Chebyshev(degree, domain=guise.domain)
        left, ends = [0, drift, lambda y: -1 / slope(y) ** 2], basis.evaluation(guise.domain)
        for tol in (None, 1e-4, 1e-10):
            (values, _), has_warned = outcome(
                lambda: linear_eig(basis, left, conditions=ends, k=k, tol=tol)  # noqa: B023
            )
            assert not (tol and has_warned)
            assert has_warned or values == pytest.approx(
                exact, tol or 1e-3, 3 * exact[0] * (tol or 0)
            )
            assert not has_warned or len(values) < k or values != pytest.approx(exact, 1e-8)


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("tol", [None, 1e-3])
def test_a_singular_load_that_the_floats_cannot_reach(end, tol):
    basis = Chebyshev(4, domain=(1, 2))
    system = linear_ode(
        basis, [0, 1], lambda x: 0.1 * abs(x - 1 - end) ** -0.9, [(basis.evaluation(1), 0)]
    )
    with pytest.warns(polydiff.ConditioningWarning, match="not resolved"):
        system.approximate(tol)


def test_grading_stops_at_tol():
    basis, x, sizes = Chebyshev(4, domain=(0, 1)), np.linspace(0, 1, 99) ** 8, []
    system = linear_ode(
        basis, [0, 0, 1], lambda x: -(x**-1.5) / 4, [(basis.evaluation([0, 1]), [0, 1])]
    )
    for tol in (1e-3, 1e-8):
        space, c = system.approximate(tol)
        assert space.evaluate(c, x) == pytest.approx(np.sqrt(x), abs=tol)
        sizes.append(space.size)
    assert sizes[0] < 50 < sizes[1]


@pytest.mark.parametrize("end", [0, 1])
def test_a_leading_coefficient_with_a_pole(end):
    basis = Chebyshev(20, domain=(0, 1))
    left, ends = [0, 0, lambda x: -1 / (x - end) ** 2], basis.evaluation([0, 1])
    assert linear_eig(basis, left, conditions=ends, k=1, tol=1e-10)[0] == pytest.approx(
        30.9333461339, abs=1e-9
    )


def test_a_reversed_domain_gets_pieces():
    basis = Chebyshev(4, domain=(1, 0))
    system = linear_ode(basis, [0, 1], lambda x: 1.0 * (x > 0.3), [(basis.integral(), -0.245)])
    space, c = system.approximate(1e-9)
    assert space.size < 5
    assert space.evaluate(c, [0, 1]) == pytest.approx([0, 0.7], abs=1e-12)


def test_rounding_on_a_box_warns_with_a_tolerance_too():
    line = Chebyshev(60, domain=(0, 30))
    terms = {(1, 0): 1, (0, 0): -1, (0, 2): -1}
    system = linear_pde(TensorProduct([line, Fourier(4)]), terms, 0, [(0, line.evaluation(0), 1)])
    with pytest.warns(polydiff.ConditioningWarning, match="ill-conditioned"):
        system.approximate(1e-10)


def test_a_solve_does_not_depend_on_earlier_calls():
    def a(x):
        return 1e-10 / (1.02 + np.cos(x))

    circle = Fourier(512)
    system = linear_ode(circle, [a, 0, 1], lambda x: a(x) * (1 + np.cos(x)) - np.cos(x))
    u = system.solve()
    with pytest.warns(polydiff.ConditioningWarning, match="ill-conditioned"):
        system.inverse()
    assert u == pytest.approx(1 + np.cos(circle.points), abs=1e-6)
    assert np.array_equal(system.solve(), u)


def test_an_inverse_of_high_order_keeps_its_digits():
    basis = polydiff.Lagrange.chebyshev(300)
    ends, x = [(basis.evaluation(-1, k), 0) for k in range(6)], basis.points
    system = linear_ode(basis, [np.cos, 0, 0, 0, 0, 0, 1], 0, ends)
    u = system.inverse() @ (np.exp(x) * (1 + np.cos(x))) + system.lift() @ np.full(6, 1 / np.e)
    assert u == pytest.approx(np.exp(x), abs=1e-10)


def test_a_square_array_for_f_is_not_guessed_at():
    with pytest.raises(ValueError, match="in a row or in a column"):
        linear_ode(Chebyshev(3), [np.eye(4)], np.arange(16.0).reshape(4, 4))


def test_a_packet_of_waves_beyond_the_degree():
    def exact(x, order=0):
        packet = np.exp(-(((x - 0.5) / 0.02) ** 2) + 1000j * x) / 20
        return (x + packet.imag, 1 + (packet * (1000j - 5000 * (x - 0.5))).imag)[order]

    basis, x = Chebyshev(40, domain=(0, 1)), (X + 1) / 2
    system = linear_ode(basis, [0, 1], lambda x: exact(x, 1), [(basis.evaluation(0), 0)])
    with pytest.warns(polydiff.ConditioningWarning, match="too narrow"):
        system.solve()
    space, c = system.approximate(1e-8)
    assert space.evaluate(c, x) == pytest.approx(exact(x), abs=1e-8)


def test_cancellation_in_a_load_is_not_chased():
    basis = Chebyshev(8, domain=(0, 1))
    system = linear_ode(basis, [0, 1], lambda x: (1 - np.cos(x)) / x**2, [(basis.evaluation(0), 0)])
    space, c = system.approximate()
    assert space.size < 50
    assert space.evaluate(c, 1) == pytest.approx(special.sici(1)[0] + np.cos(1) - 1, abs=1e-13)


def test_cancellation_in_one_column_does_not_excuse_another():
    def both(x):
        return np.column_stack([(1 - np.cos(x)) / x**2, np.sqrt(x)])

    (space, c), has_warned = outcome(lambda: polydiff.approximate(both, (0, 1), tol=1e-8))
    assert has_warned or abs(space.evaluate(c, 0)[1]) < 1e-8
