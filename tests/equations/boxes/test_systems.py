"""Systems on boxes, against manufactured solutions and flows in closed form."""

import pickle

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import gmres

import polydiff
from polydiff import Chebyshev, Fourier, Legendre, Piecewise, TensorProduct, linear_pde

POINTS = np.array([[0.13, 0.5, 0.77, 0.99], [0.9, 0.21, 0.55, 0.02]])
LAPLACE = {(2, 0): 1, (0, 2): 1}
UNIT = {"domain": (0, 1)}
FACTORS = [
    Chebyshev(18, **UNIT),
    Legendre(17, **UNIT),
    Chebyshev(18, domain=(1, 0)),
    polydiff.Lagrange.chebyshev(18, **UNIT),
    Piecewise([Chebyshev(14, domain=(0, 0.4)), Legendre(14, domain=(0.4, 1))]),
    Fourier(24, **UNIT),
    Fourier(25, **UNIT),
]


def wave(space, rate, order, t):
    """Return a derivative of a function that the factor holds."""
    k = 2j * pi if isinstance(space, Fourier) else 0.3 + 1j * rate
    return (k**order * exp(k * t + 1j * rate)).real


def manufactured(seed):
    """Return an elliptic system with couplings, in which each component has its own walls."""
    rng = np.random.default_rng(seed)
    n, factors = rng.integers(2, 4), [FACTORS[i] for i in rng.integers(len(FACTORS), size=2)]
    rates = rng.uniform(1, 2, (n, 2))

    def u(j, orders, x, y):
        return wave(factors[0], rates[j, 0], orders[0], x) * wave(
            factors[1], rates[j, 1], orders[1], y
        )

    def varying(a):
        return [a, lambda x, y: a * (1 + sin(2 * pi * x) * cos(2 * pi * y) / 4)][rng.integers(2)]

    terms = {key: [[0] * n for _ in range(n)] for key in [(2, 0), (0, 2), (1, 1), (1, 0), (0, 0)]}
    for i, j in np.ndindex(n, n):
        for key, own in terms.items():
            if i == j and key in [(2, 0), (0, 2), (0, 0)]:
                own[i][j] = rng.uniform(1, 2) * (-1 if any(key) else 3)
            elif rng.random() < 0.4:
                own[i][j] = varying(rng.uniform(-0.4, 0.4))

    def forcing(i):
        return lambda x, y: sum(
            (a(x, y) if callable(a) else a) * u(j, key, x, y)
            for key, own in terms.items()
            for j, a in enumerate(own[i])
        )

    conditions = []
    for j, d, end in np.ndindex(n, 2, 2):
        if not isinstance(factors[d], Fourier):
            k = int(rng.random() < 0.3)
            rows = [factors[d].evaluation(end, k) if i == j else None for i in range(n)]
            orders = [(k, 0), (0, k)][d]
            conditions.append(
                (d, rows, lambda s, a=(j, orders), e=end, d=d: u(*a, *[(e, s), (s, e)][d]))
            )
    space = TensorProduct(factors)
    exact = np.column_stack([u(j, (0, 0), *POINTS) for j in range(n)])
    return space, terms, list(map(forcing, range(n))), conditions, exact


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(k, marks=pytest.mark.exhaustive) for k in range(12, 40))]
)
def test_seeded_systems(seed):
    space, terms, f, conditions, exact = manufactured(seed)
    c = linear_pde(space, terms, f, conditions).solve()
    assert c.shape == (space.size, len(f))
    assert_allclose(space.evaluate(c, POINTS), exact, atol=1e-8)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_operators_of_a_system(seed):
    space, terms, f, conditions, exact = manufactured(seed)
    system = linear_pde(space, terms, f, conditions)
    inverse, lift = system.inverse(), system.lift()
    data = [space.bases[1 - d].interpolate(g) for d, _, g in conditions]
    c = inverse @ np.column_stack(list(map(space.interpolate, f))).ravel()
    c = c + lift @ np.concatenate([[], *data])
    assert_allclose(space.evaluate(c.reshape(-1, len(f)), POINTS), exact, atol=1e-7)
    a, b = np.random.default_rng(seed).normal(size=(2, len(c)))
    assert a @ (inverse @ b) == pytest.approx((inverse.T @ a) @ b, rel=1e-7)
    y, info = gmres(system.operator, system.rhs, rtol=1e-11, restart=200)
    assert info == 0
    assert_allclose(space.evaluate(system.solution(y), POINTS), exact, atol=1e-7)
    assert_allclose(pickle.loads(pickle.dumps(system)).solve(), system.solve(), atol=1e-10)
    finer, c = system.approximate(1e-10)
    assert_allclose(finer.evaluate(c, POINTS), exact, atol=1e-9)


