"""Every export has the values of its polynomial, or warns."""

import runpy
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from numpy import polynomial
from scipy import interpolate

import polydiff
from polydiff import Bernstein, Chebyshev, Function, Lagrange, Legendre, Monomial, Piecewise

from support import SAMPLES, assert_close, oracle, quietly, recorded, wiggle
from support.samples import TERMS

pytestmark = pytest.mark.filterwarnings("ignore:::numpoly", "ignore:::chaospy")

PLUGIN = Path(__file__).parents[1] / "outside_plugin" / "src" / "polydiff_extras"
OUTSIDE = {
    "chebyshev_v": runpy.run_path(PLUGIN / "chebyshev_v.py")["ChebyshevV"],
    "hierarchical": runpy.run_path(PLUGIN / "hierarchical.py")["Hierarchical"],
}
PARAMETERS = {"gegenbauer": (2,), "jacobi": (0.75, -0.25), "recurrence": TERMS}
DOMAINS = {
    "shifted": (0.5, 3),
    "tiny": (0, 2.0**-30),
    "far": (2.0**20, 2.0**20 + 3),
    "tiny and far": (1.7e9, 1.7e9 + 2.0**-7),
}
KINDS = ["Polynomial", "Chebyshev", "Legendre", "Laguerre", "Hermite", "HermiteE"]


def chaospy():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("chaospy")


def into_chaospy(space, c=None):
    chaospy()
    return polydiff.to_chaospy(space, c)


def into_numpy(kind):
    return lambda basis, c: polydiff.to_numpy(basis, c, kind=kind)


def into_space(family):
    return lambda basis, c: Function(basis, c).convert(
        kind=family(basis.degree, domain=basis.domain)
    )


TARGETS = {
    "numpy": polydiff.to_numpy,
    **{name: into_numpy(getattr(polynomial, name)) for name in KINDS},
    "poly1d": into_numpy(np.poly1d),
    "scipy": polydiff.to_scipy,
    "chaospy": into_chaospy,
    "convert-class": lambda basis, c: Function(basis, c).convert(kind=polynomial.Legendre),
    "convert-powers": lambda basis, c: Function(basis, c).convert(kind=Monomial(basis.degree)),
    "convert-bernstein": into_space(Bernstein),
    "convert-laguerre": into_space(polydiff.Laguerre),
    "convert-legendre": into_space(Legendre),
}


