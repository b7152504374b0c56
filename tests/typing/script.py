"""A user's script. Each line that ignores an error must have one, and no other line may."""

from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, gmres

import polydiff
from polydiff import Function, LinearSystem, Operator, Space

Array = NDArray[Any]


def size_of(space: Space) -> int:
    return space.size


def operators(basis: polydiff.Legendre) -> None:
    c, D = basis.interpolate(np.exp), basis.derivative()
    assert_type(D @ c, Array)
    assert_type(D @ [1.0, 2.0], Array)
    assert_type(D @ D, Operator)
    assert_type(2 * D.T - D.H / 3 + D**2, Operator)
    assert_type(D[1:-1, 1:-1].inverse(), Operator)
    assert_type(D[:2].toarray(), Array)
    assert_type(basis.evaluate(c, [0, 1]), Array)
    value: float = basis.evaluate(c, 0.5) + D[0, 1]
    print(value, basis.evaluate(np.column_stack([c, c]), [0.5])[0, 1], D.shape[0], D.tosparse().nnz)
    plain: LinearOperator = D
    print(gmres(D, c), plain, (2 * D) @ c)
    len(D.trace())  # type: ignore[arg-type]
    D.toaray()  # type: ignore[attr-defined]
    D.T.invert()  # type: ignore[attr-defined]
    (D @ c).summ()  # type: ignore[attr-defined]
    D @ 2  # type: ignore[operator]
    basis.evaluate(c, 0.5).maxx()  # type: ignore[union-attr]
    basis.derivative("1")  # type: ignore[arg-type]


def spaces() -> None:
    basis, c = polydiff.adapt(np.polynomial.Legendre([1, 2]))
    print(basis.derivative() @ c, basis.degree, polydiff.to_numpy(basis, c), size_of(basis))
    space, c = polydiff.approximate(np.abs)
    print(space.roots(c), space.breakpoints, space.jumps(1), polydiff.linear_ode(space, [1]))
    print(polydiff.approximate(np.hypot, polydiff.TensorProduct([basis] * 2))[0].derivative(axis=1))
    space.rots(c)  # type: ignore[union-attr]
    basis.derivativ()  # type: ignore[union-attr]


def intervals(ends: list[float], array: Array) -> None:
    assert_type(polydiff.Chebyshev(3, domain=[0, 1], window=array).domain, tuple[Any, Any])
    polydiff.Monomial(3, domain=ends, window=ends)
    polydiff.ChebyshevU(3, domain=ends, window=ends)
    polydiff.Legendre(3, domain=ends, window=ends)
    polydiff.Gegenbauer(3, 1, domain=ends, window=ends)
    polydiff.Jacobi(3, 1, 2, domain=ends, window=ends)
    polydiff.Laguerre(3, domain=ends, window=ends)
    polydiff.Hermite(3, domain=ends, window=ends)
    polydiff.HermiteE(3, domain=ends, window=ends)
    polydiff.Recurrence(3, 1, 0, 1, domain=ends, window=ends)
    polydiff.Bernstein(3, domain=ends)
    polydiff.Newton(array, domain=ends)
    polydiff.HermiteInterpolation(array, 2, domain=ends)
    polydiff.Lagrange(array, domain=ends)
    polydiff.Lagrange.chebyshev(3, domain=ends)
    polydiff.Lagrange.gauss(3, domain=ends)
    polydiff.Lagrange.lobatto(3, domain=ends)
    polydiff.Lagrange.radau(3, domain=ends)
    polydiff.Lagrange.equispaced(3, domain=ends)
    polydiff.Fourier(4, domain=ends)
    polydiff.HermiteFunctions(3, domain=ends)
    polydiff.LaguerreFunctions(3, domain=ends)
    polydiff.approximate(np.sin, ends)
    Function.approximate(np.sin, ends).convert(domain=ends, window=ends)
    polydiff.Chebyshev(3, domain=1)  # type: ignore[arg-type]


class OnUnitInterval(polydiff.CustomBasis):
    window = [0, 1]  # noqa: RUF012


def functions() -> None:
    f = Function.approximate(np.sin, (0, 1))
    assert_type((2 * f + f**2).deriv(), Function)
    assert_type(f(f), Function)
    assert_type(Function(np.polynomial.Legendre([1, 2])).real > f, Function)
    assert_type(Function.fit([0, 1], [1, 2], 1).degree(), int)
    assert_type(f.linspace(), tuple[Array, Array])
    print(polydiff.to_numpy(f), polydiff.to_scipy(f), f.domain[0])
    assert_type(f(np.zeros(3)), Array)
    total: float = f(0.5) + f.integral() + f.norm()
    print(total, f.space.derivative() @ f.coef)
    g: Function = np.cos(f)
    print(np.exp(g).integral())
    f.deriv().root()  # type: ignore[attr-defined]


def equations(basis: polydiff.Chebyshev) -> None:
    x, u, lam = polydiff.variable(basis), polydiff.Unknown(basis), polydiff.Unknown()
    ends = [u(-1) == 0, u(1) == 0]
    print(polydiff.solve([u.deriv(2) + x * np.exp(u) == 0, *ends], {u: 1}, tol=1e-8)[u](0))
    solution = polydiff.solve([u.deriv(2) + lam == 0, *ends, lam == 1])
    assert_type(solution[u], polydiff.Function)
    print(solution[lam] < 3, solution[(u**2).variation({u: x, lam: 1})])
    assert_type(polydiff.eigs([-u.deriv(2) == lam * (1 + x**2) * u, *ends], lam)[0], Array)
    system = polydiff.linear_ode(basis, [1, 0, 1], np.cos, [(basis.evaluation([-1, 1]), 0)])
    assert_type(system, LinearSystem)
    assert_type(system.inverse() @ system.solve(), Array)
    result = polydiff.solve_bvp(lambda x, y: y, lambda a, b: a - 1, [0, 1], [[1, 1]])
    assert_type(result.sol(0.5), Array)
    print(result.success, result["x"], result.space.evaluate(result.c, 0.5))
    print(result.sucess)  # type: ignore[attr-defined]
    (x * u).derv()  # type: ignore[attr-defined]
    system.approximate()[0].evalute()  # type: ignore[union-attr]
