"""What the tests share: an exact oracle, and a sample of every registered basis."""

from .checks import assert_close, quietly, wiggle
from .samples import CASES, SAMPLES, Case, every_case

__all__ = ["CASES", "SAMPLES", "Case", "assert_close", "every_case", "quietly", "wiggle"]
