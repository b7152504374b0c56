"""Eigenvalues that are easy to skip, singular and steep coefficients, and systems."""

import pickle
from functools import partial

import numpy as np
import pytest
from scipy import optimize, special

import polydiff
from polydiff import (
    Chebyshev,
    ConditioningWarning,
    Fourier,
    Legendre,
    Piecewise,
    linear_eig,
    linear_ode,
)

from support import assert_close, every_case, recorded


def fixed(basis, left, right=(1,), **options):
    return linear_eig(basis, left, right, basis.evaluation(basis.domain), **options)


def coffey_evans(x):
    return (50 * np.sin(2 * x)) ** 2 - 100 * np.cos(2 * x)


TAN_ROOTS = np.array(
    [optimize.brentq(lambda z: np.tan(z) - z, k * np.pi, (k + 0.499) * np.pi) for k in range(1, 5)]
)

#: The domain, the potential, where to look, and the lowest eigenvalues.
SPECTRA = {
    "Bessel": ((0, 1), lambda x: 2 / x**2, 0, TAN_ROOTS**2),
    "Morse": (
        (-16, 16),
        lambda x: 25 * (np.exp(-2 * x) - 2 * np.exp(-x)),
        -25,
        [-20.25, -12.25, -6.25],
    ),
    "hydrogen": ((0, 120), lambda r: 2 / r**2 - 2 / r, -1, [-1 / 4, -1 / 9, -1 / 16]),
    "harmonic": ((-30, 30), lambda x: x**2, 0, [1, 3, 5, 7]),
    "Coffey–Evans": ((-np.pi / 2, np.pi / 2), coffey_evans, 0, [0, 197.968726516507]),
    "Pöschl–Teller": ((-25, 25), lambda x: -30 / np.cosh(x) ** 2, -30, [-25, -16, -9]),
}


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize("degree", [16, 24, 32, 48, 64, 96, 128, 200])
def test_no_eigenvalue_is_skipped_in_silence(name, degree):
    domain, potential, near, expected = SPECTRA[name]
    for k in (1, len(expected)):
        with recorded() as texts:
            values = fixed(Chebyshev(degree, domain=domain), [potential, 0, -1], k=k, near=near)[0]
        assert texts or values == pytest.approx(
            expected[:k], rel=1e-4, abs=1e-2 * (expected[0] == 0)
        )
        assert all("higher degree" in text for text in texts)


@pytest.mark.parametrize("name", SPECTRA)
def test_to_a_tolerance_from_a_low_degree(name):
    domain, potential, near, expected = SPECTRA[name]
    result = fixed(
        Legendre(16, domain=domain), [potential, 0, -1], k=len(expected), near=near, tol=1e-10
    )
    values, vectors = pickle.loads(pickle.dumps(result))
    assert values == pytest.approx(expected, rel=1e-9, abs=1e-8 * (expected[0] == 0))
    assert_close(vectors.T @ (result.space.mass() @ vectors), np.eye(len(values)), 1e9)


def test_steep_and_singular_coefficients_keep_their_digits():
    assert_close(
        fixed(Chebyshev(32, domain=(0, 1)), [lambda x: 2 / x**2, 0, -1], k=4)[0], TAN_ROOTS**2, 4096
    )
    domain, potential, near, expected = SPECTRA["Morse"]
    values = fixed(Chebyshev(300, domain=domain), [potential, 0, -1], k=3, near=near)[0]
    assert values == pytest.approx(expected, rel=1e-8)
    basis, x = Chebyshev(60, domain=(0, 10)), np.linspace(0, 10, 9)
    system = linear_ode(
        basis,
        [lambda x: 1 - 4 / x**2, lambda x: 1 / x, 1],
        0,
        [(basis.evaluation(10), special.jv(2, 10))],
    )
    y = np.linalg.solve(system.operator, system.rhs)
    for u in (system.solve(), system.lift() @ [special.jv(2, 10)], system.solution(y)):
        assert np.abs(basis.evaluate(u, x) - special.jv(2, x)).max() < 1e-11
    space, c = system.approximate()
    assert np.abs(space.evaluate(c, x) - special.jv(2, x)).max() < 1e-12


def test_a_singular_end_needs_no_condition():
    legendre = [0, lambda x: 2 * x, lambda x: x**2 - 1]
    halves = Piecewise([Chebyshev(20, domain=ends) for ends in [(-1, 0.2), (0.2, 1)]])
    for space in (Chebyshev(20), halves):
        assert_close(linear_eig(space, legendre)[0], [0, 2, 6, 12, 20, 30], 4096)
    disc = Chebyshev(16, domain=(0, 1))
    third = [lambda r: 1 / (9 * r**2), lambda r: -1 / r, -1]
    value = linear_eig(disc, third, conditions=disc.evaluation(1), k=1, tol=1e-7)[0][0]
    assert special.jv(1 / 3, np.sqrt(value)) == pytest.approx(0, abs=1e-7)
    with pytest.raises(ValueError, match="needs 2 conditions, got 0; 1 may be left out"):
        linear_eig(disc, third)


