"""Text with any common separator as rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from gis_loader.errors import InputError
from gis_loader.tables.rows import Row, Sheet

_SEPARATORS = "\t;|,"
_DECLARED_SEPARATOR = re.compile(r'"?sep=([\t;|,])"?', re.IGNORECASE)
_SAMPLED_ROWS = 200
# A street's line can be a very long cell.
csv.field_size_limit(2**27)


def delimited_sheet(path: Path, utf8: bytes) -> Sheet:
    """The one sheet of a text file."""
    lines = [line for line in islice(_lines(utf8), _SAMPLED_ROWS) if line.strip()]
    declared = _DECLARED_SEPARATOR.match(lines[0]) if lines else None
    separator = declared[1] if declared else _separator(lines)
    size = 1 + max(utf8.count(b"\n"), utf8.count(b"\r"))
    return Sheet(str(path), partial(_scan, path, utf8, separator, int(bool(declared))), size)


def _lines(utf8: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline="")


def _scan(path: Path, utf8: bytes, separator: str, skipped: int) -> Iterator[Row]:
    lines = _lines(utf8)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > number + 1:
                _refuse_swallowed_rows(path, number + 1, cells, separator)
            number = reader.line_num
            if number > skipped and "".join(cells).strip():
                yield Row(number, cells)
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: {error}. Look for a quote that is never closed.") from None


def _refuse_swallowed_rows(path: Path, number: int, cells: list[str], separator: str) -> None:
    """A note may run over several lines. One that has a row's worth of separators for each is rows behind a quote."""
    for cell in cells:
        breaks = len(re.findall(r"[\r\n]+", cell.rstrip("\r\n")))
        if breaks and cell.count(separator) >= breaks * max(len(cells) - 1, 1):
            raise InputError(
                f"{path}, row {number}: a quote is never closed on its row, and hides the rows below. Close or "
                f"remove it."
            )


def _separator(lines: list[str]) -> str:
    """The one that splits most rows alike. A comma comes late, since it may be the decimal mark on every row."""
    unquoted = [re.sub(r'"[^"]*"', "_", line) for line in lines]

    def rows_alike(counts: list[int]) -> int:
        widths = Counter(filter(None, counts))
        return widths.total() + max(widths.values(), default=0)

    fit = {
        mark: rows_alike([line.count(mark) for line in unquoted]) * (0.8 if mark == "," else 1) for mark in _SEPARATORS
    }
    gaps = [len(line.split()) - 1 for line in unquoted]
    # Names hold spaces too. So spaces win only where each comma lies within a number, and some row has none.
    commas_are_decimal = not any(re.search(r"(?<!\d),|,(?!\d)|,\d+,", line) for line in unquoted)
    fit[" "] = rows_alike(gaps) * (0.79 if commas_are_decimal else 0.3)
    return max(fit, key=fit.__getitem__)
