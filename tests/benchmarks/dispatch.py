"""The fixed cost of a call, which differs between releases of SciPy."""

import scipy
from scipy.sparse.linalg import aslinearoperator

from polydiff import Lagrange

from measure import as_time, data, race, table


def report():
    D, u = Lagrange.chebyshev(32).derivative(), data(33)
    matrix = D.toarray()
    wrapped = aslinearoperator(matrix)
    times = race(lambda: D @ u, lambda: D.matvec(u), lambda: wrapped @ u, lambda: matrix @ u)
    header = ("SciPy", "`D @ u`", "`D.matvec(u)`", "`aslinearoperator(A) @ u`", "`A @ u`")
    return table(header, [(scipy.__version__, *map(as_time, times))])
