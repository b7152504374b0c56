"""What every space shares with a basis, and then what is its own."""

import pickle
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

import polydiff
from polydiff import (
    Bernstein,
    Chebyshev,
    Fourier,
    HermiteFunctions,
    HermiteInterpolation,
    Lagrange,
    LaguerreFunctions,
    Legendre,
    Monomial,
    Piecewise,
    TensorProduct,
)

from support import assert_close, wiggle


def wave(x):
    return np.exp(np.sin(np.pi * x))


def bump(x):
    return np.exp(-((x - 1) ** 2))


def tail(x):
    return x * np.exp(-x)


SLOPES = {
    wave: lambda x: np.pi * np.cos(np.pi * x) * wave(x),
    bump: lambda x: 2 * (1 - x) * bump(x),
    tail: lambda x: (1 - x) * np.exp(-x),
}
EDGES = np.linspace(0, 2, 41) ** 1.5 / np.sqrt(2)
MIXED = [
    Chebyshev(30, domain=(0, 0.5)),
    Lagrange.lobatto(24, domain=(0.5, 1)),
    Legendre(22, domain=(1, 1.25)).orthonormal(),
    Chebyshev(30, domain=(1.25, 2)),
]
#: A space, a function that it resolves, and the range of its integrals.
SPACES = {
    "basis": (Legendre(60, domain=(0, 2)), wave, (0, 2)),
    "mixed pieces": (Piecewise(MIXED), wave, (0, 2)),
    "like pieces": (
        Piecewise([Lagrange.radau(13, domain=d) for d in pairwise(EDGES)]),
        wave,
        (0, 2),
    ),
    "even": (Fourier(40, domain=(0, 2)), wave, (0, 2)),
    "odd": (Fourier(41, domain=(-1, 1)), wave, (-1, 1)),
    "line": (HermiteFunctions(50, domain=(0.3, 1.9)), bump, (-12, 12)),
    "half line": (LaguerreFunctions(50, domain=(0, 0.4)), tail, (0, 50)),
}
every_space = pytest.mark.parametrize(("space", "f", "span"), SPACES.values(), ids=SPACES)
X = np.array([[0.1, 0.5], [1.3, 1.99]])


@every_space
def test_values_and_derivatives(space, f, span):
    c = space.interpolate(f)
    assert_close(space.interpolate(f(space.points)), c, 256)
    assert_close(space.evaluate(c, X), f(X), 256)
    assert_close(space.evaluate(np.column_stack([c, 1j * c]), X)[..., 1], 1j * f(X), 256)
    assert_close(space.evaluation(X) @ c, f(X).ravel(), 256)
    assert_close(space.evaluate(space.derivative() @ c, X), SLOPES[f](X), 2**15)
    assert_close(space.evaluation(X, 1) @ c, SLOPES[f](X).ravel(), 2**15)
    assert_close(space.derivative(2) @ c, space.derivative() @ space.interpolate(SLOPES[f]), 2**28)
    for factor in (f, f(space.points)):
        assert_close(space.evaluate(space.multiplication(factor) @ c, X), f(X) ** 2, 2**24)


@every_space
def test_integrals_fits_and_conditions(space, f, span):
    c, (x, w) = space.interpolate(f), space.quadrature()
    area, energy = (integrate.fixed_quad(g, *span, n=200)[0] for g in (f, lambda x: f(x) ** 2))
    assert_close(
        [(space.integral() @ c)[0], w @ f(x), c @ (space.mass() @ c)], [area, area, energy], 2048
    )
    x = np.append(x, (x[1:] + x[:-1]) / 2)
    assert_close(space.fit(x, f(x)), c, 4096)
    rows = space.evaluation([0, 0.7])
    Z = space.null_space(rows)
    assert np.linalg.matrix_rank(Z.toarray()) == Z.shape[1] == space.size - 2
    assert (rows @ Z).norm() < 1e-13 * Z.norm()


