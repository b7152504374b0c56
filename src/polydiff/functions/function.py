"""The public face of a function."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast, overload

import numpy as np
from numpy import polynomial
from numpy.typing import ArrayLike

from ..approximation import approximate
from ..bases.basis import Basis
from ..bases.chebyshev import Chebyshev
from ..checks.inputs import as_coefficients, as_count, as_flag, as_number, check_finite, is_number
from ..checks.intervals import IntervalLike
from ..contract.space import Space
from ..contract.space1d import Space1D
from ..numbers import FLOAT, Array, Scalar
from ..plugins import adapt
from ..spaces.piecewise import Piecewise
from ..structures.norms import check_order
from . import calculus, composition, conversion, elementwise, norms, plotting, statistics, ufuncs
from .extrapolation import (
    Reach,
    check_within,
    measured_reach,
    reach_of_composition,
    reach_of_derivative,
    shared_reach,
)
from .families import Pair, factors_of
from .numpy_functions import OVER_UFUNCS

_Series: TypeAlias = (
    polynomial.Polynomial
    | polynomial.Chebyshev
    | polynomial.Legendre
    | polynomial.Laguerre
    | polynomial.Hermite
    | polynomial.HermiteE
)

# A longer description of a space is abbreviated.
_LONGEST_DESCRIPTION = 72


def as_axis(space: Space, axis: int | None) -> int:
    """Return the number of a variable, which may be left out if there is one only."""
    count = len(factors_of(space))
    if axis is None and count > 1:
        raise ValueError(f"axis must say which of the {count} variables is meant")
    place = 0 if axis is None else as_count(axis, "axis", -count)
    if place >= count:
        raise ValueError(f"axis must be below the number of variables, {count}, got {place}")
    return place % count


def as_axes(space: Space, axis: int | Sequence[int] | None) -> list[int]:
    """Return the numbers of some variables, by default of all."""
    if axis is None:
        return list(range(len(factors_of(space))))
    axes = [as_axis(space, as_count(d, "axis", -(2**31))) for d in np.atleast_1d(axis).tolist()]
    if len(set(axes)) < len(axes):
        raise ValueError(f"axis must name each variable once, got {axis}")
    return axes


def as_constants(m: int, k: Any) -> list[complex]:
    """Return a constant for each of m integrations."""
    numbers = [k] if is_number(k) else k
    constants = [FLOAT.scalar(as_number(number, "each of k")) for number in numbers]
    if len(constants) > as_count(m, "m"):
        raise ValueError(f"k must have at most m = {m} constants, got {len(constants)}")
    return constants + [0.0] * (m - len(constants))


def _in_chebyshev(space: Space) -> int:
    return sum(type(factor) is Chebyshev for factor in factors_of(space))


def _operators(ufunc: np.ufunc) -> tuple[Callable[[Function, Any], Function], ...]:
    def forward(self: Function, other: Any) -> Function:
        return cast("Function", self._applied(ufunc, self, other))

    def reflected(self: Function, other: Any) -> Function:
        return cast("Function", self._applied(ufunc, other, self))

    return forward, reflected


def _comparison(ufunc: np.ufunc) -> Callable[[Function, Any], Function]:
    def compare(self: Function, other: Any) -> Function:
        return cast("Function", _without_truth(self._applied(ufunc, self, other)))

    return compare


def _without_truth(step: Any) -> Any:
    """Mark a new function as the result of a comparison operator."""
    if isinstance(step, Function):
        object.__setattr__(step, "_is_comparison", True)
    return step


def _with_inner_function(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Make the first polynomial of another library a `Function`, if no argument is one yet."""
    if not any(isinstance(argument, Function) for argument in arguments):
        for place, argument in enumerate(arguments):
            if callable(argument) and not is_number(argument):
                with suppress(TypeError):
                    return (*arguments[:place], Function(argument), *arguments[place + 1 :])
    return arguments


def _holds_functions(operand: Any) -> bool:
    is_object_array = type(operand) is np.ndarray and operand.dtype == object
    return is_object_array and any(isinstance(entry, Function) for entry in operand.flat)


class _Symbolic(Protocol):
    """A `Function`, or an expression of `variable`."""

    def deriv(self) -> Any: ...


