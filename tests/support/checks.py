import warnings
from contextlib import contextmanager

import numpy as np

import polydiff

EPS = np.finfo(float).eps


def assert_close(actual, expected, ulps=64, scale=None):
    """Compare in units of eps times the largest expected entry, or times `scale`."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    if expected.dtype == object:
        expected = expected.astype(complex)
    assert actual.shape == expected.shape
    scale = np.abs(expected).max(initial=0) if scale is None else scale
    error = np.abs(actual - expected).max(initial=0)
    assert error <= ulps * EPS * scale, f"off by {error:.2e}, at scale {scale:.2e}"


def wiggle(*shape, complex_=False):
    rng = np.random.default_rng(len(shape) + sum(shape))
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if complex_ else values


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", polydiff.ConditioningWarning)
        yield


def every_operator(basis):
    start, end = basis.domain
    return [
        basis.derivative(),
        basis.derivative(2, into=polydiff.Legendre(basis.degree + 1, domain=basis.domain)),
        basis.antiderivative(),
        basis.antiderivative(2, anchor=end),
        basis.pseudoinverse(),
        basis.jordan_inverse(),
        basis.evaluation([start, (start + 2 * end) / 3], 1),
        basis.integral(),
        basis.conversion(polydiff.Lagrange.chebyshev(basis.degree + 2, domain=basis.domain)),
        basis.multiplication(lambda x: 1 + x / 4),
    ]


@contextmanager
def recorded():
    """Collect the texts of the conditioning warnings."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", polydiff.ConditioningWarning)
        yield texts
    texts += [str(warning.message) for warning in caught]
