"""Sphinx's settings. Nothing here needs a network."""

import polydiff

project = "polydiff"
release = polydiff.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "measured"]

myst_enable_extensions = ["colon_fence"]
myst_heading_anchors = 2
smartquotes = False  # They would turn primes into apostrophes.
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = "polydiff"
html_static_path = ["wide.css"]
html_css_files = ["wide.css"]
html_show_copyright = False
