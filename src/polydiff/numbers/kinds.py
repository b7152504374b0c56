"""Types for what is a number or an array by its input, and for what is sparse."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

#: The stubs of SciPy's own test narrow to a class that has no attributes.
is_sparse: Callable[[Any], bool] = sparse.issparse

#: Mostly a float. For complex data it is complex, and for a batch an array, which only a run can
#: tell. Unlike a plain `Any`, the union still lets a type checker find a misspelt name.
Scalar: TypeAlias = np.float64 | Any
