"""Refinement must not vouch for a solver whose first answer has no digit."""

import numpy as np

from polydiff.solvers.refined import refined
from polydiff.structures.dense import Dense


def test_a_first_answer_with_no_digit_is_not_refined():
    # This error is nilpotent, so that the corrections do vanish.
    solver = Dense(np.array([[1, 1e14], [0, 1]]))
    assert refined(solver, Dense(np.eye(2)), np.array([0.3, 0.7]))[2] > 0.5
