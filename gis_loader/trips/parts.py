"""A list of trips that comes as several files in one archive, as a month of a bike-share system does."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path

from gis_loader.tables.counts import readings
from gis_loader.tables.rows import Part, Row, Sheet
from gis_loader.trips.corners import matrix_corner
from gis_loader.values import column_key


def joined_lists(archive: Path, sheets: Sequence[Sheet]) -> list[Sheet]:
    """The sheets, with the lists that have the same columns as one. Matrices stay apart."""
    alike: dict[object, list[Sheet]] = defaultdict(list)
    for sheet in sheets:
        names = _names(sheet)
        has_numbers_for_names = any(map(readings, names))
        is_list = not (sheet.merged or has_numbers_for_names or matrix_corner(sheet))
        alike[tuple(sorted(names)) if is_list else sheet.place].append(sheet)
    return [_joined(archive, group) if len(group) > 1 else group[0] for group in alike.values()]


def _names(sheet: Sheet) -> list[str]:
    return [column_key(cell) for cell in sheet.likely_header().cells]


def _last_row_number(sheet: Sheet) -> int:
    """A workbook's size leaves out its empty rows, which have numbers too."""
    is_text_file = sheet.name is None
    return sheet.size if is_text_file else max(row.number for row in sheet.scan())


def _joined(archive: Path, sheets: list[Sheet]) -> Sheet:
    """The rows are numbered on from one file to the next, and have the columns in the order of the first."""
    names = _names(sheets[0])
    offsets = [0, *accumulate(map(_last_row_number, sheets[:-1]))]
    parts = [Part(sheet.place, offset) for sheet, offset in zip(sheets, offsets, strict=True)]

    def scan() -> Iterator[Row]:
        yield from sheets[0].scan()
        for sheet, part in zip(sheets[1:], parts[1:], strict=True):
            own_names = _names(sheet)
            order = None if own_names == names else [own_names.index(name) for name in names]
            for row in sheet.below(sheet.likely_header().number):
                cells = [*map(row.at, order), *row.cells[len(order) :]] if order else row.cells
                yield Row(part.rows_before + row.number, cells)

    return Sheet(str(archive), scan, sum(sheet.size for sheet in sheets), parts=parts)
