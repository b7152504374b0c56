"""Plans change no result of an equation in one variable, and no result changes a plan."""

import numpy as np
import pytest

from polydiff import Chebyshev, Unknown, linear_eig, linear_ode, solve
from polydiff.plans.cache import forget_plans


def airy(length):
    basis = Chebyshev(64, domain=(0, length))
    ends = [(basis.evaluation([0, length]), 0)]
    return linear_ode(basis, [lambda x: -x, 0, 0.01], np.cos, ends).solve()


def bratu(length):
    u = Unknown(Chebyshev(24, domain=(0, length)))
    return np.array(solve([u.deriv(2) + np.exp(u) == 0, u(0) == 0, u(length) == 0])[u].coef)


def mathieu(length):
    basis = Chebyshev(48, domain=(0, length))
    ends = basis.evaluation([0, length])
    return linear_eig(basis, [lambda x: np.cos(2 * x), 0, -1], conditions=ends)[1]


@pytest.mark.parametrize("solution", [airy, bratu, mathieu])
def test_a_solution_is_the_same_with_plans_from_another_domain(solution):
    forget_plans()
    expected = solution(1.0).copy()
    forget_plans()
    solution(1.5)[:] = np.nan
    np.testing.assert_array_equal(solution(1.0), expected)
