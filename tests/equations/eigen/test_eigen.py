import tracemalloc

import numpy as np
import pytest
from scipy import special

import polydiff
from polydiff import (
    Chebyshev,
    ConditioningWarning,
    Fourier,
    HermiteFunctions,
    LaguerreFunctions,
    Legendre,
    Piecewise,
    linear_eig,
)

from support import assert_close, every_sample, quietly


def clamped(basis):
    return [basis.evaluation(basis.domain), basis.evaluation(basis.domain, 1)]


def fixed(basis, *sides, **options):
    return linear_eig(basis, *sides, conditions=basis.evaluation(basis.domain), **options)


@every_sample
def test_a_string_in_every_basis(make):
    with quietly():
        basis = make(14).basis
        values, vectors = fixed(basis, [0, 0, -1], k=2)
    assert (values.dtype, vectors.dtype, vectors.shape) == (float, float, (15, 2))
    assert values == pytest.approx((np.pi * np.array([1, 2]) / 2.5) ** 2, 1e-8)
    if not isinstance(basis, polydiff.Laguerre):  # Its terms cancel on so short a domain.
        assert abs(basis.evaluate(vectors[:, 0], 1.75)) == pytest.approx(np.sqrt(2 / 2.5), 1e-6)


@pytest.mark.parametrize("degree", [60, 150, 1000])
def test_the_oscillator(degree):
    left = [lambda x: x * x, 0, -1]
    values, vectors = linear_eig(line := HermiteFunctions(degree), left, k=4)
    assert np.abs(values - [1, 3, 5, 7]).max() < 1e-11
    assert_close(vectors.T @ (line.mass() @ vectors), np.eye(4), 2**16)
    assert fixed(Chebyshev(degree + 30, domain=(-8, 8)), left, k=4)[0] == pytest.approx(
        [1, 3, 5, 7], 1e-11
    )


def test_an_indefinite_weight():
    values = fixed(Chebyshev(60), [0, 0, 1], [lambda x: x], k=10)[0]
    assert values.max() == pytest.approx(501.3483797111, abs=1e-9)


@pytest.mark.parametrize("degree", [30, 100, 600, 5000])
def test_buckling_has_no_spurious_eigenvalue(degree):
    basis = Legendre(degree, domain=(0, 1))
    values = linear_eig(basis, [0, 0, 0, 0, 1], [0, 0, -1], clamped(basis), k=3)[0]
    assert values[[0, 2]] == pytest.approx([4 * np.pi**2, 16 * np.pi**2], abs=1e-10)


@pytest.mark.parametrize("degree", [100, 400])
def test_orr_sommerfeld(degree):
    basis, nu = Chebyshev(degree), 1e-4j
    left = [lambda y: 1 + y * y + nu, 0, lambda y: 1 - y * y - 2 * nu, 0, nu]
    values = linear_eig(basis, left, [-1, 0, 1], clamped(basis), k=1, near=0.24)[0]
    assert values[0] == pytest.approx(0.23752649 + 0.00373967j, abs=1e-8)


def test_a_few_at_a_high_degree_in_little_memory():
    tracemalloc.start()
    values = fixed(Chebyshev(10000, domain=(0, np.pi)), [0, 0, -1], k=3, near=1e6)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values == pytest.approx([1000**2, 999**2, 1001**2], 1e-11)
    assert peak < 2e8


def test_a_zero_eigenvalue_at_the_shift():
    basis = Chebyshev(40, domain=(0, np.pi))
    values = linear_eig(basis, [0, 0, -1], conditions=[(basis.evaluation(basis.domain, 1), 0)])[0]
    assert np.abs(values - np.arange(6) ** 2).max() < 1e-11


def test_only_resolved_ones_are_returned():
    basis = Chebyshev(40, domain=(0, np.pi))
    values = fixed(basis, [0, 0, -1], k=None)[0]
    assert 14 < len(values) < 26
    assert values == pytest.approx(np.arange(1, len(values) + 1) ** 2, 1e-5)
    with pytest.warns(ConditioningWarning, match="higher degree"):
        assert len(fixed(basis, [0, 0, -1], k=35)[0]) == len(values)


@pytest.mark.parametrize("size", [64, 65, 256])
def test_mathieu(size):
    values = linear_eig(Fourier(size), [lambda x: 10 * np.cos(2 * x), 0, -1], k=7, near=-10)[0]
    expected = np.sort([*special.mathieu_a(range(5), 5), *special.mathieu_b(range(1, 5), 5)])
    assert values == pytest.approx(expected[:7], abs=1e-10)


def test_double_eigenvalues_have_two_vectors():
    values, vectors = linear_eig(Fourier(32), [0, 0, -1], k=5)
    assert np.abs(values - [0, 1, 1, 4, 4]).max() < 1e-12
    assert np.linalg.matrix_rank(vectors, 1e-3) == 5


@pytest.mark.parametrize("degree", [20, 21, 25, 30, 60, 200, 1000])
def test_woods_saxon(degree):
    ray = LaguerreFunctions(degree, domain=(0, 0.25))
    right = [lambda x: special.expit((5.08685476 - x) / 0.929852862)]
    assert linear_eig(ray, [1, 0, -1], right, ray.evaluation(0), k=1)[0] == pytest.approx(
        1.424333, abs=1e-6
    )


def test_a_square_well_in_pieces():
    pieces = Piecewise([Chebyshev(40, domain=d) for d in [(-9, -1), (-1, 1), (1, 9)]])
    (energy,), _ = fixed(pieces, [lambda x: 25.0 * (abs(x) > 1), 0, -1], k=1)
    assert np.sqrt(energy) * np.tan(np.sqrt(energy)) == pytest.approx(np.sqrt(25 - energy), 1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"conditions": ()}, "2 conditions"),
        ({"conditions": [(Chebyshev(9).evaluation([-1, 1]), 1)]}, "homogeneous"),
        ({"k": 0}, "k must"),
        ({"near": np.nan}, "near"),
        ({"right": [0]}, "right"),
    ],
)
def test_bad_input(options, cause):
    basis = polydiff.Chebyshev(9)
    with pytest.raises(ValueError, match=cause):
        linear_eig(basis, [0, 0, 1], **{"conditions": basis.evaluation([-1, 1])} | options)


@pytest.mark.parametrize("size", [32, 33])
def test_the_highest_mode_hides_no_eigenvalue(size):
    values = linear_eig(Fourier(size), [np.cos(Fourier(size).points), 1], k=5)[0]
    assert np.abs(values[np.argsort(values.imag)] - 1j * np.arange(-2, 3)).max() < 1e-10
