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
from translation import _

_SEPARATORS = "\t;|,"
# Excel reads and writes a first line such as `sep=;`.
_DECLARED_SEPARATOR = re.compile(r'"?sep=([\t;|,])"?', re.IGNORECASE)
_SAMPLED_ROWS = 200
_COMMA_OUTSIDE_A_NUMBER = re.compile(r"(?<!\d),|,(?!\d)|,\d+,")
# How much it counts that a separator splits the rows alike, where the others count 1. A comma may be the decimal mark
# on every row. Names hold spaces, so spaces win only where each comma lies within a number, and some row has none.
_COMMA_WEIGHT = 0.8
_SPACE_WEIGHT = 0.3
_SPACE_WEIGHT_AMONG_DECIMAL_COMMAS = 0.79
# A street's line can be a very long cell.
csv.field_size_limit(2**27)


def delimited_sheet(path: Path, utf8: bytes) -> Sheet:
    """The one sheet of a text file."""
    lines = [line for line in islice(_lines(utf8), _SAMPLED_ROWS) if line.strip()]
    declared = _DECLARED_SEPARATOR.match(lines[0]) if lines else None
    separator = declared[1] if declared else _separator(lines)
    skipped_lines = 1 if declared else 0

    most_rows = 1 + max(utf8.count(b"\n"), utf8.count(b"\r"))
    return Sheet(str(path), partial(_scan, path, utf8, separator, skipped_lines), most_rows)


def _lines(utf8: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline="")


def _scan(path: Path, utf8: bytes, separator: str, skipped_lines: int) -> Iterator[Row]:
    lines = _lines(utf8)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)

    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    lines_read = 0
    try:
        for cells in reader:
            if reader.line_num > lines_read + 1:
                _refuse_swallowed_rows(path, lines_read + 1, cells, separator)
            lines_read = reader.line_num
            if lines_read > skipped_lines and "".join(cells).strip():
                yield Row(lines_read, cells)
    except csv.Error as error:
        message = _("{path}, row {row}: {cause}. Look for a quote that is never closed.")
        raise InputError(message.format(path=path, row=lines_read + 1, cause=error)) from None


def _refuse_swallowed_rows(path: Path, row_number: int, cells: list[str], separator: str) -> None:
    """A note may run over several lines. One that has a row's worth of separators for each is rows behind a quote."""
    separators_a_row = max(len(cells) - 1, 1)
    for cell in cells:
        line_breaks = len(re.findall(r"[\r\n]+", cell.rstrip("\r\n")))
        if line_breaks and cell.count(separator) >= line_breaks * separators_a_row:
            message = _(
                "{path}, row {row}: a quote is never closed on its row, and hides the rows below. Close or remove it."
            )
            raise InputError(message.format(path=path, row=row_number))


def _separator(lines: list[str]) -> str:
    """The separator that splits most rows alike."""
    unquoted = [re.sub(r'"[^"]*"', "_", line) for line in lines]

    fits = {separator: _evenness([line.count(separator) for line in unquoted]) for separator in _SEPARATORS}
    fits[","] *= _COMMA_WEIGHT

    commas_are_decimal = not any(map(_COMMA_OUTSIDE_A_NUMBER.search, unquoted))
    space_weight = _SPACE_WEIGHT_AMONG_DECIMAL_COMMAS if commas_are_decimal else _SPACE_WEIGHT
    fits[" "] = space_weight * _evenness([len(line.split()) - 1 for line in unquoted])
    return max(fits, key=fits.__getitem__)


def _evenness(splits_by_line: list[int]) -> float:
    """A point for each line that is split, and another for each that is split the commonest number of times."""
    lines_by_splits = Counter(splits for splits in splits_by_line if splits)
    return lines_by_splits.total() + max(lines_by_splits.values(), default=0)
