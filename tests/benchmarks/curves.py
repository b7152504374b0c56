"""The time of one derivative against the degree, as a log–log plot."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from chebpy.chebtech import Chebtech
from numpy.polynomial.chebyshev import chebder

from polydiff import Chebyshev, Lagrange

from measure import data, race

DEGREES = 2 ** np.arange(3, 21)


def in_coefficients(degree):
    D, c = Chebyshev(degree).derivative(), data(degree + 1)
    calls = {"polydiff": lambda: D @ c, "chebpy": Chebtech(c).diff, "one copy": c.copy}
    return calls | ({"NumPy chebder": partial(chebder, c)} if degree <= 2**16 else {})


def on_points(degree):
    D, u = Lagrange.chebyshev(degree).derivative(), data(degree + 1)
    calls = {"polydiff": lambda: D @ u}
    return calls | ({"dense product": partial(np.dot, D.toarray(), u)} if degree <= 2**13 else {})


def draw(path):
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained", sharey=True)
    panels = {"Chebyshev coefficients": in_coefficients, "Chebyshev points": on_points}
    for axis, (title, work) in zip(axes, panels.items(), strict=True):
        curves = {}
        for calls in map(work, DEGREES):
            for name, seconds in zip(calls, race(*calls.values()), strict=True):
                curves.setdefault(name, []).append(seconds)
        for name, times in curves.items():
            style = "k:" if name == "one copy" else ".-"
            axis.loglog(DEGREES[: len(times)], times, style, label=name)
        axis.set(title=title, xlabel="degree")
        axis.legend(loc="upper left")
    axes[0].set(ylabel="seconds for one derivative", ylim=(1e-7, 3))
    figure.savefig(path, dpi=110, metadata={"Software": None})
