"""Trips in a square table, read by its labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gis_loader.errors import InputError
from gis_loader.tables.counts import DASHES, MARKS, Numbers, both_readings, decided_counts, readings
from gis_loader.tables.rows import Sheet
from gis_loader.tables.totals import equal_but_for_rounding
from gis_loader.trips.corners import Corner, matrix_corner
from gis_loader.trips.source import TripSource, check_cells, matrix_trips
from gis_loader.values import as_text, is_total, key
from translation import _

_NO_TRIPS = {"", *DASHES}
# Names and totals lie among this many rows or columns at each edge.
_MARGIN = 3


class _Body(NamedTuple):
    """What lies below and beside a matrix's corner. `cells` has both readings of each, by row and column."""

    cells: Numbers
    origins: list[str]
    destinations: list[str]
    # Where each row and each column is on the sheet. Rows count from 1, and columns from 0.
    sheet_rows: list[int]
    sheet_columns: list[int]

    def only(self, rows: list[int], columns: list[int]) -> "_Body":
        return _Body(
            cells=self.cells[np.ix_(rows, columns)],
            origins=[self.origins[row] for row in rows],
            destinations=[self.destinations[column] for column in columns],
            sheet_rows=[self.sheet_rows[row] for row in rows],
            sheet_columns=[self.sheet_columns[column] for column in columns],
        )


def read_matrix(sheet: Sheet, source: TripSource, zone_ids: Sequence[str]) -> pd.DataFrame:
    """The cells with trips, as `read_trips` describes them."""
    width = len(sheet.likely_header().cells)
    height = min(sheet.size, width)
    check_cells(sheet.place, (height - 1) * (width - 1))

    corner = matrix_corner(sheet)
    if corner is None:
        message = _(
            "{table} is not a square matrix with labels: no row repeats the zone ids of a column. Label its rows "
            "and columns, or if it lists trips row by row, set `origin` and `destination` under [trips]."
        )
        raise InputError(message.format(table=sheet.place))

    zones = set(map(key, zone_ids))
    with_margins = _read_body(sheet, corner)
    _refuse_if_unlabelled(sheet, corner, with_margins, zones)
    body = _without_margins(with_margins, zones)
    _refuse_a_second_matrix(sheet, body)

    counts = _counts(sheet, body, source.decimal)
    return matrix_trips(counts, body.origins, body.destinations, body.sheet_rows)


def _read_body(sheet: Sheet, corner: Corner) -> _Body:
    first_column = corner.column + 1
    sheet_rows = []
    origins = []
    lines = []
    for row in sheet.below(corner.header.number):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row.cells[first_column:]]
        if any(cell != "" for cell in cells):
            sheet_rows.append(row.number)
            origins.append(as_text(row.at(corner.column)))
            lines.append(both_readings(["0" if cell in _NO_TRIPS else cell for cell in cells]))

    width = max(map(len, lines), default=0)
    values = np.zeros((len(lines), width, len(MARKS)))
    for index, line in enumerate(lines):
        values[index, : len(line)] = line

    sheet_columns = list(range(first_column, first_column + width))
    destinations = [as_text(corner.header.at(column)) for column in sheet_columns]
    return _Body(values, origins, destinations, sheet_rows, sheet_columns)


def _counts(sheet: Sheet, body: _Body, decimal: str | None) -> Numbers:
    """The trips of each cell. Trips that lack an origin or a destination are refused."""
    shape = (len(body.origins), len(body.destinations))

    def describe(index: int) -> tuple[str, object]:
        row, column = divmod(index, len(body.destinations))
        sheet_row = body.sheet_rows[row]
        sheet_column = body.sheet_columns[column]
        place = _("{table}, row {row}, column {column}").format(
            table=sheet.place, row=sheet_row, column=sheet_column + 1
        )
        return place, sheet.cell(sheet_row, sheet_column)

    counts = decided_counts(body.cells.reshape(-1, len(MARKS)), decimal, describe).reshape(shape)

    lacks_origin = [not label for label in body.origins]
    lacks_destination = [not label for label in body.destinations]
    unlabelled = np.flatnonzero(np.logical_or.outer(lacks_origin, lacks_destination) & (counts > 0))
    if len(unlabelled):
        place, _cell = describe(int(unlabelled[0]))
        message = _("{place}: this value has no zone beside or above it. Label it, or remove it.")
        raise InputError(message.format(place=place))
    return counts


