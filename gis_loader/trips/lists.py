"""Trips listed row by row."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gis_loader.errors import InputError
from gis_loader.files import MAX_LOCATED_ROWS, MAX_PAIRS
from gis_loader.tables.counts import DASHES, both_readings, coordinates, decided_counts
from gis_loader.tables.rows import Row, Sheet
from gis_loader.trips.columns import count_columns, sampled_columns
from gis_loader.trips.signs import is_bike_share
from gis_loader.trips.source import TripSource
from gis_loader.values import as_text, column_key, find_column, is_total, key, matcher, sample

ROWS_AT_ONCE = 50_000
# Titles and notes may come on top of the rows that count.
_SPARE_ROWS = 100
_LOCATED = ("origin_x", "origin_y", "destination_x", "destination_y")
_NO_VALUE = {"", "na", "n/a", "nan", "null", "none", "\\n", "-"}


def header_of(sheet: Sheet, source: TripSource) -> Row | None:
    """The row that names the ends. A file with no header gets one that numbers its columns from 1."""
    if not source.header:
        return Row(0, range(1, len(sheet.likely_header().cells) + 1))
    wanted = set(map(column_key, source.end_columns))
    return next((row for row in sheet.head if wanted <= set(map(column_key, row.cells))), None)


def read_list(sheet: Sheet, source: TripSource, zone_ids: Sequence[str]) -> pd.DataFrame:
    """The rows with trips."""
    most = MAX_LOCATED_ROWS if source.located else MAX_PAIRS
    if sheet.size > (MAX_LOCATED_ROWS if source.keep else most) + _SPARE_ROWS:
        raise _too_many(source, sheet.size, most)
    reader = _Reader(sheet, source, zone_ids)
    trips = pd.concat(map(reader.table, reader.batches()), ignore_index=True)
    if source.keep and trips.empty:
        held = "; ".join(
            f"{name} holds {sample(reader.sampled[reader.names[reader.column(name)]])}" for name in source.keep
        )
        raise InputError(f"{source.path}: `keep` leaves nothing. {held}. Correct `keep`.")
    if len(trips) > most:
        raise _too_many(source, len(trips), most)
    trips["trips"] = reader.counts(trips) if source.count else 1.0
    trips = trips[trips["trips"] > 0].drop(columns=["with_point", "with_comma", "endless"], errors="ignore")
    taken = [reader.names[column] for column in reader.used]
    trips.attrs["counts_ignored"] = (
        [] if source.count else count_columns(reader.sampled, taken, located=source.located).possible
    )
    trips.attrs["files"] = max(len(sheet.parts), 1)
    trips.attrs["bike_share"] = is_bike_share(reader.names)
    return trips


def _too_many(source: TripSource, rows: int, most: int) -> InputError:
    return InputError(f"{source.path} has {rows:,} rows, past {most:,}. Add up the rows of each pair, or merge zones.")


class _Reader:
    """Turns a batch of rows at a time into columns. Each distinct cell of a batch is looked at once."""

    def __init__(self, sheet: Sheet, source: TripSource, zone_ids: Sequence[str]) -> None:
        self._sheet, self._source, self._zones = sheet, source, set(map(key, zone_ids))
        self._header = header_of(sheet, source) or sheet.likely_header()
        self.names = [as_text(cell) for cell in self._header.cells]
        self._ends = list(map(self.column, source.end_columns))
        labels = [*self._ends, *map(self.column, filter(None, [*source.keep, source.respondent]))]
        self.used = [*labels, *map(self.column, filter(None, [source.count]))]
        self._merged = [area for area in sheet.merged if area.column in labels and area.first_row > self._header.number]
        self.sampled = sampled_columns(sheet, self._header)

    def column(self, name: str) -> int:
        return find_column(name, self.names, self._sheet.place)

    def batches(self) -> Iterator[list[Row]]:
        rows = self._whole_rows()
        yield list(islice(rows, ROWS_AT_ONCE))
        yield from iter(lambda: list(islice(rows, ROWS_AT_ONCE)), [])

    def table(self, rows: list[Row]) -> pd.DataFrame:
        source = self._source
        first, last = (_each(rows, end, self._role) for end in (self._ends[0], self._ends[-1]))
        blank = (first == "blank") | (last == "blank")
        kept = (first != "total") & (last != "total") & ((first != "header") | (last != "header"))
        for index in np.flatnonzero(blank & kept):
            kept[index] = not self._is_note(rows[index])
        for name, allowed in source.keep.items():
            kept &= _each(rows, self.column(name), matcher(allowed)).astype(np.bool_)
        rows = [rows[index] for index in np.flatnonzero(kept)]
        table = {
            "file_row": np.array([row.number for row in rows], np.int32),
            "endless": ((first == "blank") & (last == "blank"))[kept],
        }
        if source.located:
            table |= {name: self._coordinates(rows, column) for name, column in zip(_LOCATED, self._ends, strict=True)}
        else:
            table |= {
                name: _each(rows, end, as_text) for name, end in zip(("origin", "destination"), self._ends, strict=True)
            }
        if source.respondent:
            table["respondent"] = _each(rows, self.column(source.respondent), key)
        if source.count:
            cells = [row.cells[self.used[-1]] for row in rows]
            if not DASHES.isdisjoint(cells):
                cells = ["0" if cell in DASHES else cell for cell in cells]
            table["with_point"], table["with_comma"] = both_readings(cells).T
        return pd.DataFrame({name: pd.Series(values, dtype=values.dtype) for name, values in table.items()})

    def counts(self, trips: pd.DataFrame) -> NDArray[np.float64]:
        def describe(index: int) -> tuple[str, object]:
            number, column = trips["file_row"][index], self.used[-1]
            return f"{self._sheet.row_place(number)}, {self.names[column]}", self._sheet.cell(number, column)

        counts = decided_counts(trips[["with_point", "with_comma"]].to_numpy(), self._source.decimal, describe).copy()
        if (
            len(counts) > 1
            and trips["endless"].iloc[-1]
            and math.isclose(counts[:-1].sum(), counts[-1], rel_tol=1e-3, abs_tol=0.5)
        ):
            counts[-1] = 0
        return counts

    def _whole_rows(self) -> Iterator[Row]:
        """The rows under the header, each as wide as it, with merged labels filled down."""
        width, filling = len(self.names), dict[int, tuple[int, object]]()
        starting = pd.DataFrame(self._merged, columns=["first", "last", "column"]).groupby("first").indices
        for row in self._sheet.below(self._header.number):
            if len(row.cells) == width and not self._merged:
                yield row
                continue
            if len(row.cells) > width and row.filled()[-1] >= width:
                raise InputError(
                    f"{self._sheet.row_place(row.number)}: {len(row.cells)} fields under a header of {width}. "
                    "Put quotes around values that hold the separator, such as a decimal comma."
                )
            cells = [row.at(column) for column in range(width)]
            for area in (self._merged[index] for index in starting.get(row.number, ())):
                filling[area.column] = area.last_row, cells[area.column]
            for column, (last_row, label) in filling.items():
                cells[column] = label if row.number <= last_row else cells[column]
            yield Row(row.number, cells)

    def _role(self, cell: object) -> str:
        if (text := as_text(cell)) == "":
            return "blank"
        if self._source.located and text[-1].isdigit() and text[0] in "-0123456789":
            return "end"
        if self._source.header and text in (self.names[end] for end in self._ends):
            return "header"
        return "total" if self._is_total(text) else "end"

    def _is_total(self, label: str) -> bool:
        return is_total(label) and key(label) not in self._zones

    def _is_note(self, row: Row) -> bool:
        """Whether a row that lacks an end is a total or prose."""
        first, *rest = (as_text(row.at(column)) for column in row.filled())
        if key(first) in self._zones:
            return False
        return self._is_total(first) or is_total(first.rpartition(" ")[2]) or (not rest and " " in first)

    def _coordinates(self, rows: list[Row], column: int) -> NDArray[np.float64]:
        values = coordinates(both_readings([row.cells[column] for row in rows]), self._source.decimal)
        for row in (rows[index] for index in np.flatnonzero(np.isnan(values))):
            if as_text(row.at(column)).lower() not in _NO_VALUE:
                raise InputError(
                    f"{self._sheet.row_place(row.number)}, {self.names[column]}: {str(row.at(column))[:40]!r} is no "
                    "coordinate. Write a decimal number, or clear the cell."
                )
        return values


def _each(rows: list[Row], column: int, judge: Callable[[object], Any]) -> NDArray[Any]:
    cells = [row.cells[column] for row in rows]
    judged = {cell: judge(cell) for cell in set(cells)}
    return np.array([judged[cell] for cell in cells], object)
