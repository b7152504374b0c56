"""Trigonometric polynomials, by their values on a periodic grid.

Derivatives are circulant matrices, applied by the FFT. The entries of the first two have closed
forms, which differ for odd and even sizes.

References
----------
L. N. Trefethen, Spectral Methods in MATLAB, SIAM (2000).

J. A. C. Weideman and S. C. Reddy, A MATLAB differentiation matrix suite, ACM Transactions on
Mathematical Software 26 (2000).
"""

import math
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import fft

from ..algorithms.nodes.family import alternating
from ..algorithms.real_roots import fourier_knots, roots_between
from ..checks.inputs import as_count, as_degree
from ..checks.intervals import IntervalLike, as_real_interval
from ..contract import requests
from ..contract.space1d import Integrable, Space1D
from ..numbers import FLOAT, Arithmetic, Array, NoExactFormError
from ..operators.operator import Operator
from ..structures import tuning
from ..structures.banded import Banded, Resize
from ..structures.circulant import Circulant
from ..structures.deferred import Deferred
from ..structures.deflation import Deflation
from ..structures.dense import Dense
from ..structures.gridding import MARGIN, Gridding, deconvolution
from ..structures.selection import Selection
from ..structures.structure import Structure, Sum, blocks
from ..structures.transforms import RealFourier
from .nodal import NodalSpace

# Periods that were computed in two ways differ by a few roundings of their ends.
_SAME_PERIOD = 1e-13


