"""How Sphinx builds the manual. `make docs` runs it, and treats every warning as an error."""

from sphinx.application import Sphinx

from docs import contents, references
from pipeline import __version__

project = "ciclovias"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# Headings get the same anchors as on GitHub, so that one link works in the repository and on the site.
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False

# Docstrings mark code with single backticks, as Markdown does.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
python_maximum_signature_line_length = 90
napoleon_use_ivar = True

html_theme = "furo"
html_title = "ciclovias"
html_show_copyright = False
html_copy_source = False
html_static_path = ["style"]
html_css_files = ["manual.css"]


def complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the generated parts to a page. Sphinx passes its Markdown in a list, so that it can be replaced."""
    markdown = references.inserted_into(source[0])
    if page == contents.FIRST_PAGE:
        markdown += "\n" + contents.menu(markdown, app.env.found_docs)
    source[0] = markdown


def setup(app: Sphinx) -> None:
    """Sphinx calls this before it reads the pages."""
    app.connect("source-read", complete_page)
