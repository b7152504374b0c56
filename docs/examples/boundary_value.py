"""u'' + x u' - (2 + cos x) u = f with Dirichlet conditions, by plain GMRES."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.sparse.linalg import gmres

import polydiff


def exact(x):
    return np.exp(np.sin(3 * x))


def f(x):
    slope = 3 * np.cos(3 * x)
    return exact(x) * (slope**2 - 9 * np.sin(3 * x) + x * slope - 2 - np.cos(x))


def iterate(operator, rhs):
    steps = []
    options = {"restart": 300, "maxiter": 1, "callback": steps.append, "callback_type": "pr_norm"}
    return gmres(operator, rhs, rtol=1e-13, **options)[0], len(steps)


def integrated(basis):
    ends = [(basis.evaluation(x), exact(x)) for x in (-1, 1)]
    system = polydiff.linear_ode(basis, [lambda x: -2 - np.cos(x), lambda x: x, 1], f, ends)
    y, steps = iterate(system.operator, system.rhs)
    return np.abs(system.solution(y) - exact(basis.points)).max(), steps


def differentiated(basis):
    inner, times = basis.points[1:-1], basis.multiplication
    L = (
        basis.derivative(2)
        + times(lambda x: x) @ basis.derivative()
        - times(lambda x: 2 + np.cos(x))
    )
    A = polydiff.vstack([basis.evaluation(-1), basis.evaluation(inner) @ L, basis.evaluation(1)])
    u, steps = iterate(A, np.concatenate([[exact(-1)], f(inner), [exact(1)]]))
    return np.abs(u - exact(basis.points)).max(), steps


degrees = 2 ** np.arange(4, 17)
ours = np.array([integrated(polydiff.Lagrange.chebyshev(n)) for n in degrees])
plain = np.array([differentiated(polydiff.Lagrange.chebyshev(n)) for n in degrees[:7]])
assert (ours[2:] <= [1e-11, 20]).all()

figure, axes = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
for column, (axis, label) in enumerate(
    zip(axes, ["largest error", "GMRES iterations"], strict=True)
):
    axis.loglog(degrees, ours[:, column], "o-", label="linear_ode")
    axis.loglog(degrees[:7], plain[:, column], "s-", label="plain D², stopped at 300 iterations")
    axis.set(xlabel="degree", ylabel=label)
axes[1].set_yscale("linear")
figure.legend(*axis.get_legend_handles_labels(), loc="outside upper center", ncols=2)
plt.show()
