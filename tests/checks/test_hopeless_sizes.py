"""A size that cannot be served is refused before memory is taken."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import polydiff
from polydiff import Chebyshev, Recurrence, from_distribution

NORMAL = stats.norm()
D = Chebyshev(10**5).derivative()
ROWS = np.arange(10**5)

CALLS = {
    "total degree": (lambda: from_distribution([NORMAL] * 100, 10), "too many terms"),
    "mixed degrees": (lambda: from_distribution([NORMAL] * 60, [7, 11] * 30), "too many terms"),
    "few variables": (lambda: from_distribution([NORMAL] * 2, 10**9), "too many terms"),
    "grid": (lambda: from_distribution([NORMAL] * 40, 1, cross_truncation=np.inf), "too many"),
    "hyperbolic": (lambda: from_distribution([NORMAL] * 300, 40, cross_truncation=0.5), "too many"),
    "density": (lambda: from_distribution(stats.weibull_min(2), 10**8), "degree must be at most"),
    "function": (lambda: Recurrence(10**9, 1, 0, lambda j: j), "degree must be at most"),
    "weight": (lambda: Recurrence(10**9, 1, 0, 1, orthogonal=True), "degree must be at most"),
    "newton": (lambda: polydiff.basis("newton", 10**8), "degree must be at most"),
    "hermite": (lambda: polydiff.basis("hermite_interpolation", 10**9), "degree must be at most"),
    "order": (lambda: Chebyshev(5).antiderivative(10**9), "order must be at most"),
    "power": (lambda: D ** (10**9), "exponent must be at most"),
    "new axis": (lambda: D[None], "pick fewer entries"),
    "entries": (lambda: D[ROWS, ROWS[:, np.newaxis]], "pick fewer entries"),
}


@pytest.mark.parametrize(("call", "cause"), CALLS.values(), ids=CALLS)
def test_a_hopeless_size_takes_no_memory(call, cause):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=cause):
            call()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10**7


@pytest.mark.parametrize(
    ("degree", "norm", "size"), [(2, 1, 101 * 102 // 2), (10, 0, 1001), (10, 0.01, 1001)]
)
def test_a_sparse_set_in_many_variables_is_served(degree, norm, size):
    assert from_distribution([NORMAL] * 100, degree, cross_truncation=norm).size == size
