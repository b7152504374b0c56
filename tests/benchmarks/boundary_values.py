"""`solve_bvp` beside SciPy's, from the same mesh and guess."""

from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate

import polydiff
from polydiff.plans.cache import forget_plans

from measure import as_ratio, as_time, peak, race, table
from support.boundary_problems import HARD, MILD, bratu
from support.everyday_problems import everyday

FIGURE = Path(__file__).parents[2] / "docs" / "figures" / "boundary_values.png"

EVERYDAY = 360

# SciPy's default of 1000 nodes is too few for most problems at 1e-8.
SOLVERS = {"polydiff": polydiff.solve_bvp, "SciPy": partial(integrate.solve_bvp, max_nodes=50_000)}


def calls(problem, tol):
    return [partial(solve, *problem.arguments(), tol=tol) for solve in SOLVERS.values()]


def is_solved(problem, call):
    with np.errstate(all="ignore"):
        result = call()
    return result.success and problem.error(result) <= call.keywords["tol"]


def with_an_empty_cache(*arguments):
    forget_plans()
    return polydiff.solve_bvp(*arguments)


def everyday_rows():
    problems = [p for p in map(everyday, range(EVERYDAY)) if p.is_solved_by_scipy()]
    solvers = polydiff.solve_bvp, integrate.solve_bvp
    with np.errstate(all="ignore"):
        times = np.array([race(*(partial(s, *p.arguments()) for s in solvers)) for p in problems])
        cold = [race(partial(with_an_empty_cache, *p.arguments()))[0] for p in problems]
    ratios = times[:, 1] / times[:, 0]
    name = f"{len(problems)} generated everyday problems at `tol=1e-3`"
    median = f"**{as_ratio(np.median(ratios))}**"
    yield [f"{name}, median", *map(as_time, np.median(times, axis=0)), median]
    medians = map(as_time, [np.median(cold), np.median(times[:, 1])])
    yield ["the same with an empty cache", *medians, as_ratio(np.median(times[:, 1] / cold))]
    yield ["the worst of them", *map(as_time, times[ratios.argmin()]), as_ratio(ratios.min())]


def rows():
    yield from everyday_rows()
    for tol in ("1e-3", "1e-8"):
        times = np.array([race(*calls(problem, float(tol))) for problem in MILD.values()])
        yield [
            f"{len(MILD)} mild problems at `tol={tol}`, median",
            *map(as_time, np.median(times, axis=0)),
            f"**{as_ratio(np.median(times[:, 1] / times[:, 0]))}**",
        ]
    solved = [[is_solved(p, call) for call in calls(p, 1e-8)] for p in HARD.values()]
    yield [f"{len(HARD)} hard problems at `tol=1e-8`, solved", *map(str, np.sum(solved, 0)), ""]
    growth = []
    for solve in SOLVERS.values():
        few, many = (partial(solve, *bratu(1).arguments(n + 1)) for n in (1000, 10_000))
        short, long = race(few, many)
        growth.append(f"{as_ratio(long / short)}, {as_ratio(peak(many) / peak(few))}")
    yield ["from 1000 pieces to 10,000: time, memory", *growth, ""]


def draw():
    figure, axes = plt.subplots(1, 3, figsize=(8, 3), layout="constrained", sharey=True)
    panels = {
        "Bratu's problem": MILD["bratu"],
        "an interior layer, ε = 0.01": MILD["shock"],
        "a boundary layer of width 1e-5": HARD["reaction"],
    }
    for axis, (title, problem) in zip(axes, panels.items(), strict=True):
        for name, solve in SOLVERS.items():
            tries = [partial(solve, *problem.arguments(), tol=10.0**-k) for k in range(2, 12)]
            found = [(call, result) for call in tries if (result := call()).success]
            errors = [max(problem.error(result), 1e-16) for _, result in found]
            axis.loglog(errors, race(*(call for call, _ in found)), ".-", label=name)
        axis.set_title(title, fontsize="medium")
        axis.set(xlabel="true error")
    axes[0].set(ylabel="seconds")
    axes[0].legend()
    figure.savefig(FIGURE, dpi=110, metadata={"Software": None})


def report():
    draw()
    return table(["work", *SOLVERS, "speed-up"], rows())
