"""Expressions and equations, as the user writes them.

An expression holds two things. Its tree (see `tree`) is what is evaluated and differentiated. Its
words are the strings and operands from which it is printed, so that a message can quote the user.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, NoReturn, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from ...checks.inputs import as_count, as_flag, as_number, is_number
from ...contract.space import Space
from ...contract.space1d import Integrable, Space1D
from ...functions.elementwise import OneResult
from ...functions.families import factors_of, is_chaos
from ...functions.function import Function, as_axes, as_axis, as_constants
from ...functions.numpy_functions import OVER_UFUNCS
from ...functions.ufuncs import check_alike
from ...numbers import FLOAT
from ...spaces.tensor.tensor_product import TensorProduct
from .choices import choice
from .evaluation import Setting, State, spanning_grid
from .jumps import has_measured_jump
from .passes import differentiated, steps_of
from .printing import Written
from .printing import parts_of as parts_of
from .substitution import Substitution, Variation
from .tree import (
    Integral,
    Node,
    Symbol,
    Tree,
    Variable,
    applied,
    axes_of,
    bottom_up,
    check_size,
    nodes_of,
    plus,
    replaced,
    symbols_of,
    times,
    unknown_node,
    variables,
)

# What a result holds for an unknown. With the default, a plain `Unknown` stays a valid annotation.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Held = TypeVar("Held", default=Any)
else:
    from typing import TypeVar

    Held = TypeVar("Held")

Operand: TypeAlias = "Expression | Function | complex"

# How tightly each kind of expression binds, for its brackets.
_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _NAME = range(6)

_INFIX: dict[Any, tuple[str, int]] = {
    np.add: (" + ", _SUM),
    np.subtract: (" - ", _SUM),
    np.multiply: (" * ", _PRODUCT),
    np.true_divide: (" / ", _PRODUCT),
    np.power: ("**", _POWER),
    np.less: (" < ", _COMPARISON),
    np.less_equal: (" <= ", _COMPARISON),
    np.greater: (" > ", _COMPARISON),
    np.greater_equal: (" >= ", _COMPARISON),
}

#: Ufuncs that the tree writes with others.
_REWRITTEN: dict[Any, Callable[..., Tree]] = {
    np.subtract: lambda a, b: plus(a, times(-1.0, b)),
    np.negative: lambda a: times(-1.0, a),
    np.positive: lambda a: a,
    np.square: lambda a: applied(np.power, a, 2.0),
    np.reciprocal: lambda a: applied(np.true_divide, 1.0, a),
    np.float_power: lambda a, b: applied(np.power, a, b),
    np.fabs: lambda a: applied(np.absolute, a),
    np.fmax: lambda a, b: applied(np.maximum, a, b),
    np.fmin: lambda a, b: applied(np.minimum, a, b),
}


def _operators(ufunc: np.ufunc) -> tuple[Callable[[Expression, Operand], Expression], ...]:
    """Return the method of a binary operator, and the method with its operands swapped."""
    return (
        lambda self, other: _apply_ufunc(ufunc, self, other),
        lambda self, other: _apply_ufunc(ufunc, other, self),
    )


class Differentiation(NamedTuple):
    """One symbolic derivative, which the final check compares with its operand."""

    operand: Tree
    derivative: Tree
    axis: int


class Expression(Written):
    """Made of variables, unknowns, numbers and `Function`s. ``a == b`` makes an equation of two.

    Its methods mean what they do for a `Function`. It is not evaluated until it is solved.
    With its derivatives it may hold a million operations, where a repeated part counts once, and
    integrals may be nested 200 deep.
    """

    #: For the result of `deriv`, each step that it took.
    _differentiations: Sequence[Differentiation] = ()

    def __init__(self, tree: Tree, words: Sequence[Any], binding: int, space: Space | None) -> None:
        self._tree = tree
        self._words = words
        self._binding = binding
        self._space = space

    def _as_space(self) -> Space:
        if self._space is None:
            raise ValueError(f"{self} holds no variable and no unknown function")
        return self._space

    def _as_axis(self, axis: int | None) -> int:
        axes = axes_of(self._tree)
        return min(axes) if axis is None and len(axes) == 1 else as_axis(self._as_space(), axis)

    def _method(self, tree: Tree, name: str, *arguments: Any, **options: Any) -> Expression:
        """Return an expression that prints as a call of a method, less the options of None."""
        shown = {key: value for key, value in options.items() if value is not None}
        words = [*_bracketed(self, _NAME), *_call(name, arguments, **shown)]
        return Expression(tree, words, _NAME, self._space)

    def _jumps(self, tree: Tree, axis: int) -> bool:
        """Tell whether a known step in a tree switches, or any other known part is seen to jump."""
        space = self._as_space()
        state = State(Setting(space, np.zeros(0)), space, {})
        steps = [step for step in steps_of(tree, axis) if not step.symbols]
        if any(isinstance(step.operation, Function) for step in steps):
            return True
        if steps:
            with np.errstate(all="ignore"):
                for step, values in zip(steps, map(spanning_grid(state, True), steps), strict=True):
                    # The phase in the derivative of a complex modulus varies without jumping.
                    is_phase = np.iscomplexobj(values) and not isinstance(step.operation, np.ufunc)
                    if not is_phase and np.ptp(values):
                        return True
        return has_measured_jump(tree, axis, state)

    def _heading(self, axis: int) -> complex:
        """Return the direction of an axis in the complex plane, up to a real factor."""
        start, end = factors_of(self._as_space())[axis]._float_domain
        return complex(end - start) if np.iscomplexobj(end - start) else 1.0

    def deriv(self, m: int = 1, *, axis: int | None = None) -> Expression:
        """Return the derivative of order m, which is exact. On a box, `axis` names the variable.

        An expression whose coefficient jumps, as the flux ``p * u.deriv()`` may, stays continuous.
        """
        tree = self._tree
        place = self._as_axis(axis)
        steps = []
        for remaining in range(as_count(m, "m"), 0, -1):
            if self._jumps(tree, place):
                if not symbols_of(tree):
                    raise ValueError(
                        f"this derivative of {self} holds a delta function; put the step inside a "
                        "flux, as (u.deriv() - (x > 1)).deriv() == 0 does for a load at 1"
                    )
                if isinstance(self._space, TensorProduct):
                    raise ValueError(f"on a box, {self} cannot be differentiated across its jump")
                tree = unknown_node(Symbol(self._space, tree))
            if remaining > 1:  # Later derivatives are seldom smaller, so refuse a vast one early.
                check_size(remaining * len(bottom_up([tree])))
            derivative = differentiated(tree, place, self._heading(place))
            steps.append(Differentiation(tree, derivative, place))
            tree = derivative
        result = self._method(tree, ".deriv", *_shown_order(m), axis=axis)
        result._differentiations = steps
        return result

    def integ(
        self,
        m: int = 1,
        k: ArrayLike = (),
        lbnd: complex | None = None,
        *,
        axis: int | None = None,
        kernel: Callable[..., Any] | None = None,
    ) -> Expression:
        """Return the integral from `lbnd`, or ``∫ kernel(x, t) e(t) dt`` from the start to x."""
        tree = self._tree
        place = self._as_axis(axis)
        constants = as_constants(m, k)
        factor = factors_of(self._as_space())[place]
        x = Node(Variable(place))
        if kernel is not None and lbnd is not None:
            raise ValueError("an integral with a kernel starts where the domain does; give no lbnd")
        start = factor._default_anchor if lbnd is None and isinstance(factor, Integrable) else lbnd
        is_moved = lbnd is not None or start != factor.domain[0]
        for constant in constants:
            running = Integral(place, _as_kernel(kernel), is_running=True)
            terms = [applied(running, tree, x), constant]
            if kernel is None and start is not None and is_moved:
                terms.append(times(-1.0, applied(running, tree, _as_tree(start, "lbnd"))))
            tree = plus(*terms)
        shown_k = k if any(constants) else None
        return self._method(
            tree, ".integ", *_shown_order(m), k=shown_k, lbnd=lbnd, axis=axis, kernel=kernel
        )

    def integral(
        self,
        axis: int | Sequence[int] | None = None,
        *,
        weighted: bool = False,
        kernel: Callable[..., Any] | None = None,
    ) -> Expression:
        """Return the integral over the domain or some axes, or ``∫ kernel(x, t) e(t) dt``."""
        tree = self._tree
        space = self._as_space()
        free_axes = axes_of(tree)
        # On a face, the integral is that over the face.
        is_face = axis is None and free_axes and any(s.space for s in symbols_of(tree))
        for place in sorted(free_axes) if is_face else as_axes(space, axis):
            is_weighted = factors_of(space)[place]._as_weighted(weighted)
            x = 0.0 if kernel is None else Node(Variable(place))
            tree = applied(Integral(place, _as_kernel(kernel), False, is_weighted), tree, x)
        shown_weighted = as_flag(weighted, "weighted") or None
        return self._method(tree, ".integral", axis=axis, weighted=shown_weighted, kernel=kernel)

    def __call__(self, *x: Operand) -> Expression:
        """Return the value at a point, on a face, or with a delay, such as ``u(x / 2)``."""
        count = len(factors_of(self._as_space()))
        free_axes = sorted(axes_of(self._tree))
        if len(x) not in (count, len(free_axes) or count):
            raise TypeError(f"{self} takes {count} arguments, one a variable, got {len(x)}")
        axes = range(count) if len(x) == count else free_axes
        changes = {
            Node(Variable(d)): _as_tree(argument, "an argument", self)
            for d, argument in zip(axes, x, strict=True)
        }
        return self._method(replaced(self._tree, changes), "", *x)

    def variation(self, directions: Mapping[Unknown, Operand]) -> Expression:
        """Return the derivative ``d/dε e(u + ε v, ...)`` at ε = 0, which is the linearization.

        Parameters
        ----------
        directions : dict
            For some unknowns u, the direction v: an expression, a `Function` or a number.

        Examples
        --------
        >>> space = polydiff.Chebyshev(8)
        >>> u, v = polydiff.Unknown(space), polydiff.Unknown(space)
        >>> result = polydiff.solve([u == 2, (u**3).variation({u: v}) == 24])
        >>> print(f"{result[v](0):.9f}")
        2.000000000
        """
        if not (
            isinstance(directions, Mapping) and all(isinstance(u, Unknown) for u in directions)
        ):
            shown = reprlib.repr(directions)
            raise TypeError(f"directions must map unknowns to directions, as {{u: v}}, got {shown}")
        vary = Variation(_as_images(directions, "a direction"))
        text = ", ".join(f"{unknown}: {direction}" for unknown, direction in directions.items())
        text = f"{''.join(map(str, _bracketed(self, _NAME)))}.variation({{{text}}})"
        result = self._rewritten(vary(self._tree), text, list(directions.values()))
        result._differentiations = [*self._all_differentiations(), *self._steps_to_check(vary)]
        return result

    def _steps_to_check(self, vary: Variation) -> Iterator[Differentiation]:
        """Yield a derivative in x of each part that would jump if a varied step switched.

        The variation leaves out the delta function of such a jump. The final check finds it.
        """
        integrals = [node for node in nodes_of(self._tree) if isinstance(node.operation, Integral)]
        for part in [self._tree, *(integral.arguments[0] for integral in integrals)]:
            for axis in axes_of(part):
                if any(step in vary.done for step in steps_of(part, axis)):
                    yield Differentiation(part, differentiated(part, axis), axis)

    def _substituted(self, values: Mapping[Unknown, Any]) -> Expression:
        """Return this expression with values in the place of some unknowns."""
        substitute = Substitution(_as_images(values, "a value"))
        result = self._rewritten(substitute(self._tree), f"result[{self}]", [])
        result._differentiations = [
            Differentiation(substitute(operand), substitute(derivative), axis)
            for operand, derivative, axis in self._all_differentiations()
        ]
        return result

    def _all_differentiations(self) -> list[Differentiation]:
        parts = [part for part in parts_of(self) if isinstance(part, Expression)]
        return [step for part in parts for step in part._differentiations]

    def _rewritten(self, tree: Tree, text: str, others: Sequence[Any]) -> Expression:
        """Return an expression whose tree was made from this one's, and from those of others.

        It prints as `text`, so the unknowns that are left in `tree` are recorded apart from its
        words, with those inside the meaning of an auxiliary unknown.
        """
        result = Expression(tree, [text], _NAME, _space_of([self, *others]))
        symbols = set(symbols_of(tree))
        waiting = list(symbols)
        while waiting:
            inner = symbols_of(waiting.pop().meaning or 0.0) - symbols
            symbols |= inner
            waiting += inner
        parts = [part for e in (self, *others) if isinstance(e, Written) for part in parts_of(e)]
        unprinted: list[Expression] = [
            part for part in parts if isinstance(part, Unknown) and part._symbol in symbols
        ]
        # A variable keeps the domain known, also if no unknown function is left.
        if result._space is not None:
            unprinted.append(Expression(Node(Variable(0)), (), _NAME, result._space))
        result._unprinted = unprinted
        return result

    def _inside(self, f: Function, x: Sequence[Operand]) -> Expression:
        """Return a `Function` of these arguments, of which this is one."""
        tree = applied(_as_single(f), *(_as_tree(argument, "an argument", self) for argument in x))
        return Expression(tree, [f, *_call("", x)], _NAME, _space_of(x))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.signature:
            return NotImplemented
        if ufunc.nout == 1:
            return Equation(*inputs) if ufunc is np.equal else _apply_ufunc(ufunc, *inputs)
        trees = [_as_tree(operand, "an operand", self) for operand in inputs]
        words = _call(ufunc.__name__, inputs)
        results = [applied(OneResult(ufunc, index), *trees) for index in range(ufunc.nout)]
        return tuple(
            Expression(tree, [*words, f"[{index}]"], _NAME, _space_of(inputs))
            for index, tree in enumerate(results)
        )

    def __array_function__(self, f: Any, types: Any, args: Any, kwargs: Any) -> Expression:
        if f in (np.real, np.imag):
            tree = _complex_part(f, self._tree)
        elif f is np.sinc:
            tree = applied(f, self._tree)
        elif f is np.where and len(args) == 3:
            # A branch may be NaN or infinite, which no other operand may.
            trees = [
                operand if isinstance(operand, float) else _as_tree(operand, "an operand", self)
                for operand in args
            ]
            tree = choice(*trees)
        elif f in OVER_UFUNCS:
            tree = _as_tree(OVER_UFUNCS[f](*args, **kwargs), "an operand", self)
        else:
            raise TypeError(
                f"np.{f.__name__} is no ufunc, so it cannot take {self}; make it a Function with "
                "Function.approximate, or write a choice with np.where"
            )
        return Expression(tree, _call(f.__name__, args, **kwargs), _NAME, _space_of([self, *args]))

    def __xor__(self, other: Any) -> NoReturn:
        raise TypeError("a power is written **, not ^")

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.true_divide)
    __pow__, __rpow__ = _operators(np.power)
    __lt__ = _operators(np.less)[0]
    __le__ = _operators(np.less_equal)[0]
    __gt__ = _operators(np.greater)[0]
    __ge__ = _operators(np.greater_equal)[0]
    # A comparison has the values 0 and 1, so "and" is a product and "or" is a maximum.
    __and__ = _operators(np.multiply)[0]
    __or__ = _operators(np.maximum)[0]

    def __neg__(self) -> Expression:
        return Expression(
            times(-1.0, self._tree), ["-", *_bracketed(self, _SIGN)], _SIGN, self._space
        )

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return _apply_ufunc(np.absolute, self)

    def __eq__(self, other: object) -> Equation:  # type: ignore[override]
        return Equation(self, other) if _is_operand(other) or callable(other) else NotImplemented

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise TypeError(f"{self} has no truth value; for a choice, use np.maximum or np.heaviside")

    def __float__(self) -> NoReturn:
        raise TypeError(
            f"{self} is no number until it is solved. A callable that is no ufunc, such as a "
            "spline, must first be made a Function, with Function.approximate; for sin and the "
            "like, use NumPy's functions, not math's"
        )


class Unknown(Expression, Generic[Held]):
    """An unknown function in a space, or with no space an unknown number.

    Expressions are made of it by arithmetic and ufuncs, by `deriv`, `integ` and `integral`, and by
    a call. It hashes by identity, and is the key of its value in a guess and in a result.

    Examples
    --------
    >>> u, lam = polydiff.Unknown(polydiff.Chebyshev(20)), polydiff.Unknown()
    >>> u.deriv(2) + lam * np.exp(u) == 0
    u.deriv(2) + lam * exp(u) == 0
    """

    __module__ = "polydiff"

    @overload
    def __init__(self: Unknown[Function], space: Space) -> None: ...

    @overload
    def __init__(self: Unknown[Any], space: None = None) -> None: ...

    def __init__(self, space: Space | None = None) -> None:
        self._symbol = Symbol(None if space is None else _as_box(space))
        super().__init__(unknown_node(self._symbol), (), _NAME, space)


class Equation(Written):
    """Two sides that are to be equal. It has no truth value."""

    def __init__(self, left: Any, right: Any) -> None:
        self._difference = _apply_ufunc(np.subtract, left, right)
        self._words = (left, " == ", right)

    def __bool__(self) -> NoReturn:
        raise TypeError(f"the equation {self} has no truth value; write a == b == c as two")


@overload
def variable(space: TensorProduct) -> tuple[Expression, ...]: ...


@overload
def variable(space: Space1D) -> Expression: ...


@overload
def variable(space: Space) -> Any: ...


def variable(space: Space) -> Any:
    """Return x as an expression for `solve` and `eigs`; on a box, a tuple of all the variables.

    Examples
    --------
    >>> x = polydiff.variable(polydiff.Chebyshev(20))
    >>> np.sin(x) / x
    sin(x) / x
    """
    nodes = variables(len(factors_of(_as_box(space))))
    expressions = tuple(Expression(node, (), _NAME, space) for node in nodes)
    return expressions if isinstance(space, TensorProduct) else expressions[0]


def _as_box(space: Any) -> Space:
    if not isinstance(space, Space):
        raise TypeError(f"space must be a basis or a space, got {reprlib.repr(space)}")
    if is_chaos(space):
        raise ValueError("space must be a TensorProduct without indices")
    space._check_numeric()
    return space


def _as_kernel(kernel: Any) -> Any:
    if kernel is not None and (not callable(kernel) or isinstance(kernel, Expression)):
        raise TypeError(f"kernel must be a function of x and t, got {reprlib.repr(kernel)}")
    return kernel


def _as_single(f: Function) -> Function:
    if f.coef.ndim > 1:
        raise ValueError(
            f"an expression takes one function, not a batch of shape {f.coef.shape[1:]}"
        )
    return f


def _is_operand(value: Any) -> bool:
    return isinstance(value, Expression | Function) or is_number(value)


def _as_tree(value: Any, name: str, beside: Expression | None = None) -> Tree:
    """Return the tree of an expression, a finite number or a `Function`.

    A `Function` is called on the variables of the expression that it stands `beside`.
    """
    if isinstance(value, Expression):
        return value._tree
    if not _is_operand(value):
        hint = ""
        if callable(value):
            hint = "; call a method, or a function on x = polydiff.variable(space)"
        raise TypeError(
            f"{name} must be a number, a Function or an expression, got {reprlib.repr(value)}{hint}"
        )
    if not isinstance(value, Function):
        if value in (np.inf, -np.inf):
            raise ValueError(
                f"{name} must be finite; decaying functions take no condition at {value}"
            )
        number: complex = FLOAT.scalar(as_number(value, name))
        return number
    # Beside a face, a function of fewer variables is one of those that are left.
    count = len(factors_of(value.space))
    free_axes = [] if beside is None else sorted(axes_of(beside._tree))
    beside_space = None if beside is None else beside._space
    if (
        len(free_axes) != count
        and beside_space is not None
        and len(factors_of(beside_space)) != count
    ):
        raise ValueError(f"call {value} on its variables, since it is not one of them all")
    axes = free_axes if len(free_axes) == count else range(count)
    return applied(_as_single(value), *(Node(Variable(axis)) for axis in axes))


def _complex_part(part: Any, tree: Tree) -> Tree:
    """Return `np.real` or `np.imag` of a tree.

    Both are taken of the conjugate, by which `solve` knows a term that is not analytic.
    """
    of_conjugate = applied(part, applied(np.conjugate, tree))
    # Unlike a negation, the difference gives a real number the part +0, on which its angle depends.
    return of_conjugate if part is np.real else applied(np.subtract, 0.0, of_conjugate)


def _as_images(values: Mapping[Unknown, Any], name: str) -> dict[Symbol, Tree]:
    """Return the tree that is given for each unknown, which must fit its variables."""
    images = {}
    for unknown, value in values.items():
        tree = _as_tree(value, name, unknown)
        space = _space_of([value])
        if unknown._space is None and axes_of(tree):
            raise ValueError(f"{name} for the number {unknown} must not depend on a variable")
        if unknown._space is not None and space is not None and axes_of(tree):
            check_alike(unknown._space, space)
        images[unknown._symbol] = tree
    return images


def _space_of(operands: Sequence[Any]) -> Space | None:
    spaces = [operand._space for operand in operands if isinstance(operand, Expression)]
    spaces += [operand.space for operand in operands if isinstance(operand, Function)]
    return next(filter(None, spaces), None)


def _apply_ufunc(ufunc: np.ufunc, *operands: Any) -> Expression:
    """Return a ufunc of some operands, of which one at least is an expression."""
    beside = next(operand for operand in operands if isinstance(operand, Expression))
    trees = [_as_tree(operand, "an operand", beside) for operand in operands]
    if ufunc.__name__.startswith("eval_") and isinstance(operands[0], int | np.integer):
        # SciPy's orthogonal polynomials take a slow and noisy path unless the degree is an integer.
        trees[0] = int(operands[0])
    tree = _REWRITTEN[ufunc](*trees) if ufunc in _REWRITTEN else applied(ufunc, *trees)
    sign, binding = _INFIX.get(ufunc, ("", _NAME))
    if sign:
        # All but powers group from the left.
        left, right = (binding + 1, binding) if binding == _POWER else (binding, binding + 1)
        words = [*_bracketed(operands[0], left), sign, *_bracketed(operands[1], right)]
    else:
        name = "abs" if ufunc is np.absolute else ufunc.__name__
        words = _call(name, operands)
    return Expression(tree, words, binding, _space_of(operands))


def _bracketed(operand: Any, least: int) -> list[Any]:
    """Return the words of an operand, in brackets if it binds less tightly than `least`."""
    if isinstance(operand, Expression):
        binding = operand._binding
    elif not isinstance(operand, Function) and str(operand).startswith("-"):
        binding = _SIGN
    else:
        binding = _NAME
    return [operand] if binding >= least else ["(", operand, ")"]


def _shown_order(m: int) -> list[int]:
    """Return the order of `deriv` or `integ` as printed arguments, which omit the default."""
    return [] if m == 1 else [m]


def _call(name: str, arguments: Sequence[Any], /, **options: Any) -> list[Any]:
    """Return the words of ``name(argument, ..., key=value, ...)``."""
    words = [word for argument in arguments for word in (", ", argument)]
    for key, value in options.items():
        words += [", ", f"{key}=", value]
    return [name, "(", *words[1:], ")"]
