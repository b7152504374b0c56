"""A degree-graded basis from the user's own three-term recurrence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.family import Family, GeneralWeight
from ..checks.errors import check_quadratic
from ..checks.inputs import as_flag, as_number, as_numbers, is_number
from ..checks.intervals import IntervalLike
from ..contract.value import special_numbers
from ..numbers import FLOAT, Arithmetic, Array, Number, has_symbols
from .orthogonal import OrthogonalBasis

Coefficient: TypeAlias = ArrayLike | Callable[[int], Number]

# Past the end of a sequence, the family goes on as φ_{j+1} = t φ_j.
_PAST_THE_END = {"alpha": 1, "beta": 0, "gamma": 0}
_NAMES = tuple(_PAST_THE_END)

# A function is called once for each j, and this many of its results take 2 GB.
_MOST_CALLS = 2**26


@dataclass(frozen=True, eq=False)
class _Tail:
    """The source of coefficients beyond the degree, which a result of higher degree needs."""

    name: str
    function: Callable[[int], Number] | None = None
    #: Whether a function was left behind in a pickle.
    lost: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        return _Tail, (self.name, None, self.lost or self.function is not None)

    def __deepcopy__(self, memo: Any) -> _Tail:
        return self

    def extend(self, table: Array, count: int) -> Array:
        """Return `table` with at least `count` entries."""
        if table.ndim == 0 or len(table) >= count:
            return table
        if self.lost:
            raise ValueError(
                f"{self.name} is needed up to j = {count - 1}, but its function was pickled as a "
                f"table of {len(table)} entries; give it as a longer sequence"
            )
        more = [self._at(j) for j in range(len(table), count)]
        return np.concatenate([table, as_numbers(more, self.name)])

    def _at(self, j: int) -> Number:
        try:
            if self.function is not None:
                return as_number(self.function(j), f"{self.name}({j})")
        except (ArithmeticError, LookupError, ValueError):
            pass  # A finite family may end here.
        return _PAST_THE_END[self.name]


def _as_table(given: Coefficient, name: str, degree: int) -> tuple[Array, _Tail]:
    if callable(given) and not is_number(given):
        if degree > _MOST_CALLS:
            raise ValueError(f"degree must be at most 2**26 if {name} is a function, got {degree}")
        # γ_0 multiplies nothing, and its formula is often 0/0.
        first = [0] if name == "gamma" else []
        values = [as_number(given(j), f"{name}({j})") for j in range(len(first), degree)]
        return as_numbers(first + values, name), _Tail(name, given)
    table = as_numbers(given, name)
    if table.ndim > 1 or (table.ndim == 1 and len(table) < degree):
        raise ValueError(
            f"{name} must be a number, a function or a sequence of at least {degree} numbers, "
            f"got shape {table.shape}"
        )
    return table, _Tail(name)


def term_count(degree: int) -> int:
    """Return how many terms it takes to reduce integrals, and products with a function."""
    check_quadratic(degree, "degree", "the family of a general weight")
    # A product of two polynomials has twice the degree, and the rest is a margin for a function.
    return 2 * degree + 40


class GivenFamily(Family):
    """A family whose terms for j < count come from a function of the count."""

    def __init__(self, given: Callable[[int], list[Array]], numbers: Arithmetic) -> None:
        super().__init__(numbers)
        self.given = given

    def recurrence(self, k: Array) -> tuple[Any, Any, Any]:
        alpha, beta, gamma = self.given(len(k))
        return alpha, beta, gamma


class Recurrence(OrthogonalBasis):
    """The basis with ``t φ_j = α_j φ_{j+1} + β_j φ_j + γ_j φ_{j-1}`` and φ_0 = 1.

    The default anchor is t = 0, and `points` are Chebyshev points of the domain.

    Parameters
    ----------
    degree : int
        The highest degree.
    alpha, beta, gamma : number, sequence or function of j
        Needed for j < degree, where α_j must not be zero. A result of higher degree, such as an
        integral, is reduced by the later entries. Where there are none, the family goes on as
        ``φ_{j+1} = t φ_j``.
    domain, window : pair of numbers
        x in `domain` is mapped affinely onto t in `window`.
    orthogonal : bool
        If true, the family has the weight of total mass 1 that its recurrence implies: `points`
        are its Gauss points, and ``weighted=True`` works. That needs real β_j and
        ``α_{j-1} γ_j > 0`` up to j = degree, or else it raises `ValueError`.

    Examples
    --------
    >>> polydiff.Recurrence(3, 1, 0, lambda j: j).derivative() @ [0, 0, 0, 1]
    array([0., 0., 3., 0.])
    """

    _anchored_at_origin = True
    _has_weight = False
    _weight: GeneralWeight | None = None
    _uncompared = ("_tables", "_tails", "_weight", "_measure")

    def __init__(
        self,
        degree: int,
        alpha: Coefficient,
        beta: Coefficient,
        gamma: Coefficient,
        *,
        domain: IntervalLike = (-1, 1),
        window: IntervalLike = (-1, 1),
        orthogonal: bool = False,
    ) -> None:
        super().__init__(degree, domain=domain, window=window)
        parts = [
            _as_table(*pair, self.degree) for pair in zip((alpha, beta, gamma), _NAMES, strict=True)
        ]
        self._tails = tuple(tail for _, tail in parts)
        self._tables = tuple(
            tail.extend(table, self.size + 1) if tail.function else table for table, tail in parts
        )
        zeros = np.flatnonzero(np.atleast_1d(self._tables[0])[: self.degree] == 0)
        if len(zeros):
            raise ValueError(f"alpha must not be zero below the degree, got 0 at j = {zeros[0]}")
        if as_flag(orthogonal, "orthogonal"):
            self._has_weight = True
            self._weight = self._implied_weight()

    def _implied_weight(self) -> GeneralWeight:
        """Return the weight that exists as far as α_{j-1} γ_j > 0, by Favard's theorem.

        With real β_j, the polynomials up to φ_n are orthogonal under a positive weight if those
        products are positive for j = 1, ..., n. That must hold up to the degree. The result says
        for how many terms it holds, whether the family ends there, and whether more terms can be
        asked for. Symbols have no sign to test, so they are taken on trust.
        """
        count = term_count(self.degree)
        goes_on = True
        for tail, table in zip(self._tails, self._tables, strict=True):
            if table.ndim and not tail.function:
                # Term j needs β_j and γ_j, but only α_{j-1}, so a table of α reaches one further.
                n_terms = len(table) + 1 if tail.name == "alpha" else len(table)
                count = min(count, n_terms)
                goes_on = False
        if count < self.size:
            raise ValueError("orthogonal=True needs beta[j] and gamma[j] up to j = degree")
        if has_symbols(special_numbers(self)):
            return GeneralWeight(count)
        n_valid = GivenFamily(self._given, FLOAT).terms(count).count_with_weight()
        if n_valid < self.size:
            raise ValueError(
                "this recurrence has no positive weight: orthogonal=True needs real beta[j] and "
                f"alpha[j - 1] * gamma[j] > 0 up to the degree, which fails at j = {n_valid}"
            )
        # A finite family ends with a zero coupling, which a table may give as its last α.
        last_alpha = np.atleast_1d(self._tables[0])[n_valid - 1 : n_valid]
        has_ended = n_valid < count or bool((last_alpha == 0).any())
        return GeneralWeight(n_valid, is_finite=has_ended, goes_on=goes_on and not has_ended)

    def _resized(self, degree: int) -> Self:
        terms = []
        for tail, table in zip(self._tails, self._tables, strict=True):
            if table.ndim and not tail.function and len(table) < degree:
                raise self._no_other_size(f"its {tail.name} has only {len(table)} entries")
            terms.append(tail.function or table)
        maps = {"domain": self.domain, "window": self.window}
        resized = Recurrence(degree, *terms, **maps, orthogonal=bool(self._weight))
        return self._with(**resized.__dict__["_fields"])

    def _extended(self, count: int) -> tuple[Array, ...]:
        pairs = zip(self._tails, self._tables, strict=True)
        return tuple(tail.extend(table, count) for tail, table in pairs)

    def _given(self, count: int) -> list[Array]:
        """Return α, β and γ for j < count, in the user's own numbers."""
        alpha, beta, gamma = (
            table[:count].copy() if table.ndim else np.full(count, table)
            for table in self._extended(count)
        )
        if self._has_weight:
            # A zero α ends a finite family, and the later terms must not revive its weight.
            gamma[1:][alpha[:-1] == 0] = 0
        # From the degree on, α only scales polynomials that are dropped.
        alpha[alpha == 0] = 1
        gamma[:1] = 0
        return [alpha, beta, gamma]

    def _family(self, numbers: Arithmetic) -> Family:
        family = GivenFamily(self._given, numbers)
        family.weight = self._weight
        return family

    def _compared(self) -> dict[str, Any]:
        return super()._compared() | {"terms": tuple(self._given(self.size))}

    def __getstate__(self) -> dict[str, Any]:
        # A function need not pickle, so it goes as a table that reaches well past the degree.
        pairs = zip(self._tails, self._tables, strict=True)
        # Twice the degree serves a product of two polynomials; the rest serves integrals.
        count = 2 * self.degree + 64
        tables = tuple(
            tail.extend(table, count) if tail.function else table for tail, table in pairs
        )
        return super().__getstate__() | {"_tables": tables}

    def _argument(self, name: str) -> Any:
        if name == "orthogonal" and not hasattr(self, name):
            return bool(self._weight)
        if name not in _NAMES or hasattr(self, name):
            return super()._argument(name)
        table = self._tables[_NAMES.index(name)]
        return table[: self.size] if table.ndim else table
