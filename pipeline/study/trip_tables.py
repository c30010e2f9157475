"""Looks into a file that may hold trips, for `init`. Nothing here says anything or adds to the study."""

from pathlib import Path
from typing import TypeAlias

import pandas as pd

from gis_loader.errors import ChoiceError, InputError
from gis_loader.guessing import TripColumns, located_columns, matrix_zones, trip_columns
from gis_loader.layers import Layer
from gis_loader.tables.rows import Sheet
from gis_loader.trips import TripSource, open_trips
from pipeline.study.layer_guesses import Streets, street_bounds

# A sheet that is yet to be understood, or the trips of a format that leaves nothing to guess.
Table: TypeAlias = Sheet | pd.DataFrame


def tables_in(path: Path, zones: Layer | None) -> dict[str | None, Table]:
    """What a file holds, by the name that `sheet` would give it. An only table needs no name."""
    zone_values = [value for values in zones.columns.values() for value in values] if zones else []
    try:
        found = open_trips(TripSource(path), zone_values, guessing=True)
    except ChoiceError as several:
        return _readable(path, several.choices, zone_values)

    if isinstance(found, pd.DataFrame):
        return {None: found}
    if len(found) == 1:
        return {None: found[0]}
    return {sheet.name: sheet for sheet in found}


def _readable(path: Path, names: list[str], zone_values: list[str]) -> dict[str | None, Table]:
    """The files of an archive, or the matrices of an OMX file, that can be read. A workbook gives its largest sheet."""
    tables: dict[str | None, Table] = {}
    faults = []
    for name in names:
        try:
            found = open_trips(TripSource(path, sheet=name), zone_values, guessing=True)
        except InputError as fault:
            faults.append(fault)
        else:
            tables[name] = found if isinstance(found, pd.DataFrame) else max(found, key=lambda sheet: sheet.size)

    if not tables:
        raise faults[0] from None
    return tables


def lists_trips(path: Path, streets: Streets) -> bool:
    """Whether a lone second file holds trips, and so is no zones."""
    try:
        found = open_trips(TripSource(path), guessing=True)
    except ChoiceError:
        return True
    except InputError:
        return False
    return isinstance(found, pd.DataFrame) or any(located_columns(sheet, street_bounds(streets)) for sheet in found)


def has_located_trips(path: Path, streets: Streets) -> bool:
    """Whether a file lists trips with the coordinates of both ends."""
    try:
        tables = tables_in(path, None).values()
    except InputError:
        return False
    return any(isinstance(table, Sheet) and located_columns(table, street_bounds(streets)) for table in tables)


def zone_columns(path: Path, table: Table, zones: Layer) -> TripColumns:
    """The columns by which a table of the file at `path` names the zones."""
    if isinstance(table, Sheet):
        return trip_columns(table, zones)
    return matrix_zones(path, table["origin"].unique().tolist(), zones)


def share_in_table(path: Path, table: Table, zones: Layer) -> float:
    """The share of a table's trip ends that are among the zones."""
    try:
        return zone_columns(path, table, zones).matched
    except InputError:
        return 0


def share_matched(path: Path, zones: Layer) -> float:
    """The same for whichever table of a file has the largest share."""
    return max(share_in_table(path, table, zones) for table in tables_in(path, zones).values())
