"""`eigs`: a problem that is polynomial in λ, as a system that is linear in it.

References
----------
F. Tisseur and K. Meerbergen, The quadratic eigenvalue problem, SIAM Review 43 (2001).
"""

from __future__ import annotations

import reprlib
from collections.abc import Iterable

import numpy as np

from ...functions.families import Pair, factors_of
from ...functions.function import Function
from ...numbers import Array
from ..eigen.linear_eig import as_target, box_eigenpairs, eigenpairs
from .eigenpair_check import (
    check_eigenpairs,
    check_terms,
    eigenvalue_unit,
    generic_state,
    term_sizes,
)
from .evaluation import Grid
from .expression import Equation, Unknown
from .integral_check import refine_integrals
from .line import check_degree, counted
from .linearizer import Linearizer
from .passes import in_powers, partials, remainder
from .result import Result
from .statement import Item, Statement, naming
from .tree import (
    Integral,
    Jet,
    Node,
    Symbol,
    Tree,
    nodes_of,
    plus,
    replaced,
    symbols_of,
    times,
    unknown_node,
)


def _is_homogeneous(tree: Tree, statement: Statement) -> bool:
    """Tell whether a tree is linear in the unknowns, with no term that is free of them."""
    rest = remainder(tree)
    if rest == 0 or symbols_of(rest):
        return rest == 0
    points = [factor._points for factor in factors_of(statement.space)]
    return not np.any(Grid(statement.zero, points)(rest))


def _powers(item: Item, lam: Unknown, statement: Statement) -> list[Tree]:
    """Return the factor of each power of λ."""
    powers = in_powers(item.tree, lam._symbol)
    if powers is None:
        term = item.quote(lambda tree: in_powers(tree, lam._symbol) is None)
        raise ValueError(f"the equations must be polynomial in {lam}, but {term} is not")

    def is_nonlinear(tree: Tree) -> bool:
        return any(symbols_of(remainder(factor)) for factor in in_powers(tree, lam._symbol) or ())

    if is_nonlinear(item.tree):
        term = item.quote(is_nonlinear)
        raise ValueError(
            f"the equations must be linear in the unknown functions, but {term} is not"
        )
    if not all(_is_homogeneous(factor, statement) for factor in powers):
        raise ValueError(
            f"the equations must be homogeneous, but {item.source} has a term without a function"
        )
    return powers


def _pencil(
    statement: Statement, powers: list[list[Tree]], unit: float
) -> tuple[list[Symbol], list[Item], list[list[Tree]]]:
    """Return unknown functions, items, and both sides of ``left = λ right`` for each.

    Where λ² u occurs, (λ / unit) u is one more unknown, and so on. With a `unit` of the size of
    the eigenvalues, all these unknowns are of one size.

    ``powers[i][k]`` is the factor Aₖ u of λᵏ in item i. Then ``left = A₀ u`` and
    ``right = -Σ unitᵏ Aₖ₊₁ vₖ``, with v₀ = u and the added equations ``vₖ₊₁ = λ vₖ / unit``.
    """
    chains = {symbol: [symbol] for symbol in statement.functions}

    def raised(tree: Tree, count: int) -> Tree:
        """Return λ**count times a tree, in terms of the added unknowns."""
        changes: dict[Node, Tree] = {}
        for node in nodes_of(tree):
            jet = node.operation
            if count and isinstance(jet, Jet):
                chain = chains[jet.symbol]
                chain += [Symbol(statement.space) for _ in range(count + 1 - len(chain))]
                changes[node] = Node(jet._replace(symbol=chain[count]), *node.arguments)
        return times(unit**count, replaced(tree, changes))

    rows = []
    for item, (first, *others) in zip(statement.items, powers, strict=True):
        rows.append((item, first, times(-1.0, plus(*map(raised, others, range(len(others)))))))
    links = [pair for chain in chains.values() for pair in zip(chain[1:], chain, strict=False)]
    n = len(statement.functions)
    rows[n:n] = [
        (rows[0][0], unknown_node(higher), times(1 / unit, unknown_node(lower)))
        for higher, lower in links
    ]
    items, *sides = map(list, zip(*rows, strict=True))
    return [*statement.functions, *(higher for higher, _ in links)], items, sides


