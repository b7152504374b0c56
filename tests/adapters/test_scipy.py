import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator, BPoly, CubicSpline, KroghInterpolator, PPoly

import polydiff

from support import assert_close, every_case, wiggle

X = np.linspace(0.6, 2.4, 5)
MAKERS = {
    "BPoly": lambda c: BPoly(c[:, np.newaxis], [0.5, 2.5]),
    "BPoly-reversed": lambda c: BPoly(c[:, np.newaxis], [2.5, 0.5]),
    "PPoly": lambda c: PPoly(c[:, np.newaxis], [0.3, 2.5]),
    "PPoly-reversed": lambda c: PPoly(c[:, np.newaxis], [2.5, 0.3]),
    "barycentric": lambda c: BarycentricInterpolator([2, 0, 1, 3, 1.5], c),
    "Krogh": lambda c: KroghInterpolator([2, 2, 2, 0.5, 1], c),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
@pytest.mark.parametrize("data", [wiggle(5), wiggle(5, 1), wiggle(5, 2, 3, complex_=True)])
def test_round_trip_and_derivative(make, data):
    obj = make(data)
    basis, c = polydiff.adapt(obj)
    assert c.shape == data.shape
    assert_close(basis.evaluate(c, X), obj(X), 256)
    back = polydiff.to_scipy(basis, c)
    assert type(back) is type(obj)
    assert_close(back(X), obj(X))
    slope = obj(X, 1) if isinstance(obj, BPoly | PPoly) else obj.derivative(X)
    assert_close(basis.evaluate(basis.derivative().apply(c), X), slope, 1024)


def test_krogh_data_are_divided_by_factorials():
    basis, c = polydiff.from_scipy(KroghInterpolator([0, 0, 0, 0], [1, 1, 2, 6]))
    assert (basis, c.tolist()) == (polydiff.HermiteInterpolation([0], 4), [1, 1, 1, 1])


def test_the_interpolation_axis_comes_first():
    obj = BarycentricInterpolator([0, 1, 2], wiggle(4, 3, 2), axis=1)
    basis, c = polydiff.from_scipy(obj)
    assert_close(basis.evaluate(c, X), np.moveaxis(obj(X), 1, 0))


@every_case
def test_from_every_basis(make):
    basis, c = make(5).basis, wiggle(6, 2)
    assert_close(polydiff.to_scipy(basis, c)(X), basis.evaluate(c, X), 4096)


def test_bad_input():
    for call, message in [
        (lambda: polydiff.from_scipy(BarycentricInterpolator([0, 1])), "no values"),
        (
            lambda: polydiff.from_scipy(
                BarycentricInterpolator([0, 1, 2], [1, 2, 0], wi=np.array([1.0, -1, 1]))
            ),
            "rational",
        ),
        (lambda: polydiff.from_scipy(3), "BPoly"),
        (lambda: polydiff.to_scipy(polydiff.Lagrange([0, 1j]), [1, 2]), "real nodes"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
