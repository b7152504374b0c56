"""The modes of a plain derivative serve every interval, and keeping them changes no result."""

import numpy as np
import pytest

from polydiff import Chebyshev, Legendre, TensorProduct, linear_pde
from polydiff.equations.boxes import diagonalization
from polydiff.plans.cache import forget_plans


def solved(family, domains, wall_order, weight=1.0):
    """Return the coefficients of exp(s) sin(t), for s and t from 0 to 1, and their error."""
    (left, right), (bottom, top) = domains
    width = right - left
    height = top - bottom

    def exact(x, y):
        return np.exp((x - left) / width) * np.sin((y - bottom) / height)

    def f(x, y):
        return (weight / width**2 - 1 / height**2) * exact(x, y)

    across, up = (family(17, domain=domain) for domain in domains)
    walls = [
        (0, across.evaluation(left), lambda y: exact(left, y)),
        (0, across.evaluation(right, wall_order), lambda y: exact(right, y) / width**wall_order),
        (1, up.evaluation([bottom, top]), [0, lambda x: exact(x, top)]),
    ]
    space = TensorProduct([across, up])
    c = linear_pde(space, {(2, 0): weight, (0, 2): 1}, f, walls).solve()
    points = np.linspace(left, right, 9), np.linspace(bottom, top, 9)
    return c, np.abs(space.evaluate(c, points) - exact(*points)).max()


@pytest.mark.parametrize("family", [Chebyshev, Legendre])
@pytest.mark.parametrize("wall_order", [0, 1])
def test_one_plan_serves_other_domains_and_weights(family, wall_order, monkeypatch):
    solved(family, [(-1, 1), (-1, 1)], wall_order)
    monkeypatch.delattr(diagonalization, "_diagonalized")
    assert solved(family, [(2, 5), (0, 0.25)], wall_order, 7.0)[1] < 1e-12
    assert solved(family, [(0, 1e-4), (-3e-4, 0)], wall_order, 2 + 1j)[1] < 1e-12


def test_results_do_not_depend_on_the_cache():
    domains = [(2, 5), (0, 0.25)]
    forget_plans()
    expected = solved(Chebyshev, domains, 1)[0]
    forget_plans()
    solved(Chebyshev, [(0, 1), (0, 3)], 1)[0][:] = np.nan
    assert np.array_equal(solved(Chebyshev, domains, 1)[0], expected)
