import sys
from typing import Any

import numpy as np

import polydiff


def adapt(obj: Any) -> Any:
    """Take a sympy.Poly in one variable, with real coefficients."""
    # If SymPy is not loaded, obj cannot be one of its polynomials.
    sympy = sys.modules.get("sympy")
    if sympy is None or not isinstance(obj, sympy.Poly) or not obj.is_univariate:
        return NotImplemented
    c = np.array(obj.all_coeffs()[::-1], dtype=float)
    return polydiff.Monomial(len(c) - 1), c