@pytest.mark.parametrize(
    "options", [{"degree": 100}, {"degree": 400}, {"degree": 16, "tol": 1e-10}]
)
def test_clusters_have_orthonormal_vectors(options):
    basis = Chebyshev(options["degree"], domain=(-np.pi / 2, np.pi / 2))
    values, vectors = result = fixed(basis, [coffey_evans, 0, -1], k=12, tol=options.get("tol"))
    assert values[2:5] == pytest.approx([391.80819148905] * 3, rel=options.get("tol", 1e-8))
    assert np.abs(vectors.T @ (result.space.mass() @ vectors) - np.eye(12)).max() < 1e-8


@pytest.mark.parametrize("size", [64, 4096])
def test_double_eigenvalues_on_a_circle(size):
    circle = Fourier(size)
    values, vectors = linear_eig(circle, [0, 0, -1], k=7)
    assert_close(values, [0, 1, 1, 4, 4, 9, 9], 4096)
    assert_close(vectors.T @ (circle.mass() @ vectors), np.eye(7), 4096)
    mathieu = linear_eig(circle, [lambda x: 10 * np.cos(2 * x), 0, -1], k=2, near=-9)[0]
    assert mathieu == pytest.approx([special.mathieu_a(0, 5), special.mathieu_b(1, 5)], rel=1e-10)


@pytest.mark.parametrize("degree", [150, 3000])
def test_a_far_cluster(degree):
    values = fixed(Chebyshev(degree, domain=(0, np.pi)), [1, 0, -1e-6], k=3)[0]
    assert (values - 1) / 1e-6 == pytest.approx([1, 4, 9], abs=1e-6)


def test_each_warning_names_its_cause():
    well = [lambda x: -12 / np.cosh(x) ** 2, 0, -1]
    assert linear_eig(polydiff.HermiteFunctions(700), well, k=3)[0] == pytest.approx([-1, -4, -9])
    with pytest.warns(ConditioningWarning, match="no more"):
        assert len(linear_eig(polydiff.HermiteFunctions(200), well, k=4)[0]) == 3
    with pytest.warns(ConditioningWarning, match="rounding"):
        fixed(Chebyshev(200, domain=(0, 1)), [0, 1, -0.01])


def test_the_eigenvalue_in_a_condition():
    basis = Legendre(30, domain=(0, 1))
    loaded = [basis.evaluation(0), (basis.evaluation(1, 1), basis.evaluation(1))]
    roots = np.sqrt(linear_eig(basis, [0, 0, -1], conditions=loaded, k=4)[0])
    assert roots[0] == pytest.approx(0.8603335890193797)
    assert_close(roots * np.tan(roots), np.ones(4), 1e5)


ORR_SOMMERFELD = 0.23752648882 + 0.00373967062j


