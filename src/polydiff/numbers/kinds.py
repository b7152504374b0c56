"""Types for what is a number or an array by its input, and for what is sparse."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

#: The stubs of SciPy's own test narrow to a class that has no attributes.
is_sparse: Callable[[Any], bool] = sparse.issparse

if TYPE_CHECKING:

    class Values(np.float64, np.ndarray[Any, Any]):  # type: ignore[misc]
        """A number, or for a batch an array. A type checker allows the uses of both."""

        def __getitem__(self, key: Any, /) -> Any: ...

else:
    Values = Any
