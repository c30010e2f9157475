"""Trips from a list of rows, or from a matrix in a table, an OMX file or Visum's text."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import pandas as pd

from gis_loader.encodings import decode
from gis_loader.errors import ChoiceError, InputError
from gis_loader.tables.features import TABLE_FILES
from gis_loader.tables.rows import Sheet
from gis_loader.tables.sheets import sheets_in, unpacked
from gis_loader.trips.lists import header_of, read_list
from gis_loader.trips.matrices import matrix_corner, read_matrix
from gis_loader.trips.omx import is_omx, read_omx
from gis_loader.trips.parts import joined_lists
from gis_loader.trips.source import TripSource
from gis_loader.trips.visum import is_visum, read_visum

__all__ = ["TripSource", "open_trips", "read_trips"]


def read_trips(source: TripSource, zone_ids: Sequence[str] = ()) -> pd.DataFrame:
    """The `file_row`, `origin`, `destination` and `trips` of each row or cell that has any.

    Located ends come as `origin_x`, `origin_y` and so on. `zone_ids` tell totals from zones, and one code page from
    another. For a list with no `count`, `attrs["counts_ignored"]` names the columns that look like one.
    `attrs["files"]` is the number of an archive's files that a list was read from.
    `attrs["bike_share"]` says whether its columns are those of a bike-share system.
    """
    sheets = open_trips(source, zone_ids)
    if isinstance(sheets, pd.DataFrame):
        return sheets
    if len(sheets) > 1:
        sheets = [
            sheet for sheet in sheets if (header_of(sheet, source) if source.origin else matrix_corner(sheet))
        ] or sheets[:1]
    if len(sheets) > 1:
        places = "; ".join(sheet.place.removeprefix(f"{source.path}, ") for sheet in sheets)
        raise InputError(f"{source.path} has trips on several sheets ({places}). Under [trips], set `sheet`.")
    return (read_list if source.origin else read_matrix)(sheets[0], source, zone_ids)


def open_trips(
    source: TripSource, zone_ids: Sequence[str] = (), *, guessing: bool = False
) -> list[Sheet] | pd.DataFrame:
    """The sheets of a table, or the trips of a format that leaves nothing to interpret.

    When `guessing`, the `zone_ids` are any values that might be ids.
    """
    kept_values = [str(value) for values in source.keep.values() for value in values]
    expected = [*source.end_columns, source.count or "", *source.keep, *kept_values, *zone_ids]
    try:
        raw, sheet = unpacked(source.path, source.sheet)
    except ChoiceError as several:
        if source.sheet is None and (lists := _lists_in_parts(source, several.choices, expected)):
            return lists
        raise
    if is_omx(raw):
        return read_omx(source.path, raw, sheet, () if guessing else zone_ids)
    if is_visum(raw):
        return read_visum(source.path, decode(raw, source.path, source.encoding))
    return sheets_in(raw, sheet, source.path, source.encoding, expected)


def _lists_in_parts(source: TripSource, members: list[str], expected: list[str]) -> list[Sheet]:
    """The one list that an archive holds in several files, if there is one. A second copy of a file is left out."""
    contents = {unpacked(source.path, member)[0]: member for member in members}
    sheets = [
        sheet
        for raw, member in contents.items()
        if raw.strip() and PurePosixPath(member).suffix.lower() in TABLE_FILES and not is_visum(raw)
        for sheet in sheets_in(raw, None, source.path / member, source.encoding, expected)
    ]
    tables = joined_lists(source.path, sheets)
    lists = [table for table in tables if (header_of(table, source) if source.origin else table.parts)]
    return lists if len(lists) == 1 else []
