"""Null spaces of many conditions, and of conditions that repeat each other."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.linalg import eigh

import polydiff
from polydiff import Bernstein, Chebyshev, Jacobi, Lagrange, Legendre, Piecewise, TensorProduct
from polydiff.solvers import elimination

from support import EPS, every_case, recorded

FAMILIES = {
    "lobatto": Lagrange.lobatto,
    "gauss": Lagrange.gauss,
    "equispaced": Lagrange.equispaced,
    "chebyshev": Chebyshev,
    "bernstein": Bernstein,
    "monomial": polydiff.Monomial,
    "jacobi": lambda n, domain: Jacobi(n, 3, 0.5, domain=domain),
}


def spline(family, degree, smoothness, breaks):
    space = Piecewise([family(degree, domain=ends) for ends in pairwise(breaks)])
    rows = [*(space.jumps(k) for k in range(smoothness + 1)), space.evaluation(space.domain)]
    return space, polydiff.vstack(rows), space.null_space(rows)


def assert_meets(rows, Z):
    rows, Z = rows.tosparse(), Z.tosparse()
    residual = abs(rows @ Z).max(axis=1).toarray().ravel()
    assert (residual <= 512 * EPS * abs(rows).sum(axis=1) * abs(Z).max()).all()


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize(("degree", "smoothness"), [(2, 1), (3, 0), (3, 1), (3, 2), (5, 4), (7, 3)])
@pytest.mark.parametrize("pieces", [3, 30, 100])
def test_galerkin_on_splines(family, degree, smoothness, pieces):
    space, rows, Z = spline(family, degree, smoothness, np.linspace(0, 1, pieces + 1))
    assert Z.shape[1] == space.size - rows.shape[0]
    assert_meets(rows, Z)
    assert np.linalg.cond(Z.toarray()) < 1e3
    M, slopes = space.mass(), space.derivative() @ Z
    lowest = eigh((slopes.T @ M @ slopes).toarray(), (Z.T @ M @ Z).toarray())[0][0] / np.pi**2
    assert -1e-7 < lowest - 1 < (1 / pieces) ** (2 * degree) + 1e-7


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_graded_mesh(family):
    space, rows, Z = spline(family, 3, 2, np.append(0, 2.0 ** np.arange(-40, 1)))
    assert Z.shape[1] == space.size - rows.shape[0]
    assert_meets(rows, Z)
    assert np.linalg.cond(Z.toarray()) < 1e3


@pytest.mark.parametrize("smoothness", [0, 1, 2])
def test_many_pieces_take_little_memory(smoothness):
    tracemalloc.start()
    _, rows, Z = spline(Lagrange.lobatto, 3, smoothness, np.linspace(0, 1, 4001))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8
    assert_meets(rows, Z)
    assert Z.norm() < 100


@pytest.mark.parametrize("basis", [Jacobi(50, 20, 0), Jacobi(200, 0, 40), Legendre(99).monic()])
@pytest.mark.parametrize("end", [-1, 1])
def test_small_entries_count(basis, end):
    row, Z = basis.evaluation(end).toarray(), basis.null_space(basis.evaluation(end)).toarray()
    assert Z.shape[1] == basis.degree
    assert (np.abs(row @ Z) <= 64 * EPS * np.abs(row) @ np.abs(Z)).all()


@every_case
def test_conditions_that_follow_from_others(make):
    basis = make(7).basis
    ends = basis.evaluation(basis.domain)
    rows = polydiff.vstack([ends, basis.integral() @ basis.derivative(), ends, 0 * ends, 3 * ends])
    Z = basis.null_space(rows)
    assert Z.shape == (8, 6)
    assert np.abs((ends @ Z).toarray()).max() <= 256 * EPS * ends.norm() * Z.norm()
    assert not (ends.exact() @ Z.exact()).any()


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("at_points", [False, True])
def test_the_faces_of_a_box(family, order, at_points):
    X, Y = family(9, domain=(0, 1)), family(12, domain=(0, 1))
    box = TensorProduct([X, Y])
    faces = [
        polydiff.kron(
            X.evaluation([0, 1], order), Y.evaluation(Y.points) if at_points else np.eye(13)
        ),
        polydiff.kron(
            X.evaluation(X.points) if at_points else np.eye(10), Y.evaluation([0, 1], order)
        ),
    ]
    Z = box.null_space(faces)
    assert Z.shape == (130, 8 * 11)
    assert_meets(polydiff.vstack(faces), Z)
    # Each polynomial, and each column, at its own size.
    terms = (
        Z.toarray()
        * np.abs(box.evaluation([[0, 1, 0, 1], [0, 0, 1, 1]]).toarray()).max(axis=0, initial=1)[
            :, np.newaxis
        ]
    )
    assert np.linalg.cond(terms / np.abs(terms).max(axis=0)) < 1e3


def edges(square, x, order):
    one = np.ones(len(x))
    return polydiff.vstack(
        [square.evaluation([end * one, x], (order, 0)) for end in (-1, 1)]
        + [square.evaluation([x, end * one], (0, order)) for end in (-1, 1)]
    )


@pytest.mark.parametrize("family", [Legendre, Chebyshev, Lagrange.gauss, Lagrange.lobatto])
@pytest.mark.parametrize("degree", [10, 14, 20])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("clustered", [False, True])
def test_more_points_than_an_edge_needs(family, degree, order, clustered):
    square, x = TensorProduct([family(degree)] * 2), np.linspace(-1, 1, 2 * degree)
    rows = edges(square, np.sin(np.pi / 2 * x) if clustered else x, order)
    Z = square.null_space(rows)
    assert Z.shape[1] == (degree - 1) ** 2
    assert_meets(rows, Z)
    assert np.linalg.cond(Z.toarray()) < 1e3


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("order", [0, 1])
def test_sparse_rows_that_depend_on_each_other(seed, order):
    side = Piecewise([Legendre(5, domain=e) for e in pairwise(np.linspace(-1, 1, 5))])
    square = TensorProduct([side] * 2)
    rows = edges(square, np.random.default_rng(seed).uniform(-1, 1, 80), order)
    Z = square.null_space(rows)
    assert Z.shape[1] == square.size - np.linalg.matrix_rank(rows.toarray()) == 22**2
    assert_meets(rows, Z)


def uneven_breaks(seed):
    return np.append(0, np.cumsum(np.random.default_rng(seed).uniform(0.02, 1, 60)))


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize("seed", [0, 3, 5])
def test_smooth_splines_on_uneven_pieces(family, seed):
    with recorded() as texts:
        _, rows, Z = spline(family, 9, 8, uneven_breaks(seed))
    assert all("too unequal" in text for text in texts)
    assert Z.shape[1] == 60 + 9 - 2
    assert_meets(rows, Z)
    assert np.linalg.cond(Z.toarray()) < 1e3


@pytest.mark.parametrize("seed", [0, 3, 5])
@pytest.mark.exhaustive
def test_the_span_is_that_of_the_b_splines(seed):
    breaks = uneven_breaks(seed)
    space = Piecewise([Chebyshev(9, domain=ends) for ends in pairwise(breaks)])
    joins = polydiff.vstack([space.jumps(k) for k in range(11)])
    Q = np.linalg.qr(space.null_space([2 * space.jumps(k) for k in range(9)]).toarray())[0]
    B = space.interpolate(BSpline(np.pad(breaks, 9, "edge"), np.eye(69), 9))
    assert Q.shape == B.shape
    assert np.abs(B - Q @ (Q.T @ B)).max() < 1e-6
    with pytest.warns(polydiff.ConditioningWarning, match="too unequal"):
        assert space.null_space([joins, joins]).shape[1] == 10


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize(("degree", "ratio"), [(3, 1e9), (5, 1e3), (5, 1e6), (9, 10), (9, 1e4)])
def test_a_warning_comes_with_a_wrong_span_only(family, degree, ratio):
    breaks = np.append(0, np.cumsum(ratio ** -np.random.default_rng(0).random(20)))
    space = Piecewise([family(degree, domain=ends) for ends in pairwise(breaks)])
    with recorded() as texts:
        Z = space.null_space([space.jumps(k) for k in range(degree)]).toarray()
    x = np.concatenate([np.linspace(*ends, degree + 4)[1:-1] for ends in pairwise(breaks)])
    Q = np.linalg.qr(BSpline.design_matrix(x, np.pad(breaks, degree, "edge"), degree).toarray())[0]
    with recorded():
        values = space.evaluate(Z, x)
    error = (np.abs(values - Q @ (Q.T @ values)) / np.abs(values).max(axis=0)).max()
    assert error > 1e-8 if texts else error < 1e-3


def test_jumps_above_the_degree_of_a_piece():
    space = Piecewise([Legendre(n, domain=(k, k + 1)) for k, n in enumerate([1, 3, 1, 2, 0])])
    rows = polydiff.vstack([space.jumps(k) for k in (3, 2, 1)])
    Z = space.null_space(rows)
    assert Z.shape[1] == space.size - np.linalg.matrix_rank(rows.toarray())
    assert not (rows.exact() @ Z.exact()).any()


@pytest.mark.parametrize("as_array", [False, True])
def test_an_integral_does_not_fill_the_basis(as_array):
    space = Piecewise([Legendre(3, domain=(k, k + 1)) for k in range(2000)])
    joins = polydiff.vstack([space.jumps(k) for k in range(3)])
    rows = [joins.tosparse() if as_array else joins, space.evaluation(space.domain)]
    rows += [space.integral(), space.integral() @ space.derivative()]
    Z = space.null_space(rows)
    assert Z.shape[1] == 2003 - 3
    assert_meets(polydiff.vstack(rows), Z)
    assert Z.tosparse().nnz < 100 * space.size


def test_a_missed_condition_is_not_passed_in_silence(monkeypatch):
    monkeypatch.setattr(elimination, "_spanning_rows", lambda _: np.array([0]))
    basis = Legendre(5)
    with pytest.warns(polydiff.ConditioningWarning, match="misses some conditions"):
        basis.null_space(basis.evaluation([-1, 1]))


@pytest.mark.exhaustive
def test_very_smooth_splines_take_memory_in_proportion():
    peaks = []
    for pieces in (250, 1000):
        breaks = np.cumsum(np.random.default_rng(0).uniform(0.02, 1, pieces + 1))
        tracemalloc.start()
        Z = spline(Legendre, 9, 8, breaks)[2]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert Z.shape[1] == pieces + 9 - 2
    assert peaks[1] < 6 * peaks[0]