def in_velocity_and_pressure(basis, **options):
    def advection(y):
        return 1j * (1 - y**2) + 1e-4

    left = [
        [[advection, lambda y: -2 * y, 1j], [0, advection, 0], [1j, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
        np.diag([-1e-4, -1e-4, 0]),
    ]
    walls = basis.evaluation([-1, 1])
    no_slip = [([walls, None, None], 0), [None, walls, None]]
    return linear_eig(basis, left, [np.diag([1j, 1j, 0])], no_slip, k=1, **options)


@pytest.mark.parametrize("options", [{"which": "LI"}, {"near": 0.24}])
@pytest.mark.parametrize(("degree", "tol"), [(100, None), (16, 1e-10)])
def test_orr_sommerfeld_in_velocity_and_pressure(degree, tol, options):
    result = in_velocity_and_pressure(Chebyshev(degree), tol=tol, **options)
    assert result[0][0] == pytest.approx(ORR_SOMMERFELD, abs=2e-11)
    assert result[1].shape == (result.space.size, 3, 1)


@pytest.mark.parametrize("degree", [24, 32, 48, 64])
def test_the_unstable_mode_is_not_skipped(degree):
    with recorded() as texts:
        values = in_velocity_and_pressure(Chebyshev(degree), which="LI")[0]
    assert texts or values[0] == pytest.approx(ORR_SOMMERFELD, abs=1e-5)


@pytest.mark.parametrize(
    "space",
    [
        Legendre(24, domain=(0, 1)),
        Chebyshev(3000, domain=(0, 1)),
        Piecewise([Legendre(16, domain=d) for d in [(0, 0.4), (0.4, 1)]]),
    ],
    ids=["low", "high", "pieces"],
)
def test_rayleigh_benard(space):
    square, walls = 3.117**2, space.evaluation([0, 1])
    left = [[[square**2, 0], [1, -square]], 0, [[-2 * square, 0], [0, 1]], 0, [[1, 0], [0, 0]]]
    conditions = [[walls, None], [space.evaluation([0, 1], 1), None], [None, walls]]
    value = linear_eig(space, left, [[[0, square], [0, 0]]], conditions, k=1)[0][0]
    assert value == pytest.approx(1707.762, abs=1e-3)
    with pytest.raises(ValueError, match="needs 6 conditions"):
        linear_eig(space, left, 2 * [1], conditions[:2])


@every_case
def test_a_system_with_an_algebraic_equation_in_every_basis(make):
    basis, x = make(4).basis, np.linspace(1, 2, 5)
    # u'' + v = f0, v' - w = f1 and x u + w = f2, for u = x³, v = x² and w = x.
    terms = [[[0, 1, 0], [0, 0, -1], [lambda x: x, 0, 1]], np.diag([0, 1, 0]), np.diag([1, 0, 0])]
    f = [lambda x: 6 * x + x**2, lambda x: x, lambda x: x**4 + x]
    at = basis.evaluation
    given = [([at([1, 2]), None, None], [1, 8]), ([at(1, 1), at(2), at(1)], 8)]
    system = linear_ode(basis, terms, f, given)
    data = np.column_stack([basis.interpolate(each) for each in f]).ravel()
    by_parts = (system.inverse() @ data + system.lift() @ [1, 8, 8]).reshape(-1, 3)
    iterated = system.solution(np.linalg.solve(system.operator, system.rhs))
    for space, u in [
        (basis, system.solve()),
        (basis, by_parts),
        (basis, iterated),
        system.approximate(),
    ]:
        assert np.abs(space.evaluate(u, x) - x[:, np.newaxis] ** [3, 2, 1]).max() < 1e-8


@pytest.mark.parametrize("space", [Fourier(32), polydiff.HermiteFunctions(120)], ids=repr)
def test_a_system_with_no_conditions(space):
    def bump(x):
        return np.exp(-x * x / 2) if space.size > 32 else np.exp(np.cos(x))

    def slope(x):
        return -bump(x) * (x if space.size > 32 else np.sin(x))

    system = linear_ode(
        space,
        [[[0, 2], [2, 0]], 1],
        [lambda x: slope(x) + 4 * bump(x), lambda x: 2 * slope(x) + 2 * bump(x)],
    )
    for u in (system.solve(), system.solution(np.linalg.solve(system.operator, system.rhs))):
        assert_close(u, bump(space.points)[:, np.newaxis] * [1, 2], 4096)


@pytest.mark.parametrize("tol", [1e-7, 1e-8, 1e-9, 1e-11])
def test_tol_holds_where_the_error_exceeds_the_tail(tol):
    basis, r = Chebyshev(16), 1e4
    left = [lambda x: 1 + x * x + 1j / r, 0, lambda x: 1 - x * x - 2j / r, 0, 1j / r]
    walls = [basis.evaluation([-1, 1], order) for order in (0, 1)]
    values = linear_eig(basis, left, [-1, 0, 1], walls, k=1, near=0.24, tol=tol)[0]
    assert values == pytest.approx([0.23752648882047 + 0.00373967062298j], rel=tol, abs=0)


@pytest.mark.parametrize("length", [1, 2, np.pi, 10])
@pytest.mark.parametrize("degree", [16, 24, 40, 64, 200])
def test_a_free_beam_has_both_rigid_motions(degree, length):
    basis = Chebyshev(degree, domain=(0, length))
    free = [basis.evaluation([0, length], order) for order in (2, 3)]
    values = linear_eig(basis, [0, 0, 0, 0, 1], [1], free, k=3)[0]
    assert values * length**4 == pytest.approx([0, 0, 4.730040744862704**4], rel=1e-5, abs=1e-6)


def two_strings(degree, ratio, **options):
    basis = Chebyshev(degree, domain=(0, np.pi))
    ends = basis.evaluation([0, np.pi])
    left = [0, 0, [[-1, 0], [0, -ratio]]]
    return linear_eig(basis, left, [1], [([ends, None], 0), ([None, ends], 0)], **options)[0]


def test_a_resolved_copy_does_not_hide_an_unresolved_one():
    # 1 is the first mode of one string, and the tenth of the other.
    with pytest.warns(ConditioningWarning, match="missing before"):
        two_strings(20, 1 / 100, k=2, near=1)


def test_modes_that_no_scheme_resolves_are_not_skipped_in_silence():
    with pytest.warns(ConditioningWarning, match="missing before"):
        two_strings(16, 1e-3, k=2, near=3.9)


@pytest.mark.parametrize("near", [0, 0.1])
@pytest.mark.parametrize("degree", [16, 100, 260])
def test_the_eigenvalue_in_the_conditions_alone(degree, near):
    basis = Chebyshev(degree, domain=(0, np.pi))
    at = basis.evaluation
    steklov = [(-at(0, 1), at(0)), (at(np.pi, 1), at(np.pi))]
    values = linear_eig(basis, [0, 0, 1], [0], steklov, k=2, near=near)[0]
    assert values == pytest.approx([0, 2 / np.pi], abs=1e-10)
    with pytest.warns(ConditioningWarning, match="only 2 of the 3 .* no more"):
        linear_eig(basis, [0, 0, 1], [0], steklov, k=3, near=near)


def test_a_potential_that_a_large_circle_aliases_to_a_constant():
    with pytest.warns(ConditioningWarning):
        linear_eig(Fourier(256), [lambda x: 5 * np.cos(256 * x), 0, -1], k=1)


@pytest.mark.parametrize(
    ("potential", "domain", "degree"),
    [(np.cos, (0, 40), 64), (coffey_evans, (-np.pi / 2, np.pi / 2), 64)],
)
def test_barely_resolved_vectors_are_orthonormal(potential, domain, degree):
    basis = Chebyshev(degree, domain=domain)
    vectors = fixed(basis, [potential, 0, -1], k=4, near=-1)[1]
    assert np.abs(vectors.T @ (basis.mass() @ vectors) - np.eye(4)).max() < 1e-8


def test_a_singular_weight_does_not_spoil_the_vectors():
    # Chebyshev's equation with u = f(x) T(x) has the weight f⁻² / √(1 − x²). Here f = exp(3x).
    basis, x = Chebyshev(20), np.linspace(-1, 1, 9)
    left = [lambda x: 9 * (x * x - 1) - 3 * x, lambda x: x - 6 * (x * x - 1), lambda x: x * x - 1]
    found = basis.evaluate(linear_eig(basis, left, k=4)[1], x)
    expected = np.exp(3 * x)[:, np.newaxis] * np.polynomial.chebyshev.chebvander(x, 3)
    assert found / found[-1] == pytest.approx(expected / expected[-1], abs=1e-8)


def test_making_a_cluster_orthogonal_keeps_its_digits():
    values = fixed(Chebyshev(100, domain=(-np.pi / 2, np.pi / 2)), [coffey_evans, 0, -1], k=5)[0]
    assert values[2:] == pytest.approx([391.80819148905] * 3, rel=5e-10)


@pytest.mark.parametrize("mode", [32, 48, 64])
def test_a_potential_that_the_first_circles_alias(mode):
    found = linear_eig(Fourier(16), [lambda x: 10 * np.cos(mode * x), 0, -1], k=1, tol=1e-8)[0]
    assert abs(found[0] - mode**2 / 4 * special.mathieu_a(0, 20 / mode**2)) < 1e-8


@pytest.mark.parametrize("domain", [(0, 1), (1, 0)])
@pytest.mark.parametrize("rate", [300, 3000])
def test_a_thin_mode_at_a_robin_end(rate, domain):
    basis = Chebyshev(24, domain=domain)
    at = basis.evaluation

    def first(**options):
        ends = [at(0, 1) + rate * at(0), at(1)]
        return linear_eig(basis, [0, 0, -1], conditions=ends, k=1, **options)[0][0]

    assert first(which="SR", tol=1e-8) == pytest.approx(-(rate**2), rel=1e-8)
    for wish in ({"which": "SR"}, {"near": -0.9 * rate**2}):
        with pytest.warns(ConditioningWarning, match="missing"):
            first(**wish)
    wave = optimize.brentq(lambda k: np.tan(k) - k / rate, 3, 3.3, xtol=1e-14)
    assert first() == pytest.approx(wave**2, rel=1e-10)


@pytest.mark.parametrize(("order", "tol"), [(0.1, 1e-3), (0.25, 1e-3), (1 / 3, 1e-4), (0.5, 1e-10)])
def test_tol_at_a_small_power_of_a_singular_end(order, tol):
    basis = Chebyshev(10, domain=(0, 1))
    terms = [lambda x: (order / x) ** 2, lambda x: -1 / x, -1]
    found = linear_eig(basis, terms, conditions=basis.evaluation(1), k=1, tol=tol)[0][0]
    assert found == pytest.approx(optimize.brentq(partial(special.jv, order), 2, 4) ** 2, rel=tol)
