"""The number types in which one and the same formula can run."""

from .arithmetic import EPS, FLOAT, RATIONAL, TINY, Arithmetic, Array, NoExactFormError, Number
from .detection import exact_arithmetic, has_symbols, is_sympy_or_mpmath, widest
from .kinds import Scalar, is_sparse

__all__ = [
    "EPS",
    "FLOAT",
    "RATIONAL",
    "TINY",
    "Arithmetic",
    "Array",
    "NoExactFormError",
    "Number",
    "Scalar",
    "exact_arithmetic",
    "has_symbols",
    "is_sparse",
    "is_sympy_or_mpmath",
    "widest",
]