def make_basis(name, degree, domain):
    if name in OUTSIDE:
        return OUTSIDE[name](degree, domain=domain)
    if name == "hermite_interpolation":
        return polydiff.basis(name, Chebyshev(degree // 2, domain=domain).points, 2, domain=domain)
    if name in ("newton", "lagrange"):
        nodes = Chebyshev(degree, domain=domain).points
        return polydiff.basis(name, nodes[polydiff.leja_order(nodes)], domain=domain)
    return polydiff.basis(name, degree, *PARAMETERS.get(name, ()), domain=domain)


def exact_values(basis, c, x):
    if isinstance(basis, polydiff.CustomBasis):
        start, end = map(Fraction, basis.domain)
        t = (2 * oracle.fractions(x) - start - end) / (end - start)
        return basis.values(t.astype(float)) @ c
    return (basis.evaluation(x).exact() @ oracle.fractions(c)).astype(float)


def problem(name, degree, domain, is_smooth):
    basis = make_basis(name, degree, domain)
    start, end = domain
    with quietly():
        if is_smooth:
            series = Chebyshev(degree).interpolate(np.exp)
            c = Chebyshev(degree, domain=domain).conversion(basis) @ series
        else:
            c = wiggle(basis.size)
        x = start + (end - start) * np.array([0, 1, 7, 19, 31, 45, 58, 63, 64]) / 64
        return basis, c, x, exact_values(basis, c, x)


def error_and_warnings(export, x, exact):
    with recorded() as texts:
        exported = export()
    with quietly(), np.errstate(all="ignore"):
        error = np.abs(exported(x) - exact).max() / np.abs(exact).max()
    return error, texts


@pytest.mark.parametrize("name", [*SAMPLES, *OUTSIDE])
@pytest.mark.parametrize("domain", DOMAINS.values(), ids=DOMAINS)
@pytest.mark.parametrize(
    ("degree", "is_smooth"),
    [
        (7, False),
        pytest.param(21, False, marks=pytest.mark.exhaustive),
        pytest.param(21, True, marks=pytest.mark.exhaustive),
    ],
)
def test_three_digits_warn_and_eight_do_not(name, domain, degree, is_smooth):
    basis, c, x, exact = problem(name, degree, domain, is_smooth)
    # chaospy comes last, so that the others are tested without it.
    for target in sorted(TARGETS, key="chaospy".__eq__):
        error, texts = error_and_warnings(lambda t=target: TARGETS[t](basis, c), x, exact)
        if error < 1e-8:
            assert not texts, target
        elif not error < 1e-3:
            assert len(texts) == 1, target


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("family", [Lagrange.chebyshev, Lagrange.gauss, Legendre, Bernstein])
@pytest.mark.parametrize("degree", [24, 60])
def test_every_target_holds_exp(target, family, degree):
    basis = family(degree, domain=(0, 1))
    x = np.linspace(0, 1, 33)
    exported = TARGETS[target](basis, basis.interpolate(np.exp))
    assert np.abs(exported(x) - np.exp(x)).max() < 1e-9


@pytest.mark.parametrize("target", ["poly1d", "chaospy", "convert-class", "convert-powers"])
def test_a_target_that_cannot_hold_the_polynomial_warns(target):
    basis = Chebyshev(18, domain=(10, 11))
    with pytest.warns(polydiff.ConditioningWarning, match="cannot hold"):
        TARGETS[target](basis, basis.interpolate(lambda x: np.sin(9 * x)))


def test_poly1d_is_judged_on_the_domain_of_the_polynomial():
    basis = Chebyshev(18, domain=(10, 11))
    x = np.linspace(10, 11, 33)
    powers = polydiff.to_numpy(basis, basis.interpolate(lambda x: np.exp(x - 10)), kind=np.poly1d)
    assert np.abs(powers(x) - np.exp(x - 10)).max() < 1e-7


def test_each_polynomial_of_a_batch_is_judged_by_its_own_size():
    basis = Legendre(30, domain=(0, 1))
    c = np.zeros((31, 2))
    c[0, 0] = 1e30
    assert into_chaospy(basis, c)(0.5).tolist() == [1e30, 0]
    c[30, 1] = 1
    with pytest.warns(polydiff.ConditioningWarning, match="monomial"):
        into_chaospy(basis, c)


def test_products():
    space = polydiff.TensorProduct([Lagrange.chebyshev(24, domain=(0, 1)), Legendre(1)])
    c = space.interpolate(lambda x, y: np.exp(x) * y)
    assert into_chaospy(space, c)(1.0, 0.5) == pytest.approx(np.e / 2, rel=1e-11)
    powers = polydiff.TensorProduct([Monomial(24), Monomial(1)])
    assert Function(space, c).convert(kind=powers)(1, 0.5) == pytest.approx(np.e / 2, rel=1e-11)
    with pytest.warns(polydiff.ConditioningWarning, match="monomial"):
        into_chaospy(space, wiggle(space.size))
    with pytest.warns(polydiff.ConditioningWarning, match="cannot hold"):
        Function(space, wiggle(space.size)).convert(kind=powers)


def test_an_index_set_far_from_the_origin():
    indices = [(i, j) for i in range(5) for j in range(5 - i)]
    near = polydiff.TensorProduct([Legendre(4, domain=(1, 2))] * 2, indices=indices)
    assert into_chaospy(near, np.ones(15))(2.0, 2.0) == pytest.approx(15, rel=1e-10)
    far = polydiff.TensorProduct([Legendre(4, domain=(1e4, 1e4 + 1))] * 2, indices=indices)
    with pytest.warns(polydiff.ConditioningWarning, match="monomial"):
        into_chaospy(far, np.ones(15))


@pytest.mark.parametrize("count", [1, 3])
def test_pieces_of_high_degree(count):
    space = Piecewise([Lagrange.gauss(120, domain=(k, k + 1)) for k in range(count)])
    c = space.interpolate(lambda x: np.stack([np.exp(x), np.cos(x)], axis=-1))
    x = np.linspace(0, count, 31)
    assert_close(polydiff.to_scipy(space, c)(x), np.c_[np.exp(x), np.cos(x)], 4096)
    control_points = Piecewise([Bernstein(120, domain=(k, k + 1)) for k in range(count)])
    assert_close(Function(space, c[:, 0]).convert(kind=control_points)(x), np.exp(x), 4096)
    c[-121:, 1] = wiggle(121)
    with pytest.warns(polydiff.ConditioningWarning, match="BPoly"):
        polydiff.to_scipy(space, c)
    with pytest.warns(polydiff.ConditioningWarning, match="cannot hold"):
        Function(space, c).convert(kind=control_points)


def test_a_ppoly_expands_about_the_left_end_where_powers_cancel():
    with pytest.warns(polydiff.ConditioningWarning, match="cannot evaluate"):
        polydiff.to_scipy(Monomial(50), np.ones(51))


@pytest.mark.filterwarnings("ignore:.*degrees provided")
def test_krogh_gets_a_stable_order_of_nodes():
    basis = polydiff.HermiteInterpolation(np.sort(Chebyshev(40).points), 2)
    exported = polydiff.to_scipy(basis, basis.interpolate([np.exp, np.exp]))
    x = np.linspace(-0.99, 0.99, 21)
    assert isinstance(exported, interpolate.KroghInterpolator)
    assert_close(exported(x), np.exp(x), 4096)


def test_a_faithful_copy_of_terms_that_cancel_warns():
    c = polynomial.polynomial.polyfromroots(np.ones(20))
    with pytest.warns(polydiff.ConditioningWarning, match="cancel"):
        polydiff.to_numpy(Monomial(20, domain=(0.9, 1.1), window=(0.9, 1.1)), c)


def test_an_overflow_is_named():
    with pytest.warns(polydiff.ConditioningWarning, match="overflows"):
        polydiff.to_numpy(Chebyshev(40, domain=(0, 1e-12)), np.ones(41), kind=np.poly1d)


def test_a_restriction_is_judged_where_it_is_defined():
    f = Function.approximate(lambda x: np.sin(80 * x), (0, 1))
    x = np.linspace(0, 0.1, 9)
    assert_close(f.convert(domain=(0, 0.1))(x), np.sin(80 * x), 4096)


@pytest.mark.parametrize("degree", [0, 3])
@pytest.mark.parametrize("extra", [0, 2])
def test_an_expansion_in_one_variable_is_interpolated_along_its_points(degree, extra):
    cp = chaospy()
    law = cp.Normal(1, 2)
    basis = polydiff.from_distribution(law, degree + extra)
    c = basis.interpolate(cp.generate_expansion(degree, law))
    assert_close(c, np.eye(basis.size, degree + 1), 4096)


def test_a_lone_variable_of_chaospy_may_have_any_name():
    q = chaospy().symbols("q3")
    c = Monomial(1).interpolate(chaospy().polynomial([[q, 2], [3 * q, 1 - q]]))
    assert_close(c, [[[0, 2], [0, 1]], [[1, 0], [3, -1]]])


def test_a_copied_series_is_evaluated_once(monkeypatch):
    calls = []
    evaluate = polynomial.Chebyshev.__call__

    def counted(series, x):
        calls.append(x)
        return evaluate(series, x)

    monkeypatch.setattr(polynomial.Chebyshev, "__call__", counted)
    c = np.random.default_rng(0).random(20001)
    assert np.array_equal(polydiff.to_numpy(Chebyshev(20000), c).coef, c)
    assert len(calls) == 1


def test_the_pieces_of_a_long_spline_are_not_checked_one_by_one(monkeypatch):
    x = np.linspace(0, 1, 1000)
    spline = interpolate.make_interp_spline(x, np.sin(9 * x))
    monkeypatch.delattr(Piecewise, "__init__")
    space, c = polydiff.from_scipy(spline)
    monkeypatch.undo()
    assert space == Piecewise(space.bases)
    assert_close(space.evaluate(c, x), spline(x))
