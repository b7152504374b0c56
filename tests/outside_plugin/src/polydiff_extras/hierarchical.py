import numpy as np
from numpy.polynomial.legendre import legvander

import polydiff


class Hierarchical(polydiff.CustomBasis):
    """The shape functions of a p-version finite element.

    The hats (1 - t) / 2 and (1 + t) / 2 hold the values at the ends. The bubbles
    P_k - P_{k-2}, for k >= 2, vanish there. Degree 0 has the constant alone.
    """

    def values(self, t: np.ndarray) -> np.ndarray:
        legendre = legvander(t, self.degree)
        if self.degree == 0:
            return legendre
        return np.column_stack([(1 - t) / 2, (1 + t) / 2, legendre[:, 2:] - legendre[:, :-2]])

    def derivative_matrix(self) -> np.ndarray:
        matrix = np.zeros((self.size, self.size))
        if self.degree == 0:
            return matrix
        matrix[:2, :2] = [[-0.5, 0.5], [-0.5, 0.5]]
        for k in range(2, self.size):
            # The slope of bubble k is (2k - 1) P_{k-1}: every second bubble, plus P_0 or P_1.
            matrix[k - 1 : 1 : -2, k] = 2 * k - 1
            matrix[:2, k] = (2 * k - 1) * (-1) ** (k - 1), 2 * k - 1
        return matrix
