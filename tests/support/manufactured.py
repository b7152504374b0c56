"""Seeded equations whose solutions are chosen first, and the same problems in other guises."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite

import polydiff
from polydiff import Chebyshev, Lagrange, Legendre

from .checks import recorded

X = np.cos(np.pi * (np.arange(3001) + 0.3) / 3001)


class Shape(NamedTuple):
    """A wave, a layer, a pole, a bump or a power on (-1, 1), plus a line."""

    kind: str
    rate: float
    centre: float

    def __call__(self, x, order=0):
        r, s = self.rate, x - self.centre
        if self.kind == "wave":
            part = r**order * np.cos(r * s + order * np.pi / 2)
        elif self.kind == "layer":
            part = (3 * r) ** order * np.exp(3 * r * (x - 1))
        elif self.kind == "pole":
            part = (np.prod(-np.arange(1.0, order + 1)) / (s + 1j / r) ** (order + 1)).real / r
        elif self.kind == "bump":
            part = (
                (-r) ** order * hermite.hermval(r * s, np.eye(5)[order]) * np.exp(-((r * s) ** 2))
            )
        else:
            part = np.prod(5 - np.arange(order)) * np.abs(s) ** (5 - order) * np.sign(s) ** order
        return part + (1 + x / 2, 0.5, 0, 0, 0)[order]


def shape(rng):
    kind = rng.choice(["wave", "layer", "pole", "bump", "power"])
    return Shape(str(kind), 10 ** rng.uniform(0, 1.7), rng.uniform(-0.8, 0.8))


class Guise(NamedTuple):
    """The variable is ``centre + half * x``, and the solution is multiplied by `unit`."""

    centre: float = 0.0
    half: float = 1.0
    unit: float = 1.0

    @property
    def domain(self):
        return tuple(sorted((self.centre - self.half, self.centre + self.half)))

    def there(self, x):
        return self.centre + self.half * np.asarray(x)

    def back(self, y):
        return (y - self.centre) / self.half


PLAIN = Guise()
GUISES = {
    "reflected": Guise(half=-1.0),
    "shifted": Guise(centre=7.0),
    "stretched": Guise(half=1e4),
    "shrunk": Guise(half=1e-4),
    "tiny": Guise(unit=1e-30),
    "huge": Guise(unit=1e30),
}


class Equation:
    """A well-posed equation of order one, two or four, on a basis that may not resolve it."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 2])
        self.exact, self.order = shape(rng), rng.choice([1, 2, 2, 2, 4])
        a, b = rng.uniform(0.2, 3, 2)
        self.terms = {
            1: [lambda x: a + b * x * x, lambda x: 1 + 0 * x],
            2: [lambda x: a * np.exp(x), lambda x: b * np.sin(x), lambda x: -2 - x],
            4: [lambda x: a + 0 * x, None, lambda x: -b + 0 * x, None, lambda x: 1 + 0 * x],
        }[self.order]
        slope = int(rng.random() < 0.3)
        self.ends = {1: [(-1, 0)], 2: [(-1, 0), (1, slope)], 4: [(-1, 0), (1, 0), (-1, 1), (1, 1)]}
        self.family = [Chebyshev, Legendre, Lagrange.chebyshev, Lagrange.gauss][rng.integers(4)]
        self.degree = int(rng.choice([6, 10, 16, 24, 40, 64, 100]))

    def parts(self, guise=PLAIN, degree=None):
        """Return the arguments of `linear_ode`."""
        basis = self.family(degree or self.degree, domain=guise.domain)

        def coefficient(k):
            return self.terms[k] and (lambda y: self.terms[k](guise.back(y)) * guise.half**k)

        def f(y):
            x = guise.back(y)
            return guise.unit * sum(a(x) * self.exact(x, k) for k, a in enumerate(self.terms) if a)

        conditions = [
            (basis.evaluation(guise.there(x), k), guise.unit * self.exact(x, k) / guise.half**k)
            for x, k in self.ends[self.order]
        ]
        return basis, [coefficient(k) or 0 for k in range(self.order + 1)], f, conditions

    def system(self, guise=PLAIN, degree=None):
        return polydiff.linear_ode(*self.parts(guise, degree))

    def error(self, space, c, guise=PLAIN):
        wanted = self.exact(X)
        return np.abs(space.evaluate(c, guise.there(X)) / guise.unit - wanted).max() / wanted.max()


def outcome(compute):
    """Return a result, and whether it came with a warning."""
    with recorded() as texts:
        result = compute()
    return result, bool(texts)
