"""Follow Bratu's branch through its fold by arclength, and tell where it is stable."""

import matplotlib.pyplot as plt
import numpy as np

import polydiff

space = polydiff.Chebyshev(40, domain=(0, 1))
u, v = polydiff.Unknown(space), polydiff.Unknown(space)
lam, rate = polydiff.Unknown(), polydiff.Unknown()
F = u.deriv(2) + lam * np.exp(u)
bratu = [F == 0, u(0) == 0, u(1) == 0]
held = [v(0) == 0, v(1) == 0]

# Each step goes a fixed distance along the last secant, and returns to the branch across it.
STEP = 0.1
branch = [polydiff.solve([*bratu, lam == start]) for start in (0.1, 0.3)]
while branch[-1][u](0.5) < 4:
    before, last = branch[-2:]
    du, dlam = last[u] - before[u], last[lam] - before[lam]
    share = STEP / np.hypot(du.norm(), dlam)
    guess = {u: last[u] + share * du, lam: last[lam] + share * dlam}
    across = ((u - guess[u]) * du).integral() + (lam - guess[lam]) * dlam == 0
    branch.append(polydiff.solve([*bratu, across], guess))


def is_stable(point):
    linearized = point[F.variation({u: v})]
    return polydiff.eigs([linearized == rate * v, *held], rate, k=1, which="LR")[0][0] < 0


lams = np.array([point[lam] for point in branch])
heights = np.array([point[u](0.5) for point in branch])
stable = np.array([is_stable(point) for point in branch])

# At the fold, the linearization has a solution that is not zero.
nearest = branch[lams.argmax()]
at_fold = [*bratu, F.variation({u: v}) == 0, *held, v(0.5) == 1]
fold = polydiff.solve(at_fold, {**nearest, v: nearest[u]})
print(f"the fold is at λ = {fold[lam]:.10f}")
assert abs(fold[lam] - 3.513830719125) < 1e-10
assert np.array_equal(stable, heights < fold[u](0.5))

plt.plot(lams[stable], heights[stable], "o-", label="stable")
plt.plot(lams[~stable], heights[~stable], "o--", fillstyle="none", label="unstable")
plt.plot(fold[lam], fold[u](0.5), "k*", markersize=12, label="fold")
plt.xlabel("λ")
plt.ylabel("u(1/2)")
plt.legend()
plt.show()