def _check_numbers(statement: Statement, lam: Unknown) -> None:
    """Refuse any unknown number but λ, also one that stands for a term on a box."""
    for item in statement.items:
        for symbol in symbols_of(item.tree):
            if not symbol.space and isinstance(symbol.meaning, Node):
                raise ValueError(
                    "on a box, eigs cannot take an integral or a value at a point as a term of "
                    f"an equation, such as {item.quote_node(symbol.meaning)}"
                )
    if statement.numbers != [lam._symbol]:
        names = ", ".join(str(statement.unknowns.get(symbol)) for symbol in statement.numbers)
        raise ValueError(f"the one unknown number must be {lam}, got {names or 'none'}")


def eigs(
    equations: Equation | Iterable[Equation],
    lam: Unknown,
    k: int | None = 6,
    near: complex = 0,
    which: str | None = None,
    tol: float | None = None,
) -> tuple[Array, list[Result]]:
    """Find the eigenvalues of equations as they are written.

    Parameters
    ----------
    equations : list of equations
        As for `solve`. They are linear and homogeneous in the unknown functions, and polynomial in
        `lam`, which takes no condition of its own.
    lam : Unknown
        The unknown number that is the eigenvalue.
    k, near, which, tol
        As for `linear_eig`, whose checks and warnings hold here too. Each pair is also put into
        the equations, with a warning if its residual implies another eigenvalue.

    Returns
    -------
    values : ndarray
        The nearest or the most extreme first.
    modes : list of dict
        For each, a `Function` for each unknown function, with unit L² norm together, and `lam`.
        A mode evaluates expressions as the result of `solve` does.

    Notes
    -----
    A kernel of rank r has at most r eigenvalues. If you ask for more, you get those that exist,
    with a warning. On a box, integrals and values at a point may stand only in conditions.

    Examples
    --------
    >>> u, lam = polydiff.Unknown(polydiff.Chebyshev(30, domain=(0, np.pi))), polydiff.Unknown()
    >>> polydiff.eigs([-u.deriv(2) == lam * u, u(0) == 0, u(np.pi) == 0], lam, k=3)[0].round(9)
    array([1., 4., 9.])
    """
    target = as_target(k, near, which, tol)
    if not isinstance(lam, Unknown) or lam._space is not None:
        raise ValueError(f"lam must be an unknown number, Unknown(), got {reprlib.repr(lam)}")
    with np.errstate(all="ignore"):
        statement = Statement(equations)
        _check_numbers(statement, lam)
        powers = [_powers(item, lam, statement) for item in statement.items]
        # The integrands are linear, so any function shows what their known factors need.
        refine_integrals(statement.items, generic_state(statement), tol)
        sizes = term_sizes(statement, powers)
        functions, items, sides = _pencil(statement, powers, eigenvalue_unit(sizes))
        is_compact = all(isinstance(atom.operation, Integral) for atom in partials(sides[0][0]))
        if is_compact and len(items) == 1 and target.k and not (target.near or target.which):
            raise ValueError('the eigenvalues of an integral gather at 0; give which="LR", or near')
        linearizer = Linearizer(statement, statement.space, functions)
        problem = linearizer.problem(sides, items, statement.zero, [0.0] * len(items))
        if linearizer.is_box:
            with naming(statement.equations, statement.conditions):
                pairs = box_eigenpairs(problem.checked(), target)
        else:
            line = counted(problem, statement, len(sides))
            check_degree(line)
            with naming(statement.equations, statement.conditions):
                line.refuse_extra_conditions()
            pairs = eigenpairs(line, target)
        check_eigenpairs(statement, pairs, sizes, target.drift)
        check_terms(statement, pairs, tol)
    values, vectors = pairs
    modes = []
    # The user's own functions are scaled to unit norm, without those that the pencil added.
    columns = {u: functions.index(s) for s, u in statement.unknowns.items() if s.space}
    for value, c in zip(values, np.moveaxis(vectors, -1, 0), strict=True):
        if len(columns) < len(functions):
            c = c / np.linalg.norm(Function(pairs.space, c[:, list(columns.values())]).norm())
        mode = {u: Function._of(Pair(pairs.space, c[:, j].copy())) for u, j in columns.items()}
        modes.append(Result({**mode, lam: value}))
    return values, modes
