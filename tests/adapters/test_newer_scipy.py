"""B-splines, periodic splines, SciPy's newer distributions, and index sets that fill a grid."""

import pickle
import sys

import numpy as np
import pytest
from scipy import interpolate, stats

import polydiff
from polydiff import from_distribution, from_scipy, to_scipy

from support import assert_close, wiggle

newer = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")


@pytest.mark.parametrize("degree", [0, 1, 3, 9])
@pytest.mark.parametrize("batch", [(), (2, 3)])
@pytest.mark.parametrize("shift", [0, 1e9])
def test_a_b_spline(degree, batch, shift):
    knots = shift + np.sort(np.append(wiggle(30), [0.25] * min(2, degree)))
    c = wiggle(len(knots) - degree - 1, *batch, complex_=bool(batch))
    spline = interpolate.BSpline(knots, np.moveaxis(c, 0, -1), degree, axis=len(batch))
    space, found = polydiff.adapt(spline)
    x = np.linspace(*space.domain, 50)
    assert isinstance(space, polydiff.Piecewise)
    assert space.domain == (knots[degree], knots[-degree - 1])
    assert_close(space.evaluate(found, x), np.moveaxis(spline(x), -1, 0), 256)


@pytest.mark.parametrize("make", [interpolate.CubicSpline, interpolate.make_interp_spline])
def test_a_periodic_spline_stays_periodic(make):
    x = np.linspace(0, 2, 9)
    spline = make(x, 2 + np.cos(np.pi * x), bc_type="periodic")
    space, c = pickle.loads(pickle.dumps(from_scipy(spline)))
    assert_close(to_scipy(space, c)(x + 4.1), spline(x + 0.1), 256)
    assert_close(to_scipy(space, space.derivative() @ c)(x - 1.9), spline(x + 0.1, 1), 256)
    with pytest.warns(polydiff.ConditioningWarning, match="periodic"):
        assert to_scipy(space, space.antiderivative() @ c).extrapolate is True


def test_a_sawtooth():
    teeth = interpolate.PPoly([[1, 2], [0, 0]], [0, 1, 2], extrapolate="periodic")
    assert to_scipy(*from_scipy(teeth))(5.5) == 1
    with pytest.warns(polydiff.ConditioningWarning, match="periodic"):
        from_scipy(interpolate.PPoly([[1], [0]], [0, 1], extrapolate="periodic"))


@newer
def test_the_newer_distributions():
    gamma = stats.make_distribution(stats.gamma)
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=300, sigma=0.1)], weights=[0.98, 0.02])
    laws = [stats.Normal(mu=1, sigma=2), stats.Uniform(a=1, b=4), gamma(a=2.5), mixture]
    laws += [3 * gamma(a=2) + 1, stats.truncate(stats.Normal(), 0, 2)]
    laws += [stats.Binomial(n=12, p=0.3)] if hasattr(stats, "Binomial") else []
    for law in laws:
        x, w = from_distribution(law, 3).quadrature(weighted=True)
        assert [w @ x, w @ (x - w @ x) ** 2] == pytest.approx([law.mean(), law.variance()], 1e-9)
    assert from_distribution(laws[:2], 2) == from_distribution(
        [stats.norm(1, 2), stats.uniform(1, 3)], 2
    )
    with pytest.raises(ValueError, match="one valid number"):
        from_distribution(stats.Normal(mu=[0, 1], sigma=1), 2)


def test_an_unsupported_law_does_not_ask_for_chaospy(monkeypatch):
    monkeypatch.setitem(sys.modules, "chaospy", None)
    with pytest.raises(TypeError, match="of one variable"):
        from_distribution(stats.multivariate_normal([0, 0]), 2)


def test_indices_that_fill_the_grid_have_points():
    space = from_distribution([stats.norm(1, 2), stats.uniform()], [2, 3], cross_truncation=np.inf)
    (x, y), w = space.quadrature(weighted=True)
    assert np.array_equal(x, space.bases[0].points[space.indices[:, 0]])
    assert w @ (x**2 * y**3) == pytest.approx(5 / 4)
    c = space.interpolate(lambda x, y: x * y**2)
    assert_close(space.evaluate(c, [2, 3]), 18.0, 256)
    for found in (space.evaluate(c), space.evaluation() @ c):
        assert_close(found, x * y**2, 256)
    assert_close(space.evaluate(space.multiplication(y) @ c), x * y**3, 256)


@newer
def test_a_shifted_and_scaled_normal_law_has_hermites_polynomials():
    basis = polydiff.from_distribution(2 * stats.Normal() + 1, 3)
    assert basis == polydiff.from_distribution(stats.norm(1, 2), 3)
