"""A total-degree chaos: interpolation, and Galerkin matrices."""

import chaospy
import numpy as np
from scipy import stats

from polydiff import from_distribution

from measure import as_ratio, as_time, data, race, table


def chaos(count, degree):
    return from_distribution([stats.uniform(-1, 2)] * count, degree, normed=True)


def report():
    space, law = chaos(20, 3), chaospy.Iid(chaospy.Uniform(-1, 1), 4)
    x, values = np.random.default_rng(0).uniform(-1, 1, (20, space.size)), data(space.size)
    small, terms = chaos(4, 4), chaospy.generate_expansion(4, law, normed=True)
    columns = small.evaluate(np.eye(small.size)).T

    def triples():
        nodes, weights = chaospy.generate_quadrature(6, law, rule="gaussian")
        rows = terms(*nodes)
        return [(rows * (weights * row)) @ rows.T for row in rows]

    def galerkin():
        return space.multiplication(lambda *x: 5 + sum(x) / 10).inverse() @ values

    few, many = chaos(8, 5), chaos(8, 8)
    rows = {
        "`interpolate`, 20 variables at degree 3; `fit`": race(
            lambda: space.interpolate(values), lambda: space.fit(x, values)
        ),
        "a linear factor there, and one solve; `fit`": race(galerkin, lambda: space.fit(x, values)),
        "triple products, 4 variables at degree 4; chaospy's Gauss rule": race(
            lambda: [small.multiplication(v).tosparse() for v in columns], triples
        ),
        "those of one term; `chaospy.E`": race(
            lambda: small.multiplication(columns[-1]).tosparse(),
            lambda: chaospy.E(terms[-1] * chaospy.outer(terms, terms), law),
        ),
        "`interpolate`, 8 variables with 12,870 terms; with 1,287": race(
            lambda: many.interpolate(np.ones(many.size)), lambda: few.interpolate(np.ones(few.size))
        ),
    }
    return table(
        ["work; compared with", "time", "the other's", "speed-up"],
        [[name, as_time(a), as_time(b), as_ratio(b / a)] for name, (a, b) in rows.items()],
    )
