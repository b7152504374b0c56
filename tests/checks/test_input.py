"""Input as users hold it, bad input, and the limits."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import polydiff
from polydiff import Chebyshev, HermiteInterpolation, Jacobi, Lagrange, Newton, Recurrence

from support import assert_close, every_case, every_operator, every_sample, wiggle

CLEAN = np.array([1.0, 2, 3, 4])


def read_only(array):
    array.flags.writeable = False
    return array


FORMS = {
    "list": lambda: [1, 2, 3, 4],
    "tuple": lambda: (1, 2.0, 3, 4),
    "range": lambda: range(1, 5),
    **{t: lambda t=t: CLEAN.astype(t) for t in ["i1", "u1", "u8", "f2", "f4", "g", ">f8", ">i2"]},
    "complex": lambda: CLEAN.astype(np.complex64),
    "strided": lambda: np.repeat(CLEAN[::-1], 2)[::-2],
    "read-only": lambda: read_only(CLEAN.copy()),
    "unmasked": lambda: np.ma.array(CLEAN),
    "pandas": lambda: pytest.importorskip("pandas").Series(CLEAN, index=[3, 1, 0, 2]),
    "nullable": lambda: pytest.importorskip("pandas").Series([1, 2, 3, 4], dtype="Int64"),
}
every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@every_sample
@every_form
def test_data_in_any_form(make, form):
    basis = make(3).basis
    D = basis.derivative()
    for use in (
        lambda c: D @ c,
        D.matvec,
        D.rmatvec,
        D.apply,
        basis.interpolate,
        lambda c: basis.evaluate(c, c),
        lambda x: basis.evaluation(x).toarray(),
        lambda factors: basis.rescaled(factors).derivative().toarray(),
    ):
        result = use(form())
        assert type(result) is np.ndarray
        assert result.dtype in (np.float64, np.complex128)
        assert_close(result, use(CLEAN), 16)


@every_form
def test_nodes_in_any_form(form):
    for make in (
        Lagrange,
        Newton,
        lambda x: HermiteInterpolation(x, 2),
        lambda x: Recurrence(3, x, x, x),
    ):
        assert_close(
            make(form()).antiderivative().toarray(), make(CLEAN).antiderivative().toarray()
        )
    assert polydiff.leja_order(form()).tolist() == [3, 0, 1, 2]


def test_numpy_integers_as_counts():
    basis = Chebyshev(np.uint8(255), domain=np.array([-100, 100], np.int8))
    assert basis == Chebyshev(255, domain=(-100, 100))
    assert basis.size == 256
    assert_close(basis.derivative(np.int8(2)).toarray(), basis.derivative(2).toarray(), 0)
    assert HermiteInterpolation([0, 1], np.array([200, 100], np.uint8)).size == 300


@every_case
def test_batches_in_any_layout(make):
    basis, c = make(4).basis, wiggle(5, 9, complex_=True)
    for operator in every_operator(basis):
        expected = np.column_stack([operator @ column for column in c.T])
        scale = (np.abs(operator.toarray()) @ np.abs(c)).max()
        assert_close(operator @ read_only(np.asfortranarray(c)), expected, 64, scale)
        assert (operator @ c[:, :0]).shape == (operator.shape[0], 0)
    assert basis.evaluate(c[:, :0], [1, 2]).shape == (2, 0)
    assert basis.evaluate(c, []).shape == (0, 9)
    assert basis.interpolate(c[:, :0]).shape == (5, 0)
    assert basis.evaluation([]).toarray().shape == (0, 5)


@every_case
def test_functions_that_return_a_scalar_or_take_one(make):
    basis = make(4).basis
    assert_close(basis.evaluate(basis.interpolate(lambda x: 3), [1, 2]), [3, 3])
    assert_close(basis.interpolate(lambda x: float(x) ** 2), basis.interpolate(np.square))
    assert_close(basis.multiplication(lambda x: 3).toarray(), 3 * np.eye(5), 1024)


def test_masked_values_are_refused():
    masked, basis = np.ma.array(CLEAN, mask=[0, 1, 0, 0]), Chebyshev(3)
    for use in (
        lambda: basis.derivative() @ masked,
        lambda: basis.derivative().rmatvec(masked),
        lambda: basis.interpolate(lambda x: masked),
        lambda: basis.evaluate(CLEAN, masked),
        lambda: basis.evaluate(list(masked), 0),
        lambda: Lagrange(masked),
    ):
        with pytest.raises(ValueError, match="masked"):
            use()


@pytest.mark.parametrize(
    "make",
    [
        Lagrange,
        Newton,
        Chebyshev(3).rescaled,
        lambda x: HermiteInterpolation(x, 1),
        lambda x: Recurrence(3, x, x, x),
    ],
)
def test_changing_a_given_array_changes_nothing(make):
    given = CLEAN.copy()
    basis = make(given)
    row = basis.evaluation(given)
    given += 1
    assert basis == make(CLEAN)
    assert np.array_equal(row.toarray(), make(CLEAN).evaluation(CLEAN).toarray())


@every_case
def test_changing_a_returned_array_changes_nothing(make):
    basis = make(3).basis
    operators, c = every_operator(basis), CLEAN.copy()

    def results():
        arrays = [basis.points, getattr(basis, "nodes", np.ones(1)), *basis.jordan_form()]
        arrays += [basis.interpolate(c), basis.derivative(0) @ c]
        return arrays + [a for A in operators for a in (A.toarray(), A.tosparse().data, A @ c)]

    first = results()
    kept = [array.copy() for array in first]
    for array in first:
        array += 1
    assert all(map(np.array_equal, results(), kept))
    assert np.array_equal(c, CLEAN)


@every_case
def test_a_basis_is_a_value(make):
    basis = make(3).basis
    again = eval(repr(basis), vars(polydiff))
    assert (again, hash(again)) == (basis, hash(basis))
    assert basis != make(2).basis
    with pytest.raises(AttributeError, match="immutable"):
        basis.degree = 2


def test_different_bases_are_unequal():
    bases = [Chebyshev(2), Chebyshev(2, domain=(0, 1)), Chebyshev(2, window=(0, 1))]
    bases += [Chebyshev(2).monic(), Jacobi(2, 0, 1), Jacobi(2, 1, 0), Newton([0, 1, 2])]
    bases += [
        Lagrange([0, 1, 2]),
        Lagrange([0, 2, 1]),
        Recurrence(2, 1, 0, 0),
        Recurrence(2, 1, 1, 0),
    ]
    assert len(set(bases)) == len(bases)


@pytest.mark.parametrize("basis", [Chebyshev(20), Chebyshev(20000), Lagrange.gauss(200)], ids=repr)
def test_threads_share_an_operator(basis):
    shared, inputs = basis.antiderivative(), wiggle(32, basis.size)
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda x: shared.H @ (shared @ x), inputs))
    alone = basis.antiderivative()
    assert np.array_equal(results, [alone.H @ (alone @ x) for x in inputs])


BASIS = Chebyshev(3)
BAD = [
    ("Chebyshev(-1)", ValueError, "degree"),
    ("Chebyshev(2.0)", TypeError, "degree"),
    ("Chebyshev(True)", TypeError, "degree"),
    ("Chebyshev('3')", TypeError, "degree"),
    ("Chebyshev(2**30 + 1)", ValueError, r"2\*\*30"),
    ("Chebyshev(2, domain=(1, 1))", ValueError, "domain"),
    ("Chebyshev(2, domain=(0, np.inf))", ValueError, "domain"),
    ("Chebyshev(2, domain=(-1e308, 1e308))", ValueError, "domain"),
    ("Chebyshev(2, domain=(0, 1, 2))", ValueError, "domain"),
    ("Chebyshev(2, domain=1)", TypeError, "domain"),
    ("Chebyshev(2, window=(0, np.nan))", ValueError, "window"),
    ("Gegenbauer(2, 0)", ValueError, "alpha"),
    ("Gegenbauer(2, -0.5)", ValueError, "alpha"),
    ("Jacobi(2, 0, -1)", ValueError, "beta"),
    ("Jacobi(2, 1j, 0)", ValueError, "alpha"),
    ("Laguerre(2, np.nan)", ValueError, "alpha"),
    ("Recurrence(3, [1, 0, 1], 0, 0)", ValueError, "alpha"),
    ("Recurrence(3, 1, [0, 0], 0)", ValueError, "beta"),
    ("Recurrence(3, 1, 0, lambda j: np.nan)", ValueError, "gamma"),
    ("Recurrence(3, 1, 0, -1).orthonormal()", ValueError, "positive weight"),
    ("Lagrange([])", ValueError, "nodes"),
    ("Lagrange([0, 1, 0])", ValueError, "distinct"),
    ("Lagrange([0, np.nan])", ValueError, "nodes"),
    ("Lagrange([[0, 1]])", ValueError, "nodes"),
    ("Lagrange({0, 1})", TypeError, "order"),
    ("Lagrange(['a', 'b'])", TypeError, "nodes"),
    ("Lagrange([0, 1], precise='no')", TypeError, "precise"),
    ("Lagrange.chebyshev(3, kind=3)", ValueError, "kind"),
    ("Lagrange.radau(3, end='top')", ValueError, "end"),
    ("HermiteInterpolation([0, 1], [1])", ValueError, "confluency"),
    ("HermiteInterpolation([0, 1], -1)", ValueError, "confluency"),
    ("HermiteInterpolation([0, 1], 0)", ValueError, "confluency"),
    ("HermiteInterpolation([0, 1], 1.5)", TypeError, "confluency"),
    ("HermiteInterpolation([0, 0], 2)", ValueError, "distinct"),
    ("BASIS.derivative(-1)", ValueError, "order"),
    ("BASIS.derivative(0.5)", TypeError, "order"),
    ("BASIS.derivative(into=3)", TypeError, "into"),
    ("BASIS.antiderivative(anchor=np.inf)", ValueError, "anchor"),
    ("BASIS.antiderivative(anchor=[0, 1])", TypeError, "anchor"),
    ("BASIS.evaluate([1, 2], 0)", ValueError, "4 entries"),
    ("BASIS.evaluation(np.nan)", ValueError, "x must be finite"),
    ("BASIS.interpolate([1, 2])", ValueError, "4 values"),
    ("BASIS.interpolate(lambda x: x[:2])", ValueError, "4 points"),
    ("BASIS.interpolate(lambda x: np.where(x < 0, np.nan, x))", ValueError, "finite"),
    ("BASIS.multiplication('x')", TypeError, "f must"),
    ("BASIS.rescaled([1, 0, 1, 1])", ValueError, "zero"),
    ("BASIS.rescaled([1, 2])", ValueError, "shape"),
    ("BASIS.derivative() @ np.ones(3)", ValueError, "dimension"),
    ("BASIS.derivative() @ np.ones(4, dtype=object)", TypeError, r"exact\(\)"),
    ("BASIS.derivative().apply(np.ones((4, 3)), axis=1)", ValueError, "axis 1"),
    ("BASIS.derivative().norm('fro')", ValueError, "ord"),
]


@pytest.mark.parametrize(("call", "error", "cause"), BAD, ids=[call for call, *_ in BAD])
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        eval(call, vars(polydiff) | globals())


PAST_THE_LIMITS = """
import resource
import numpy as np
from polydiff import *

