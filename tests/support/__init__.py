"""What the tests share: an exact oracle, and a sample of every registered basis."""

from .checks import (
    EPS,
    assert_close,
    every_operator,
    quietly,
    recorded,
    wiggle,
)
from .samples import CASES, SAMPLES, STRUCTURED, Case, every_case, every_sample, every_structured

__all__ = [
    "CASES",
    "EPS",
    "SAMPLES",
    "STRUCTURED",
    "Case",
    "assert_close",
    "every_case",
    "every_operator",
    "every_sample",
    "every_structured",
    "quietly",
    "recorded",
    "wiggle",
]
