"""A solution on a box, and the estimate of its error in each variable."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.linalg import LinAlgError

from ...algorithms.sampling import LEAST_MISFIT
from ...approximation.resizing import doubled, first_space
from ...contract.space1d import Space1D
from ...numbers import EPS, TINY, Array
from ..linear.assessment import UNRESOLVED, Assessment, assess
from ..linear.system import if_it_pickles
from ..problems.box_problem import Field
from ..schemes.discretization import LEAST_SHARE
from .axes import Axes, fewest_points


class SolvedBox(ABC):
    """It is `Solved` for the assessment, which samples the user's problem again.

    A pickle that must leave the problem behind takes the assessment along instead.
    """

    box: Axes
    #: The unknown numbers.
    numbers = np.zeros(0)

    def __init__(self, box: Any, problem: Any, assessed: Assessment | None = None) -> None:
        self.box, self.problem, self._assessed = box, problem, assessed

    def __reduce__(self) -> tuple[Any, ...]:
        problem, assessed = if_it_pickles(self.problem), None
        if problem is None:
            # A singular problem is refused again when it is solved.
            with np.errstate(all="ignore"), suppress(LinAlgError):
                assessed = self.assessment()
        return type(self), (self.box, problem, assessed)

    @cached_property
    @abstractmethod
    def _found(self) -> tuple[Array, Array, float]:
        """The unknowns, the multiples of any loads, and the error of an iteration that failed."""

    @property
    @abstractmethod
    def rounding(self) -> float:
        """As in `Assessment`."""

    @property
    @abstractmethod
    def inconsistency(self) -> float:
        """As in `Assessment`."""

    @abstractmethod
    def _fields(self, problem: Any) -> Iterator[tuple[Field, int | None]]:
        """Yield each function that is known by its values alone, and any variable that it lacks."""

    @abstractmethod
    def _data(self) -> tuple[list[Array], list[bool]]:
        """Return the series of such functions, and whether each variable holds its other terms."""

    @abstractmethod
    def on(self, spaces: Sequence[Space1D], finer: int | None = None) -> Self:
        """Return the same problem in other factors, of which one may have more unknowns."""

    def _remedy(self) -> str:
        return ""

    @property
    def unknowns(self) -> Array:
        """A vector, or a column for each component."""
        return self._found[0]

    def _relative(self, errors: Array, u: Array) -> Array:
        """Return the worst share of an error in a column of u, beyond the others' rounding."""
        sizes = np.abs(u).reshape(len(u), -1).max(axis=0)
        noise = 10 * max(self.rounding, 10 * EPS) * (sizes.max() - sizes)
        scales = np.maximum(sizes, LEAST_SHARE * sizes.max()) + TINY
        return np.asarray((np.maximum(errors - noise, 0) / scales).max(axis=-1))

    def relative_tails(self, u: Array) -> Array:
        """Return the size of the last coefficients along each variable, over that of a function."""
        return self._relative(self.box.last_terms(u), u)

    @cached_property
    def _misfits(self) -> Array:
        return self.box.misfits(self._fields(self.problem) if self.problem else ())

    @property
    def data_misfits(self) -> Array:
        """How far the data are from their series between the points of each variable."""
        return np.asarray(self._misfits[0])

    def first_look(self) -> tuple[Assessment, Array]:
        (misses, hidden), (series, are_held) = self._misfits, self._data()
        errors = np.max([hidden, *map(self.relative_tails, [self.unknowns, *series])], axis=0)
        are_telling = (misses <= LEAST_MISFIT) & are_held
        if not (self.unknowns.any() or hidden.any()):  # No data, so nothing to resolve.
            errors, are_telling = 0 * errors, np.ones_like(are_telling)
        found = Assessment(errors, self.rounding, inconsistency=self.inconsistency)
        return found._replace(iteration=self._found[2]), are_telling

    def finer(self, direction: int) -> Self | None:
        if self.problem is None:
            return None
        spaces, hidden = list(self.box.space.bases), self._misfits[1]
        # A feature between the points of several variables shows only if all of them are finer.
        for d in np.flatnonzero(hidden * hidden[direction]):
            spaces[d] = doubled(first_space(spaces[d]))
            while spaces[d].size < fewest_points(len(spaces)):
                spaces[d] = doubled(spaces[d])
        try:
            finer = self.on(spaces, None if hidden[direction] else direction)
            # A failed iteration tells nothing of the degree, so the last coefficients stand.
            return None if finer._found[2] else finer
        except ValueError:  # Rows that are given by their entries hold at one degree only.
            return None

    def distance(self, finer: Self, direction: int) -> float:
        theirs = finer.box.values(finer.unknowns)
        ours = self.box.on_grid(self.unknowns, [axis.points for axis in finer.box.axes])
        error = self._relative(np.abs(ours - theirs).max(axis=0), theirs)
        # The finer solution is no better if it has missed the feature too.
        return float(max(error, self._misfits[1, direction] and finer._misfits[1, direction]))

    def assessment(self) -> Assessment:
        if self._assessed is None:
            found = assess(self)[0]
            self._assessed = (
                found if found.meets(UNRESOLVED) else found._replace(remedy=self._remedy())
            )
        return self._assessed

    def converted(self, u: Array) -> Array:
        return self.box.converted(u)

    def solution(self) -> Array:
        self.assessment().report()
        return self.box.converted(self.unknowns.copy())
