"""Trips listed row by row."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gis_loader.errors import InputError
from gis_loader.files import MAX_LOCATED_ROWS, MAX_PAIRS
from gis_loader.tables.counts import DASHES, Numbers, both_readings, coordinates, decided_counts
from gis_loader.tables.rows import Merged, Row, Sheet
from gis_loader.tables.totals import LEAST_SUMMED, ROUNDING_SHARE, ROUNDING_UNITS, is_sum_of_places
from gis_loader.trips.columns import sampled_columns
from gis_loader.trips.count_columns import count_columns
from gis_loader.trips.signs import is_bike_share
from gis_loader.trips.source import TripSource
from gis_loader.values import (
    SHOWN_LETTERS,
    as_text,
    column_key,
    find_column,
    is_total,
    key,
    matcher,
    nothing_kept,
)
from translation import _, number

ROWS_AT_ONCE = 50_000
# Titles and notes may come on top of the rows that count.
_SPARE_ROWS = 100
_ZONE_ENDS = ("origin", "destination")
_LOCATED_ENDS = ("origin_x", "origin_y", "destination_x", "destination_y")
_NO_VALUE = {"", "na", "n/a", "nan", "null", "none", "\\n", "-"}
# While a list is read, it has both readings of each count, and whether each row lacks both ends.
_READINGS = ["with_point", "with_comma"]
_HAS_NO_ENDS = "has_no_ends"

# What a cell in the column of an origin or a destination can be. A header comes again where files were pasted together.
_END = "end"
_BLANK = "blank"
_HEADER = "header"
_TOTAL = "total"


def header_of(sheet: Sheet, source: TripSource) -> Row | None:
    """The row that names the ends. A file with no header gets one that numbers its columns from 1."""
    if not source.header:
        return Row(0, range(1, len(sheet.likely_header().cells) + 1))
    wanted = set(map(column_key, source.end_columns))
    return next((row for row in sheet.head if wanted <= set(map(column_key, row.cells))), None)


def read_list(sheet: Sheet, source: TripSource, zone_ids: Sequence[str]) -> pd.DataFrame:
    """The rows with trips, as `read_trips` describes them."""
    most_kept = MAX_LOCATED_ROWS if source.located else MAX_PAIRS
    most_read = MAX_LOCATED_ROWS if source.keep else most_kept
    if sheet.size > most_read + _SPARE_ROWS:
        raise _too_many(source, sheet.size, most_kept)

    reader = _Reader(sheet, source, zone_ids)
    trips = pd.concat(map(reader.table, reader.batches()), ignore_index=True)
    if source.keep and trips.empty:
        raise nothing_kept(source.path, {name: reader.sample_of(name) for name in source.keep})
    if len(trips) > most_kept:
        raise _too_many(source, len(trips), most_kept)

    if source.located and _ends_in_summed_places(trips):
        trips = trips.iloc[:-1].copy()

    trips["trips"] = reader.counts(trips)
    trips = trips[trips["trips"] > 0].drop(columns=[*_READINGS, _HAS_NO_ENDS], errors="ignore")
    trips.attrs["counts_ignored"] = reader.counts_ignored()
    trips.attrs["files"] = max(len(sheet.parts), 1)
    trips.attrs["bike_share"] = is_bike_share(reader.names)
    return trips


def _ends_in_summed_places(trips: pd.DataFrame) -> bool:
    """Whether the last row is a spreadsheet's total, which has added up the coordinates along with all else."""
    ends = trips[list(_LOCATED_ENDS)].to_numpy()
    if len(ends) <= LEAST_SUMMED:
        return False
    origins, destinations = np.hsplit(ends, 2)
    return all(is_sum_of_places(points[-1], points[:-1]) for points in (origins, destinations))


def _too_many(source: TripSource, rows: int, most: int) -> InputError:
    message = _("{path} has {count} rows, past {limit}. Add up the rows of each pair, or merge zones.")
    return InputError(message.format(path=source.path, count=number(rows), limit=number(most)))


