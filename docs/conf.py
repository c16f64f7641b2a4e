"""How Sphinx builds the manual. Run: make docs"""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE.parent), str(HERE / "_sphinx")]

project = "creditlanes"
author = copyright = "The creditlanes developers"
release = installed_version("creditlanes")

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.viewcode",
    # These are ours, in the folder _sphinx.
    "manual_api",
    "manual_equations",
    "manual_navigation",
    "manual_sources",
]
exclude_patterns = ["_sphinx"]

# Headings get the anchors that GitHub gives them, so one link serves in both places.
myst_heading_anchors = 4
# Equations are fenced blocks. Dollar signs are left alone, since the prose is full of prices.
myst_fence_as_directive = ["math"]
# Curly quotes and long dashes would spoil a flag or a key that a reader copies.
smartquotes = False
highlight_language = "text"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "alphabetical"
maximum_signature_line_length = 80
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"
viewcode_follow_imported_members = True

html_theme = "furo"
html_title = "creditlanes"
html_math_renderer = "mathml"
html_static_path = ["_sphinx/static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
# Excerpts under search results are fetched, which a browser refuses for a site opened from disk.
html_show_search_summary = False
