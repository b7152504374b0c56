"""Kernels of low rank, polynomial eigenproblems at any scale, and the last check of `eigs`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import polydiff
from polydiff import Chebyshev, ConditioningWarning, TensorProduct, Unknown, eigs, variable
from polydiff.equations.eigen.pencil import ShiftAndInvert

TOLS = pytest.mark.parametrize("tol", [None, 1e-10])
PI = np.pi


def posed(domain=(0, 1), degree=32):
    space = Chebyshev(degree, domain=domain)
    return variable(space), Unknown(space), Unknown()


def assert_same_set(values, exact, rtol):
    assert len(values) == len(exact)
    for value in exact:
        assert np.abs(values - value).min() <= rtol * abs(value)


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.exhaustive] * (s > 11)) for s in range(90)]
)
def test_random_kernels_of_low_rank(seed):
    rng = np.random.default_rng(seed)
    rank = 1 + seed % 3
    size, length = 10.0 ** rng.uniform(-12, 12), 10.0 ** rng.uniform(-4, 4)
    a, b, c, d = rng.uniform(-4, 4, (4, rank))

    def first(x):
        return np.cos(np.multiply.outer(x / length, a) + b)

    def second(t):
        return np.exp(np.multiply.outer(t / length, c / 2)) * d

    t, weights = special.roots_sh_legendre(40)
    moments = (second(length * t).T * weights) @ first(length * t)
    exact = 1 / np.linalg.eigvals(size * length * moments)
    _, u, lam = posed((0, length))
    integral = u.integral(kernel=lambda x, t: size * (first(x) * second(t)).sum(axis=-1))
    tol = 1e-7 if seed % 2 else None
    assert_same_set(eigs(u == lam * integral, lam, rank, tol=tol)[0], exact, 1e-7)
    with pytest.warns(ConditioningWarning, match="no more"):
        assert_same_set(eigs(u == lam * integral, lam, 5, tol=tol)[0], exact, 1e-7)


@TOLS
@pytest.mark.parametrize(
    ("kernel", "domain", "exact"),
    [
        (lambda x, t: x * t, (0, 1), [3]),
        (lambda x, t: x + t, (0, 1), [-6 + 48**0.5, -6 - 48**0.5]),
        (lambda x, t: x - t, (0, 1), [12**0.5 * 1j, -(12**0.5) * 1j]),
        (lambda x, t: 1 - 3 * x * t, (0, 1), [2, -2]),
        (lambda x, t: np.sin(x + t), (0, PI), [2 / PI, -2 / PI]),
        (lambda x, t: np.cos(x - t), (0, 2 * PI), [1 / PI, 1 / PI]),
        (lambda x, t: 5 * x * t**3 + 4 * x**2 * t + 3 * x * t, (-1, 1), [1 / 4]),
        (
            lambda x, t: np.cos(x) ** 2 * np.cos(2 * t) + np.cos(3 * x) * np.cos(t) ** 3,
            (0, PI),
            [4 / PI, 8 / PI],
        ),
        (lambda x, t: 2 * x + 3 * (2 * x - 1) * (2 * t - 1), (0, 1), [1, 1]),
        (lambda x, t: (3 * x - 2) * t, (0, 1), []),
        (lambda x, t: np.sin(x) * np.cos(t), (0, 2 * PI), []),
    ],
)
def test_degenerate_kernels_of_a_first_course(kernel, domain, exact, tol):
    _, u, lam = posed(domain)
    equation = u == lam * u.integral(kernel=kernel)
    if exact:
        assert_same_set(eigs(equation, lam, len(exact), near=exact[0], tol=tol)[0], exact, 1e-11)
    with pytest.warns(ConditioningWarning, match="no more"):
        assert_same_set(eigs(equation, lam, tol=tol)[0], exact, 1e-11)


@TOLS
def test_other_terms_of_low_rank(tol):
    x, u, lam = posed()
    ends = [u(0) == 0, u(1) == 0]
    for equations, exact in [
        ([u.deriv(2) + lam * u.integral() == 0, *ends], [12]),
        ([u.deriv(2) + lam * u(0.5) == 0, *ends], [8]),
        ([u.deriv(2) + lam * u.integral() == 0, u.deriv()(0) == 0, u.deriv()(1) == 0], [0]),
        ([u == lam**2 * x * (x * u).integral()], [-(3**0.5), 3**0.5]),
    ]:
        values = eigs(equations, lam, len(exact), tol=tol)[0]
        assert_allclose(np.sort(values), exact, atol=1e-10)


@TOLS
def test_a_gaussian_kernel_on_the_line(tol):
    u, lam = Unknown(polydiff.HermiteFunctions(40)), Unknown()
    integral = u.integral(kernel=lambda x, t: np.exp(-(x**2) / 2 - t**2 / 2 - (x - t) ** 2))
    # Mehler's formula gives a geometric sequence.
    total = (3 + 5**0.5) / 2
    exact = np.sqrt(PI / total) / total ** np.arange(3)
    assert_allclose(eigs(integral == lam * u, lam, 3, which="LR", tol=tol)[0], exact, rtol=1e-8)


@TOLS
@pytest.mark.parametrize("scale", [1e-12, 1, 1e4, 1e12])
@pytest.mark.parametrize("degree", [2, 3, 4])
def test_polynomials_at_any_scale(degree, scale, tol):
    _, u, lam = posed()
    s = lam / scale
    equations = [u.deriv(2) == s**degree * u + 2 * s * u, u(0) == 0, u(1) == 0]
    exact = np.roots([1, *[0] * (degree - 2), 2, PI**2])
    assert_same_set(eigs(equations, lam, degree, tol=tol)[0] / scale, exact, 1e-10)


def test_a_tolerance_below_the_rounding_of_a_kernel_is_told():
    _, u, lam = posed()
    integral = u.integral(kernel=lambda x, t: 1 + 3e-8 * (2 * x - 1) * (2 * t - 1))
    with pytest.warns(ConditioningWarning, match="tol is not reached"):
        assert_allclose(eigs(u == lam * integral, lam, 2, tol=1e-11)[0], [1, 1e8], rtol=1e-6)


def membrane(degree=14):
    space = TensorProduct([Chebyshev(degree, domain=(0, 1))] * 2)
    x, y = variable(space)
    u, lam = Unknown(space), Unknown()
    return x, y, u, lam, [u(0, y) == 0, u(1, y) == 0, u(x, 0) == 0, u(x, 1) == 0]


def laplacian(u):
    return u.deriv(2, axis=0) + u.deriv(2, axis=1)


def test_a_polynomial_on_a_box_at_any_scale():
    _, _, u, lam, walls = membrane()
    values = eigs([laplacian(u) == (lam / 1e9) ** 3 * u, *walls], lam, 3)[0]
    assert_same_set(values / 1e9, np.roots([1, 0, 0, 2 * PI**2]), 1e-8)


def test_an_integral_on_a_box_is_refused():
    _, _, u, lam, walls = membrane()
    with pytest.raises(ValueError, match=r"cannot take an integral .* such as u.integral\(\)"):
        eigs([laplacian(u) + lam * u.integral() == 0, *walls], lam)


def test_a_large_residual_at_a_corner_or_a_singular_end_is_no_fault():
    x, y, u, lam, walls = membrane(16)
    walls += [u.deriv(axis=0)(end, y) == 0 for end in (0, 1)]
    walls += [u.deriv(axis=1)(x, end) == 0 for end in (0, 1)]
    values = eigs([laplacian(laplacian(u)) == lam * u, *walls], lam, 1)[0]
    assert values[0] == pytest.approx(1294.9339796, rel=1e-6)
    x, u, lam = posed()
    bessel = x**2 * u.deriv(2) + x * u.deriv() + (lam * x**2 - 1 / 9) * u == 0
    values = eigs([bessel, u(0) == 0, u(1) == 0], lam, 1, tol=1e-6)[0]
    assert abs(special.jv(1 / 3, np.sqrt(values[0]))) < 1e-6


@pytest.mark.parametrize("is_box", [False, True])
def test_a_wrong_eigenvalue_is_told(monkeypatch, is_box):
    nearest = ShiftAndInvert.nearest

    def spoiled(*arguments):
        spectrum = nearest(*arguments)
        return spectrum._replace(values=1.002 * spectrum.values)

    monkeypatch.setattr(ShiftAndInvert, "nearest", spoiled)
    if is_box:
        _, _, u, lam, walls = membrane()
        equations, error = [laplacian(u) + lam * u == 0, *walls], "4e-02"
    else:
        _, u, lam = posed()
        equations, error = [u.deriv(2) + lam * u == 0, u(0) == 0, u(1) == 0], "2e-02"
    with pytest.warns(ConditioningWarning, match=f"off by {error}, .* residual in .*lam"):
        eigs(equations, lam, 1)