@every_space
def test_operators_and_value_semantics(space, f, span):
    copy = pickle.loads(pickle.dumps(space))
    assert (copy, hash(copy), repr(copy)) == (space, hash(space), repr(space))
    with pytest.raises(AttributeError):
        space.domain = (0, 1)
    operators = [space.derivative(k) for k in range(4)] + [
        space.evaluation(X, 1),
        space.integral(),
        space.mass(),
        space.multiplication(f),
    ]
    if hasattr(space, "pseudoinverse"):
        operators += [space.antiderivative(2, anchor=0.3), space.pseudoinverse()]
    for A in operators:
        matrix, u, v = A.toarray(), wiggle(A.shape[1], 2, complex_=True), wiggle(A.shape[0])
        assert_close(pickle.loads(pickle.dumps(A)) @ u, matrix @ u, 64, A.norm())
        assert_close(A.H @ v, matrix.T @ v, 64, A.norm(1))
        assert_close(A.tosparse().toarray(), matrix)


@every_space
def test_as_a_factor(space, f, span):
    plane = TensorProduct([space, Chebyshev(3)])
    c, x = plane.interpolate(lambda x, y: f(x) * y * y), np.array([X[0], [0.5, -1]])
    assert_close(plane.evaluate(c, x), f(x[0]) * x[1] ** 2, 256)
    assert_close(plane.evaluation(x, (1, 1)) @ c, SLOPES[f](x[0]) * 2 * x[1], 2**15)
    assert_close(
        plane.evaluate(plane.derivative(axis=0) @ c, x), SLOPES[f](x[0]) * x[1] ** 2, 2**15
    )
    assert_close(
        plane.evaluate(plane.multiplication(lambda x, y: y) @ c, x), f(x[0]) * x[1] ** 3, 256
    )
    assert_close(plane.integral() @ c, space.integral() @ space.interpolate(f) * 2 / 3)


@every_space
@pytest.mark.parametrize(
    "call",
    [
        lambda s: s.derivative(-1),
        lambda s: s.derivative(1.5),
        lambda s: s.evaluation(np.nan),
        lambda s: s.evaluate(np.ones(s.size + 1), 0),
        lambda s: s.evaluate(np.ones(s.size), np.inf),
        lambda s: s.interpolate(np.ones(s.size - 1)),
        lambda s: s.interpolate(lambda x: x * np.nan),
        lambda s: s.multiplication("x"),
        lambda s: s.mass(weighted="no"),
        lambda s: s.fit([0, 1], [0, 1]),
        lambda s: s.null_space(np.ones(3)),
    ],
)
def test_bad_input(space, f, span, call):
    with pytest.raises((TypeError, ValueError), match="must"):
        call(space)


@pytest.mark.parametrize("name", ["mixed pieces", "like pieces", "even", "odd"])
def test_inverses(name):
    space = SPACES[name][0]
    x, D = space.points, space.derivative().toarray()
    integral = space.antiderivative(anchor=0.25) @ space.interpolate(lambda x: SLOPES[wave](x) + 2)
    assert_close(integral, space.interpolate(wave(x) - wave(0.25) + 2 * x - 0.5), 256)
    assert_close(space.pseudoinverse().toarray(), np.linalg.pinv(D, 1e-11), 2**16)


def test_breakpoints_belong_to_the_right():
    steps = Piecewise(
        [Lagrange([0, 1]), Bernstein(1, domain=(1, 3)), HermiteInterpolation([3, 4], 2)]
    )
    c = steps.interpolate(lambda x: np.floor((x + 1) / 2) + x)
    assert steps.breakpoints.tolist() == [0, 1, 3, 4]
    assert_close(steps.evaluate(c, [-1, 1, 3, 4]), [-1, 2, 5, 6], 4096)
    assert_close(steps.evaluation([0, 1, 3], side="left") @ c, [0, 1, 4], 4096)
    assert_close(steps.jumps() @ c, [1, 1], 4096)
    assert not (steps.jumps().exact() @ steps.antiderivative().exact()).any()
    assert steps.mass().exact()[0, 1] == Fraction(1, 6)