def stokes(space, across, f, extra):
    count = len(space.bases)
    units = [tuple(row) for row in np.eye(count, dtype=int)]
    terms = {tuple(2 * k for k in unit): -np.diag([1.0] * count + [0]) for unit in units}
    for d, unit in enumerate(units):
        terms[unit] = sparse.coo_array(([1.0, 1.0], ([d, count], [count, d]))).toarray()
    walls = [
        (d, [space.bases[d].evaluation([-1, 1]) if i == j else None for i in range(count + 1)], 0)
        for d in across
        for j in range(count)
    ]
    return linear_pde(space, terms, f, walls + [([None] * count + [rows], 0) for rows in extra])


@pytest.mark.parametrize("is_swapped", [False, True])
@pytest.mark.parametrize("is_at_a_point", [False, True])
def test_stokes_flow_in_a_channel(is_swapped, is_at_a_point):
    way = slice(None, None, -1 if is_swapped else 1)
    space = TensorProduct([Fourier(16), Chebyshev(20)][way])
    # The stream function is sin x (1 - y²)², beside a parabolic flow; the pressure is y cos x + y.
    flow = [
        lambda x, y: sin(x) * (4 * y**3 - 4 * y) + 1 - y**2,
        lambda x, y: -cos(x) * (1 - y**2) ** 2,
        lambda x, y: y * cos(x) + y,
    ]
    f = [
        lambda x, y: sin(x) * (4 * y**3 - 29 * y) + 2,
        lambda x, y: cos(x) * (12 * y**2 - 3 - (1 - y**2) ** 2) + 1,
    ]
    f = [lambda *x, g=g: g(*x[way]) for g in f][way] + [0]
    gauge = space.evaluation([0, 0]) if is_at_a_point else space.integral()
    c = stokes(space, [int(not is_swapped)], f, [gauge]).solve()
    exact = np.column_stack([g(*POINTS) for g in [*flow[:2][way], flow[2]]])
    assert_allclose(space.evaluate(c, POINTS[way]), exact, atol=1e-12)


def test_stokes_flow_in_three_variables():
    space = TensorProduct([Fourier(8), Fourier(6), Chebyshev(12)])
    f = [lambda x, y, z: cos(y) * (3 - z**2), 0, 0, 0]
    c = stokes(space, [2], f, [space.integral()]).solve()
    assert_allclose(space.evaluate(c, [1, 2, 0.5]), [0.75 * cos(2), 0, 0, 0], atol=1e-12)


def test_what_stokes_flow_lacks_is_named():
    channel, square = (TensorProduct([f, Chebyshev(12)]) for f in (Fourier(8), Chebyshev(12)))
    with pytest.raises(LinAlgError, match="pressure"):
        stokes(channel, [1], [1, 0, 0], []).solve()
    with pytest.raises(LinAlgError, match="no solution"):
        stokes(channel, [1], [0, 0, 1], [channel.integral()]).solve()
    with pytest.raises(ValueError, match="stream function"):
        stokes(square, [0, 1], [1, 0, 0], [square.integral()])


def test_a_system_that_is_not_resolved_warns():
    side = Chebyshev(10)
    ends = side.evaluation([-1, 1])
    walls = [(d, rows, 0) for d in (0, 1) for rows in ([ends, None], [None, ends])]
    terms = {(2, 0): 1, (0, 2): 1, (0, 0): [[0, 0], [1, 0]]}
    f = [lambda x, y: sin(pi * x) * sin(5 * pi * y), 0]
    with pytest.warns(polydiff.ConditioningWarning, match="axis 1"):
        linear_pde(TensorProduct([side, side]), terms, f, walls).solve()


def bilaplacian(power):
    """Return Δ² in polar coordinates, times a power of r."""
    terms = {(4, 0): (1, 0), (3, 0): (2, 1), (2, 0): (-1, 2), (1, 0): (1, 3)}
    terms |= {(2, 2): (2, 2), (1, 2): (-2, 3), (0, 2): (4, 4), (0, 4): (1, 4)}
    return {key: lambda r, t, a=a, k=k: a * r ** (power - k) for key, (a, k) in terms.items()}


@pytest.mark.parametrize("power", [0, 4])
@pytest.mark.parametrize("m", range(4))
def test_a_clamped_disc(m, power):
    radius = Chebyshev(20, **UNIT)
    disc, rim = (
        TensorProduct([radius, Fourier(12)]),
        [(0, radius.evaluation(1, k), 0) for k in (0, 1)],
    )

    def f(r, t):
        return 32 * (m + 1) * (m + 2) * r ** (m + power) * cos(m * t)

    r, t = POINTS
    c = linear_pde(disc, bilaplacian(power), f, rim).solve()
    assert_allclose(disc.evaluate(c, POINTS), r**m * (1 - r**2) ** 2 * cos(m * t), atol=1e-10)


