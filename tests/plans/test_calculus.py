"""The plans of a family serve every domain, and leave no trace in a result."""

from functools import partial

import numpy as np
import pytest
from numpy import polynomial

import polydiff
from polydiff import Function
from polydiff.plans.cache import forget_plans, kept_bytes

FAMILIES = [
    polydiff.Chebyshev,
    polydiff.Legendre,
    polydiff.Hermite,
    polydiff.HermiteE,
    polydiff.Laguerre,
    polydiff.Monomial,
    polydiff.Bernstein,
    partial(polydiff.Jacobi, alpha=0.5, beta=1.5),
    partial(polydiff.Jacobi, alpha=1.5, beta=0.5),
    polydiff.Lagrange.chebyshev,
    polydiff.Lagrange.lobatto,
    polydiff.Lagrange.radau,
    partial(polydiff.Lagrange.radau, end="left"),
]
QUARTIC = polynomial.Polynomial([1, -2, 0.5, 3, 1])


def quartic_in(family, domain):
    basis = family(4, domain=domain)
    return Function(basis, basis.interpolate(QUARTIC))


def results(family, domain):
    f = quartic_in(family, domain)
    return [
        f.deriv().coef.copy(),
        f.integ().coef.copy(),
        np.array(f.integral()),
        (f * f + f).coef.copy(),
        f.roots(everywhere=True),
        f.space.derivative().toarray(),
        f.space.integral().toarray(),
        *f.space.quadrature(weighted=f.space._has_weight),
    ]


@pytest.mark.parametrize("domain", [(-1, 1), (0.5, 3.0), (2, -1)])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_domain_scales_a_plan(family, domain):
    f = quartic_in(family, domain)
    x = np.linspace(*domain, 7)
    primitive = QUARTIC.integ(lbnd=f.space._default_anchor)
    check = partial(np.testing.assert_allclose, rtol=1e-10, atol=1e-10)
    check(f.deriv(2)(x), QUARTIC.deriv(2)(x))
    check(f.space.evaluate(f.space.derivative() @ f.coef, x), QUARTIC.deriv()(x))
    check(f.integ()(x), primitive(x))
    check(f.integral(), primitive(domain[1]) - primitive(domain[0]))
    # Laguerre's coefficients of this octic reach 1e9, and each has its rounding.
    octic = f + f * f
    rounding = 1e-14 * np.abs(octic.coef).sum()
    check(octic(x), (QUARTIC + QUARTIC**2)(x), atol=max(1e-10, rounding))


@pytest.mark.parametrize("family", FAMILIES)
def test_kept_plans_change_no_bit_and_are_out_of_reach(family):
    forget_plans()
    cold = results(family, (0.5, 3.0))
    forget_plans()
    for array in results(family, (-1, 1)):
        array[...] = np.nan
    n_bytes = kept_bytes()
    warm = results(family, (0.5, 3.0))
    assert kept_bytes() == n_bytes > 0
    for first, second in zip(cold, warm, strict=True):
        assert first.tobytes() == second.tobytes()
