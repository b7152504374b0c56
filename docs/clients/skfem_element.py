"""Solve -u'' = π² sin πx with zero ends in scikit-fem, on an element of any installed basis."""

import numpy as np
import skfem
from skfem.models import laplace

import polydiff


class Element(skfem.ElementH1):
    """The two hats, and the combinations of a basis on (0, 1) that vanish at both ends."""

    nodal_dofs, refdom = 1, skfem.refdom.RefLine

    def __init__(self, basis):
        bubbles = basis.null_space(basis.evaluation([0, 1])).toarray()
        hats = polydiff.Bernstein(1, domain=(0, 1)).conversion(basis).toarray()
        self.basis, self.shapes = basis, np.hstack([hats, bubbles])
        self.maxdeg, self.interior_dofs = basis.degree, basis.size - 2
        self.dofnames = ["u"] * basis.degree
        self.doflocs = np.array([[0], [1]] + [[0.5]] * self.interior_dofs)

    def lbasis(self, X, i):
        shape = self.shapes[:, i]
        slope = self.basis.derivative() @ shape
        return self.basis.evaluate(shape, X[0]), self.basis.evaluate(slope, X)


@skfem.LinearForm
def load(v, w):
    return np.pi**2 * np.sin(np.pi * w.x[0]) * v


for name in "bernstein", "lobatto", "chebyshev":
    element = Element(polydiff.basis(name, 10, domain=(0, 1)))
    space = skfem.Basis(skfem.MeshLine(np.linspace(0, 1, 4)), element)
    system = skfem.condense(laplace.assemble(space), load.assemble(space), D=space.get_dofs())
    u, x = space.interpolate(skfem.solve(*system)), space.global_coordinates()
    assert np.abs(u - np.sin(np.pi * x[0])).max() < 1e-11