def zero_walls(side, n):
    ends = side.evaluation(side.domain)
    return [
        (axis, [ends if i == j else None for i in range(n)], 0) for axis in (0, 1) for j in range(n)
    ]


@pytest.mark.parametrize("stiffness", [1e-24, 1e-13, 1, 1e13, 1e24])
@pytest.mark.parametrize("n", [2, 3])
def test_each_component_converges_at_its_own_size(stiffness, n):
    # The last component is driven by f, and each other one by the next: stiffness Δu_j = -u_(j+1).
    side = Chebyshev(18, domain=(0, 1))
    space = TensorProduct([side, side])
    terms = dict.fromkeys(LAPLACE, np.diag([stiffness] * (n - 1) + [1])) | {(0, 0): np.eye(n, k=1)}
    f = [0] * (n - 1) + [lambda x, y: -sin(pi * x) * sin(pi * y)]
    c = linear_pde(space, terms, f, zero_walls(side, n)).solve()
    exact = (2 * pi**2 * stiffness) ** np.arange(1.0 - n, 1) / (2 * pi**2)
    assert_allclose(space.evaluate(c, [0.5, 0.5]), exact, rtol=1e-12)


def test_a_component_whose_sources_cancel_is_quiet():
    side = Chebyshev(20, domain=(0, 1))
    space = TensorProduct([side, side])
    terms = LAPLACE | {(0, 0): [[0, 1, -1], [0, 0, 0], [0, 0, 0]]}
    f = [0, *[lambda x, y: -2 * pi**2 * sin(pi * x) * sin(pi * y)] * 2]
    c = linear_pde(space, terms, f, zero_walls(side, 3)).solve()
    assert_allclose(space.evaluate(c, [0.5, 0.25]), [0, cos(pi / 4), cos(pi / 4)], atol=1e-13)


def test_a_system_is_told_of_data_that_disagree_at_a_corner():
    side = Chebyshev(24, domain=(0, 1))
    walls = zero_walls(side, 2)
    walls[1] = (*walls[1][:2], [0, 1])
    with pytest.warns(polydiff.ConditioningWarning, match="disagree at a corner"):
        linear_pde(TensorProduct([side, side]), LAPLACE, 0, walls).solve()


def test_a_system_on_a_box_of_one_factor_takes_a_list_for_f():
    line = Chebyshev(4)
    box = TensorProduct([line])
    ends = line.evaluation([-1, 1])
    walls = [(0, [ends, None], 1), (0, [None, ends], 3)]
    c = linear_pde(box, {(2,): 1}, [2, 6], walls).solve()
    x = np.linspace(-1, 1, 5)
    assert_allclose(line.evaluate(c, x), np.outer(x**2, [1, 3]), atol=1e-13)


@pytest.mark.parametrize("scale", [1, 1e-19])
def test_a_small_component_is_judged_at_its_own_size(scale):
    def solved(degree):
        space = polydiff.TensorProduct([polydiff.Chebyshev(degree), polydiff.Chebyshev(8)])
        (x, y), u, w = polydiff.variable(space), polydiff.Unknown(space), polydiff.Unknown(space)
        layer = scale * np.exp(40 * (x - 1))
        equations = [
            u.deriv(2, axis=0) + u.deriv(2, axis=1) == 0,
            w.deriv(2, axis=0) + w.deriv(2, axis=1) - 1600 * w == 0,
        ]
        for end in (-1, 1):
            equations += [u(end, y) == 1, u(x, end) == 1, w(end, y) == layer(end, y)]
            equations.append(w.deriv(axis=1)(x, end) == 0)
        return polydiff.solve(equations)[w](0.95, 0) / scale

    assert solved(48) == pytest.approx(np.exp(-2), rel=1e-8)
    for degree in (8, 20):
        with pytest.warns(polydiff.ConditioningWarning, match="axis 0"):
            solved(degree)


def test_the_rounding_of_a_large_f_on_a_thin_box_is_no_inconsistency():
    width = 1e-4
    thin, long = polydiff.Chebyshev(30, domain=(0, width)), polydiff.Chebyshev(31, domain=(0, 2))
    space = polydiff.TensorProduct([thin, long])
    walls = [(0, thin.evaluation([0, width], 1), 0), (1, long.evaluation([0, 2], 1), 0)]

    def exact(x, y):
        return np.cos(np.pi * x / width) * np.cos(np.pi * y / 2)

    def solved(offset):
        def f(x, y):
            return offset - np.pi**2 * (width**-2 + 1 / 4) * exact(x, y)

        conditions = [*walls, (space.integral(), 0)]
        return polydiff.linear_pde(space, {(2, 0): 1, (0, 2): 1}, f, conditions).solve()

    assert np.abs(solved(0) - space.interpolate(exact)).max() < 1e-6
    with pytest.raises(np.linalg.LinAlgError, match="admit no solution"):
        solved(1e6)
