"""Where a boundary value problem is too ill-conditioned for a Newton step to show its error.

A step understates the error in two ways. The Jacobian comes from differences, and may be much
further from singular than the true one. And a long piece hardly damps a stiff mode, so the discrete
problem may be far better conditioned than the differential equation.

References
----------
R. C. Ackerberg and R. E. O'Malley, Boundary layer problems exhibiting resonance, Studies in Applied
Mathematics 49 (1970).
"""

import numpy as np

from ...numbers import EPS, Array
from ...solvers.damped_newton import TINY
from .linearization import Iterate, Jacobian
from .meshes import ROUGH

#: Differences give a Jacobian eight digits. A problem that magnifies errors by more than this may
#: be far closer to singular than that Jacobian is.
MOST_TRUSTED = 1e6

# A probe of this relative size stands far above rounding, and is still nearly linear.
_PROBE = 1e-2

# The response to a probe counts if it is this multiple of the noise, one sample of which can be
# well below the next.
_PROBE_NOISE_MARGIN = 30

# A mode is stiff if it would decay below rounding over the whole interval.
_STIFF = -np.log(EPS)

# Stiffness alone magnifies rounding by about the number of e-foldings over the interval. A
# further factor of this size is taken for the work of an exponentially small term.
_BEYOND_STIFFNESS = 1e3


def _relative(jacobian: Jacobian, step: Array, scales: Array) -> float:
    """Return the largest size of a step in any component or parameter, over the scale of that."""
    return float((jacobian.equations.sizes(step) / scales).max())


def _understatement(jacobian: Jacobian, drift: Array, scales: Array, noise: float) -> float:
    """Return the factor by which a step falls short, in the direction that is least determined.

    `drift` is the change that rounding causes in the solution z, and `noise` its relative size.
    For a move d along it, J⁻¹ (F(z + d) - F(z - d)) / 2 is d if J is the true Jacobian of the
    residual F. If only a share of d comes back, a step shows only that share of an error.
    """
    equations = jacobian.equations
    z = jacobian.at.z
    move = _PROBE / noise * drift
    change = Iterate(equations, z + move).residual - Iterate(equations, z - move).residual
    # With a true Jacobian, the move comes back whole.
    back = _relative(jacobian, jacobian.solve(change / 2), scales)
    if not back < _PROBE / 2:
        return 1.0
    # If nothing but rounding comes back, no digit is known.
    return _PROBE / back if back > _PROBE_NOISE_MARGIN * noise else 1 / noise


def with_rounding(jacobian: Jacobian, scales: Array, step: Array) -> tuple[float, float]:
    """Return the relative error that a Newton step stands for, and that of rounding alone.

    `scales` has the size of each component and parameter. If rounding is magnified by more than
    `MOST_TRUSTED`, both errors are multiplied by the measured `_understatement`.
    """
    # A constant in f is rounded alike at every point, so its errors do not average out.
    at = jacobian.at
    bias = at.equations.assembled(0 * at.u, 0 * at.ends, EPS * at.f, 0 * at.g)
    error = _relative(jacobian, step, scales)
    rounding = _relative(jacobian, jacobian.solve(bias), scales)
    # A component that is only noise tells nothing of the conditioning.
    scales = np.where(scales > at.sizes + TINY, np.inf, scales)
    if not _relative(jacobian, jacobian.drift, scales) > MOST_TRUSTED * EPS:
        return error, rounding
    # The error of the iterate also keeps its Jacobian from being singular.
    jacobian = at.moved(step).linearized() if error < ROUGH else jacobian
    drift = jacobian.drift
    noise = _relative(jacobian, drift, scales)
    if noise >= _PROBE:
        # Small values, which err little, may still determine the solution. They must then also
        # determine its neighbours in the direction of the drift.
        drift = jacobian.local_drift(drift / noise)
        noise = _relative(jacobian, drift, scales)
        rounding = max(rounding, noise)
    if not MOST_TRUSTED * EPS < noise < _PROBE:
        return error, rounding
    factor = _understatement(jacobian, drift, scales, noise)
    return (factor * error, factor * max(rounding, noise)) if factor > 1 else (error, rounding)


def _e_foldings(jacobian: Jacobian, points: Array) -> Array:
    """Return how often each mode would grow by e over the interval, at its rate at each point.

    These are the real parts of the eigenvalues of length * ∂f/∂y, of shape (n_points, n).
    """
    grid = jacobian.equations.grid
    n = jacobian.equations.n
    length = grid.breaks[-1] - grid.breaks[0]
    return np.asarray(
        np.linalg.eigvals(length * jacobian.df[:, :n, points].transpose(2, 0, 1)).real
    )


def may_resonate(jacobian: Jacobian) -> bool:
    """Tell whether a stiff mode decays from both ends, so that layers can take up any change."""
    growth = _e_foldings(jacobian, np.array([0, -1]))
    decaying = (growth < -_STIFF).sum(axis=1)
    growing = (growth > _STIFF).sum(axis=1)
    return bool(decaying[0] > decaying[1] and growing[1] > growing[0])


def unfollowed(jacobian: Jacobian, scales: Array, is_resonant: bool) -> Array:
    """Tell which pieces are too long for a mode whose exponentially small values may matter.

    Two degrees that both miss such values can agree, as across a deep valley of y'.

    A piece is too long if its fastest mode, at its middle point, has more e-foldings over it than
    it has degrees. That counts only if rounding is greatly magnified or the problem may resonate.
    """
    grid = jacobian.equations.grid
    noise = _relative(jacobian, jacobian.drift, scales)
    if noise <= ROUGH and not is_resonant:
        return np.zeros(grid.count, bool)
    rates = np.abs(_e_foldings(jacobian, grid.starts + grid.degrees // 2)).max(axis=1)
    # A polynomial follows a mode for about one e-folding per degree.
    is_long = rates * np.abs(grid.half / grid.half.sum()) > grid.degrees
    if noise <= min(ROUGH, _BEYOND_STIFFNESS * EPS * rates.max()):
        # No resonance shows, which is to be believed once both layers are resolved.
        is_long[1:-1] = False
    return np.asarray(is_long)
