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
from gis_loader.values import SHOWN_LETTERS, key, sample
from translation import _

# The direction of a count of both.
BOTH = ""
# The year or the day of a count that has none. Other days are numbered from _DAY_ZERO.
UNDATED = 0
_DAY_ZERO = pd.Timestamp("1900-01-01")
_SHOWN_YEARS = 12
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
        fault = _("{place}: {cell!r} is not clearly a date, such as 2024-05-31.")
        _refuse_unread(layer, layout.date, dates["day"].isna().to_numpy() & is_counted, fault)
        rows["day"] = (dates["day"] - _DAY_ZERO).dt.days.fillna(UNDATED)
        rows["time"] = dates["time"]
        if layout.years:
            rows["year"] = dates["day"].dt.year.fillna(UNDATED)

    if layout.year:
        rows["year"] = list(map(_year_in, layer.column(layout.year)))
        fault = _("{place}: {cell!r} is not clearly a year, such as 2024.")
        _refuse_unread(layer, layout.year, (rows["year"] == UNDATED).to_numpy() & is_counted, fault)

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
    fault = _("{place}: {cell!r} is not clearly a number of riders.")
    for name, unread in zip(layout.count, np.isnan(people.counts).reshape(shape), strict=True):
        _refuse_unread(layer, name, unread, fault)

    # Such a number is a code only while no true count is larger.
    for code in sorted(_NO_DATA_CODES, reverse=True):
        if np.nanmax(riders, initial=0) == code:
            riders[riders == code] = np.nan
    return riders.reshape(shape), people.grouped


def _column_labels(layout: Layout, layer: Layer, index: int, rows: pd.DataFrame) -> dict[str, object]:
    """What one of the columns of `count` stands for."""
    name = layout.count[index]
    if layout.across == "directions":
        return {"direction": rows["direction"] + name}
    if layout.across == "days":
        day = read_dates(layout.count)["day"][index]
        return {"day": index, "year": day.year} if layout.years and pd.notna(day) else {"day": index}
    if layout.across != "years":
        return {}

    year = _year_in(name)
    if year == UNDATED:
        message = _("{path}: the name of {column!r} has no year. Rename it, or change `across` in [counts].")
        raise InputError(message.format(path=layer.path, column=name))

    # Two columns of one year are its directions.
    is_alone = list(map(_year_in, layout.count)).count(year) == 1
    return {"year": year} if is_alone else {"year": year, "direction": name}


def _within_years(readings: pd.DataFrame, layout: Layout, layer: Layer) -> pd.DataFrame:
    if not layout.years:
        return readings
    if (readings["year"] == UNDATED).all():
        message = _("{path}: `years` needs to know each count's year. Under [counts], set `year` or `date`.")
        raise InputError(message.format(path=layer.path))

    within = readings[readings["year"].between(layout.years[0], layout.years[-1])]
    if within.empty:
        latest_first = sorted(set(readings["year"]) - {UNDATED}, reverse=True)
        message = _("{path} has no count within `years`. It has {years}. Correct `years` under [counts].")
        raise InputError(message.format(path=layer.path, years=sample(latest_first, _SHOWN_YEARS)))
    return within


def _directions(cells: list[str]) -> list[str]:
    labels = {cell: BOTH if BOTH_WAYS.fullmatch(words_of(cell)) else key(cell) for cell in set(cells)}
    return [labels[cell] for cell in cells]


def _year_in(text: str) -> int:
    """The year in a text. A spreadsheet may have set its thousands apart, as in 2,024."""
    ungrouped = re.sub(r"^(\d)[,. ](\d{3})$", r"\1\2", text)
    found = YEAR.search(ungrouped)
    return int(found[0]) if found else UNDATED


def _refuse_unread(layer: Layer, column: str, is_unread: np.ndarray, fault: str) -> None:
    """Refuse the first cell that could not be read. `fault` is a sentence with {place} and {cell} to fill in."""
    if not is_unread.any():
        return

    row = np.flatnonzero(is_unread)[0]
    place = _("{path}, feature {feature}, {column}").format(
        path=layer.path, feature=layer.features.index[row], column=column
    )
    cell = layer.column(column)[row][:SHOWN_LETTERS]
    remedy = _("Correct it, clear the count, or leave the row out with `keep`.")
    raise InputError(f"{fault.format(place=place, cell=cell)} {remedy}")
