"""What a list of trips shows of itself: the days that it covers, and whether a bike-share system recorded it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from gis_loader.tables.dates import holds_dates, read_dates
from gis_loader.tables.names import has_word, named
from gis_loader.tables.rows import Sheet
from gis_loader.trips.columns import SAYS_DESTINATION, SAYS_ORIGIN, direction, sampled_columns
from gis_loader.values import as_text

_HIRED_BICYCLE = re.compile(
    r"^(bike|bicycle|bici|bicicleta|velo|rad|fiets) ?(id|name|number|no|nr|num|model|type)\b"
    r"|^(id|numero|num) (de )?(bici|bike|velo)|rideable|member casual|^user ?type$|rental|\bdock|ciclo ?estaci"
)
_STATION = re.compile(r"station|estaci|estacao|stazion|\bhub\b|kiosk|asema")
_NO_TRIP_DATE = re.compile(r"birth|nacim|naiss|geburt|regist|creat|updat")
# A day with less than this share of the usual day's rows holds strays, such as trips that began before midnight.
_STRAY_SHARE = 0.02


class Period(NamedTuple):
    """The days on which a `column` has trips, from the `first` to the `last`."""

    column: str
    days: int
    first: str
    last: str


def is_bike_share(names: Iterable[str]) -> bool:
    """Whether columns name a hired bicycle, or a station at each end."""
    names = list(names)
    ends_with_a_station = set(map(direction, named(_STATION, names)))
    return bool(named(_HIRED_BICYCLE, names)) or {SAYS_ORIGIN, SAYS_DESTINATION} <= ends_with_a_station


def period_of(sheet: Sheet) -> Period | None:
    """The period of the column that dates the trips' starts, if there is one."""
    header = sheet.likely_header()
    columns = sampled_columns(sheet, header)
    dated = [name for name, cells in columns.items() if holds_dates(cells) and not has_word(_NO_TRIP_DATE, name)]
    if not dated:
        return None

    name = min(dated, key=direction)
    column = [as_text(header.at(index)) for index in range(len(header.cells))].index(name)

    rows_a_day = read_dates([row.at(column) for row in sheet.below(header.number)])["day"].value_counts()
    days = rows_a_day.index[rows_a_day >= _STRAY_SHARE * rows_a_day.median()]
    return Period(name, len(days), f"{days.min():%Y-%m-%d}", f"{days.max():%Y-%m-%d}")
