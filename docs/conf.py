"""Sphinx's settings. Nothing here needs a network."""

import inspect
import re
from pathlib import Path

import polydiff

project = "polydiff"
release = polydiff.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "templates"]
templates_path = ["templates"]

myst_enable_extensions = ["colon_fence"]
myst_heading_anchors = 2
smartquotes = False  # They would turn primes into apostrophes.
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

classes = {
    name: kind for name in polydiff.__all__ if inspect.isclass(kind := getattr(polydiff, name))
}
bases = [name for name, kind in classes.items() if polydiff.Basis in kind.__mro__[1:]]
autosummary_context = {"bases": bases, "unmade": ["Basis", "LinearSystem", "Operator", "Space"]}
# Some file systems take these for Basis.
autosummary_filename_map = {"polydiff.basis": "polydiff.basis_by_name"}

html_theme = "furo"
html_title = "polydiff"
html_static_path = ["wide.css"]
html_css_files = ["wide.css"]
html_show_copyright = False


def check_the_reference(app, environment):
    """Refuse a manual that lacks a name of the released interface."""
    released = (Path(__file__).parents[1] / "tests" / "interface.txt").read_text("utf-8")
    names = re.findall(r"^(?!entry point)[\w.]+", released, re.M)
    known = environment.domains["py"].objects
    if lacking := sorted({name for name in names if f"polydiff.{name}" not in known}):
        raise ValueError(f"the reference lacks {', '.join(lacking)}")


def setup(app):
    app.connect("env-check-consistency", check_the_reference)
