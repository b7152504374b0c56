"""Integrate u' = iu by collocation and by deferred corrections in qmat, on nodes that it lacks."""

import numpy as np
from qmat import genQDeltaCoeffs
from qmat.qcoeff import QGenerator

import polydiff


class Collocation(QGenerator):
    """The Butcher table of a Lagrange basis on (0, 1)."""

    nodes = Q = weights = order = None

    def __init__(self, basis):
        self.nodes, self.weights = basis.quadrature()
        self.Q, self.order = basis.antiderivative(anchor=0).toarray(), basis.size


nodes = polydiff.Jacobi(5, 1, 0.5, domain=(0, 1)).points
method = Collocation(polydiff.Lagrange(nodes, domain=(0, 1)))
assert abs(method.solveDahlquist(1j, 1, 2.0, 20)[-1] - np.exp(2j)) < 1e-10

# One step of spectral deferred corrections, with qmat's triangular approximation of that Q.
near, z, u = genQDeltaCoeffs("LU", Q=method.Q), 0.1j, np.ones(6)
for _ in range(10):
    u = np.linalg.solve(np.eye(6) - z * near, 1 + z * (method.Q - near) @ u)
assert np.abs(u - np.exp(z * nodes)).max() < 1e-11