x = np.cos(np.pi * np.arange(60001) / 60000)
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for call in [
    "Legendre(10**12)",
    "Lagrange.gauss(2**31)",
    "Recurrence(2**31, lambda j: 1, 0, 0)",
    "HermiteInterpolation([0, 1], 2**30)",
    "Chebyshev(10**6).derivative().toarray()",
    "Chebyshev(10**6).derivative().tosparse()",
    "Chebyshev(10**6).derivative().exact()",
    "Bernstein(10**6).pseudoinverse().toarray()",
    "Lagrange.chebyshev(10**6).antiderivative().toarray()",
    "Lagrange.equispaced(10**6).antiderivative()",
    "Chebyshev(2**30).jordan_form()",
    "Chebyshev(10**6).conversion(Legendre(10**6, domain=(0, 1)))",
    "Lagrange(np.exp(1j * x)).derivative()",
    "Lagrange(x, precise=True).derivative()",
    "Lagrange.equispaced(10**8).derivative()",
    "HermiteInterpolation(x, 2).derivative()",
    "Newton(x).derivative()",
    "Newton(x).interpolate(np.sin)",
    "Recurrence(10**6, 1, 0, 1).antiderivative()",
    "diagnostics.power_norms(Chebyshev(10**6))",
    "diagnostics.pseudospectrum(Chebyshev(10**6).derivative(), 1)",
]:
    try:
        eval(call)
    except ValueError as error:
        assert "2**3" in str(error), error
    else:
        raise SystemExit(call + " was not refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory through /proc")
def test_what_is_past_the_limits_is_refused_under_a_cap():
    result = subprocess.run([sys.executable, "-c", PAST_THE_LIMITS], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
