import pickle

import numpy as np
import pytest
from scipy import special
from scipy.sparse.linalg import gmres

import polydiff
from polydiff import Chebyshev, Lagrange, linear_ode

from support import assert_close, every_case, quietly, wiggle

X = np.linspace(-1, 1, 41)


def exact(x):
    return np.exp(np.sin(3 * x))


def model_problem(basis):
    def f(x):
        slope = 3 * np.cos(3 * x)
        return (slope**2 - 9 * np.sin(3 * x) + x * slope - 2 - np.cos(x)) * exact(x)

    ends = [(basis.evaluation(x), exact(x)) for x in (-1, 1)]
    return linear_ode(basis, [lambda x: -2 - np.cos(x), lambda x: x, 1], f, conditions=ends)


@pytest.mark.parametrize("family", [Chebyshev, Lagrange.chebyshev])
@pytest.mark.parametrize("degree", [64, 256, 4096, 65536])
def test_gmres_needs_the_same_few_iterations_at_every_degree(family, degree):
    basis, steps = family(degree), []
    system = model_problem(basis)
    y, info = gmres(
        system.operator, system.rhs, rtol=1e-13, callback=steps.append, callback_type="pr_norm"
    )
    assert info == 0
    assert len(steps) <= 20
    for u in (system.solution(y), system.solve()):
        assert np.abs(basis.evaluate(u, X) - exact(X)).max() < 1e-12


def test_the_operator_has_an_adjoint_and_pickles():
    system = model_problem(Chebyshev(500))
    A, x, y = system.operator, wiggle(501, complex_=True), wiggle(501)
    assert_close(np.vdot(y, A @ x), np.vdot(A.H @ y, x), 64, 501)
    assert np.array_equal(pickle.loads(pickle.dumps(system)).solve(), system.solve())


@every_case
def test_the_same_code_in_every_basis(make):
    basis, x = make(16).basis, np.linspace(1, 2, 9)
    conditions = [(basis.evaluation(1), np.exp(0.5)), (basis.evaluation(2, order=1), np.e / 2)]
    u = linear_ode(
        basis, [lambda x: -x / 2, lambda x: x, 4], lambda x: np.exp(x / 2), conditions
    ).solve()
    assert np.abs(basis.evaluate(u, x) - np.exp(x / 2)).max() < 1e-10


@every_case
def test_mixed_conditions(make):
    basis = make(3).basis
    conditions = [(basis.evaluation(-1), -1), (basis.evaluation(1, order=1), 3)]
    u = linear_ode(basis, [0, 0, 1], lambda x: 6 * x, conditions=conditions).solve()
    assert_close(basis.evaluate(u, [0.5, 1, 3]), [0.125, 1, 27], 1024)


@pytest.mark.parametrize(
    "basis", [Chebyshev(30), Lagrange.gauss(30), polydiff.Legendre(400)], ids=repr
)
def test_every_kind_of_condition(basis):
    at, value = basis.evaluation, lambda x: np.cos(np.pi * x) + 2
    for conditions in [
        [(at(-1) - at(1), 0), (at(-1, 1) - at(1, 1), 0)],
        [(at(-1, 1), 0), (at(1) @ basis.derivative(), 0)],
        [(2 * at(-1) - at(-1, 1), 2), (at(0.5) + 3 * at(0.5, 1), 2 - 3 * np.pi)],
        [(at(0), 3), (at(0.25).toarray(), value(0.25))],
        [(basis.integral(), 4), (at(1) - at(-1), 0)],
        [(basis.integral() @ basis.multiplication(lambda x: x), 0), (at(0), 3)],
    ]:
        f = lambda x: -(np.pi**2) * np.cos(np.pi * x) - value(x)  # noqa: E731
        u = linear_ode(basis, [-1, 0, 1], f, conditions).solve()
        assert np.abs(basis.evaluate(u, X) - value(X)).max() < 1e-11