class Function:
    """A function in any space, with the habits of a `numpy.polynomial` series. It is immutable.

    Sums, products and whole powers are not truncated, and stay in the family of the first
    operand, at the degree that they need. The other operand is a number, a `Function` on the same
    domain, or a polynomial that `adapt` takes. Quotients, other powers, and the ufuncs of NumPy
    and `scipy.special` are resolved as by `approximate`.

    Parameters
    ----------
    space : Space or polynomial
        Any basis or space; or, with no `coef`, a polynomial or spline that `adapt` takes.
    coef : array_like, optional
        Coefficients in it, with any batch axes after the first. For values at ``space.points``,
        give ``space.interpolate(values)``.

    Examples
    --------
    >>> x = polydiff.Function(polydiff.Legendre(1), [0, 1])
    >>> 3 * x**2
    Function(Legendre(2), [1., 0., 2.])
    >>> print(f"{np.exp(x).integral():.12f}")
    2.350402387288
    """

    __module__ = "polydiff"
    __slots__ = ("_is_comparison", "_left_space", "_pair", "_reach")
    _pair: Pair
    #: Whether this is the result of <, <=, > or >=, which has no truth value.
    _is_comparison: bool
    #: The weighted space that an operation has left for Chebyshev's, whose weight is another.
    _left_space: Space | None
    #: How far beyond the domain the series has digits, if it approximates a function.
    _reach: Reach

    @overload
    def __init__(self, space: Space, coef: ArrayLike) -> None: ...

    @overload
    def __init__(self, space: Callable[..., Any] | tuple[Any, ...]) -> None: ...

    def __init__(self, space: Any, coef: Any = None) -> None:
        if coef is None:
            if isinstance(space, Function):
                for name in Function.__slots__:
                    object.__setattr__(self, name, getattr(space, name))
                object.__setattr__(self, "_is_comparison", False)
                return
            if isinstance(space, Space):
                raise TypeError("a space needs coefficients, as in Function(space, coef)")
            space, coef = adapt(space)
        if not isinstance(space, Space):
            raise TypeError(f"space must be a basis or a space, got {reprlib.repr(space)}")
        space._check_numeric()
        c = check_finite(as_coefficients(coef, space.size, "coef"), "coef")
        if not c.size:
            raise ValueError(f"coef must hold at least one function, got shape {c.shape}")
        self._set(Pair(space, c.copy()))

    def _set(self, pair: Pair, left_space: Space | None = None, reach: Reach = None) -> None:
        object.__setattr__(self, "_reach", reach)
        object.__setattr__(self, "_left_space", left_space)
        object.__setattr__(self, "_is_comparison", False)
        pair.c.setflags(write=False)
        object.__setattr__(self, "_pair", pair)

    @staticmethod
    def _of(pair: Pair, left_space: Space | None = None, reach: Reach = None) -> Function:
        """Return the function for an array that nobody else changes."""
        function = object.__new__(Function)
        function._set(pair, left_space, reach)
        return function

    def _derived(self, pair: Pair, *reaches: Reach) -> Function:
        """Return the result of an operation on this function, whose reach those others limit."""
        space = self._pair.space
        is_same_basis = type(pair.space) is type(space) and isinstance(space, Basis)
        may_leave = not is_same_basis and space._has_weight
        has_left = may_leave and _in_chebyshev(pair.space) > _in_chebyshev(space)
        reach = shared_reach([self._reach, *reaches]) if reaches else self._reach
        return self._of(pair, self._left_space or (self.space if has_left else None), reach)

    def _for_integrals(self, weighted: Any) -> Pair:
        """Return the function in a space whose weight, if that is asked for, is the user's."""
        if not as_flag(weighted, "weighted") or self._left_space is None:
            return self._pair
        if on_atoms := statistics.on_atoms(self, self._left_space):
            return on_atoms
        raise ValueError(
            "this result has left its operand's family for Chebyshev's, whose weight is "
            "another; interpolate the function in the family whose weight you mean"
        )

    @staticmethod
    def approximate(
        f: Callable[..., Any], where: Space | ArrayLike = (-1, 1), tol: float | None = None
    ) -> Function:
        """Return a function to a tolerance, with the arguments of `polydiff.approximate`.

        Called beyond its domain, it warns where its series has under about five digits left. So
        do quotients and ufuncs, and all that is made of these. What is a polynomial on the domain
        extrapolates quietly as that polynomial, and so does a fit, as in NumPy.

        Examples
        --------
        >>> polydiff.Function.approximate(np.exp)
        Function(Chebyshev(14), <15 coefficients>)
        """
        pair = Pair(*approximate(f, where, tol=tol))
        with np.errstate(all="ignore"):
            return Function._of(pair, reach=measured_reach(pair, float(tol or 0)))

    @staticmethod
    def fit(x: ArrayLike, y: ArrayLike, space: Space | int, w: ArrayLike | None = None) -> Function:
        """Return the function that minimises ``Σ |w (f(x) - y)|²``.

        Parameters
        ----------
        x, y, w : array_like
            The points, the values and the weights, as `Space.fit` takes them.
        space : Space or int
            An integer is the degree of a `Chebyshev` on the range of x.

        Examples
        --------
        >>> polydiff.Function.fit([0, 1, 2, 3], [1, 2, 6, 7], 1)
        Function(Chebyshev(1, domain=(0.0, 3.0)), [4. , 3.3])
        """
        if not isinstance(space, Space):
            space = Chebyshev(as_count(space, "a degree as space"), domain=conversion.range_of(x))
        return Function(space, space.fit(x, y, w=w))

    @property
    def space(self) -> Basis | Any:
        """The space of the coefficients."""
        return self._pair.space

    @property
    def coef(self) -> Array:
        """The coefficients, as an array that cannot be changed."""
        return self._pair.c.view()

    @property
    def domain(self) -> Array:
        """The two ends, as an array. In several variables, it has a row for each."""
        ends = [factor._float_domain for factor in factors_of(self.space)]
        return np.array(ends[0] if isinstance(self.space, Space1D) else ends)

    @property
    def real(self) -> Function:
        """The real part."""
        return self._derived(elementwise.complex_part(np.real, self._pair))

    @property
    def imag(self) -> Function:
        """The imaginary part."""
        return self._derived(elementwise.complex_part(np.imag, self._pair))

    def degree(self) -> int:
        """Return the degree of the space, or the largest of its pieces.

        A `Fourier` and a `TensorProduct` have none, and raise `ValueError`.
        """
        space = self._pair.space
        if isinstance(space, Piecewise):
            return max(piece.degree for piece in space.bases)
        if not hasattr(space, "degree"):
            raise ValueError(f"a function in a {type(space).__name__} has no degree")
        return int(space.degree)

    def linspace(self, n: int = 100) -> tuple[Array, Array]:
        """Return n equally spaced points of the domain, ends included, and the values there."""
        if not isinstance(self.space, Space1D):
            raise ValueError("linspace is for a function of one variable")
        start, end = self.domain
        x = np.linspace(start, end, as_count(n, "n"))
        return x, self(x)

    @property
    def _inner_breaks(self) -> Array:
        return self.space._breaks[1:-1] if isinstance(self.space, Piecewise) else np.zeros(0)

    @overload
    def __call__(self, *x: complex) -> Scalar: ...  # type: ignore[overload-overlap]

    @overload
    def __call__(self, x: Function | _Series | np.poly1d, /) -> Function: ...

    @overload
    def __call__(self, *x: Array | Sequence[Any] | complex) -> Array: ...

    @overload
    def __call__(self, *x: _Symbolic | complex) -> Any: ...

    def __call__(self, *x: Any) -> Any:
        """Return the values at one array for each variable, which broadcast; or a composition."""
        space, c = self._pair
        count = len(factors_of(space))
        if len(x) != count:
            raise TypeError(f"this function takes {count} arguments, one a variable, got {len(x)}")
        for argument in x:
            if hasattr(type(argument), "_inside"):  # An expression in unknowns.
                return argument._inside(self, x)
        if callable(x[0]) or count > 1:
            x = _with_inner_function(x)
        inner = [argument for argument in x if isinstance(argument, Function)]
        if inner:
            return self._composed_with(x, inner)
        if self._reach is not None:
            check_within(self._reach, self._pair, x)
        if isinstance(space, Space1D):
            return space.evaluate(c, x[0] if x[0] is not None else as_number(None, "x"))
        shapes = [np.shape(argument) for argument in x]
        is_grid = all(len(s) == count > 1 and np.prod(s) == s[d] for d, s in enumerate(shapes))
        return space.evaluate(c, x if is_grid else np.broadcast_arrays(*x))

    def _composed_with(self, x: Sequence[Any], inner: list[Function]) -> Function:
        """Return this function of the arguments x, of which the `inner` ones are functions."""
        operands = inner[0]._operands(x)
        if operands is None or any(isinstance(operand, np.ndarray) for operand in operands):
            raise TypeError("beside a Function, each argument must be a Function or a number")
        reaches = [function._reach for function in inner]
        with np.errstate(all="ignore"):
            if isinstance(self.space, Space1D):
                result = composition.of_function(self._pair, inner[0]._pair)
            else:
                result = composition.composed(self, operands)
            if self._reach is not None or not isinstance(self.space, Basis):
                outer = Function._of(self._pair)
                reaches.append(reach_of_composition(result, outer, operands))
        return inner[0]._derived(result, *reaches)

    # Arithmetic.

    def _operands(self, arguments: Sequence[Any]) -> list[Any] | None:
        """Return functions and foreign polynomials as `Pair`s, and numbers and arrays as floats.

        None means that an argument is of another type, or an expression in unknowns, which then
        gets its turn at the operator.
        """
        operands: list[Any] = []
        for argument in arguments:
            if isinstance(argument, Function):
                if argument is not self:
                    ufuncs.check_alike(self._pair.space, argument._pair.space)
                operands.append(argument._pair)
            elif is_number(argument):
                operands.append(FLOAT.scalar(as_number(argument, "an operand")))
            elif hasattr(type(argument), "_inside"):
                return None
            elif type(argument) is np.ndarray:
                functions = [f._pair for f in arguments if isinstance(f, Function)]
                operands.append(elementwise.as_member_numbers(argument, functions))
            else:
                try:
                    operands.append(ufuncs.foreign(argument, self.space))
                except TypeError:
                    return None
        return operands

    def _applied(self, ufunc: Any, *arguments: Any) -> Any:
        """Return a ufunc of the arguments as a `Function`, or `NotImplemented`.

        The result's reach, the interval on which it may be extrapolated, lies within those of all
        operands. A result that had to be approximated is limited by its own series too.
        """
        if any(map(_holds_functions, arguments)):
            return ufunc(*(np.asarray(operand, dtype=object) for operand in arguments))
        operands = self._operands(arguments)
        if operands is None:
            return NotImplemented
        functions = [operand for operand in arguments if isinstance(operand, Function)]
        result = elementwise.applied(ufunc, operands)
        reaches: list[Reach] = [f._reach for f in functions if f._reach]
        if not ufuncs.is_arithmetic(ufunc, operands):
            reaches.append(reach_of_composition(result, ufunc, operands))
        return functions[0]._derived(result, *reaches)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.signature:
            return NotImplemented
        if ufunc in (np.equal, np.not_equal):
            return (self.__eq__(inputs[inputs[0] is self]) is True) == (ufunc is np.equal)
        if ufunc.nout > 1:
            parts = [elementwise.OneResult(ufunc, index) for index in range(ufunc.nout)]
            results = tuple(self._applied(part, *inputs) for part in parts)
            return NotImplemented if results[0] is NotImplemented else results
        result = self._applied(ufunc, *inputs)
        # This is how the operator arrives if an array or one of NumPy's numbers is on its left.
        is_operator = ufunc in elementwise.COMPARISONS and isinstance(inputs[0], np.ndarray)
        return _without_truth(result) if is_operator else result

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if not all(issubclass(kind, Function | np.ndarray) for kind in types):
            return NotImplemented
        if func is np.isreal:  # NumPy would take `f.imag == 0`, which is always false.
            return NotImplemented
        if func is np.sinc:
            return self._applied(np.sinc, self)
        if func in OVER_UFUNCS:
            return OVER_UFUNCS[func](*args, **kwargs)
        # An array runs NumPy's own code, in which a function takes part through its operators.
        return np.empty(0).__array_function__(func, (np.ndarray,), args, kwargs)

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.true_divide)
    __pow__, __rpow__ = _operators(np.power)

    __lt__ = _comparison(np.less)
    __le__ = _comparison(np.less_equal)
    __gt__ = _comparison(np.greater)
    __ge__ = _comparison(np.greater_equal)

    def __bool__(self) -> bool:
        if self._is_comparison:
            raise TypeError(
                "a comparison of functions is a step, which has no truth value; "
                "compare f.min() or f.max(), or use np.maximum or np.where"
            )
        return True

    def __neg__(self) -> Function:
        return self._derived(Pair(self.space, -self._pair.c))

    def __pos__(self) -> Function:
        return Function(self)

    def __abs__(self) -> Function:
        return cast("Function", self._applied(np.absolute, self))

    # Calculus.

    def deriv(self, m: int = 1, *, axis: int | None = None) -> Function:
        """Return the derivative of order m. In several variables, `axis` names one."""
        result = calculus.derivative(self._pair, as_count(m, "m"), as_axis(self.space, axis))
        if self._reach is None:
            return self._derived(result)
        return self._derived(result, reach_of_derivative(result, self._reach))

    def integ(
        self, m: int = 1, k: ArrayLike = (), lbnd: complex | None = None, *, axis: int | None = None
    ) -> Function:
        """Return the integral, taken m times, at a degree that holds it.

        Parameters
        ----------
        m : int
        k : number or sequence
            The value at `lbnd` after each integration. Those that are left out are zero.
        lbnd : number, optional
            By default the anchor of the space's `antiderivative`.
        axis : int, optional
            The variable, if there are several.

        Examples
        --------
        >>> polydiff.Function(polydiff.Monomial(1), [1, 2]).integ(k=5)
        Function(Monomial(2), [5., 1., 1.])
        """
        start = None if lbnd is None else as_number(lbnd, "lbnd")
        place = as_axis(self.space, axis)
        if start is not None:
            anchors = [start if d == place else () for d in range(len(factors_of(self.space)))]
            check_within(self._reach, self._pair, anchors)
        return self._derived(calculus.antiderivative(self._pair, as_constants(m, k), start, place))

    @overload
    def integral(self, axis: None = None, *, weighted: bool = False) -> Scalar: ...

    @overload
    def integral(self, axis: int | Sequence[int], *, weighted: bool = False) -> Any: ...

    def integral(self, axis: int | Sequence[int] | None = None, *, weighted: bool = False) -> Any:
        """Return the integral over the domain, or over some variables as a function of the others.

        With `weighted`, it is the mean under the family's weight, or the conditional mean.
        """
        axes = as_axes(self.space, axis)
        result = calculus.integral(self._for_integrals(weighted), axes, bool(weighted))
        if not isinstance(result, Pair):
            return result[()]
        reach = self._reach and tuple(r for d, r in enumerate(self._reach) if d not in axes)
        return self._of(result, self._derived(result)._left_space, reach)

    def norm(self, ord: float = 2, *, weighted: bool = False) -> Scalar:
        """Return the norm of order 1, 2 or inf over the domain, or under the family's weight.

        That of order 1 has about ten digits in two variables, and five in more.
        """
        check_order(ord)
        pair = self._for_integrals(weighted)
        return norms.norm(pair, ord, pair.space._as_weighted(bool(weighted)))[()]

    def variance(self) -> Scalar:
        """Return the mean of ``|f - mean|²`` under the space's weight, for each of a batch.

        The mean is ``f.integral(weighted=True)``. A space with no weight raises `ValueError`.

        Examples
        --------
        >>> print(f"{polydiff.Function(polydiff.Legendre(1), [1e20, 3]).variance():.12f}")
        3.000000000000
        """
        return statistics.variance(self._for_integrals(True))[()]

    def sobol(self, total: bool = False) -> Array:
        """Return each variable's share of the `variance`, with the shape ``(variables, *batch)``.

        Parameters
        ----------
        total : bool
            Whether to count all terms that depend on the variable. By default the indices are of
            first order, and count the terms that depend on it alone.

        Raises
        ------
        ValueError
            If the space has no weight, or the variance is zero.

        Warns
        -----
        ConditioningWarning
            If the function varies by no more than the rounding of its mean.

        Examples
        --------
        >>> plane = polydiff.TensorProduct([polydiff.Legendre(1)] * 2)
        >>> polydiff.Function(plane, [0, 0, 1, 1]).sobol(total=True)
        array([1.  , 0.25])
        """
        return statistics.sobol(self._for_integrals(True), as_flag(total, "total"))

    def roots(self, *, everywhere: bool = False) -> Array:
        """Return the real roots in the domain, or all complex ones, as `Basis.roots` does."""
        if not isinstance(self.space, Space1D):
            raise ValueError("roots are of a function of one variable")
        return self.space.roots(self.coef, everywhere=everywhere)

    def max(self) -> float:
        """Return the largest value on the domain. At a jump, both limits count."""
        return norms.maximum(self._pair)[0]

    def min(self) -> float:
        """Return the least value."""
        return 0 - (-self).max()

    def argmax(self) -> Scalar:
        """Return a place of the largest value: a number, or an array with one for each variable."""
        place = norms.maximum(self._pair)[1]
        return place[0] if isinstance(self.space, Space1D) else place

    def argmin(self) -> Scalar:
        """Return a place of the least value."""
        return (-self).argmax()

    # Other forms.

    @overload
    def convert(
        self,
        domain: IntervalLike | None = ...,
        kind: Space | None = ...,
        window: IntervalLike | None = ...,
    ) -> Function: ...

    @overload
    def convert(
        self, domain: IntervalLike | None = ..., kind: type = ..., window: IntervalLike | None = ...
    ) -> Any: ...

    def convert(self, domain: Any = None, kind: Any = None, window: Any = None) -> Any:
        """Return this function in another space, or as a `numpy.polynomial` series.

        Parameters
        ----------
        domain, window : pair of numbers, optional
            Those of NumPy's series, by default its class's. With no `kind`, they move this family.
        kind : Space or class of numpy.polynomial, optional
            A space that is too small reduces the function, as its `conversion` does. One of
            another kind interpolates it.

        Warns
        -----
        ConditioningWarning
            If the target is large enough, but the result has fewer than six digits on this
            function's domain, or on the part of it that a new space covers.

        Examples
        --------
        >>> polydiff.Function(polydiff.Monomial(2), [0, 0, 2]).convert(kind=polydiff.Chebyshev(2))
        Function(Chebyshev(2), [1., 0., 1.])
        """
        is_moved = domain is not None or window is not None
        if kind is None:
            if not is_moved:
                return self
            return self._of(conversion.moved(self._pair, domain, window), reach=self._reach)
        if not isinstance(kind, Space):
            return conversion.as_series(self._pair, kind, domain, window)
        if is_moved:
            raise ValueError("a space as kind has its own domain and window, so give neither")
        return self._of(conversion.in_space(self._pair, kind), reach=self._reach)

    def trim(self, tol: float = 0) -> Function:
        """Return this function at the least size that changes its values by at most `tol`."""
        limit = FLOAT.scalar(as_number(tol, "tol"))
        if isinstance(limit, complex) or limit < 0:
            raise ValueError(f"tol must be a real number of at least 0, got {tol}")
        return self._derived(norms.trimmed(self._pair, limit))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw a line with its jumps left open, or in two variables filled contours.

        `style` goes to Matplotlib's `plot` or `contourf`. It returns the axes.
        """
        return plotting.plot(self._pair, ax, style)

    def _repr_png_(self) -> bytes | None:
        return plotting.as_png(self._pair)

    def __repr__(self) -> str:
        space, c = self._pair
        terms = np.array2string(c, separator=", ") if c.ndim == 1 and len(c) < 6 else None
        terms = terms or f"<{' × '.join(map(str, c.shape))} coefficients>"
        return f"Function({described(space)}, {terms})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Function):
            return NotImplemented
        return self.space == other.space and np.array_equal(self.coef, other.coef)

    def __hash__(self) -> int:
        return hash(self.space)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._is_comparison:
            return _without_truth, (Function(self),)
        return Function._of, (self._pair, self._left_space, self._reach)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a Function is immutable: cannot set {name}")

    if not TYPE_CHECKING:  # NumPy's stubs would take a ufunc of a function for an array.

        def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
            if dtype is not None and np.dtype(dtype) == object:
                holder = np.empty((), dtype=object)
                holder[()] = self
                return holder
            raise TypeError(
                "a Function is no array; take its values f(x), or its coefficients f.coef"
            )


def described(space: Space) -> str:
    """Return the `repr` of a space, or a summary if that is long."""
    if isinstance(space, Piecewise) and len(space.bases) > 1:
        kinds = " and ".join(sorted({type(piece).__name__ for piece in space.bases}))
        return f"Piecewise(<{len(space.bases)} pieces of {kinds} on {space._float_domain}>)"
    text = repr(space)
    return text if len(text) <= _LONGEST_DESCRIPTION else f"{text[: _LONGEST_DESCRIPTION - 4]}...)"
