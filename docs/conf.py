"""The settings with which Sphinx builds the manual. `make docs` uses them."""

import logging
from importlib.resources import files

from rpscore import __version__

project = "rpscore"
author = "The rpscore developers"
release = __version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_external_toc",  # _toc.yml orders the pages, so that they can be plain Markdown
]
exclude_patterns = ["inputs", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of a flag into a dash
highlight_language = "none"

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_rtype = False

# The notebooks are stored without their output. An error in one of them fails the build.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 900
nb_merge_streams = True
logging.getLogger("traitlets").addFilter(lambda record: record.levelno >= logging.WARNING)

html_theme = "furo"
html_title = f"rpscore {release}"
html_show_copyright = False
html_show_search_summary = False  # a browser does not let a page read other files to quote them
html_sourcelink_suffix = ""  # a notebook is downloaded under its own name
templates_path = ["_templates"]
html_css_files = ["manual.css"]
html_theme_options = {"top_of_page_buttons": []}
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

# The site has its own copy of MathJax, so that formulas are typeset without a network.
mathjax_path = "tex-svg.js"
html_static_path = [
    "_static",
    str(files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path),
]
