"""Polynomials times a weight that decays, on the whole line and on the half line.

The modes are the Hermite and Laguerre functions. Their recurrences run with a separate exponent,
since the weight underflows where the polynomials overflow.

References
----------
J. P. Boyd, Chebyshev and Fourier Spectral Methods, second edition, Dover (2001).

J. A. C. Weideman and S. C. Reddy, A MATLAB differentiation matrix suite, ACM Transactions on
Mathematical Software 26 (2000).
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..algorithms.chebyshev_transform import chebyshev_series
from ..algorithms.gauss import HermiteRule, LaguerreRule
from ..algorithms.interval import AffineMap, spread
from ..algorithms.least_squares import Samples
from ..algorithms.nodes.chebyshev import ChebyshevPoints
from ..algorithms.real_roots import END_SLACK, chebyshev_knots, noise_of, roots_between
from ..checks.errors import check_dense
from ..checks.inputs import as_degree
from ..checks.intervals import Interval, IntervalLike, as_real_interval
from ..contract import requests
from ..contract.space1d import Space1D
from ..numbers import EPS, FLOAT, Arithmetic, Array, NoExactFormError, extended_range
from ..operators.operator import Operator
from ..structures.banded import Banded, Resize
from ..structures.dense import Dense
from ..structures.running_sum import RunningSum
from ..structures.structure import Structure, Sum, blocks
from .nodal import NodalSpace

# Beyond this t, every mode is zero in float64.
_FARTHEST = 1e9


class Decaying(NodalSpace):
    """Values are one dense matrix from the coefficients of orthogonal modes ψ_k(t)."""

    _window: ClassVar[Interval]

    def __init__(self, degree: int, domain: IntervalLike) -> None:
        self.degree = as_degree(degree)
        self.domain = as_real_interval(domain, self._window)

    @abstractmethod
    def _nodes(self) -> Array:
        """Return the points in t."""

    @abstractmethod
    def _log_weight(self, t: Array) -> Array:
        """Return the logarithm of ψ_0."""

    @abstractmethod
    def _step(self, k: int, t: Array, state: Array) -> Array:
        """Return the recurrence's two rows for k + 1 from those for k. The first one is ψ_k."""

    @abstractmethod
    def _modal_derivative(self, size: int) -> Structure:
        """Return the derivative in t, right for all modes but the last."""

    @abstractmethod
    def _modal_integrals(self) -> Array:
        """Return the integral of each mode over t."""

    @abstractmethod
    def _mass_in_t(self) -> Structure:
        """Return the mass matrix for a scale of 1."""

    @property
    def size(self) -> int:
        """The number of points, which is ``degree + 1``."""
        return self.degree + 1

    def resized(self, degree: int) -> Self:
        """Return the space with another degree, and the same centre and scale."""
        return self._with(degree=as_degree(degree))

    def _from(self, source: Space1D, request: requests.Calculus) -> Operator:
        if source == self:
            return source.derivative(request.order)
        if type(source) is type(self):
            return source.evaluation(self.points, request.order)
        return super()._from(source, request)

    @cached_property
    def _map(self) -> AffineMap:
        return AffineMap(self.domain, self._window, FLOAT)

    @cached_property
    def _points(self) -> Array:
        return np.asarray(self._map.to_domain(self._nodes()))

    def _check_size(self) -> None:
        """Refuse at once what needs the dense matrix of modes, if that is too large."""
        check_dense((self.size, self.size), "use a lower degree")

    def _modes(self, x: Array, count: int) -> Array:
        """Return the modes, with the weight's exponent carried apart, since alone it underflows.

        Entry (i, k) is ψ_k(t(x_i)), of shape (len(x), count). The recurrence runs on `state`, of
        shape (2, len(x)), with ψ_k = state[0] * 2**exponents. Rescaling by powers of two is exact.
        """
        t = self._map.to_window(x)
        t = np.where(np.abs(t) > _FARTHEST, np.sign(t.real) * _FARTHEST, t)
        logarithms = self._log_weight(t)
        exponents = np.rint(logarithms.real / math.log(2))
        state = np.array([np.exp(logarithms - exponents * math.log(2)), 0 * t])
        modes = np.empty((count, len(t)), dtype=t.dtype)
        for k in range(count):
            modes[k] = extended_range.ldexp(state[0], exponents)
            state = self._step(k, t, state)
            # A step grows by about `_FARTHEST` at most, so eight of them stay in range.
            if k % 8 == 7:
                carried = np.frexp(np.abs(state).max(axis=0))[1]
                state = extended_range.ldexp(state, -carried)
                exponents = exponents + carried
        return modes.T

    @cached_property
    def _synthesis(self) -> Array:
        self._check_size()
        return self._modes(self._points, self.size)

    @cached_property
    def _analysis(self) -> Array:
        # With its rows scaled, the matrix is orthogonal but for one row at most.
        norms = np.linalg.norm(self._synthesis, axis=1)
        return np.asarray(np.linalg.inv(self._synthesis / norms[:, np.newaxis]) / norms)

    def _rows(self, order: int, x: Array) -> Array:
        """Return the rows of a derivative at `x`, of shape (len(x), size).

        A derivative of ψ_k holds no mode above ψ_{k+1}, so `order` further modes make it exact.
        """
        self._check_size()
        columns = self._modes(x, self.size + order).T
        for _ in range(order):
            columns = (
                self._modal_derivative(len(columns)).transpose().apply(columns) * self._map.scale
            )
        rows = columns[: self.size].T @ self._analysis
        return np.asarray(rows) if order else self._exact_at_points(rows, x)

    def _evaluate(self, c: Array, x: Array) -> Array:
        # Blocks of 2**22 entries spread the cost of the Python loop over the modes.
        modal = self._analysis @ c
        return np.concatenate(
            [self._modes(x[b], self.size) @ modal for b in blocks(len(x), self.size, 2**22)]
        )

    def _structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request, which acts on the values at the points.

        The values are taken to modes by `_analysis`, where derivatives and integrals are known in
        t. The factor dt/dx, which is `_map.scale`, turns those into x.
        """
        match request:
            case requests.Derivative(0):
                return Resize(self.size, self.size, numbers)
            case requests.AtPoints():
                return super()._structure(request, numbers)
            case _ if numbers.exact:
                raise NoExactFormError("this operator holds exponentials and has no exact form")
            case requests.Multiplication():
                return super()._structure(request, numbers)
        self._check_size()
        match request:
            case requests.Derivative(order):
                return Dense(self._rows(order, self._points))
            case requests.Integral():
                return Dense(
                    (self._modal_integrals() @ self._analysis / self._map.scale)[np.newaxis]
                )
            case requests.Mass():
                return self._mass_in_t().scaled(1 / abs(self._map.scale))
        return super()._structure(request, numbers)

    def _best_fit(self, samples: Samples) -> Array:
        self._check_size()
        return super()._best_fit(samples)

    def quadrature(self, *, weighted: bool = False) -> tuple[Array, Array]:
        """Return `points`, and the weights that integrate the interpolant of values there."""
        self._check_size()
        return super().quadrature(weighted=weighted)

    def _real_roots(self, c: Array) -> Array:
        """Return the roots between the outermost points, from a Chebyshev interpolant there."""
        ends = self._points[[0, -1]]
        if not self.degree:
            return np.zeros(0)
        # The modes have no more than `degree` zeros, and are smoother than a polynomial that has.
        starts, stops = np.sort(ends)[:, np.newaxis]
        x = spread(ChebyshevPoints(2 * self.degree + 64, kind=1).nodes(), starts[0], stops[0])
        series = chebyshev_series(self._evaluate(c.real, x))[:, np.newaxis]
        # Each value is a sum over all the points, by way of the modes.
        noise = noise_of(series, starts, stops) + 8 * self.size * EPS * np.abs(c).max()
        knots = chebyshev_knots(series, starts, stops, noise, END_SLACK * self._reach)
        is_end = np.sort(ends) == self._float_domain[0]
        return roots_between(
            knots, (is_end[0], is_end[1]) if self._window[0] == 0 else (False, False)
        )

    def _finer(self) -> Self:
        # Only half as many points again, since the matrices are dense; more at a low degree.
        return self._with(degree=self.degree + self.degree // 2 + 9)

    def _mode_sizes(self, c: Array) -> Array:
        return np.asarray(np.abs(self._analysis @ c))


class HermiteFunctions(Decaying):
    """``exp(-t²/2) p(t)`` on the whole line, by its values at the roots of ``H_{degree+1}``.

    Parameters
    ----------
    degree : int
        The degree of p.
    domain : pair of real numbers
        Sets the centre and the scale: it is mapped onto t in (-1, 1).

    Examples
    --------
    >>> line = polydiff.HermiteFunctions(40)
    >>> print(f"{(line.integral() @ np.exp(-line.points**2))[0] ** 2:.9f}")
    3.141592654
    """

    _window = (-1, 1)

    def __init__(self, degree: int, *, domain: IntervalLike = (-1, 1)) -> None:
        super().__init__(degree, domain)

    def _nodes(self) -> Array:
        return HermiteRule(0.5, self.size).nodes

    def _log_weight(self, t: Array) -> Array:
        return np.asarray(-t * t / 2)

    def _step(self, k: int, t: Array, state: Array) -> Array:
        following = math.sqrt(2 / (k + 1)) * t * state[0] - math.sqrt(k / (k + 1)) * state[1]
        return np.array([following, state[0]])

    def _modal_derivative(self, size: int) -> Structure:
        roots = np.sqrt(np.arange(1, size) / 2)
        return Banded((size, size), {1: roots, -1: -roots})

    def _modal_integrals(self) -> Array:
        even = np.arange(2, self.size, 2)
        integrals = np.zeros(self.size)
        integrals[::2] = np.sqrt(2 * np.pi * np.cumprod(np.append(1, (even - 1) / even)))
        return integrals

    def _mass_in_t(self) -> Structure:
        return Banded.diagonal(np.sqrt(np.pi) / (self._synthesis**2).sum(axis=1))


class LaguerreFunctions(Decaying):
    """``exp(-t/2) p(t)`` on a half line, by its values at 0 and the roots of ``L_degree``.

    Parameters
    ----------
    degree : int
        The degree of p.
    domain : pair of real numbers
        The half line starts at ``domain[0]``, and t is 1 at ``domain[1]``.

    Examples
    --------
    >>> ray = polydiff.LaguerreFunctions(40)
    >>> print(f"{(ray.evaluation(0, 1) @ np.exp(-ray.points))[0]:.9f}")
    -1.000000000
    """

    _window = (0, 1)

    def __init__(self, degree: int, *, domain: IntervalLike = (0, 1)) -> None:
        super().__init__(degree, domain)

    def _nodes(self) -> Array:
        return np.append(0.0, LaguerreRule(0.0, self.degree).nodes)

    def _log_weight(self, t: Array) -> Array:
        return np.asarray(-t / 2)

    def _step(self, k: int, t: Array, state: Array) -> Array:
        # In differences, since 2k + 1 - t would round a small t away.
        difference = (k * state[1] - t * state[0]) / (k + 1)
        return np.array([state[0] + difference, difference])

    def _modal_derivative(self, size: int) -> Structure:
        ones = np.ones(size - 1)
        return Sum([RunningSum(-ones, ones, 1), Banded.diagonal(np.full(size, -0.5))])

    def _modal_integrals(self) -> Array:
        return np.resize([2.0, -2.0], self.size)

    def _mass_in_t(self) -> Structure:
        return Dense(self._analysis.T @ self._analysis)
