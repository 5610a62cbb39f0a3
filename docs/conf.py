"""Build the manual with `sphinx-build -W docs build/manual`."""

import sys
from pathlib import Path

import lakeproc

sys.path.insert(0, str(Path(__file__).parent / "extensions"))

project = "lakeproc"
release = lakeproc.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "course_pages",
    "examples",
    "generated_pages",
    "mathml",
    "saved_pages",
]
exclude_patterns = ["**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

highlight_language = "none"

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_show_tb = True
nb_execution_timeout = 300
nb_output_stderr = "warn"
nb_merge_streams = True
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]  # needs a kernel
nb_render_markdown_format = "myst"
nb_ipywidgets_js = {}  # the default loads scripts from the network

default_role = "literal"  # docstrings quote code as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_param = False  # so that parameters which share a description stay together
napoleon_use_rtype = False
napoleon_custom_sections = [("Needs", "params_style"), ("Supplies", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"lakeproc {release}"
html_math_renderer = "mathml"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["manual.css"]
