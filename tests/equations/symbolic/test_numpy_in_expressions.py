"""Expressions take the NumPy functions that a `Function` takes."""

import pickle

import numpy as np
import pytest
from scipy import special

import polydiff

LINE = polydiff.Chebyshev(30)
X = np.linspace(-0.99, 0.99, 23)

SMOOTH = {
    "sinc(x)": np.sinc,
    "airy(x)[0]": lambda x: special.airy(x)[0],
    "airy(x)[3]": lambda x: special.airy(x)[3],
    "fresnel(x)[1]": lambda x: special.fresnel(x)[1],
    "real(exp(1j * x))": lambda x: np.real(np.exp(1j * x)),
    "imag(exp(1j * x))": lambda x: np.imag(np.exp(1j * x)),
    "angle(x + 2j, deg=True)": lambda x: np.angle(x + 2j, deg=True),
    "clip(x, -3, None)": lambda x: np.clip(x, -3, None),
    "where(x < 2, sin(x), log(x - 2))": lambda x: np.where(x < 2, np.sin(x), np.log(x - 2)),
    "where(x > 2, inf, x)": lambda x: np.where(x > 2, np.inf, x),
}


@pytest.mark.parametrize(("text", "f"), SMOOTH.items())
def test_words_and_second_derivative(text, f):
    x, u = polydiff.variable(LINE), polydiff.Unknown(LINE)
    known = pickle.loads(pickle.dumps(f(x)))
    assert repr(f(x)) == text
    result = polydiff.solve([u.deriv(2) == known.deriv(2), u(-1) == known(-1), u(1) == known(1)])
    with np.errstate(invalid="ignore"):
        expected = f(X)
    assert np.abs(result[u](X) - expected).max() < 1e-9


@pytest.mark.parametrize(
    "f",
    [
        np.sinc,
        np.real,
        lambda u: special.airy(u)[1],
        lambda u: np.clip(u, -5, 5),
        lambda u: np.where(u < 5, np.sin(u), np.sqrt(u - 5)),
    ],
)
def test_a_function_of_the_unknown(f):
    x, u = polydiff.variable(LINE), polydiff.Unknown(LINE)
    result = polydiff.solve([u.deriv(2) - f(u) == 2 - f(x**2), u(-1) == 1, u(1) == 1])
    assert np.abs(result[u](X) - X**2).max() < 1e-10


def test_a_flux_stays_continuous_across_a_choice():
    x, u = polydiff.variable(LINE), polydiff.Unknown(LINE)
    flux = np.where(x < 0, u.deriv(), u.deriv() * 3)
    result = polydiff.solve([flux.deriv() == 0, u(-1) == 0, u(1) == 4], tol=1e-11)
    assert np.abs(result[u](X) - np.where(X < 0, 3 + 3 * X, 3 + X)).max() < 1e-10


def test_a_load_that_is_nan_where_it_is_not_chosen():
    x, u = polydiff.variable(LINE), polydiff.Unknown(LINE)
    rate = np.where(x > 0, np.sqrt(x) ** 2 * u, 0)
    result = polydiff.solve([u.deriv() == rate, u(-1) == 1], tol=1e-11)
    assert np.abs(result[u](X) - np.exp(np.maximum(X, 0) ** 2 / 2)).max() < 1e-10


def test_on_a_box():
    box = polydiff.TensorProduct([polydiff.Chebyshev(18), polydiff.Chebyshev(18)])
    (x, y), u = polydiff.variable(box), polydiff.Unknown(box)
    known = np.where(x < 2, np.sinc(x) * special.airy(y)[0], np.log(x - 2))
    result = polydiff.solve([u.deriv(axis=0) == known.deriv(axis=0), u(-1, y) == 0])
    assert np.abs(result[u](X, X) - np.sinc(X) * special.airy(X)[0]).max() < 1e-10
