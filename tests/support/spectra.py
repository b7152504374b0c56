"""Eigenproblems that need a well-chosen method or mesh, for the tests and the benchmarks."""

from itertools import pairwise

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import eigs

from polydiff import Chebyshev, Lagrange, Piecewise, TensorProduct, linear_eig, linear_pde


def pieces(breaks, degree):
    return Piecewise([Chebyshev(degree, domain=ends) for ends in pairwise(breaks)])


def wall(x, y):
    return np.exp(20 * (y - x - 1))


def drum(degree):
    """Return four eigenvalues of -Δ + wall on the square."""
    line = Chebyshev(degree)
    edges = [(axis, line.evaluation([-1, 1]), 0) for axis in (0, 1)]
    system = linear_pde(
        TensorProduct([line, line]), {(2, 0): -1, (0, 2): -1, (0, 0): wall}, 0, edges
    )
    return np.sort(1 / eigs(system.inverse(), 4)[0].real)


def drum_by_hand(degree):
    nodes = Lagrange.chebyshev(degree)
    x, second = nodes.points[1:-1], nodes.derivative(2).toarray()[1:-1, 1:-1]
    matrix = -np.kron(second, np.eye(len(x))) - np.kron(np.eye(len(x)), second)
    matrix += np.diag(wall(x[:, np.newaxis], x).ravel())
    return np.sort(1 / eigs(linalg.inv(matrix), 4)[0].real)


def rayleigh(space, **options):
    """Return the growth rate of the shear layer tanh y at the wave number 0.4446."""
    a = 0.4446
    left = [lambda y: np.tanh(y) * (2 / np.cosh(y) ** 2 - a * a), 0, np.tanh]
    ends = space.evaluation([-30, 30])
    return a * linear_eig(space, left, [-a * a, 0, 1], ends, k=1, near=0.5j, **options)[0][0]


def boundary_layer(space, **options):
    """Return a wave speed of Orr and Sommerfeld's equation for U = 1 - exp(-y)."""
    a, s = 0.3, 300j
    left = [
        lambda y: np.exp(-y) * (1 + a * a) - a * a - a**4 / s,
        0,
        lambda y: 1 - np.exp(-y) + 2 * a * a / s,
        0,
        -1 / s,
    ]
    ends = [space.evaluation([0, 40], order) for order in (0, 1)]
    return linear_eig(space, left, [-a * a, 0, 1], ends, k=1, near=0.3, **options)[0][0]


SHEAR_PIECES, WALL_PIECES = pieces([-30, -3, 0, 3, 30], 48), pieces([0, 2, 8, 40], 48)
