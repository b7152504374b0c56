"""Differentiate, integrate and solve an equation in every installed basis."""

import numpy as np
from scipy.sparse.linalg import gmres

import polydiff

DEGREE, DOMAIN = 19, (0, 2)
nodes = polydiff.Lagrange.chebyshev(DEGREE, domain=DOMAIN).points

# Most bases take a degree alone.
ARGUMENTS = {
    "gegenbauer": (DEGREE, 1.5),
    "jacobi": (DEGREE, 0.5, -0.25),
    "recurrence": (DEGREE, 0.5, 0, 0.5),
    "newton": (nodes[polydiff.leja_order(nodes)],),
    "lagrange": (nodes,),
    "hermite_interpolation": (polydiff.Lagrange.chebyshev(DEGREE // 2, domain=DOMAIN).points, 2),
}
# Laguerre and Hermite polynomials sample a function far outside their domain, so there the
# domain only sets a scale. With this one, the sine is smooth on all that they see.
SCALES = {"laguerre": (0, 0.2), "hermite": (0.5, 1.5), "hermite_e": (0.5, 1.5)}

x = np.linspace(*DOMAIN, 101)
print(f"Largest errors for sin x on {DOMAIN}, at degree {DEGREE}\n")
print(f"{'basis':<24}{'derivative':>15}{'integral':>15}{'pseudoinverse':>15}{'GMRES':>15}")
for name in polydiff.available_bases():
    try:
        arguments = ARGUMENTS.get(name, (DEGREE,))
        basis = polydiff.basis(name, *arguments, domain=SCALES.get(name, DOMAIN))
    except (TypeError, polydiff.PluginError) as error:
        print(f"{name:<24}skipped: {error}")
        continue
    c = basis.interpolate(np.sin)
    D, S = basis.derivative(), basis.antiderivative(anchor=0)

    # The pseudoinverse undoes D up to a constant, which is fixed here by sin 0 = 0.
    restored = basis.pseudoinverse() @ (D @ c)
    restored -= basis.evaluate(restored, 0) * basis.interpolate(np.ones_like)

    # u'' + u = 0 with u(0) = 0 and u'(0) = 1 is the integral equation u + S S u = x.
    u, info = gmres(basis.derivative(0) + S @ S, basis.interpolate(lambda x: x), rtol=1e-14)

    results = [(D @ c, np.cos(x)), (S @ c, 1 - np.cos(x)), (restored, np.sin(x)), (u, np.sin(x))]
    errors = [np.abs(basis.evaluate(result, x) - true).max() for result, true in results]
    print(f"{name:<24}" + "".join(f"{error:15.1e}" for error in errors))
    assert info == 0
    assert max(errors) < 1e-9
