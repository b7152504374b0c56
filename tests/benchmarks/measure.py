"""Timing side by side, peak memory, and Markdown tables."""

import gc
import time
import tracemalloc
from itertools import repeat

import numpy as np

ROUNDS = 25
SECONDS_A_ROUND = 0.01


def _seconds(call, count):
    start = time.perf_counter()
    for _ in repeat(None, count):
        call()
    return (time.perf_counter() - start) / count


def race(*calls):
    """Return the best time of each call. They take turns, so that any drift hits all alike."""
    first = [min(_seconds(call, 1), _seconds(call, 1)) for call in calls]
    counts = [max(1, int(SECONDS_A_ROUND / seconds)) for seconds in first]
    gc.disable()
    try:
        rounds = [
            [_seconds(call, count) for call, count in zip(calls, counts, strict=True)]
            for _ in range(min(ROUNDS, 2 + int(1 / sum(first))))
        ]
    finally:
        gc.enable()
    return np.min(rounds, axis=0).tolist()


def speed_up(ours, theirs):
    """Return the time of their call over that of ours."""
    our_time, their_time = race(ours, theirs)
    return their_time / our_time


def peak(call):
    """Return the most bytes that Python and NumPy hold at once during the call."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def data(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def _rounded(value):
    return (
        f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 0.95 else f"{value:#.2g}"
    )


def as_ratio(value):
    return f"{_rounded(value)}×"


def as_time(seconds):
    size, unit = (1, "s") if seconds >= 1 else (1e-3, "ms") if seconds >= 1e-3 else (1e-6, "µs")
    return f"{_rounded(seconds / size)} {unit}"


def as_memory(count):
    return f"{_rounded(count / 1e6)} MB" if count >= 1e6 else f"{_rounded(count / 1e3)} kB"


def table(header, rows):
    """Return a Markdown table, and print each row as it is measured."""
    lines = []
    for row in (header, ["---"] * len(header)):
        lines.append(f"| {' | '.join(row)} |")
    print(lines[0])
    for row in rows:
        lines.append(f"| {' | '.join(row)} |")
        print(lines[-1], flush=True)
    return "\n".join(lines) + "\n"
