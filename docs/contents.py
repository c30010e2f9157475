"""Makes the site's menu from the tables on the first page, so that the contents are written only once."""

import re
from collections.abc import Iterable

FIRST_PAGE = "index"
UNLISTED_HEADING = "More"
_PAGE_IN_A_TABLE = re.compile(r"^\| \[(.+?)\]\(([\w-]+)\.md\)", re.MULTILINE)


def menu(first_page: str, pages: Iterable[str]) -> str:
    """One hidden `toctree` for each heading of the first page that lists pages, and one for the pages left over.

    Args:
        first_page: The Markdown of the first page.
        pages: The names of all the pages, without ".md".

    """
    trees = []
    unlisted = set(pages) - {FIRST_PAGE}

    for part in first_page.split("\n## ")[1:]:
        heading = part.splitlines()[0]
        links = _PAGE_IN_A_TABLE.findall(part)
        if links:
            trees.append(_toctree(heading, [f"{title} <{name}>" for title, name in links]))
        unlisted -= {name for _title, name in links}

    if unlisted:
        trees.append(_toctree(UNLISTED_HEADING, sorted(unlisted)))
    return "\n\n".join(trees)


def _toctree(caption: str, entries: list[str]) -> str:
    return "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```"])
