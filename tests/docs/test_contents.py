from docs.contents import menu

FIRST_PAGE = """# Title

See [a page](in-prose.md).

## Start

| [The tutorial](tutorial.md) | After [installing](installing.md) |

## Thanks

No table.
"""


def entries(pages):
    return [line for line in menu(FIRST_PAGE, pages).splitlines() if line and not line.startswith(("```", ":hidden:"))]


def test_the_menu_follows_the_tables():
    assert entries(["index", "tutorial"]) == [":caption: Start", "The tutorial <tutorial>"]


def test_a_page_that_no_table_lists_comes_last():
    assert entries(["new", "index", "tutorial"])[2:] == [":caption: More", "new"]
