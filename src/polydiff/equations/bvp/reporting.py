"""What `solve_bvp` prints, and the fields of its result that describe the mesh."""

from typing import Any

import numpy as np

from ...numbers import Array
from ...solvers.damped_newton import Status
from .adaptation import Outcome
from .defect import Defect
from .linearization import Iterate

_MESSAGES = {
    Status.SOLVED: "The algorithm converged to the desired accuracy.",
    Status.UNRESOLVED: "The degree is too low for tol: the solution is off by about {error:.0e}.",
    Status.SINGULAR: "The Jacobian is singular: check the conditions, or try another guess.",
    Status.DIVERGED: "Newton's method did not converge: try another guess, or a higher degree.",
}
_ON_A_MESH = _MESSAGES | {
    Status.UNRESOLVED: "The maximum number of mesh nodes is exceeded, or rounding rules out tol: "
    "the solution is off by about {error:.0e}.",
    Status.DIVERGED: "Newton's method did not converge: try another guess.",
}
_UNMET = "The boundary conditions are not met to bc_tol."
_FAR = " Newton's method stalled near the guess, and this solution is far from it."


class Progress:
    """It counts the meshes and the Newton steps, and prints as much as `verbose` asks."""

    def __init__(self, verbose: Any) -> None:
        if verbose not in (0, 1, 2):
            raise ValueError(f"verbose must be 0, 1 or 2, got {verbose!r}")
        self.verbose = verbose
        self.meshes = 0
        self.steps = 0
        self.has_failed = False

    def __call__(self, outcome: Outcome) -> None:
        """Take note of one mesh."""
        self.meshes = self.meshes + 1
        self.steps = self.steps + outcome.steps
        factors = outcome.equations.problem.factors
        self.has_failed |= not (outcome.is_monotone and outcome.estimate and factors is None)
        if self.verbose < 2:
            return
        if self.meshes == 1:
            print("Iteration     Nodes  Newton steps     Error  Max residual  Continuation")
        nodes = len(outcome.equations.grid.breaks)
        stage = "" if factors is None else f"{factors.min():14.2e}"
        residual = Defect(outcome.equations, outcome.z).rms.max()
        counts = f"{self.meshes:9}{nodes:10}{outcome.steps:14}"
        print(f"{counts}{outcome.error:10.1e}{residual:14.1e}{stage}")

    def finish(
        self, outcome: Outcome, g: Array, is_unmet: bool, is_far: bool, has_mesh: bool
    ) -> str:
        """Return the message."""
        messages = _ON_A_MESH if has_mesh else _MESSAGES
        text = _UNMET if is_unmet else messages[outcome.status]
        text = text.format(error=outcome.error)
        if is_far:
            text += _FAR
        if self.verbose:
            start = "Solved in" if outcome.status == Status.SOLVED and not is_unmet else "Failed in"
            nodes = len(outcome.equations.grid.breaks)
            print(
                f"{text}\n{start} {self.meshes} iterations, number of nodes {nodes}.\n"
                f"Estimated relative error: {outcome.error:.2e}\n"
                f"Maximum boundary residual: {np.abs(g).max():.2e}"
            )
        return text


def mesh_fields(at: Iterate, defect: Defect | None) -> dict[str, Array]:
    """Return the breakpoints, the values and slopes there, and SciPy's residual of each piece."""
    grid = at.equations.grid
    u = at.u
    ends = at.ends
    slopes = np.empty_like(at.ends)
    for batch in grid.batches:
        c = batch.rule.analysis(batch.take(u[:, grid.count :]))
        slopes[:, batch.pieces] = c @ np.array([-1.0, 1.0]) ** np.arange(c.shape[-1])[:, None]
    y, yp = (np.concatenate([both[:, :, 0], both[:, -1:, 1]], axis=1) for both in (ends, slopes))
    rms = (defect or Defect(at.equations, at.z)).rms
    return {"x": grid.breaks, "y": y, "yp": yp, "rms_residuals": rms}
