"""Run the benchmarks, or those named, and rewrite what the manual shows of them."""

import os
import platform
import re
import sys
from importlib import import_module, metadata
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

DOCS = Path(__file__).parents[2] / "docs"
TABLES = {
    **{
        group: f"peers.report.{group}"
        for group in ("derivatives", "values", "sampling", "equations")
    },
    "small": "small.report",
    "written": "written.report",
    "arithmetic": "arithmetic.report",
    "stepping": "stepping.report",
    "resolution": "resolution.report",
    "eigenvalues": "resolution.eigenvalues",
    "boundary_values": "boundary_values.report",
    "boxes": "boxes.report",
    "box_systems": "box_systems.report",
    "chaos": "chaos.report",
    "hard_spectra": "hard_spectra.report",
    "fast_values": "values.report",
    "products": "products.report",
    "passes": "units.passes",
    "transforms": "units.transforms",
    "million": "scaling.million",
    "ten_times": "scaling.ten_times",
    "many_points": "scaling.many_points",
    "costs": "costs.report",
    "crossovers": "crossovers.report",
}


def machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    packages = (
        "numpy",
        "scipy",
        "chebfun",
        "qmat",
        "chaospy",
        "dmsuite",
        "chebtools",
        "bezier",
        "flt",
        "fastgl",
        "finufft",
        "pyslise",
    )
    return (
        f"{named[1] if named else platform.machine()} with {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, "
        + ", ".join(f"{name} {metadata.version(name)}" for name in packages)
        + ".\n"
    )


def rewrite(name, text):
    """Put a table on the page, between the two comments that bear its name."""
    page = DOCS / "measured" / "tables.md"
    start, end = f"<!-- {name} -->\n", f"<!-- end of {name} -->"
    before, rest = page.read_text("utf-8").split(start)
    page.write_text(f"{before}{start}\n{text}\n{end}{rest.split(end)[1]}", encoding="utf-8")


def main(names):
    if unknown := set(names) - {*TABLES, "curves"}:
        sys.exit(f"unknown benchmarks {sorted(unknown)}; choose from curves, {', '.join(TABLES)}")
    for name in names:
        print(f"\n{name}")
        if name == "curves":
            import_module("curves").draw(DOCS / "figures" / "speed.png")
            continue
        module, function, *arguments = TABLES[name].split(".")
        text = getattr(import_module(module), function)(*arguments)
        if name == "derivatives":
            rewrite("machine", machine())
        rewrite(name, text)


if __name__ == "__main__":
    main(sys.argv[1:] or [*TABLES, "curves"])
