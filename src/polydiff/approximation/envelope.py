"""Breakpoints for a smooth function whose roots one series would misplace."""

import numpy as np

from ..numbers import EPS, Array
from .series import Samples

# A lobe between two roots that is below this share of the peak keeps under four digits.
_FAINT_LOBE = 1e-12

# Below this share a function has faded out. It is not followed there, and `roots` warns of that.
_FADED = EPS / 4

# Signs that change within fewer samples are those of noise.
_NARROWEST_LOBE = 4

# The envelope falls by this factor over each piece.
_FALL = 1e-3


def envelope_breakpoints(samples: Samples) -> Array:
    """Return points that follow the fall of a function with faint lobes, and none for any other.

    A lobe is the stretch between two changes of sign. One series errs by about EPS times the peak
    everywhere, which misplaces the roots beside a faint lobe. The envelope is the least bound on
    |f| that rises to the peak and then falls. It is cut wherever it passes a power of `_FALL`, down
    to the lowest lobe, so that each piece can be resolved at its own size.

    The samples ascend, and their values have shape (n_samples, n_columns).
    """
    if samples.values.shape[1] > 1 or np.iscomplexobj(samples.values):
        return np.zeros(0)
    values = samples.values[:, 0]
    is_negative = values < 0
    crossings = np.flatnonzero(is_negative[1:] != is_negative[:-1]) + 1
    if len(crossings) < 2:
        return np.zeros(0)
    sizes = np.abs(values)
    peak = sizes.max()
    lowest_lobe = np.maximum.reduceat(sizes, crossings)[:-1].min() / peak
    if not _FADED < lowest_lobe < _FAINT_LOBE or np.diff(crossings).min() < _NARROWEST_LOBE:
        return np.zeros(0)
    from_left = np.maximum.accumulate(sizes)
    from_right = np.maximum.accumulate(sizes[::-1])[::-1]
    envelope = np.maximum(np.minimum(from_left, from_right) / peak, lowest_lobe)
    levels = np.floor(np.log(envelope) / np.log(_FALL))
    return np.asarray(samples.x[np.flatnonzero(np.diff(levels))])