class _Reader:
    """Turns a batch of rows at a time into columns. Each distinct cell of a batch is looked at once."""

    def __init__(self, sheet: Sheet, source: TripSource, zone_ids: Sequence[str]) -> None:
        self._sheet = sheet
        self._source = source
        self._zones = set(map(key, zone_ids))
        self._header = header_of(sheet, source) or sheet.likely_header()
        self.names = [as_text(cell) for cell in self._header.cells]

        self._end_columns = [self._column(name) for name in source.end_columns]
        other_labels = [self._column(name) for name in (*source.keep, source.respondent) if name]
        self._label_columns = [*self._end_columns, *other_labels]
        self._count_column = self._column(source.count) if source.count else None
        self._sampled = sampled_columns(sheet, self._header)

    def sample_of(self, name: str) -> list[object]:
        """The first cells of a column that the user named."""
        return self._sampled[self.names[self._column(name)]]

    def counts_ignored(self) -> list[str]:
        """The columns that look like a count, if the source names none."""
        if self._source.count:
            return []
        taken = [self.names[column] for column in self._label_columns]
        return count_columns(self._sampled, taken, located=self._source.located).possible

    def batches(self) -> Iterator[list[Row]]:
        """The rows under the header. There is a first batch even if it is empty."""
        rows = self._whole_rows()
        yield list(islice(rows, ROWS_AT_ONCE))
        while batch := list(islice(rows, ROWS_AT_ONCE)):
            yield batch

    def table(self, batch: list[Row]) -> pd.DataFrame:
        """The rows of a batch that hold trips. Their counts are decided later, by the whole file."""
        origin_roles = _each(batch, self._end_columns[0], self._role)
        destination_roles = _each(batch, self._end_columns[-1], self._role)
        is_kept = self._are_kept(batch, origin_roles, destination_roles)
        has_no_ends = (origin_roles == _BLANK) & (destination_roles == _BLANK)

        rows = [batch[index] for index in np.flatnonzero(is_kept)]
        table = {
            "file_row": np.array([row.number for row in rows], np.int32),
            _HAS_NO_ENDS: has_no_ends[is_kept],
            **self._ends(rows),
        }
        if self._source.respondent:
            table["respondent"] = _each(rows, self._column(self._source.respondent), key)
        if self._count_column is not None:
            table.update(zip(_READINGS, _count_readings(rows, self._count_column).T, strict=True))
        return pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in table.items()})

    def counts(self, trips: pd.DataFrame) -> Numbers:
        """The trips of each row of the joined tables. Without a column for them, a row is one trip."""
        column = self._count_column
        if column is None:
            return np.ones(len(trips))

        def describe(index: int) -> tuple[str, object]:
            row_number = trips["file_row"][index]
            return self._cell_place(row_number, column), self._sheet.cell(row_number, column)

        counts = decided_counts(trips[_READINGS].to_numpy(), self._source.decimal, describe).copy()

        # A last row with no ends may be a total that has no label.
        may_end_in_total = len(counts) > 1 and trips[_HAS_NO_ENDS].iloc[-1]
        if may_end_in_total and math.isclose(
            counts[:-1].sum(), counts[-1], rel_tol=ROUNDING_SHARE, abs_tol=ROUNDING_UNITS
        ):
            counts[-1] = 0
        return counts

    def _column(self, name: str) -> int:
        return find_column(name, self.names, self._sheet.place)

    def _cell_place(self, row_number: int, column: int) -> str:
        return f"{self._sheet.row_place(row_number)}, {self.names[column]}"

    def _whole_rows(self) -> Iterator[Row]:
        """The rows under the header, each as wide as it, with merged labels filled down."""
        width = len(self.names)
        merged_from_row: dict[int, list[Merged]] = defaultdict(list)
        for area in self._sheet.merged:
            if area.column in self._label_columns and area.first_row > self._header.number:
                merged_from_row[area.first_row].append(area)

        # The latest merged label of each column, with the last row that it covers.
        filling: dict[int, tuple[object, int]] = {}
        for row in self._sheet.below(self._header.number):
            if len(row.cells) == width and not merged_from_row:
                yield row
                continue
            if row.is_wider_than(width):
                raise self._too_wide(row)

            cells = [row.at(column) for column in range(width)]
            for area in merged_from_row.get(row.number, ()):
                filling[area.column] = (cells[area.column], area.last_row)
            for column, (label, last_row) in filling.items():
                if row.number <= last_row:
                    cells[column] = label
            yield Row(row.number, cells)

    def _too_wide(self, row: Row) -> InputError:
        message = _(
            "{place}: {fields} fields under a header of {width}. "
            "Put quotes around values that hold the separator, such as a decimal comma."
        )
        place = self._sheet.row_place(row.number)
        return InputError(message.format(place=place, fields=len(row.cells), width=len(self.names)))

    def _are_kept(
        self, rows: list[Row], origin_roles: NDArray[Any], destination_roles: NDArray[Any]
    ) -> NDArray[np.bool_]:
        """Which rows are no totals, headers or notes, and pass `keep`."""
        is_a_total = (origin_roles == _TOTAL) | (destination_roles == _TOTAL)
        is_a_header = (origin_roles == _HEADER) & (destination_roles == _HEADER)
        is_kept: NDArray[np.bool_] = ~(is_a_total | is_a_header)

        lacks_an_end = (origin_roles == _BLANK) | (destination_roles == _BLANK)
        for index in np.flatnonzero(lacks_an_end & is_kept):
            is_kept[index] = not self._is_note(rows[index])

        for name, allowed in self._source.keep.items():
            is_kept &= _each(rows, self._column(name), matcher(allowed)).astype(np.bool_)
        return is_kept

    def _role(self, cell: object) -> str:
        text = as_text(cell)
        if not text:
            return _BLANK
        # Coordinates are nearly all different, so they are spared the slower tests.
        if self._source.located and text[-1].isdigit() and text[0] in "-0123456789":
            return _END
        if self._source.header and any(text == self.names[column] for column in self._end_columns):
            return _HEADER
        return _TOTAL if self._is_total(text) else _END

    def _is_total(self, label: str) -> bool:
        return is_total(label) and key(label) not in self._zones

    def _is_note(self, row: Row) -> bool:
        """Whether a row that lacks an end is a total or prose."""
        first, *rest = (as_text(row.at(column)) for column in row.filled())
        if key(first) in self._zones:
            return False

        last_word = first.rpartition(" ")[2]
        is_prose = " " in first and not rest
        return is_total(first) or is_total(last_word) or is_prose

    def _ends(self, rows: list[Row]) -> dict[str, NDArray[Any]]:
        if self._source.located:
            columns = zip(_LOCATED_ENDS, self._end_columns, strict=True)
            return {name: self._coordinates(rows, column) for name, column in columns}

        columns = zip(_ZONE_ENDS, self._end_columns, strict=True)
        return {name: _each(rows, column, as_text) for name, column in columns}

    def _coordinates(self, rows: list[Row], column: int) -> Numbers:
        values = coordinates(both_readings([row.cells[column] for row in rows]), self._source.decimal)
        for index in np.flatnonzero(np.isnan(values)):
            cell = rows[index].at(column)
            if as_text(cell).lower() not in _NO_VALUE:
                message = _("{place}: {cell!r} is no coordinate. Write a decimal number, or clear the cell.")
                place = self._cell_place(rows[index].number, column)
                raise InputError(message.format(place=place, cell=str(cell)[:SHOWN_LETTERS]))
        return values


def _count_readings(rows: list[Row], column: int) -> Numbers:
    cells = [row.cells[column] for row in rows]
    if not DASHES.isdisjoint(cells):
        cells = ["0" if cell in DASHES else cell for cell in cells]
    return both_readings(cells)


def _each(rows: list[Row], column: int, judge: Callable[[object], Any]) -> NDArray[Any]:
    """What `judge` says of each cell of a column. It is asked once for each distinct cell."""
    cells = [row.cells[column] for row in rows]
    judged = {cell: judge(cell) for cell in set(cells)}
    return np.array([judged[cell] for cell in cells], object)