@pytest.mark.parametrize("order", [0, 1, 3, 4, 8])
@pytest.mark.parametrize("domain", [(0, 1), (1e-3, -1e-3), (1e4, 3e4)])
def test_any_order_on_any_scale_with_complex_terms(order, domain):
    basis, rate = Chebyshev(30, domain=domain), (1 + 2j) / (domain[1] - domain[0])
    solution = lambda x: np.exp(rate * (x - domain[0]))  # noqa: E731
    conditions = [
        (basis.evaluation(domain[k % 2], k // 2), rate ** (k // 2) * solution(domain[k % 2]))
        for k in range(order)
    ]
    u = linear_ode(
        basis, [0] * order + [lambda x: 1 / solution(x)], rate**order, conditions
    ).solve()
    x = np.linspace(*domain, 9)
    assert np.abs(basis.evaluate(u, x) - solution(x)).max() < 1e-12


@pytest.mark.parametrize(
    ("family", "epsilon", "degree"),
    [(Chebyshev, 1e-6, 1500), (Lagrange.chebyshev, 1e-6, 1500), (Chebyshev, 1e-8, 12000)],
)
def test_a_stiff_airy_equation(family, epsilon, degree):
    basis, airy = family(degree), lambda x: special.airy(x / np.cbrt(epsilon))[0]
    ends = [(basis.evaluation(x), airy(x)) for x in (-1, 1)]
    u = linear_ode(basis, [lambda x: -x, 0, epsilon], 0, ends).solve()
    assert np.abs(basis.evaluate(u, X) - airy(X)).max() < 1e-9


def test_a_boundary_layer():
    basis = Chebyshev(3000, domain=(0, 1))
    u = linear_ode(
        basis, [0, 1, 1e-5], 0, [(basis.evaluation(0), 1), (basis.evaluation(1), 0)]
    ).solve()
    x = np.array([0, 1e-5, 5e-5, 0.5])
    assert np.abs(basis.evaluate(u, x) - np.exp(-x / 1e-5)).max() < 1e-9


def test_a_leading_coefficient_that_vanishes():
    basis = Chebyshev(40, domain=(0, 10))
    ends = [(basis.evaluation(0, 1), 0), (basis.evaluation(10), special.j0(10))]
    u = linear_ode(basis, [lambda x: x, 1, lambda x: x], 0, ends).solve()
    assert basis.evaluate(u, 3.0) == pytest.approx(special.j0(3), abs=1e-11)


@pytest.mark.parametrize(
    "basis",
    [
        Lagrange.roots_of_unity(24),
        Lagrange(np.exp(2j * np.pi * np.arange(25) / 25) + 0.2),
        Chebyshev(24, domain=(-1j, 1 + 1j)),
    ],
    ids=["unity", "circle", "segment"],
)
def test_in_the_complex_plane(basis):
    start = [(basis.evaluation(0.5), np.sin(0.5)), (basis.evaluation(0.5, 1), np.cos(0.5))]
    u = linear_ode(basis, [1, 0, 1], 0, start).solve()
    assert np.abs(basis.evaluate(u, basis.points) - np.sin(basis.points)).max() < 1e-12


@pytest.mark.parametrize("degree", [30, 1000, 20000])
@pytest.mark.parametrize("f", [0, 1, np.sin])
def test_a_singular_problem_raises(degree, f):
    basis = Chebyshev(degree)
    for coefficients, order in [([0, 0, 1], 1), ([np.pi**2 / 4, 0, 1], 0)]:
        ends = [(basis.evaluation(x, order), 0) for x in (-1, 1)]
        with pytest.raises(np.linalg.LinAlgError, match="singular"):
            linear_ode(basis, coefficients, f, ends).solve()


@pytest.mark.parametrize("family", [Chebyshev, Lagrange.gauss, polydiff.Bernstein])
def test_an_unresolved_solution_warns(family):
    basis = family(10, domain=(-1, 1))
    ends = [(basis.evaluation(-1), 0), (basis.evaluation(1), 1)]
    for system in (model_problem(basis), linear_ode(basis, [900, 0, 1], 0, ends)):
        with pytest.warns(polydiff.ConditioningWarning, match="does not resolve"):
            system.solve()


def test_bad_input():
    basis = Chebyshev(8)
    end = (basis.evaluation(1), 0)
    for arguments, message in [
        (([0, 0, 1], 0, [end]), "order 2 needs 2 conditions, got 1"),
        (([0, 1], 0, [end, end]), "order 1 needs 1"),
        (([1, 0], 0, [end]), "must not be zero"),
        (([], 0), "coefficients"),
        (([0, "x"], 0, [end]), r"coefficients\[1\]"),
        (([0, 1], np.nan, [end]), "f must be finite"),
        (([0, 1], 0, [(basis.evaluation([0, 1]), 0)]), "order 1 needs 1 conditions, got 2"),
        (([0, 1], 0, [(Chebyshev(7).evaluation(0), 0)]), r"shape \(1, 9\)"),
        (([0, 0, 1], 0, [(basis.evaluation([0, 1]), [1, 2, 3])]), "one for each of its 2 rows"),
        (([0, 1], 0, [end[0]]), "pair"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            linear_ode(basis, *arguments)


def bracketings(basis):
    """Ways to write u''(1), which is u(1) too."""
    E, D, one = basis.evaluation(1), basis.derivative(), np.eye(basis.size)
    other = polydiff.Legendre(basis.degree)
    return [
        E @ D @ D,
        E @ D**2,
        E @ (D @ D),
        (D.T @ (D.H @ E.T)).T,
        E @ ((2 * D) @ (D / 2)),
        E @ (D @ D + D**0 + one) / 3,
        (E @ (D + one)) @ (D - one) + E,
        (basis.evaluation([0, 1]) @ D**2)[1:],
        polydiff.vstack([E, E @ D])[1:] @ D,
        other.evaluation(1) @ (other.derivative() @ basis.derivative(into=other)),
        sum([E @ D**2 / 2000] * 1999, E @ D**2 / 2000),
    ]


def test_a_condition_means_the_same_however_it_is_bracketed():
    basis = Lagrange.equispaced(40)
    with quietly():
        for row in bracketings(basis):
            ends = [(basis.evaluation(-1), 1 / np.e), (row, np.e)]
            u = linear_ode(basis, [-1, 0, 1], 0, ends).solve()
            assert np.abs(u - np.exp(basis.points)).max() < 1e-12
