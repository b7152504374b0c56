import numpy as np
import pytest
from scipy import optimize

from polydiff import Chebyshev, Lagrange, Legendre, Piecewise, solve_bvp

from support import assert_close, every_sample, quietly


def zero_ends(ya, yb):
    return [ya[0], yb[0]]


def bratu(basis, height=0, rate=1, **options):
    def guess(x):
        return [4 * height * x * (1 - x), 4 * height * (1 - 2 * x)]

    return solve_bvp(lambda x, y: [y[1], -rate * np.exp(y[0])], zero_ends, basis, guess, **options)


PIECES = Piecewise([Legendre(40, domain=(0, 0.4)), Lagrange.radau(50, domain=(0.4, 1))])


@pytest.mark.parametrize(
    "basis",
    [Chebyshev(70, domain=(0, 1)), Chebyshev(2000, domain=(0, 1)), PIECES],
    ids=["small", "large", "pieces"],
)
@pytest.mark.parametrize(("height", "bracket"), [(0, (0, 4)), (3, (4, 20))])
def test_both_branches_of_bratu_s_problem(basis, height, bracket):
    theta = optimize.brentq(lambda t: t - np.sqrt(2) * np.cosh(t / 4), *bracket, xtol=1e-15)
    result = bratu(basis, height)
    assert (result.status, result.success, result.p) == (0, True, None)
    assert np.array_equal(result.x, basis.points)
    x = result.x
    assert_close(result.y[0], -2 * np.log(np.cosh((x - 0.5) * theta / 2) / np.cosh(theta / 4)), 256)
    assert_close(result.yp[0], -theta * np.tanh((x - 0.5) * theta / 2), 2**16)
    assert_close(basis.evaluate(result.c, [0.2, 0.7]).T, result.sol([0.2, 0.7]), 256)
    assert_close(result.sol(0.3, 1)[1], -np.exp(result.sol(0.3)[0]), 2**16)


@every_sample
def test_in_every_basis(make):
    with quietly():
        basis = make(14).basis
    result = solve_bvp(
        lambda x, y: -(y**2) / 8, lambda ya, yb: ya - 8 / 8.5, basis, np.ones((1, 15))
    )
    assert result.success
    assert basis.evaluate(result.c, 2)[0] == pytest.approx(0.8, 1e-8)


def test_blasius():
    basis = Chebyshev(90, domain=(0, 20))
    result = solve_bvp(
        lambda x, y: [y[1], y[2], -y[0] * y[2] / 2],
        lambda ya, yb: [ya[0], ya[1], yb[1] - 1],
        basis,
        lambda x: [x - 1 + np.exp(-x), 1 - np.exp(-x), np.exp(-x)],
    )
    assert result.sol(0)[2] == pytest.approx(0.332057336215196, abs=1e-13)


def test_lane_emden_with_the_singular_term():
    result = solve_bvp(
        lambda x, y, p: [y[1], -(p[0] ** 2) * y[0] ** 3],
        lambda ya, yb, p: [ya[0] - 1, ya[1], yb[0]],
        Chebyshev(60, domain=(0, 1)),
        lambda x: [np.cos(np.pi * x / 2), -np.pi / 2 * np.sin(np.pi * x / 2)],
        p=[4],
        S=[[0, 0], [0, -2]],
    )
    assert result.success
    assert result.p == pytest.approx(6.89684861937696, abs=1e-12)


def test_rayleigh_benard():
    a2 = 3.117**2

    def fun(x, y, p):
        w, dw, v, dv, t, dt = y
        return [dw, a2 * w + v, dv, a2 * v + p[0] * a2 * t, dt, a2 * t - w]

    def bc(ya, yb, p):
        return [*ya[[0, 1, 4]], *yb[[0, 1, 4]], ya[5] - 1]

    basis = Chebyshev(40, domain=(0, 1))
    s, guess = np.sin(np.pi * basis.points), np.zeros((6, 41))
    guess[0], guess[4] = 6 * s**2, s / 3
    result = solve_bvp(fun, bc, basis, guess, p=[1500])
    assert result.success
    assert result.p == pytest.approx(1707.762, abs=1e-3)


def test_a_complex_problem_with_its_jacobians():
    called = set()

    def fun_jac(x, y, p):
        called.add("fun")
        return p[0] * np.ones((1, 1, len(x))), y[np.newaxis]

    def bc_jac(ya, yb, p):
        called.add("bc")
        return [[1], [0]], [[0], [1]], [[0], [0]]

    for options in ({}, {"fun_jac": fun_jac, "bc_jac": bc_jac}):
        result = solve_bvp(
            lambda x, y, p: p[0] * y,
            lambda ya, yb, p: [ya[0] - 1, yb[0] - 1j],
            Chebyshev(20, domain=(0, 1)),
            np.ones((1, 21), dtype=complex),
            p=[1j],
            **options,
        )
        assert result.p == pytest.approx(0.5j * np.pi, abs=1e-14)
    assert called == {"fun", "bc"}


def test_a_failure_is_never_a_success():
    unit = Chebyshev(30, domain=(0, 1))
    assert bratu(Chebyshev(6, domain=(0, 1)), 3).status == 1
    assert bratu(Chebyshev(6, domain=(0, 1)), tol=1e-3).status == 0
    assert bratu(unit, rate=4).status in (2, 3)
    floating = solve_bvp(
        lambda x, y: [y[1], 0 * x], lambda ya, yb: [ya[1], yb[1] - 1], unit, np.zeros((2, 31))
    )
    assert (floating.status, floating.success) == (2, False)
    with np.errstate(all="ignore"):
        assert (
            solve_bvp(lambda x, y: np.log(y), lambda ya, yb: ya, unit, -np.ones((1, 31))).status
            == 3
        )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": np.zeros((2, 5))}, "y must have shape"),
        ({"fun": lambda x, y: y[0]}, "fun must return shape"),
        ({"bc": lambda ya, yb: ya[:1]}, "bc must return shape"),
        ({"S": np.eye(3)}, "S must"),
        ({"tol": -1}, "tol"),
        ({"basis": np.linspace(1, 0, 9)}, "strictly increasing"),
        ({"x": np.linspace(0, 1, 9)}, "not both"),
        ({"y": None}, "needs the guess"),
        ({"verbose": 3}, "verbose"),
        ({"max_nodes": -1}, "max_nodes"),
        ({"bc_tol": np.nan}, "bc_tol"),
    ],
)
def test_bad_input(change, cause):
    given = {
        "fun": lambda x, y: y[::-1],
        "bc": zero_ends,
        "basis": Chebyshev(8),
        "y": np.zeros((2, 9)),
    }
    with pytest.raises((TypeError, ValueError), match=cause):
        solve_bvp(**given | change)
