"""Seeded boundary value problems as a beginner would type them, for the tests and benchmarks."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy import integrate

import polydiff

#: Terms in x, and in two of the unknowns.
TERMS = [
    *("{u}", "{u}", "{v}", "{v}", "1 + 0 * x", "x", "sin(3 * x)", "exp(-x)", "x * {u}"),
    *("{u}**2", "{u}**2", "{u}**3", "{u} * {v}", "{u} * (1 - {u})", "{u} / (1 + {u}**2)"),
    *("exp({u})", "exp(-{u})", "sin({u})", "cos({u})", "tanh({u})", "sqrt(1 + {v}**2)"),
]
NUMBERS = [-3, -2, -1, -1, -0.5, -0.1, 0.1, 0.5, 1, 1, 2, 3]
VALUES = [0, 0, 0, 1, 1, 1, -1, 0.5, 2]


class Everyday(NamedTuple):
    """The equations in natural units. The solver sees each unknown times its entry of `units`."""

    text: str
    fun: Callable
    bc: Callable
    x: np.ndarray
    y: np.ndarray
    p: np.ndarray | None
    units: np.ndarray

    def arguments(self):
        if (self.units == 1).all():
            return self.fun, self.bc, self.x, self.y, self.p
        s, column = self.units, self.units[:, None]
        return (
            lambda x, y, *p: column * self.fun(x, y / column, *p),
            lambda ya, yb, *p: s[0] * self.bc(ya / s, yb / s, *p),
            self.x,
            column * self.y,
            self.p,
        )

    def by_scipy(self):
        with np.errstate(all="ignore"):
            return integrate.solve_bvp(*self.arguments())

    def is_solved_by_scipy(self):
        """In small units SciPy's absolute tolerance passes anything, so its result is checked."""
        result = self.by_scipy()
        return result.success and self.error(result) < 0.1

    def as_result(self, found):
        """Return what `polydiff.solve` has found for `written`, as SciPy would."""
        values = [found[key] for key in sorted(found, key=lambda unknown: unknown.place)]
        y, p = values[: len(self.y)], values[len(self.y) :]
        x = np.union1d(self.x, getattr(y[0].space, "breaks", []))
        return SimpleNamespace(
            x=x, p=np.array(p) if p else None, sol=lambda t: np.array([f(t) for f in y])
        )

    def error(self, result):
        """Return the largest relative error, by SciPy's solution from this one in natural units.

        It is infinite if SciPy finds none.
        """
        x = np.union1d(result.x, np.linspace(self.x[0], self.x[-1], 101))
        x = x[np.append(True, np.diff(x) > 1e-9)]
        y = result.sol(x) / self.units[:, None]
        with np.errstate(all="ignore"):
            exact = integrate.solve_bvp(self.fun, self.bc, x, y, result.p, tol=1e-7, max_nodes=2e4)
        if not exact.success:
            return np.inf
        values = exact.sol(x)
        # SciPy's own error is absolute, so it cannot judge a component far below one.
        errors = np.abs(y - values).max(axis=1) / np.maximum(np.abs(values).max(axis=1), 1e-3)
        if self.p is not None:
            errors = np.append(errors, np.abs(result.p - exact.p) / np.maximum(abs(exact.p), 1e-3))
        return errors.max()


def _equations(rng):
    """Return the slopes and the conditions of one to three equations of first or second order."""
    orders = rng.choice([1, 2, 2], rng.choice([1, 1, 2, 2, 3]))
    slopes, conditions, n = [], [], orders.sum()
    for first, order in zip(orders.cumsum() - orders, orders, strict=True):
        terms = [
            f"{rng.choice(NUMBERS)} * ({rng.choice(TERMS)})".format(
                u=f"y[{first if rng.random() < 0.7 else rng.integers(n)}]",
                v=f"y[{rng.integers(n)}]",
            )
            for _ in range(rng.integers(1, 4))
        ]
        slopes += [*(f"y[{first + k}]" for k in range(1, order)), " + ".join(terms)]
        u, v = first, first + 1
        rows = [[f"ya[{u}]"], [f"ya[{u}]"], [f"yb[{u}]"]]
        if order == 2:
            rows = [
                *3 * [[f"ya[{u}]", f"yb[{u}]"]],
                [f"ya[{u}]", f"yb[{v}]"],
                [f"ya[{v}]", f"yb[{u}]"],
                [f"ya[{u}]", f"ya[{v}]"],
                [f"ya[{u}]", f"yb[{v}] + yb[{u}]"],
            ]
        conditions += [f"{row} - {rng.choice(VALUES)}" for row in rows[rng.integers(len(rows))]]
    return slopes, conditions


