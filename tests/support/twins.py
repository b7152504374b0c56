"""Plugins that state no more than the values and the D of another basis, and two classical ones."""

from fractions import Fraction
from math import comb

import numpy as np
from scipy import sparse

import polydiff


class Twin(polydiff.CustomBasis):
    """The polynomials of a basis on (-1, 1), in any order."""

    def __init__(self, original, order=None, *, domain=None):
        super().__init__(original.degree, domain=domain)
        self.original = original
        self.order = tuple(range(self.size) if order is None else order)

    def values(self, t):
        return self.original.evaluation(t).toarray()[:, self.order]

    def derivative_matrix(self):
        return self.original.derivative().toarray()[np.ix_(self.order, self.order)]


class Appell(polydiff.CustomBasis):
    """A family with φ_k' = k φ_{k-1}. These are the powers."""

    def values(self, t):
        return t[:, np.newaxis] ** np.arange(self.size)

    def derivative_matrix(self):
        return sparse.diags([np.arange(1.0, self.size)], [1], (self.size,) * 2)


class HermiteE(Appell):
    def values(self, t):
        return np.polynomial.hermite_e.hermevander(t, self.degree)


class Bernoulli(Appell):
    window = (0, 1)

    def values(self, t):
        numbers = [Fraction(1)]
        for m in range(1, self.size):
            numbers.append(-sum(comb(m + 1, k) * b for k, b in enumerate(numbers)) / (m + 1))
        span = range(self.size)
        table = [[comb(n, k) * numbers[n - k] if k <= n else 0 for n in span] for k in span]
        return super().values(t) @ np.array(table, dtype=t.dtype)