@pytest.mark.parametrize(
    ("domains", "cause"),
    [
        ([(0, 1), (2, 3)], "gap"),
        ([(0, 2), (1, 3)], "overlap"),
        ([(1, 0)], "ascend"),
        ([], "at least one"),
    ],
)
def test_pieces_lie_end_to_end(domains, cause):
    with pytest.raises(ValueError, match=cause):
        Piecewise([Monomial(1, domain=d) for d in domains])


@pytest.mark.parametrize("size", [1, 2, 3, 8, 9, 600, 601])
def test_the_highest_mode_is_a_cosine(size):
    circle, k = Fourier(size), size // 2
    x = circle.points
    for order in range(1, 5):
        expected = k**order * np.cos(k * x + order * np.pi / 2)
        result = circle.derivative(order) @ np.cos(k * x)
        assert result.dtype == float
        assert_close(result, expected, 16 * size, max(1, k**order))
    assert circle.evaluate(np.cos(k * x), 0.3) == pytest.approx(np.cos(k * 0.3), abs=1e-12)


@pytest.mark.parametrize(
    ("space", "f"),
    [(HermiteFunctions(1000), bump), (LaguerreFunctions(1000), tail)],
    ids=["line", "half line"],
)
def test_where_the_weight_alone_underflows(space, f):
    x = space.points
    assert np.abs(space.derivative() @ f(x) - SLOPES[f](x)).max() < 1e-11
    assert_close(space.evaluate(f(x), [0.3, 7, 1e4]), f(np.array([0.3, 7, 1e4])), 4096)
    assert space.integral() @ f(x) == pytest.approx(np.sqrt(np.pi) if f is bump else 1, 1e-12)


def test_an_index_set_never_touches_the_grid():
    count = 30
    units = np.eye(count, dtype=int)
    indices = np.vstack([0 * units[0], units, 2 * units, units[0] + units[1]])
    chaos = TensorProduct([Legendre(2, domain=(0, 1))] * count, indices=indices)
    x = np.random.default_rng(0).random((count, 400))
    c = chaos.fit(x, x[0] * x[1] + x[29] ** 2)
    assert chaos.integral() @ c == pytest.approx(1 / 4 + 1 / 3)
    assert c @ (chaos.mass() @ c) == pytest.approx(1 / 9 + 1 / 6 + 1 / 5)
    assert_close(chaos.evaluation(x[:, :5], units[0]) @ c, x[1, :5], 1024)
    points, weights = chaos.quadrature()
    assert_close(chaos.interpolate(values := points[0] * points[1] + points[29] ** 2), c, 1024)
    assert weights @ values == pytest.approx(1 / 4 + 1 / 3)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda x: polydiff.Chebyshev.fit(x, x, 3), "Chebyshev(degree).fit(x, y)"),
        (lambda x: polydiff.Legendre.fit(x=x, y=x, deg=3), "Legendre(degree).fit(x, y)"),
        (lambda x: polydiff.Jacobi.fit(x, x, 3, [0, 1]), "Jacobi(degree, alpha, beta).fit(x, y)"),
        (lambda x: polydiff.Chebyshev.interpolate(np.exp, 3), "Chebyshev(degree).interpolate(f)"),
        (lambda x: polydiff.Fourier.interpolate(np.sin, 8), "Fourier(size).interpolate(f)"),
    ],
)
def test_numpys_calls_on_the_class_are_shown_the_right_call(call, advice):
    with pytest.raises(TypeError) as caught:
        call(np.arange(9.0))
    assert advice in str(caught.value)


def test_a_method_of_the_class_still_takes_a_space():
    assert np.allclose(polydiff.Monomial.fit(polydiff.Monomial(1), [0, 1], [1, 3]), [1, 2])
