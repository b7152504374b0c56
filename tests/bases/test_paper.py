"""The matrices that the paper prints, with its misprints corrected."""

from fractions import Fraction

import numpy as np
import pytest

from polydiff import (
    Bernstein,
    Chebyshev,
    HermiteInterpolation,
    Lagrange,
    Legendre,
    Monomial,
    Newton,
)

from support import assert_close, oracle


def table(text, divisor=1):
    return oracle.fractions([row.split() for row in text.split(";")]) / divisor


THIRDS = Lagrange([-1, Fraction(-1, 3), Fraction(1, 3), 1])
HALVES = Lagrange([-1, -0.5, 0.5, 1])

PRINTED = {
    "monomial": (Monomial(3).derivative, table("0 1 0 0; 0 0 2 0; 0 0 0 3; 0 0 0 0")),
    "chebyshev": (
        Chebyshev(7).derivative,
        table(
            "0 1 0 3 0 5 0 7; 0 0 4 0 8 0 12 0; 0 0 0 6 0 10 0 14; 0 0 0 0 8 0 12 0;"
            "0 0 0 0 0 10 0 14; 0 0 0 0 0 0 12 0; 0 0 0 0 0 0 0 14; 0 0 0 0 0 0 0 0"
        ),
    ),
    "chebyshev-pseudoinverse": (
        Chebyshev(5).pseudoinverse,
        table(
            "0 0 0 0 0 0; 1 0 -1/2 0 0 0; 0 1/4 0 -1/4 0 0; 0 0 1/6 0 -1/6 0;"
            "0 0 0 1/8 0 0; 0 0 0 0 1/10 0"
        ),
    ),
    "chebyshev-jordan": (
        Chebyshev(5).jordan_inverse,
        table(
            "0 1/4 0 -3/8 0 -5/8; 1 0 -1/2 0 0 0; 0 1/4 0 -1/4 0 -5/4; 0 0 1/6 0 -1/6 0;"
            "0 0 0 1/8 0 -5/8; 0 0 0 0 1/10 0"
        ),
    ),
    "legendre": (
        Legendre(5).derivative,
        table("0 1 0 1 0 1; 0 0 3 0 3 0; 0 0 0 5 0 5; 0 0 0 0 7 0; 0 0 0 0 0 9; 0 0 0 0 0 0"),
    ),
    "legendre-pseudoinverse": (
        Legendre(5).pseudoinverse,
        table(
            "0 0 0 0 0 0; 1 0 -1/5 0 0 0; 0 1/3 0 -1/7 0 0; 0 0 1/5 0 -1/9 0;"
            "0 0 0 1/7 0 0; 0 0 0 0 1/9 0"
        ),
    ),
    "thirds": (THIRDS.derivative, table("-11 18 -9 2; -2 -3 6 -1; 1 -6 3 2; -2 9 -18 11", 4)),
    "thirds-pseudoinverse": (
        THIRDS.pseudoinverse,
        table("-81 -147 -123 -9; 41 -53 -77 -31; 31 77 53 -41; 9 123 147 81", 360),
    ),
    "halves": (HALVES.derivative, table("-19 24 -8 3; -6 2 6 -2; 2 -6 -2 6; -3 8 -24 19", 6)),
    "halves-pseudoinverse": (
        HALVES.pseudoinverse,
        table("-94 -347 -293 14; 94 -193 -247 -14; 14 247 193 -94; -14 293 347 94", 720),
    ),
    "halves-jordan": (
        HALVES.jordan_inverse,
        table("20 -800 160 -100; 55 -340 -100 25; -25 100 340 -55; 100 -160 800 -20", 720),
    ),
    "hermite": (
        HermiteInterpolation([-1, 0, 1], [3, 4, 2]).derivative,
        table(
            "0 1 0 0 0 0 0 0 0; 0 0 2 0 0 0 0 0 0; -201/2 -177/4 -15 96 -60 24 -12 9/2 -3/4;"
            "0 0 0 0 1 0 0 0 0; 0 0 0 0 0 2 0 0 0; 0 0 0 0 0 0 3 0 0;"
            "83/4 6 1 -24 12 -12 4 13/4 -1/2; 0 0 0 0 0 0 0 0 1; 35 11 2 0 48 0 16 -35 11"
        ),
    ),
    "bernstein": (
        Bernstein(4).derivative,
        table("-4 4 0 0 0; -1 -2 3 0 0; 0 -2 0 2 0; 0 0 -3 2 1; 0 0 0 -4 4"),
    ),
}


@pytest.mark.parametrize(("make", "expected"), PRINTED.values(), ids=PRINTED)
def test_rational_matrices(make, expected):
    assert make().exact().tolist() == expected.tolist()
    assert_close(make().toarray(), expected, 16)


UNITY_2_D = [
    [3, -1 + 1j, -1, -1 - 1j],
    [-1 + 1j, -3j, 1 + 1j, 1j],
    [1, 1 + 1j, -3, 1 - 1j],
    [-1 - 1j, -1j, 1 - 1j, 3j],
]
UNITY_24_PSEUDOINVERSE = [
    [11, 4 - 3j, 5, 4 + 3j],
    [-3 + 4j, 11j, 3 + 4j, 5j],
    [-5, -4 - 3j, -11, -4 + 3j],
    [-3 - 4j, -5j, 3 - 4j, -11j],
]


@pytest.mark.parametrize(
    "basis", [Lagrange([1, 1j, -1, -1j]), Lagrange.roots_of_unity(3)], ids=repr
)
def test_fourth_roots_of_unity(basis):
    assert_close(2 * basis.derivative().toarray(), UNITY_2_D, 4)
    assert_close(24 * basis.pseudoinverse().toarray(), UNITY_24_PSEUDOINVERSE, 8)


def test_fourth_roots_of_unity_exactly():
    sympy = pytest.importorskip("sympy")
    basis = Lagrange([1, sympy.I, -1, -sympy.I])
    for operator, expected in [
        (2 * basis.derivative(), UNITY_2_D),
        (24 * basis.pseudoinverse(), UNITY_24_PSEUDOINVERSE),
    ]:
        gaussian = [[int(z.real) + sympy.I * int(z.imag) for z in row] for row in expected]
        assert operator.exact().tolist() == gaussian


def test_the_symbolic_newton_matrix():
    sympy = pytest.importorskip("sympy")
    z = z0, z1, z2, z3, _ = sympy.symbols("z0:5")
    transposed = [
        [0, 0, 0, 0, 0],
        [1, 0, 0, 0, 0],
        [z0 - z1, 2, 0, 0, 0],
        [(z0 - z2) * (z0 - z1), -2 * z2 + z1 + z0, 3, 0, 0],
        [
            (z0 - z3) * (z0 - z2) * (z0 - z1),
            (z1 - z3) * (z1 - 2 * z2 + z0) + (z0 - z2) * (z0 - z1),
            -3 * z3 + z2 + z1 + z0,
            4,
            0,
        ],
    ]
    difference = sympy.Matrix(Newton(z).derivative().exact()) - sympy.Matrix(transposed).T
    assert difference.expand() == sympy.zeros(5)


def test_the_jordan_vectors_of_nodes_are_a_scaled_vandermonde_matrix():
    V, J = HALVES.jordan_form()
    assert_close(V, np.vander(HALVES.nodes, increasing=True) / [1, 1, 2, 6], 2)
    assert np.diag(J @ J.T).tolist() == [1, 1, 1, 0]
    assert np.diag(J.T @ J).tolist() == [0, 1, 1, 1]