class Fourier(NodalSpace, Integrable):
    """Periodic functions, by their values at ``a + (b - a) k / size``.

    The highest mode of an even size is a cosine, so odd derivatives drop it at the points and even
    ones keep it. The antiderivative holds the true integral's values, which need not be periodic.
    Its default anchor is ``domain[0]``.

    Parameters
    ----------
    size : int
        The number of points, odd or even.
    domain : pair of real numbers
        One period, (a, b).

    Examples
    --------
    >>> circle = polydiff.Fourier(4)
    >>> circle.derivative() @ [0, 1, 0, -1]
    array([ 1.,  0., -1.,  0.])
    """

    def __init__(self, size: int, *, domain: IntervalLike = (0, 2 * math.pi)) -> None:
        self._size = as_degree(as_count(size, "size", 1), "size")
        self.domain = as_real_interval(domain, (0, 2 * math.pi))

    @property
    def size(self) -> int:
        """The number of points."""
        return self._size

    def resized(self, size: int) -> Self:
        """Return the space with another number of points on the same period.

        Examples
        --------
        >>> circle = polydiff.Fourier(4)
        >>> circle.conversion(circle.resized(2)) @ [1, 2, 3, 2]
        array([1., 3.])
        """
        return type(self)(size, domain=self.domain)

    def _from(self, source: Space1D, request: requests.Calculus) -> Operator:
        if not isinstance(source, Fourier):
            return super()._from(source, request)
        if not math.isclose(abs(source._period), abs(self._period), rel_tol=_SAME_PERIOD):
            raise ValueError(
                f"into must have the same period, {abs(source._period)}, got {abs(self._period)}"
            )
        conversion = source._operator(requests.Derivative(0, self), self.size)
        if isinstance(request, requests.Antiderivative):
            return self.antiderivative(request.order, anchor=request.anchor) @ conversion
        # A larger size has room for the sine that the highest cosine turns into.
        if self.size > source.size:
            return self.derivative(request.order) @ conversion
        return conversion @ source.derivative(request.order)

    @cached_property
    def _period(self) -> float:
        return float(self.domain[1] - self.domain[0])

    @cached_property
    def _points(self) -> Array:
        return np.asarray(float(self.domain[0]) + self._period * np.arange(self.size) / self.size)

    def _symbol(self, order: int) -> Array:
        """Return what a derivative multiplies each mode by. An integral leaves out the mean."""
        rates = np.arange(self.size // 2 + 1) * (2 * np.pi / self._period)
        if order < 0:
            rates[0] = np.inf
        return np.asarray(rates ** float(order) * (1, 1j, -1, -1j)[order % 4])

    def _first_column(self, order: int) -> Array:
        """Return the first column of the circulant first or second derivative, in closed form.

        With θ = πj/n and a period of 2π, entry j > 0 of the first derivative is (-1)^j / (2 sin θ),
        times cos θ for even n. That of the second is -(-1)^j / (2 sin² θ), times cos θ for odd n.
        Entry 0 is 0 for the first; for the second it is (1 - n²)/12 for odd n, and -(n² + 2)/12 for
        even n.
        """
        n = self.size
        j = np.arange(1, self.size)
        # Reflected about a right angle, the sines stay accurate.
        sines = np.sin(np.minimum(j, n - j) * np.pi / n)
        cosines = np.sin((n - 2 * j) * np.pi / (2 * n))
        halves = alternating(n)[1:] / (2 * sines)
        if order == 1:
            column = np.append(0, halves if n % 2 else halves * cosines)
        else:
            corner = (1 - n * n if n % 2 else -2 - n * n) / 12
            column = np.append(corner, -halves / sines * (cosines if n % 2 else 1))
        return np.asarray(column * (2 * np.pi / self._period) ** order + 0)

    def _modes(self, x: Array, k: Array) -> Array:
        """Return ``exp(2πi k (x - start) / period)``, of shape (len(x), len(k))."""
        turns = (x - float(self.domain[0])) / self._period
        return np.asarray(np.exp(2j * np.pi * np.outer(turns - np.rint(turns.real), k)))

    def _rows(self, order: int, x: Array) -> Array:
        """Return the rows of a derivative at `x`, of shape (len(x), size).

        Entry j is ``Σ_k s_k exp(2πi k (x - x_j) / period) / size``, where s is the symbol. Since
        the points x_j are evenly spaced, each row is one inverse FFT.
        """
        symbol = self._symbol(order)
        k = np.arange(self.size // 2 + 1)
        forward = symbol.conj() * self._modes(x, -k)
        backward = symbol * self._modes(x, k)
        if x.dtype.kind == "c":
            # For each sign of the frequency, so that the row is analytic in x.
            even = (forward + backward.conj()) / 2
            odd = (forward - backward.conj()) / 2j
            return np.asarray(fft.irfft(even, self.size) + 1j * fft.irfft(odd, self.size))
        rows: Array = fft.irfft(forward, self.size)
        return rows if order else self._exact_at_points(rows, x)

    def _is_gridded(self, x: Array) -> bool:
        return (
            x.dtype.kind == "f"
            and len(x) > 1
            and len(x) * self.size > tuning.GRIDDED_FOURIER_ENTRIES
        )

    def _gridded(self, x: Array, order: int) -> Structure:
        """Return the matrix of a derivative at real points, as a non-uniform FFT.

        The series is resampled on a grid at least twice as fine, and summed under a short window
        around each point. The window damps the modes, so they are amplified beforehand.
        """
        grid = self.resized(fft.next_fast_len(2 * max(self.size + 1, MARGIN), real=True))
        factors = deconvolution(np.arange(self.size // 2 + 1) * (2 * np.pi / grid.size))
        turns = (x - float(self.domain[0])) / self._period
        turns -= np.rint(turns)
        periodic = Selection(np.arange(-MARGIN, grid.size + MARGIN) % grid.size, grid.size)
        window = Gridding(grid.size, turns * grid.size, np.where(turns < 0, grid.size, 0))
        return (
            window
            @ periodic
            @ self._resampling(grid, factors * self._symbol(order) if order else factors)
        )

    def _evaluate(self, c: Array, x: Array) -> Array:
        # A row costs about one transform, and so does a column on the grid.
        if self._is_gridded(x) and len(x) > c.size // len(c):
            return self._gridded(x, 0).apply(c)
        return np.concatenate([self._rows(0, x[block]) @ c for block in blocks(len(x), self.size)])

    def _integral_from(self, anchor: float, order: int) -> Structure:
        """Return the periodic part, less its Taylor polynomial, and the integral of the mean.

        With m = order, a = anchor, and P the periodic m-fold integral of f less its mean, this is
        P(x) - Σ_{j<m} P⁽ʲ⁾(a) (x - a)^j / j! + mean(f) (x - a)^m / m!. Its m-th derivative is f,
        and all the lower ones vanish at a.
        """
        powers = [(self._points - anchor) ** j / math.factorial(j) for j in range(order + 1)]
        rows = [-self._rows(j - order, np.array([anchor]))[0] for j in range(order)]
        polynomial = Dense(np.array(powers).T) @ Dense(
            np.array([*rows, np.full(self.size, 1 / self.size)])
        )
        return Sum([Circulant(self.size, self._symbol(-order)), polynomial])

    def _structure(self, request: requests.Request, numbers: Arithmetic) -> Structure:
        """Return the matrix of a request.

        Derivatives and the pseudoinverse are circulant, and so diagonal in the modes. Only the
        identity, the integral and the mass matrix are free of sines, and have an exact form.
        """
        n = self.size
        step = (numbers.scalar(self.domain[1]) - numbers.scalar(self.domain[0])) / n
        match request:
            case requests.Derivative(0, Fourier() as into) if into != self:
                if numbers.exact:
                    raise NoExactFormError("this operator holds sines and has no exact form")
                return self._resampling(into)
            case requests.Derivative(0) | requests.Antiderivative(0):
                return Resize(n, n, numbers)
            case requests.Integral():
                return Dense(numbers.full(n, step)[np.newaxis])
            case requests.Mass():
                diagonal = Banded.diagonal(numbers.full(n, step if self._period > 0 else -step))
                # The highest cosine has half the mean square that its values suggest.
                signs = numbers.array(alternating(n))
                return diagonal if n % 2 else diagonal @ Deflation(signs, signs / (2 * n))
            case requests.AtPoints():
                return super()._structure(request, numbers)
            case _ if numbers.exact:
                raise NoExactFormError("this operator holds sines and has no exact form")
            case requests.Derivative(order):
                # Closed forms are written down for the first two derivatives only.
                column = partial(self._first_column, order) if order < 3 else None
                return Circulant(n, self._symbol(order), column)
            case requests.Antiderivative(order, anchor):
                return self._integral_from(
                    FLOAT.scalar(self.domain[0] if anchor is None else anchor), order
                )
            case requests.Evaluation(x, order) if self._is_gridded(x := FLOAT.array(x)):
                entries = partial(self._rows, order, x)
                fast = partial(self._gridded, x, order)
                return Deferred((len(x), n), x.dtype, entries, fast, Gridding.passes)
            case requests.Pseudoinverse():
                return Circulant(n, self._symbol(-1))
        return super()._structure(request, numbers)

    def _resampling(self, into: "Fourier", factors: Array | None = None) -> Structure:
        """Return the conversion into another size of the same period. It drops the high modes.

        Each mode that is kept is multiplied by its entry of `factors`.

        The matrix has shape (into.size, size). Between the two real FFTs, the mean comes first and
        then a pair of real numbers for each mode, so `count` is odd. A complex factor, or a shift
        of the origin, acts on each pair as a 2 by 2 block.
        """
        if into == self:
            return Resize(self.size, self.size)
        analysis = RealFourier(self.size)
        synthesis = RealFourier(into.size, inverse=True)
        # Both parts of every mode that the two share, turned to the other's origin and direction.
        count = min(self.size, into.size) | 1
        sign = np.sign(self._period) * np.sign(into._period)
        turned = np.ones(count // 2 + 1) if factors is None else factors
        if into.domain[0] != self.domain[0]:
            turned = turned * self._modes(FLOAT.array(into.domain[:1]), np.arange(len(turned)))[0]
        main = np.repeat(turned.real, 2)[1:]
        main[2::2] *= sign
        turn = Banded.diagonal(main)
        if np.iscomplexobj(turned):
            beside = np.zeros(count - 1)
            beside[1::2] = turned.imag[1:]
            turn = Banded((count, count), {0: main, 1: -beside, -1: sign * beside})
        truncation = Resize(count, self.size) @ Banded.diagonal(analysis.scales)
        padding = Banded.diagonal(synthesis.scales) @ Resize(into.size, count)
        return synthesis @ (padding @ turn @ truncation) @ analysis

    def _real_roots(self, c: Array) -> Array:
        start, end = sorted(self._float_domain)
        values = c.real if self._period > 0 else np.roll(c.real[::-1], 1)
        roots = roots_between(fourier_knots(values, start, end - start))
        return np.asarray(roots[roots < end])

    def _finer(self) -> "Fourier":
        # An odd size has no unpaired highest mode, and the offset moves the points.
        return Fourier(2 * self.size + 7, domain=self.domain)

    def _mode_sizes(self, c: Array) -> Array:
        spectrum = np.abs(fft.fft(c, axis=0, norm="forward"))
        return np.asarray(
            np.maximum(spectrum, np.roll(spectrum[::-1], 1, axis=0))[: self.size // 2 + 1]
        )
