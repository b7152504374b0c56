"""A series in Newton's polynomials, whose coefficients are divided differences of data at nodes."""

from functools import cached_property

import numpy as np

from ..algorithms.family import NewtonPolynomials
from ..algorithms.multiplication_matrices import leibniz
from ..algorithms.nodes.given import occurrences
from ..numbers import Array, Number
from ..structures.dense import Dense
from ..structures.selection import Selection
from ..structures.structure import Structure
from .representation import noise_patterns
from .series import Series


class NewtonSeries(Series):
    """Dropping its top coefficients is interpolating at its first nodes."""

    family: NewtonPolynomials
    holds_data = True

    @property
    def anchor(self) -> Number:
        return self.points[0]

    @cached_property
    def points(self) -> Array:
        return self.numbers.array(np.resize(self.family.nodes, self.size))

    @cached_property
    def derivative_orders(self) -> Array:
        return occurrences(self.points)

    def from_data(self) -> Structure:
        return self.family.differences(self.derivative_orders)

    def product_with_data(self, data: Array) -> Structure:
        order = self.node_by_node()
        gather = Selection(order, self.size)
        at_nodes = gather.transpose() @ leibniz(data[order], self.derivative_orders[order]) @ gather
        return self.from_data() @ at_nodes @ Dense(self.family.data(self.derivative_orders))

    def diagnosis(self) -> tuple[str, str]:
        return (
            f"the Newton basis on these {self.size} nodes, in this order, is ill-conditioned",
            "order the nodes with leja_order, and spread them over the domain as Chebyshev points",
        )

    def noise_sizes(self) -> Array:
        data = noise_patterns(self.size) * self.data_sizes()[:, np.newaxis]
        return np.asarray(np.abs(self.from_data().apply(data)).max(axis=1))
