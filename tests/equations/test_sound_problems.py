"""A sound problem is neither refused nor flagged, whatever its pieces, order and units."""

import numpy as np
import pytest
from scipy import special

import polydiff
from polydiff import Chebyshev, HermiteFunctions, TensorProduct, linear_eig, linear_ode, linear_pde

from support import spectra
from support.spectra import pieces

MESHES = {
    "one thin": [0, 1e-3, 1],
    "one very thin": [0, 1e-12, 1],
    "graded": [0, *10.0 ** np.arange(-12, 1)],
    "inside": [0, 0.5, 0.5 + 1e-9, 1],
}


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("ends", [[0], [0, 1]], ids=["initial", "boundary"])
@pytest.mark.parametrize("length", [1, 1e-6, 1e6])
def test_thin_pieces(mesh, order, ends, length):
    space = pieces(length * np.array(MESHES[mesh]), 20)
    conditions = [
        (space.evaluation(x * length, k), np.exp(x) / length**k)
        for x in ends
        for k in range(order // len(ends))
    ]
    terms = [1, *[0] * (order - 1), length**order]
    u = linear_ode(space, terms, lambda x: 2 * np.exp(x / length), conditions).solve()
    assert space.evaluate(u) == pytest.approx(np.exp(space.points / length), abs=1e-12)


@pytest.mark.parametrize("degree", [None, 30, 44, 80])
def test_the_simply_supported_plate(degree):
    line = Chebyshev(degree or 8, domain=(0, 1))
    edges = [(axis, line.evaluation([0, 1], order), 0) for axis in (0, 1) for order in (0, 2)]
    space = TensorProduct([line, line])
    system = linear_pde(space, {(4, 0): 1, (2, 2): 2, (0, 4): 1}, 1, edges)
    space, c = (space, system.solve()) if degree else system.approximate()
    assert space.evaluate(c, [0.5, 0.5]) == pytest.approx(0.00406235266, abs=1e-10)


@pytest.mark.parametrize("levels", [4, 10])
def test_poisson_on_graded_pieces(levels):
    def exact(x, y):
        return np.cos(np.pi * x / 2) * np.cos(np.pi * y / 2)

    line = pieces([0, *0.15 ** np.arange(levels, -1, -1.0)], 12)
    edges = [(axis, line.evaluation(x, 1 - x), 0) for axis in (0, 1) for x in (0, 1)]
    space, terms = TensorProduct([line, line]), {(2, 0): 2 / np.pi**2, (0, 2): 2 / np.pi**2}
    c = linear_pde(space, terms, lambda x, y: -exact(x, y), edges).solve()
    assert space.evaluate(c) == pytest.approx(exact(*space.points), abs=1e-10)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_graded_axis_with_data_on_the_walls(order):
    space = TensorProduct([pieces([0, *np.logspace(-8, 0, 9)], 12), Chebyshev(12, domain=(0, 1))])
    edges = [
        (axis, line.evaluation(end, k), lambda s, end=end: np.exp(s + end))
        for axis, line in enumerate(space.bases)
        for end in (0, 1)
        for k in range(order // 2)
    ]
    terms = {(order, 0): 0.5, (0, order): 0.5}
    c = linear_pde(space, terms, lambda x, y: np.exp(x + y), edges).solve()
    assert space.evaluate(c) == pytest.approx(np.exp(space.points.sum(axis=0)), abs=1e-9)


@pytest.mark.parametrize("degree", [10, 40])
def test_a_needless_condition_is_not_called_singular(degree):
    line = Chebyshev(degree)
    space, edges = TensorProduct([line, line]), [(d, line.evaluation([-1, 1]), 0) for d in (0, 1)]
    terms = {(2, 0): 1, (1, 1): 0.5, (0, 2): 1}
    with pytest.raises(ValueError, match="too many"):
        linear_pde(space, terms, 1, [*edges, (space.integral(), 0)]).solve()


def test_an_inverse_for_a_high_contrast():
    assert spectra.drum(32) == pytest.approx(spectra.drum_by_hand(32), 1e-4)


def test_an_empty_batch():
    line = Chebyshev(9)
    edges = [(axis, line.evaluation([-1, 1]), 0) for axis in (0, 1)]
    inverse = linear_pde(TensorProduct([line, line]), {(2, 0): 1, (0, 2): 1}, 0, edges).inverse()
    assert (inverse @ np.zeros((100, 0))).shape == (100, 0)


def cantilever(space, **options):
    ends = [space.evaluation(x, order) for x, order in [(0, 0), (0, 1), (1, 2), (1, 3)]]
    return linear_eig(space, [0, 0, 0, 0, 1], conditions=ends, **options)[0]


@pytest.mark.parametrize("degree", [24, 40, 101])
@pytest.mark.parametrize("tol", [None, 1e-8])
def test_spurious_eigenvalues_raise_no_alarm(degree, tol):
    roots = cantilever(Chebyshev(degree, domain=(0, 1)), k=3, which="SR", tol=tol) ** 0.25
    assert roots == pytest.approx([1.8751040687, 4.6940911330, 7.8547574382], 1e-8)


def test_five_digits_are_those_of_the_eigenvalue():
    with pytest.warns(polydiff.ConditioningWarning, match="only 0"):
        cantilever(pieces(np.linspace(0, 1, 17), 5), k=1)


@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_mathieu_s_equation_in_algebraic_form(tol):
    basis = Chebyshev(16, domain=(0, 1))
    left = [lambda z: 8 / 3 * (2 * z * z - 1), lambda z: z, lambda z: z * z - 1]
    values = linear_eig(basis, left, conditions=basis.evaluation([0, 1]), k=3, tol=tol)[0]
    assert values == pytest.approx(special.mathieu_b([2, 4, 6], 4 / 3), tol)


def test_a_narrow_well():
    basis, left = Chebyshev(16), [lambda x: 1e16 * (x - 0.3137) ** 2, 0, -1]
    values = linear_eig(basis, left, conditions=basis.evaluation([-1, 1]), k=3, tol=1e-8)[0]
    assert values == pytest.approx([1e8, 3e8, 5e8], 1e-8)


@pytest.mark.parametrize(("rate", "centre"), [(1e4, 0), (1e-4, 0), (100, 3)])
def test_the_scale_of_decaying_functions_is_chosen(rate, centre):
    left = [lambda x: (rate * (x - centre)) ** 2, 0, -1]
    values = linear_eig(HermiteFunctions(8), left, k=3, tol=1e-9)[0]
    assert values == pytest.approx(rate * np.array([1, 3, 5]), 1e-9)


def test_layers_beside_a_continuous_spectrum():
    assert spectra.rayleigh(Chebyshev(16, domain=(-30, 30)), tol=1e-8) == pytest.approx(
        0.189702j, abs=1e-6
    )
    found = spectra.boundary_layer(Chebyshev(16, domain=(0, 40)), tol=1e-8)
    assert found == pytest.approx(spectra.boundary_layer(spectra.WALL_PIECES), 1e-7)


@pytest.mark.parametrize(
    ("options", "cause"), [({"k": 10**6}, "at most"), ({"which": "LR"}, "no bound")]
)
def test_what_cannot_be_found_is_refused(options, cause):
    basis = Chebyshev(16)
    with pytest.raises(ValueError, match=cause):
        linear_eig(basis, [0, 0, -1], conditions=basis.evaluation([-1, 1]), tol=1e-6, **options)


def test_a_thin_mode_in_a_system_and_at_fourth_order():
    basis = Chebyshev(30, domain=(0, 1))
    at = basis.evaluation
    robin = [([at(0, 1) + 1e4 * at(0), None], 0), ([at(1), None], 0), ([None, at([0, 1])], 0)]
    spring = [at(0, 2), at(0, 3) - 1e12 * at(0), at(1), at(1, 1)]
    for left, ends in [([0, 0, -np.eye(2)], robin), ([0, 0, 0, 0, 1], spring)]:
        with pytest.warns(polydiff.ConditioningWarning, match="missing"):
            linear_eig(basis, left, conditions=ends, k=2, which="SR")
        assert len(linear_eig(basis, left, conditions=ends, k=2)[0]) == 2
    found = linear_eig(basis, [0, 0, -np.eye(2)], conditions=robin, k=1, which="SR", tol=1e-6)
    assert found[0] == pytest.approx(-1e8, 1e-6)


@pytest.mark.parametrize("centre", [25, 100, -300])
def test_a_well_far_from_the_given_centre_is_found(centre):
    a = [lambda x: (x - centre) ** 2, 0, -1]
    values, *_ = polydiff.linear_eig(polydiff.HermiteFunctions(8), a, [1], [], k=10, tol=1e-10)
    assert np.abs(values - np.arange(1, 20, 2)).max() < 1e-8


@pytest.mark.parametrize("height", [1e-2, 1e-4, 1e-6, 3e-7])
def test_a_mean_fixes_a_neumann_problem_on_a_thin_box(height):
    X, Y = polydiff.Chebyshev(24, domain=(0, 1)), polydiff.Chebyshev(24, domain=(0, height))
    box = polydiff.TensorProduct([X, Y])
    walls = [(k, axis.evaluation(axis.domain, order=1), 0) for k, axis in enumerate([X, Y])]
    u = polydiff.linear_pde(
        box,
        {(2, 0): 1, (0, 2): 1},
        lambda x, y: -(np.pi**2) * np.cos(np.pi * x),
        [*walls, (box.integral(), 0)],
    ).solve()
    assert np.abs(u - box.interpolate(lambda x, y: np.cos(np.pi * x))).max() < 1e-13


@pytest.mark.parametrize("degree", [200, 500])
def test_the_inverse_keeps_the_digits_of_a_solve_at_a_high_order(degree):
    space = polydiff.Piecewise([polydiff.Chebyshev(degree, domain=d) for d in [(0, 0.6), (0.6, 1)]])
    ends = [(space.evaluation(j % 2, order=j // 2), 0) for j in range(5)]
    system, u = polydiff.linear_ode(space, [1, 0, 0, 0, 0, 2], 0, ends), space.interpolate(np.exp)
    found = system.inverse() @ (3 * u) + system.lift() @ np.exp(np.arange(5) % 2)
    assert np.abs(found - u).max() < 1e-11


def test_an_inverse_that_is_never_stored_has_entries_and_a_transpose():
    basis, y = polydiff.Chebyshev(128), np.cos(np.arange(129))
    ends = [(basis.evaluation([-1, 1], order=k), 0) for k in range(3)]
    inverse = polydiff.linear_ode(basis, [1, 0, 0, 0, 0, 0, 1], 0, ends).inverse()
    assert np.allclose(inverse.T @ y, y @ inverse.toarray(), rtol=0, atol=1e-12)
