"""Each compiled loop gives what its twin does, in any layout, and declines what it cannot take."""

from itertools import pairwise

import numpy as np
import pytest

from polydiff.kernels import (
    almost_banded,
    banded,
    barycentric,
    bernstein,
    chopping,
    dispatch,
    gridding,
    knots,
    multipole,
    roots,
    running_sum,
    three_term,
    ultraspherical,
)

hypothesis = pytest.importorskip("hypothesis")
st = hypothesis.strategies
pytestmark = pytest.mark.skipif(not dispatch.COMPILED, reason="the kernels are not compiled")

MODULES = (
    almost_banded,
    banded,
    barycentric,
    bernstein,
    chopping,
    gridding,
    knots,
    multipole,
    roots,
    running_sum,
    three_term,
    ultraspherical,
)
KERNELS = {
    name: value
    for module in MODULES
    for name, value in vars(module).items()
    if isinstance(value, dispatch.Kernel)
}


def unaligned(a):
    copy = np.zeros(a.nbytes + 1, dtype=np.uint8)[1:].view(a.dtype).reshape(a.shape)
    copy[...] = a
    return copy


def read_only(a):
    copy = a.copy()
    copy.flags.writeable = False
    return copy


LAYOUTS = [
    np.array,
    np.asfortranarray,
    unaligned,
    read_only,
    lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    lambda a: a[::-1].copy()[::-1],
]


class Maker:
    """Hypothesis draws the shapes, and a seed for the entries."""

    def __init__(self, draw):
        self.draw, self.rng = draw, np.random.default_rng(draw(st.integers(0, 2**16)))

    def count(self, low=0, high=70):
        return self.draw(st.integers(low, high))

    def flag(self):
        return self.draw(st.booleans())

    def real(self, *shape):
        return self.rng.uniform(-1, 1, shape)

    def data(self, rows):
        shape = (rows,) if self.flag() else (rows, self.count(0, 19))
        return self.real(*shape) + 1j * self.real(*shape) if self.flag() else self.real(*shape)

    def table(self):
        return np.array([2, 0, 1]) + self.real(self.count(), 3) * self.flag() / 50

    def nodes(self):
        count = self.count(1)
        return self.rng.permutation(np.cos(np.pi * (np.arange(count) + 0.4) / count))

    def starts(self, boxes):
        return np.append(0, np.cumsum(self.rng.integers(0, 12, boxes)))

    # The arguments of each kernel, under its name.

    def running_sum(self):
        n = self.count(1)
        return self.real(n - 1), self.real(n - 1), self.count(1, 2), self.flag(), self.data(n)

    def banded_product(self):
        rows, columns = self.count(1), self.count(1)
        offsets = np.unique(self.rng.integers(-min(5, rows), min(6, columns), self.count(0, 4)))
        return (
            self.real(len(offsets), rows),
            offsets,
            columns,
            self.real(columns * self.flag()),
            self.data(columns),
        )

    def banded_solve(self):
        n, upper = self.count(1), self.flag()
        return self.real(2, n) / 2, self.real(n), upper, self.count(0, upper), self.data(n)

    def plateau_norms(self):
        rows, columns = self.count(1), self.count(1, 4)
        decay = np.exp(-np.outer(np.arange(rows), 2 * np.abs(self.real(columns)))) + 1e-6
        return np.abs(self.real(rows, columns)) * decay, 1e-5 * np.abs(self.real(columns))

    lengths_above = plateau_norms

    def series_product(self):
        a, b = self.real(self.count(1, 30)), self.real(self.count(1))
        return np.array([[0.5], [0], [0.5]]) + self.real(3, len(a) + len(b) - 1) / 99, a, b

    def term_band(self):
        order, series = self.count(0, 4), self.real(self.count(1, 30), self.count(1, 3))
        return series, self.count(0, order), order, self.count(1)

    def ladder_derivative(self):
        n = self.count(2, 700)
        return 0.5 * self.count(0, 3), 1 + self.real(1).item() / 2, n, self.real(n)

    ladder_integral = ladder_derivative

    def almost_banded_factors(self):
        size, systems, parts = self.count(1, 40), self.count(1, 3), self.count(1, 2)
        lower, upper = (2, 2) if self.flag() else (self.count(0, 5), self.count(0, 40))
        full = 2 if lower == 2 else self.count(0, lower)
        rows = self.real(systems, size, lower + 1 + upper + full, parts) / (1 + upper + full)
        # A strong diagonal keeps rounding small, and exchanging two rows makes for pivoting.
        rows[:, np.arange(size), np.minimum(np.arange(size), lower), 0] += 3
        if lower and size > 1:
            rows[:, :2] = rows[:, 1::-1].copy()
        border = self.real(size, full * parts) / size
        return border, lower, parts, rows.reshape(systems * size, -1)

    def almost_banded_solve(self):
        border, lower, parts, rows = self.almost_banded_factors()
        steps = almost_banded.almost_banded_factors.twin(border, lower, parts, rows)
        x = self.data(len(rows)) * (1 + 0j if parts == 2 else 1)
        return border, steps, rows, self.real(len(rows)), parts, self.flag(), x

    def knots(self):
        count = self.count()
        return self.real(count, self.count(1, 18)), np.abs(self.real(count)) * self.flag()

    def gather(self):
        size, count = self.count(gridding.WIDTH), self.count(0, 150)
        starts = self.rng.integers(0, size - gridding.WIDTH + 1, count)
        return (
            self.real(self.count(1, 18), gridding.WIDTH),
            starts,
            self.real(count),
            self.data(size),
        )

    def spread_out(self):
        table, starts, offsets, grid = self.gather()
        return table, starts, offsets, len(grid), self.data(len(starts))

    def clenshaw(self):
        table = self.table()
        return table, np.array([-2.0, 3, -1, 1]), self.data(len(table) + 1), self.real(self.count())

    def clenshaw_in_pieces(self):
        table, breaks = self.table(), np.linspace(-1, 1, self.count(2, 9))
        ends = np.array([[a, b, -1, 1] for a, b in pairwise(breaks)])
        return (
            table,
            ends,
            self.data((len(table) + 1) * len(ends)),
            np.append(self.real(self.count()), breaks),
            breaks,
        )

    def three_term_values(self):
        return self.table(), self.real(self.count())

    def three_term_moments(self):
        n = self.count()
        return self.table(), self.real(n), self.real(n)

    def bernstein_sum(self):
        n = self.count(1)
        return self.real(n), np.array([-1.0, 1, 0, 1]), self.data(n), self.real(self.count())

    def bernstein_mean(self):
        x = np.tanh(self.real(self.count())) * 0.999
        return np.array([-1.0, 1, 0, 1]), self.data(self.count(1)), x

    def subdivision(self):
        t = abs(self.real(1).item())
        return 1 - t, t, self.flag(), self.data(self.count(1))

    def node_range_and_gap(self):
        return (np.sort(self.real(self.count(2))) * (1 if self.flag() else -1),)

    def barycentric_weights(self):
        return (self.nodes(),)

    def lagrange_derivative(self):
        nodes = self.nodes()
        return nodes, barycentric.barycentric_weights.twin(nodes), 1e3 * self.flag()

    def barycentric_sum(self):
        nodes, weights, _ = self.lagrange_derivative()
        return (
            nodes,
            weights,
            1e3,
            self.data(len(nodes)),
            np.append(self.real(self.count()), nodes[: self.count(0, 2)]),
        )

    def taylor_roots(self):
        n, a, b = self.count(1), *(self.real(2) + 1)
        return 0.5, a + 1, (a + b + 2) / 2, n * (n + a + b + 1) / 2, 1.0, (n + 3) // 4

    def add_block_products(self):
        which, rows, columns = self.rng.integers(0, 3, (3, self.count(0, 9)))
        order = multipole.ORDER
        return (
            self.real(3, order**2),
            which,
            rows,
            columns,
            self.flag(),
            self.real(3, order),
            self.real(3, order),
        )

    def toeplitz_hankel_band(self):
        leaf = multipole.LEAF
        n = leaf * self.count(0, 3)
        return self.real(2 * leaf), self.real(2 * n), self.flag(), self.real(n)

    def cauchy_sums(self):
        ours, theirs = self.starts(4), self.starts(4)
        here, there = self.rng.integers(0, 4, (2, self.count(0, 9)))
        points = np.arange(50) / 8
        return (
            points[: ours[-1]],
            ours,
            points[: theirs[-1]],
            theirs,
            here,
            there,
            (here - there) / 7.1,
            self.real(theirs[-1]),
        )

    def box_moments(self):
        starts = self.starts(self.count(1, 5))
        return starts, self.real(starts[-1]), self.real(starts[-1])

    def box_values(self):
        starts, t, _ = self.box_moments()
        return starts, t, self.real(len(starts) - 1, multipole.ORDER)


