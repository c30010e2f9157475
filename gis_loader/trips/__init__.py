"""Trips from a list of rows, or from a matrix in a table, an OMX file or Visum's text."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import pandas as pd

from gis_loader.encodings import decode
from gis_loader.errors import ChoiceError, InputError
from gis_loader.tables.features import TABLE_FILES
from gis_loader.tables.rows import Sheet
from gis_loader.tables.sheets import sheets_in, unpacked
from gis_loader.trips.corners import matrix_corner
from gis_loader.trips.lists import header_of, read_list
from gis_loader.trips.matrices import read_matrix
from gis_loader.trips.omx import is_omx, read_omx
from gis_loader.trips.parts import joined_lists
from gis_loader.trips.source import TripSource
from gis_loader.trips.visum import is_visum, read_visum
from translation import _

__all__ = ["TripSource", "open_trips", "read_trips"]


def read_trips(source: TripSource, zone_ids: Sequence[str] = ()) -> pd.DataFrame:
    """The `file_row`, `origin`, `destination` and `trips` of each row or cell that has any.

    Located ends come as `origin_x`, `origin_y` and so on. The table of a list has these `attrs`:

    - `counts_ignored`: the columns that look like a count, if the source names none.
    - `files`: the number of an archive's files that it was read from.
    - `bike_share`: whether its columns are those of a bike-share system.

    Args:
        source: The file, and how to read it.
        zone_ids: The study's zones. They tell totals from zones, and one code page from another. Default: none.
    """
    opened = open_trips(source, zone_ids)
    if isinstance(opened, pd.DataFrame):
        return opened

    sheet = _sheet_with_trips(opened, source)
    if source.origin:
        return read_list(sheet, source, zone_ids)
    return read_matrix(sheet, source, zone_ids)


def _sheet_with_trips(sheets: list[Sheet], source: TripSource) -> Sheet:
    """The only sheet that looks as the source says. If none does, it is the first, whose reader will say why."""
    if len(sheets) == 1:
        return sheets[0]

    if source.origin:
        fitting = [sheet for sheet in sheets if header_of(sheet, source)]
    else:
        fitting = [sheet for sheet in sheets if matrix_corner(sheet)]

    if len(fitting) > 1:
        places = "; ".join(sheet.place.removeprefix(f"{source.path}, ") for sheet in fitting)
        message = _("{path} has trips on several sheets ({sheets}). Under [trips], set `sheet`.")
        raise InputError(message.format(path=source.path, sheets=places))
    return fitting[0] if fitting else sheets[0]


def open_trips(
    source: TripSource, zone_ids: Sequence[str] = (), *, guessing: bool = False
) -> list[Sheet] | pd.DataFrame:
    """The sheets of a table, or the trips of a format that leaves nothing to interpret.

    Args:
        source: The file, and how to read it.
        zone_ids: The study's zones. Default: none.
        guessing: Whether the `zone_ids` are merely values that might be ids. Default: they are ids.
    """
    kept_values = [str(value) for values in source.keep.values() for value in values]
    expected = [*source.end_columns, source.count or "", *source.keep, *kept_values, *zone_ids]
    try:
        raw, sheet = unpacked(source.path, source.sheet)
    except ChoiceError as several:
        joined = _list_in_parts(source, several.choices, expected) if source.sheet is None else None
        if joined is None:
            raise
        return [joined]

    if is_omx(raw):
        return read_omx(source.path, raw, sheet, () if guessing else zone_ids)
    if is_visum(raw):
        return read_visum(source.path, decode(raw, source.path, source.encoding))
    return sheets_in(raw, sheet, source.path, source.encoding, expected)


def _list_in_parts(source: TripSource, members: list[str], expected: list[str]) -> Sheet | None:
    """The one list that an archive holds in several files, if there is one. A second copy of a file is left out."""
    member_by_content = {unpacked(source.path, member)[0]: member for member in members}
    sheets = []
    for raw, member in member_by_content.items():
        if raw.strip() and PurePosixPath(member).suffix.lower() in TABLE_FILES and not is_visum(raw):
            sheets += sheets_in(raw, None, source.path / member, source.encoding, expected)

    tables = joined_lists(source.path, sheets)
    if source.origin:
        lists = [table for table in tables if header_of(table, source)]
    else:
        lists = [table for table in tables if table.parts]
    return lists[0] if len(lists) == 1 else None
