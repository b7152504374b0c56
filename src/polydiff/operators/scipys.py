"""SciPy's `LinearOperator`, which mypy is told about even where SciPy has no stubs.

A class with an unknown base would pass for anything, so that ``2 * D`` were an int.
"""

from typing import Any

__all__ = ["LinearOperator"]

MYPY = False
if MYPY:
    # The first definition counts, and without stubs this import has none.
    from scipy.sparse.linalg import *  # noqa: F403

    class LinearOperator:  # type: ignore[no-redef, unused-ignore]
        """What `Operator` takes from it."""

        ndim: int
        __call__: Any
        dot: Any
        matvec: Any
        rmatvec: Any
        matmat: Any
        rmatmat: Any

else:
    from scipy.sparse.linalg import LinearOperator
