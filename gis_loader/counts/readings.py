"""A counts file as one long table, with a row for each number in it."""

import re

import numpy as np
import pandas as pd

from gis_loader.counts.layout import BOTH_WAYS, YEAR, Layout
from gis_loader.errors import InputError
from gis_loader.layers import Layer
from gis_loader.tables.counts import Numbers
from gis_loader.tables.dates import read_dates
from gis_loader.tables.features import is_table
from gis_loader.tables.names import words_of
from gis_loader.tables.people import read_people
from gis_loader.values import key, sample

# The direction of a count of both, and the year or day of one that has none.
BOTH, UNDATED = "", 0
_NO_DATA_CODES = (9999, 99_999, 999_999)


def read_readings(layout: Layout, layer: Layer, sites: np.ndarray) -> pd.DataFrame:
    """The `feature`, `site`, `direction`, `year`, `day`, `time` and `riders` of each count within `years`.

    Riders are NaN where unknown. `attrs["grouped"]` is a cell such as `1,200` that was read as thousands, or None.
    """
    rows = pd.DataFrame({"feature": layer.features.index, "site": sites})
    rows = rows.assign(direction=BOTH, year=UNDATED, day=UNDATED, time="")
    riders, grouped = _riders(layout, layer)
    is_counted = ~np.isnan(riders).all(axis=0)

    if layout.direction:
        rows["direction"] = _directions(layer.column(layout.direction))
    if layout.date:
        dates = read_dates(layer.column(layout.date))
        _refuse_unread(layer, layout.date, dates["day"].isna().to_numpy() & is_counted, "date, such as 2024-05-31")
        rows["day"] = (dates["day"] - pd.Timestamp("1900-01-01")).dt.days.fillna(UNDATED)
        rows["time"] = dates["time"]
        if layout.years:
            rows["year"] = dates["day"].dt.year.fillna(UNDATED)
    if layout.year:
        rows["year"] = list(map(_year_in, layer.column(layout.year)))
        _refuse_unread(layer, layout.year, (rows["year"] == UNDATED).to_numpy() & is_counted, "year, such as 2024")

    columns = [
        rows.assign(riders=riders[index], **_column_labels(layout, layer, index, rows))
        for index in range(len(layout.count))
    ]
    readings = _within_years(pd.concat(columns, ignore_index=True), layout, layer)
    readings.attrs["grouped"] = grouped
    return readings


def _riders(layout: Layout, layer: Layer) -> tuple[Numbers, str | None]:
    """A row of numbers for each column of `count`. All of them decide together what a comma means."""
    cells = [cell for name in layout.count for cell in layer.column(name)]
    people = read_people(cells, typed=not is_table(layer.path))
    riders = np.where(people.unknown, np.nan, people.counts)
    shape = (len(layout.count), len(layer.features))
    for name, unread in zip(layout.count, np.isnan(people.counts).reshape(shape), strict=True):
        _refuse_unread(layer, name, unread, "number of riders")

    while (largest := np.nanmax(riders, initial=0)) in _NO_DATA_CODES:
        riders[riders == largest] = np.nan
    return riders.reshape(shape), people.grouped


def _column_labels(layout: Layout, layer: Layer, index: int, rows: pd.DataFrame) -> dict[str, object]:
    """What one of the columns of `count` stands for."""
    name = layout.count[index]
    if layout.across == "directions":
        return {"direction": rows["direction"] + name}
    if layout.across == "days":
        day = read_dates(layout.count)["day"][index]
        return {"day": index} | ({"year": day.year} if layout.years and pd.notna(day) else {})
    if layout.across != "years":
        return {}

    year = _year_in(name)
    if year == UNDATED:
        raise InputError(f"{layer.path}: the name of {name!r} has no year. Rename it, or change `across` in [counts].")
    # Two columns of one year are its directions.
    is_alone = list(map(_year_in, layout.count)).count(year) == 1
    return {"year": year} if is_alone else {"year": year, "direction": name}


def _within_years(readings: pd.DataFrame, layout: Layout, layer: Layer) -> pd.DataFrame:
    if not layout.years:
        return readings
    if (readings["year"] == UNDATED).all():
        raise InputError(
            f"{layer.path}: `years` needs to know each count's year. Under [counts], set `year` or `date`."
        )
    within = readings[readings["year"].between(layout.years[0], layout.years[-1])]
    if within.empty:
        held = sample(sorted(set(readings["year"]) - {UNDATED}, reverse=True), 12)
        raise InputError(f"{layer.path} has no count within `years`. It has {held}. Correct `years` under [counts].")
    return within


def _directions(cells: list[str]) -> list[str]:
    labels = {cell: BOTH if BOTH_WAYS.fullmatch(words_of(cell)) else key(cell) for cell in set(cells)}
    return [labels[cell] for cell in cells]


def _year_in(text: str) -> int:
    found = YEAR.search(re.sub(r"^(\d)[,. ](\d{3})$", r"\1\2", text))
    return int(found[0]) if found else UNDATED


def _refuse_unread(layer: Layer, column: str, unread: np.ndarray, what: str) -> None:
    for row in np.flatnonzero(unread)[:1]:
        raise InputError(
            f"{layer.path}, feature {layer.features.index[row]}, {column}: {layer.column(column)[row][:40]!r} is not "
            f"clearly a {what}. Correct it, clear the count, or leave the row out with `keep`."
        )
