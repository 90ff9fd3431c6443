"""Sphinx's settings. `make site` builds the manual, with the README as its front page."""

import re
import shutil

from nvgym import __version__

project, release = "nvgym", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.ipynb"]
html_theme, html_title = "furo", f"nvgym {release}"
html_show_copyright = html_copy_source = False

myst_heading_anchors = 4  # The same anchors as on GitHub.
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 900, True
nb_output_stderr, nb_mime_priority_overrides = "remove", [("html", "text/html", None)]
default_role = "literal"  # Docstrings quote code as Markdown does.
autodoc_typehints, autodoc_member_order = "none", "bysource"
autodoc_preserve_defaults = True
napoleon_custom_sections = [("Attributes", "params_style")]


def add_contents(app, name, source):
    """The README's table of pages is the site's menu. A page that it leaves out is an error."""
    if name == root_doc:
        manual = source[0].partition("## The manual")[2]
        pages = re.findall(r"\[([^]]+)\]\(([\w/-]+)\.(?:md|ipynb)\)", manual)
        menu = "".join(f"{title[0].upper()}{title[1:]} <{page}>\n" for title, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n\n{menu}```\n"


def prepare_docstring(app, kind, name, value, options, lines):
    if kind == "property" and lines:  # Napoleon would take what stands before a colon for a type.
        lines[0] = f":{lines[0]}"
    # It also needs the names that share one description to be on one line.
    for index in range(len(lines) - 1, 0, -1):
        if re.fullmatch(r" +(\w+, )+\w+,", lines[index - 1]):
            lines[index - 1] += " " + lines.pop(index).strip().replace("**", "")


def skip_tuple_fields(app, kind, name, value, skipped, options):
    return skipped or str(value.__doc__).startswith("Alias for field")


def add_index(app, error):
    if not error:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", prepare_docstring, priority=0)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("build-finished", add_index)
