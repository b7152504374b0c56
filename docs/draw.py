"""Run the examples and redraw docs/figures. Give names to run only those."""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent

plt.switch_backend("agg")
plt.show = lambda: None
for script in sorted(DOCS.glob("examples/*.py")):
    draws = "plt.show()" in script.read_text(encoding="utf-8")
    if draws and script.stem in (sys.argv[1:] or [script.stem]):
        runpy.run_path(str(script), run_name="__main__")
        for number in plt.get_fignums():
            figure = plt.figure(number)
            name = "_".join(filter(None, [script.stem, figure.get_label()]))
            figure.savefig(DOCS / "figures" / f"{name}.png", dpi=110, metadata={"Software": None})
        plt.close("all")
