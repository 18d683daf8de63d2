"""Sphinx's settings for `make docs`. Nothing here, and nothing in the site, needs a network."""

import gc
import importlib
import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[2])]

gc.set_threshold(200_000)  # the pages are millions of small objects, which the collector would search again and again

project = "rbdo"
release = importlib.import_module("rbdo").__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "manual"]
exclude_patterns = ["_site"]
smartquotes = False  # "simulation" is a string to be typed
default_role = "py:obj"  # a public name becomes a link, and any other text is set as code
# A block in a language that Pygments lacks, or an excerpt that it cannot parse, is shown plain.
suppress_warnings = ["misc.highlighting_failure"]

myst_heading_anchors = 6
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with units and shapes
numpydoc_show_class_members = False
add_module_names = False
autosummary_generate = False
toc_object_entries = False  # the sidebar would copy them for each page; the reference lists its names itself

html_theme = "furo"
html_title = f"rbdo {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
