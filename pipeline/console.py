"""Results go to standard output and all else to standard error. Users' text is never read as markup."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pipeline import system

if TYPE_CHECKING:
    from rich.progress import Progress

# Starts a line of JSON for the program that drives the command, as in RFC 7464.
RECORD_MARK = "\x1e"


def is_driven() -> bool:
    """Whether another program, such as the QGIS plugin, drives the command."""
    return bool(os.environ.get("CICLOVIAS_DRIVEN"))


def tell_driver(**record: object) -> None:
    """Send news to the program that drives the command, if one does."""
    if is_driven():
        sys.stderr.write(RECORD_MARK + json.dumps(record) + "\n")
        sys.stderr.flush()


def say(message: str) -> None:
    """Tell of progress, or warn."""
    print(message, file=sys.stderr, flush=True)


def show(result: str) -> None:
    """Print a result, even to a terminal that lacks some of its letters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(result.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def command_line(*arguments: object) -> str:
    """A command to suggest, quoted so that it can be pasted."""
    return system.quote_command(["ciclovias", *map(str, arguments)])


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print columns aligned to the right, and never cut to fit the terminal."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        show("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    """Bars that show on a terminal only, and vanish when done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = [TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()]
    on_terminal = sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not on_terminal) as bars:
        yield bars


def show_cursor() -> None:
    """Bring back the cursor that an abandoned progress bar hid. An old Windows console takes no escape codes."""
    if sys.stderr.isatty():
        from rich.console import Console

        Console(stderr=True).show_cursor()
