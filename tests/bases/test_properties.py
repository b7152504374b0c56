"""Identities that hold for any basis, degree, domain, nodes and confluency."""

import numpy as np
import pytest

import polydiff

from support import SAMPLES, assert_close, quietly, wiggle

hypothesis = pytest.importorskip("hypothesis")
st = hypothesis.strategies

eighths = st.integers(-24, 24).map(lambda n: n / 8)
exponents = st.integers(-7, 24).map(lambda n: n / 8)
degrees = st.integers(0, 7)
distinct = st.lists(eighths, min_size=1, max_size=6, unique=True)


@st.composite
def confluent(draw):
    nodes = draw(distinct)[:3]
    return nodes, [draw(st.integers(0 if i else 1, 3)) for i in range(len(nodes))]


ARGUMENTS = {
    "gegenbauer": st.tuples(degrees, exponents.map(lambda a: a + 0.5).filter(bool)),
    "jacobi": st.tuples(degrees, exponents, exponents),
    "laguerre": st.tuples(degrees, exponents),
    "recurrence": st.tuples(degrees, eighths.filter(bool), eighths, eighths),
    "newton": st.tuples(st.lists(eighths, min_size=1, max_size=7)),
    "lagrange": st.tuples(distinct),
    "hermite_interpolation": confluent(),
}


@st.composite
def bases(draw):
    name = draw(st.sampled_from(list(SAMPLES)))
    domain = draw(st.lists(eighths, min_size=2, max_size=2, unique=True))
    return polydiff.basis(name, *draw(ARGUMENTS.get(name, st.tuples(degrees))), domain=domain)


quick = hypothesis.settings(max_examples=120, derandomize=True, deadline=None, database=None)


@quick
@hypothesis.given(bases())
def test_d_is_nilpotent_of_full_index(basis):
    D = basis.derivative()
    assert (D**basis.degree).exact().any()
    assert not (D**basis.size).exact().any()


@quick
@hypothesis.given(bases(), eighths)
def test_generalized_inverses(basis, anchor):
    D, P = basis.derivative().exact(), basis.pseudoinverse().exact()
    with quietly():
        others = basis.antiderivative(anchor=anchor).exact(), basis.jordan_inverse().exact()
    for S in (P, *others):
        assert (D @ S @ D == D).all()
    assert (P @ D @ P == P).all()
    assert (D @ P == (D @ P).T).all()
    assert (P @ D == (P @ D).T).all()


@quick
@hypothesis.given(bases(), bases())
def test_conversion_commutes_with_d(first, second):
    low, high = sorted([first, second], key=lambda basis: basis.degree)
    with quietly():
        C = low.conversion(high)
    assert ((C @ low.derivative()).exact() == (high.derivative() @ C).exact()).all()


@quick
@hypothesis.given(bases())
def test_floats_follow_exact_arithmetic_with_their_adjoints(basis):
    c = wiggle(basis.size, complex_=True)
    D, S = basis.derivative(), basis.antiderivative()
    for operator in (D, S):
        exact = operator.exact().astype(float)
        # On clustered nodes, the integral is as good as interpolation between them.
        spread = 1 if operator is D else np.abs(basis.evaluation(basis.domain).toarray()).max()
        scale = np.abs(exact).sum() * np.abs(c).max() * max(1, spread)
        assert_close(operator @ c, exact @ c, 1024, scale)
        assert_close(operator.rmatvec(c), exact.T @ c, 1024, scale)