def _without_margins(body: _Body, study_zones: set[str]) -> _Body:
    """The rows and columns that are neither totals nor names. A label that the zones have is a zone."""
    origins = list(map(key, body.origins))
    destinations = list(map(key, body.destinations))
    if study_zones.isdisjoint(origins):
        zones = {label for label in set(origins) & set(destinations) if not is_total(label)}
    else:
        zones = set(study_zones)
    zones.discard("")

    rows = _lines_of_trips(body.cells, origins, destinations, zones)
    columns = _lines_of_trips(body.cells.swapaxes(0, 1), destinations, origins, zones)
    return body.only(rows, columns)


def _lines_of_trips(lines: Numbers, labels: list[str], labels_across: list[str], zones: set[str]) -> list[int]:
    """Which of a matrix's rows, or of its columns, hold trips. `labels_across` are those of the other direction."""
    is_zone = np.array([label in zones for label in labels], np.bool_)
    is_zone_across = np.array([label in zones for label in labels_across], np.bool_)
    is_called_total = np.array(list(map(is_total, labels)), np.bool_)
    is_kept = is_zone | ~is_called_total

    # From the end, so that a total there is gone before the one above it is tested.
    for line in reversed(range(len(lines))):
        is_at_edge = line < _MARGIN or line >= len(lines) - _MARGIN
        if not is_at_edge or is_zone[line] or not is_kept[line]:
            continue

        cells = lines[line, is_zone_across]
        is_labelled_both_ways = labels[line] != "" and labels[line] in labels_across
        holds_words = np.isnan(cells).all(axis=1).sum() > len(cells) / 2
        holds_names = holds_words and not is_labelled_both_ways

        # A total may add up all the other lines, or only those of the zones.
        is_kept[line] = False
        sums = (np.nansum(lines[summed][:, is_zone_across], axis=0) for summed in (is_kept, is_zone))
        is_kept[line] = not (holds_names or any(_are_the_sums(cells, each) for each in sums))

    kept: list[int] = np.flatnonzero(is_kept).tolist()
    return kept


def _are_the_sums(cells: Numbers, sums: Numbers) -> bool:
    """Whether the cells are the sums, but for rounding, under either decimal mark."""
    return bool(len(cells) and sums.any() and equal_but_for_rounding(cells, sums).all(axis=0).any())


def _refuse_if_unlabelled(sheet: Sheet, corner: Corner, body: _Body, zones: set[str]) -> None:
    """The first row and column of a bare, symmetric matrix look just like labels."""
    is_square = len(body.origins) == len(body.destinations)
    starts_with_a_number = corner.column == 0 and readings(corner.header.at(0))
    if not (zones and is_square and starts_with_a_number):
        return

    origins = set(map(key, body.origins))
    is_one_zone_short = len(body.origins) + 1 == len(zones)
    if is_one_zone_short or len(origins & zones) < len(origins) / 2:
        message = _(
            "{place}: this matrix seems to have no labels. Put the zone ids above its columns and beside its rows. "
            "If they are there, empty the cell in the corner."
        )
        raise InputError(message.format(place=sheet.row_place(corner.header.number)))


def _refuse_a_second_matrix(sheet: Sheet, body: _Body) -> None:
    row_of_zone: dict[str, int] = {}
    for row, zone in zip(body.sheet_rows, body.origins, strict=True):
        if zone and zone in row_of_zone:
            message = _(
                "{place}: the origin {zone!r} is on row {row} too. "
                "Keep one matrix on a sheet, with one row for each zone."
            )
            raise InputError(message.format(place=sheet.row_place(row), zone=zone, row=row_of_zone[zone]))
        row_of_zone[zone] = row