def everyday(seed):
    rng = np.random.default_rng([seed, 1])
    slopes, conditions = _equations(rng)
    n, p = len(slopes), None
    extra = rng.choice(["none", "none", "none", "cost", "zero", "rounding", "parameter"])
    if extra == "cost":
        slopes.append(rng.choice(["y[0]**2", f"y[0]**2 + y[{n - 1}]**2", "(y[0] - 1)**4"]))
        conditions.append(f"ya[{n}]")
    elif extra == "zero":
        slopes[n - 1] += f" + y[{n}]"
        slopes += [f"y[{n + 1}]", rng.choice([f"y[0] * y[{n}]", f"-sin(y[{n}])", "0 * x"])]
        conditions += [f"ya[{n}]", f"yb[{n}]"]
    elif extra == "rounding":
        noise = ["sin(y[0])**2 + cos(y[0])**2 - 1", "0.1 * y[0] + 0.2 * y[0] - 0.3 * y[0]"]
        slopes.append(rng.choice([*noise, "cos(2 * x) + 2 * sin(x)**2 - 1"]))
        conditions.append(f"ya[{n}]")
    elif extra == "parameter":
        slopes[n - 1] += rng.choice([" + p[0]", " + p[0] * x", " + p[0] * (1 + y[0]**2)"])
        conditions.append(f"ya[{n - 1}] + 2 * yb[{n - 1}] - {rng.choice(VALUES)}")
        p = np.array([rng.choice([0.0, 1.0])])
    n = len(slopes)
    x = np.linspace(0, rng.choice([1, 1, 1, 0.5, 2, np.pi]), rng.choice([5, 5, 10, 11, 50, 100]))
    y = np.zeros((n, len(x)))
    guess = rng.choice(["zeros", "zeros", "ones", "line"])
    if guess == "ones":
        y += 1
    elif guess == "line":
        y[0] = np.linspace(*rng.choice(VALUES, 2), len(x))
    units = np.ones(n)
    if rng.random() < 0.3:
        units *= 10.0 ** rng.integers(-12, 13, rng.choice([1, n]))
    more = "" if p is None else ", p"
    texts = (
        f"lambda x, y{more}: vstack([{', '.join(slopes)}])",
        f"lambda ya, yb{more}: array([{', '.join(conditions)}])",
    )
    fun, bc = (eval(text, dict(vars(np))) for text in texts)
    text = "\n".join([*texts, f"{len(x)} nodes to {x[-1]}, from {guess}, in units of {units}"])
    return Everyday(text, fun, bc, x, y, p, units)


def written(seed):
    """Return the same problem in natural units, with its equations and guess for `solve`."""
    problem = everyday(seed)
    problem = problem._replace(units=np.ones_like(problem.units))
    space = polydiff.Chebyshev(16, domain=(0, problem.x[-1]))
    x, y = polydiff.variable(space), [polydiff.Unknown(space) for _ in problem.y]
    p = [] if problem.p is None else [polydiff.Unknown()]
    names = vars(np) | {"vstack": list, "array": list}
    fun, bc = (eval(text, names) for text in problem.text.splitlines()[:2])
    more = [p] * len(p)
    equations = [u.deriv() == slope for u, slope in zip(y, fun(x, y, *more), strict=True)]
    equations += [miss == 0 for miss in bc(*([u(end) for u in y] for end in space.domain), *more)]
    lines = [row[0] + (row[-1] - row[0]) * x / problem.x[-1] for row in problem.y]
    for place, unknown in enumerate([*y, *p]):
        unknown.place = place
    return problem, equations, dict(zip([*y, *p], [*lines, *(problem.p if p else [])], strict=True))
