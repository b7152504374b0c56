"""Both sides of each crossover in `polydiff.structures.tuning`."""

from polydiff.structures import tuning

from measure import as_ratio, race, table
from support.crossovers import CROSSOVERS


def speed_up(crossover, size):
    """Return how many times quicker the method for large sizes is."""
    times = []
    for small in (True, False):
        with crossover.forced(small, size):
            times += race(crossover.work(size))
    return f"{size}: {as_ratio(times[0] / times[1])}"


def report():
    rows = (
        (
            f"`{c.name}`",
            str(getattr(tuning, c.name)),
            c.varied,
            ", ".join(speed_up(c, size) for size in c.sizes),
        )
        for c in CROSSOVERS
    )
    return table(("setting", "value", "varied", "speed-up of the method for large sizes"), rows)
