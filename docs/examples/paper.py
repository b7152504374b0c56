"""The experiments of Amiraslani, Corless and Gunasingam, and two that they leave open."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import factorial

import polydiff
from polydiff import HermiteInterpolation, Lagrange, diagnostics

# Ill-conditioning is the subject here.
warnings.simplefilter("ignore", polydiff.ConditioningWarning)

# Each function with its first two derivatives.
ONE, EXP = [np.ones_like, np.zeros_like, np.zeros_like], [np.exp] * 3


def norms(basis):
    """Return ‖D‖ and ‖D·1‖, which would be zero without rounding."""
    D = basis.derivative()
    return D.norm(), np.abs(D @ basis.interpolate(ONE)).max()


def errors(basis):
    """Return the errors in the interpolants of 1 and of exp."""
    x = np.linspace(-1, 1, 2001)
    return [np.abs(basis.evaluate(basis.interpolate(f), x) - f[0](x)).max() for f in (ONE, EXP)]


# The paper's two figures.
sizes = [3, 5, 8, 13, 21, 34, 55]
figure, axes = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained", num="confluency")
for family, marker in [(Lagrange.equispaced, "s-"), (Lagrange.chebyshev, "o-")]:
    found = np.array([norms(HermiteInterpolation(family(n).points, 3)) for n in sizes])
    assert (found[:, 1] < 1e-15 * found[:, 0]).all()
    for axis, column, label in zip(axes, found.T, ["‖D‖∞", "‖D·1‖∞"], strict=True):
        axis.loglog(sizes, np.where(column > 0, column, np.nan), marker, label=family.__name__)
        axis.set(xlabel="n", ylabel=label, xlim=(2.7, 61))
        axis.set_xticks(sizes, map(str, sizes))
        axis.minorticks_off()
axes[0].legend(title="n + 1 nodes of confluency 3")
assert np.isclose(found[-1, 0], 4.16e10, rtol=2e-3)

# The three figures that it quotes.
print("| Chebyshev points | the paper's error | ‖D‖∞ | ‖D·1‖∞ | error for 1 | error for exp |")
print("| --- | --- | --- | --- | --- | --- |")
for n, confluency, quoted in [(55, 1, 3.5e-12), (165, 1, 1.5e-11), (55, 3, 1.4e-5)]:
    nodes = Lagrange.chebyshev(n).points
    basis = Lagrange(nodes) if confluency == 1 else HermiteInterpolation(nodes, confluency)
    row = quoted, *norms(basis), *errors(basis)
    print(f"| n = {n}, confluency {confluency} |", *(f"{value:.1e} |" for value in row))
    assert max(row[-2:]) < 1e-13

# How ‖D^k‖ / k! grows, with every basis on (-1, 1).
DEGREE = 20
k, nodes = np.arange(DEGREE + 1), Lagrange.chebyshev(DEGREE).points
bases = {
    "Lagrange, equispaced": Lagrange.equispaced(DEGREE),
    "Hermite data, confluency 3": HermiteInterpolation(Lagrange.chebyshev(6).points, 3),
    "Lagrange, Chebyshev points": Lagrange(nodes),
    "Chebyshev": polydiff.Chebyshev(DEGREE),
    "Legendre": polydiff.Legendre(DEGREE),
    "Newton, Leja order": polydiff.Newton(nodes[polydiff.leja_order(nodes)]),
    "Bernstein": polydiff.Bernstein(DEGREE, domain=(-1, 1)),
    "monomial": polydiff.Monomial(DEGREE),
}
growth = {name: diagnostics.power_norms(basis) / factorial(k) for name, basis in bases.items()}
for name in ("Bernstein", "monomial"):
    assert np.allclose(
        growth[name], factorial(DEGREE) / factorial(k) / factorial(DEGREE - k), 1e-11
    )
figure, axis = plt.subplots(figsize=(8, 3.8), layout="constrained", num="powers")
for name, values in growth.items():
    axis.semilogy(k, values, "k:" if name == "monomial" else "-", label=name)
axis.set(xlabel="k", ylabel="‖Dᵏ‖∞ / k!", xticks=k[::4])
figure.legend(loc="outside right center")

# Bernstein pseudospectra, and the paper's lower bound for their radius.
figure, (plane, axis) = plt.subplots(
    1, 2, figsize=(8, 3.7), layout="constrained", num="pseudospectra"
)
x = np.linspace(-11, 11, 80)
sigma = diagnostics.pseudospectrum(polydiff.Bernstein(12).derivative(), x + 1j * x[:, np.newaxis])
plane.clabel(
    plane.contour(x, x, np.log10(sigma), [-10, -6, -4, -2, -1], colors="C0", linestyles="-")
)
plane.set(aspect="equal", xlabel="Re z", ylabel="Im z", title="log₁₀ ε, at degree 12")
degrees = np.array([2, 4, 8, 12, 16, 24])
for color, epsilon in [("C0", 1e-2), ("C1", 1e-6), ("C2", 1e-10)]:
    operators = (polydiff.Bernstein(n).derivative() for n in degrees)
    radii = [diagnostics.pseudospectral_radius(D, epsilon) for D in operators]
    bound = (2.0**degrees * factorial(degrees) * epsilon) ** (1 / (degrees + 1))
    assert (radii > bound).all()
    axis.plot(degrees, radii, "o", color=color, label=f"ε = {epsilon:.0e}")
    axis.plot(degrees, bound, "--", color=color)
axis.set(xlabel="degree", title="radius, and its lower bound (dashed)")
axis.legend()
plt.show()