IN_PLACE = "add_block_products", "almost_banded_factors"


def outcome(name, function, arguments):
    """The result, and after it the last argument if that is overwritten."""
    if name not in IN_PLACE:
        return function(*arguments)
    written = np.array(arguments[-1], order="C")
    result = function(*arguments[:-1], written)
    return None if result is None else np.append(result, written)


often = hypothesis.settings(max_examples=150, deadline=None, database=None, derandomize=True)


@pytest.mark.parametrize("name", KERNELS)
@often
@hypothesis.given(data=st.data())
def test_a_loop_is_its_twin(name, data):
    kernel, arguments = KERNELS[name], getattr(Maker(data.draw), name)()
    expected = outcome(name, kernel.twin, arguments)
    laid_out = [
        data.draw(st.sampled_from(LAYOUTS))(a) if isinstance(a, np.ndarray) else a
        for a in arguments
    ]
    results = [outcome(name, kernel.compiled, given) for given in (arguments, laid_out)]
    assert results[0] is not None or not expected.size
    results += [] if name in IN_PLACE else [kernel(*laid_out)]
    for result in results:
        if result is not None:
            assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
            scale = np.nanmax(np.abs(expected), initial=1)
            np.testing.assert_allclose(result, expected, rtol=0, atol=1e-11 * scale)
    assert all(map(np.array_equal, arguments, laid_out))


SPOILERS = [
    lambda a: a[:-1],
    lambda a: np.concatenate([a, a]),
    lambda a: a[np.newaxis, np.newaxis],
    lambda a: a.real.astype(np.float32),
    lambda a: a.astype(object),
    lambda a: a.astype(a.dtype.newbyteorder()),
    lambda a: a + 1000,
    lambda a: -a,
    lambda a: a.tolist(),
    lambda a: None,
]


@pytest.mark.parametrize("name", KERNELS)
@often
@hypothesis.given(data=st.data())
def test_a_loop_stays_within_its_buffers(name, data):
    """The sanitizers are the judge of memory. Here a result must be an array, or be declined."""
    arguments = list(getattr(Maker(data.draw), name)())
    place = data.draw(st.integers(0, len(arguments) - 1))
    if isinstance(arguments[place], np.ndarray):
        arguments[place] = data.draw(st.sampled_from(SPOILERS))(arguments[place])
    else:
        arguments[place] = data.draw(st.sampled_from([-1, 0, 3, None, "x"]))
    result = KERNELS[name].compiled(*arguments)
    assert result is None or isinstance(result, np.ndarray)
