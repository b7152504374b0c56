"""Eigenvalues for which polydiff must choose the method or the mesh, beside a good choice."""

from functools import partial

from polydiff import Chebyshev

from measure import as_ratio, as_time, race, table
from support import spectra


def pairs():
    for degree in (16, 32):
        calls = (partial(each, degree) for each in (spectra.drum, spectra.drum_by_hand))
        yield (
            f"four of -Δ + exp(20(y - x - 1)), degree {degree}",
            "a dense `kron` and `eigs`",
            *calls,
        )
    for name, solve, good in [
        ("Rayleigh's equation", spectra.rayleigh, spectra.SHEAR_PIECES),
        ("Orr–Sommerfeld in a boundary layer", spectra.boundary_layer, spectra.WALL_PIECES),
    ]:
        ours = partial(solve, Chebyshev(16, domain=good.domain), tol=1e-8)
        yield (
            f"{name}, `tol=1e-8`",
            f"{len(good.bases)} well-chosen pieces",
            ours,
            partial(solve, good),
        )


def report():
    timed = ((work, unit, *race(ours, theirs)) for work, unit, ours, theirs in pairs())
    rows = ((work, as_time(a), unit, f"**{as_ratio(b / a)}**") for work, unit, a, b in timed)
    return table(("work", "time", "compared with", "speed-up"), rows)
