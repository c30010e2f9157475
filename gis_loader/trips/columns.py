"""What the columns of a list of trips seem to hold, by their values and their names."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from gis_loader.tables.counts import Numbers, both_readings
from gis_loader.tables.names import EASTING, LATITUDE, LONGITUDE, NORTHING, named, words_of
from gis_loader.tables.rows import Row, Sheet
from gis_loader.values import as_text

Columns = dict[str, list[object]]

SAMPLED_ROWS = 20_000
_ORIGIN = re.compile(
    r"orig|from|desde|source|start|sal[ei]d|resid|home|pickup|partida|depart|inicio|retir|quell|herkomst|wohn"
    r"|^(o|h|von|van)($| )|\D ?1$"
)
_DESTINATION = re.compile(
    r"dest|hasta|target|lleg|work|dropoff|chegada|arriv|arrib|devol|ziel|bestemming|arbeit"
    r"|^(to|end|fin|d|w|nach|naar)($| )|^(end|stop)|\D ?2$"
)

_ALL_MODES = re.compile(r"^(all|total|totaal|todos|s000|gesamt|insgesamt|ensemble)\b")
_TRIPS = (
    r"trips|journeys|viajes|viagens|viaggi|desplazamientos|deplacements|trajets|fahrten|\bwege\b|ritten|verplaatsingen"
    r"|\bcounts?\b|flow|flujo|flux|demand|cantidad|quantidade|volum|commuters|pendler|persons|personas|people|workers"
    r"|anzahl|aantal|\bfreq"
)
_WEIGHT = r"weight|wgt|peso|\bi?pond|poids|gewicht|factor|faktor|\bfator|expan"
_COUNT = re.compile(f"{_TRIPS}|{_WEIGHT}")
_PER_PERIOD = re.compile(rf"({_TRIPS}) (per |por |par |pro |al )?(day|dia|jour|hour|hora|month|mes|year|ano)")
_ANY_NUMBER = re.compile(r"^(n|nb|num|value|valor|valeur|wert)$")
_BICYCLE = re.compile(r"bike$|cycl|bici|\bvelo\b|fahrrad|\brad\b|fiets")
_MODE = re.compile(rf"{_BICYCLE.pattern}|foot|walk|\b(bus|car|train|transit|auto)\b")
_MEASURE = re.compile(
    r"dist(?!rict)|km|metr[eo]s|meter|miles|length|largo|longueur|lange|entfernung|afstand|time\b|tiempo|tempo|temps"
    r"|minut|\b(min|secs?)\b|second|segundo|dura|duree|dauer|duur|cost|fare|price|amount|precio|tarif|speed|veloc|\bid\b"
)
_LABEL = re.compile(
    r"hour|hora|heure|stunde|date|fecha|datum|year|birth|jahr|annee|month|district|id\b|^id|\bmod|code?\b|^cod|postal"
    r"|\b(day|dia|jour|ano|anio|jaar|mes|age|edad|idade|alter|sex|sexo|gender|genero|zip|plz|cep|cp|row|index|no|nr"
    r"|type|tipo)\b|station|estac|purpose|motiv|zweck"
)
_MOMENT = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}\b|\d{1,2}:\d{2}")

# Fewer values than this show no pattern.
_LEAST_ROWS = 6
_YEARS = (1900, 2100)
# In a table that counts trips, at least this share of the rows have a pair of their own.
_OWN_PAIRS = 0.75
# Trips get fewer with distance. What grows with it this closely is a length or a duration.
_GROWS_WITH_DISTANCE = 0.7
_LARGE = 100


class CountColumns(NamedTuple):
    """The columns that could count trips, the likeliest first; and those whose values speak against it, with why.

    `possible` are those of both kinds that a user should hear of if none is used.
    """

    likely: list[str]
    doubted: dict[str, str]
    possible: list[str]


class _Rows(NamedTuple):
    """What the rows as a whole show. `apart` is the distance between each row's ends, in any unit, if it is known."""

    pairs_repeat: bool
    timed: bool
    apart: Numbers | None


def sampled_columns(sheet: Sheet, header: Row) -> Columns:
    """The first rows of each named column."""
    rows = list(islice(sheet.below(header.number), SAMPLED_ROWS))
    return {as_text(header.at(column)): [row.at(column) for row in rows] for column in header.filled()}


def direction(name: str) -> int:
    """-1 for a name that says origin, 1 for one that says destination, and else 0."""
    return len(named(_DESTINATION, [name])) - len(named(_ORIGIN, [name]))


def is_called_a_count(name: str) -> bool:
    """Whether a name alone says that its column holds trips or weights."""
    return bool(named(_COUNT, [name]) or named(_ALL_MODES, [name]))


def count_columns(
    columns: Columns, taken: Collection[str], *, located: bool = False, apart: Numbers | None = None
) -> CountColumns:
    """The columns that could count trips: a total, then a count or weight, then one mode."""
    numbers = _numbers(columns, taken)
    pairs = list(zip(*(columns[name] for name in taken if name in columns), strict=True))
    rows = _Rows(len(set(pairs)) < _OWN_PAIRS * len(pairs), any(map(_holds_moments, columns.values())), apart)

    largest_first = sorted(numbers, key=lambda name: -np.nanmean(numbers[name]))
    by_mode = [*named(_BICYCLE, numbers), *named(_MODE, numbers)]
    candidates = [*named(_ALL_MODES, numbers), *named(_COUNT, largest_first), *named(_ANY_NUMBER, numbers), *by_mode]
    if not located:
        plain = [name for name in numbers if not _is_serial(numbers[name])]
        if not candidates:
            weights = [name for name in plain if _is_fractional(numbers[name])]
            candidates = sorted(weights, key=lambda name: -len(np.unique(numbers[name])))
        # In a narrow table, a column of numbers that is nothing else is there to count.
        if len(plain) == 1 or by_mode or len(columns) <= len(taken) + len(plain):
            candidates += plain

    doubts = {name: _doubt(name, columns[name], numbers[name], rows) for name in candidates}
    likely = [name for name, doubt in doubts.items() if not doubt]
    doubted = {name: doubt for name, doubt in doubts.items() if doubt}
    each_row_a_trip = rows.timed and rows.pairs_repeat
    return CountColumns(likely, doubted, likely if each_row_a_trip else [*likely, *doubted])


def _numbers(columns: Columns, taken: Collection[str]) -> dict[str, Numbers]:
    """The columns of numbers from 0 up whose names do not say that they are something else."""
    places = {name for axis in (LONGITUDE, LATITUDE, EASTING, NORTHING) for name in named(axis, columns)}
    numbers = {}
    for name, cells in columns.items():
        words = words_of(name)
        meant = _ALL_MODES.search(words) or _COUNT.fullmatch(words) or _MODE.fullmatch(words)
        meant = meant or _PER_PERIOD.fullmatch(words)
        if name in taken or name in places or _MEASURE.search(words) or (_LABEL.search(words) and not meant):
            continue
        filled = np.array([cell != "" for cell in cells], np.bool_)
        values = np.full(len(cells), np.nan)
        values[filled] = np.fmin(*both_readings([cell for cell in cells if cell != ""]).T)
        # A few cells that are no numbers do not hide a column: reading it will name them.
        if 2 * np.isfinite(values).sum() > filled.sum() and np.nanmin(values) >= 0 and np.nanmax(values) > 0:
            numbers[name] = values
    return numbers


def _doubt(name: str, cells: Sequence[object], numbers: Numbers, rows: _Rows) -> str | None:
    """Why a column is probably no count. The less its name says, the more its values have to show."""
    values = numbers[np.isfinite(numbers)]
    words = words_of(name)
    says_count = bool(_COUNT.search(words))
    if not says_count and _grows_with_distance(numbers, rows.apart):
        return "it grows with the distance, as a length or a duration does"
    if re.search(_WEIGHT, words):
        return None

    if not _is_fractional(values):
        named_so = says_count or bool(_ALL_MODES.search(words))
        if code := _kind_of_code(cells, values, named_so=named_so):
            return f"its values look like {code}"
    if says_count:
        too_large = rows.timed and rows.pairs_repeat and np.median(values) >= _LARGE
        return "its values are too large for rows with a time each" if too_large else None
    return _doubt_from_rows(words, values, rows)


def _doubt_from_rows(words: str, values: Numbers, rows: _Rows) -> str | None:
    """Where each row seems to be one trip, a column needs the values of a weight or a tally to count them."""
    # A survey's weight stays the same for all the trips of a person.
    if _is_fractional(values) and np.count_nonzero(np.diff(values) == 0) > len(values) / 4:
        return None
    if _is_tally(values) and any(pattern.search(words) for pattern in (_ALL_MODES, _ANY_NUMBER, _MODE)):
        return None
    if rows.timed:
        return "the rows have dates or times, as they do where each is one trip"
    if rows.pairs_repeat and not _ALL_MODES.search(words):
        return "pairs repeat, as they do where each row is one trip"
    return None


def _kind_of_code(cells: Sequence[object], values: Numbers, *, named_so: bool) -> str | None:
    """What whole numbers are, if they are no amounts. A column that is `named_so` needs more rows to show it."""
    if named_so and len(values) < _LEAST_ROWS:
        return None
    if _YEARS[0] <= values.min() and values.max() <= _YEARS[1]:
        return "years"
    if len(values) >= _LEAST_ROWS and _is_serial(values):
        return "row numbers"
    if named_so:
        return None

    padded = any(re.fullmatch(r"0[0-9]+", as_text(cell)) for cell in set(cells))
    # Most pairs have few trips and a few have many. Ids are all of about one size, or spread evenly.
    of_one_size = values.min() >= 10 * _LARGE and values.max() < 10 * values.min()
    even = len(values) >= _LEAST_ROWS and np.median(values) >= _LARGE and values.mean() < 1.2 * np.median(values)
    return "ids or postcodes" if padded or of_one_size or even else None


def _is_serial(values: Numbers) -> bool:
    return len(values) > 2 and bool((np.diff(values) == 1).all())  # noqa: PLR2004


def _is_fractional(values: Numbers) -> bool:
    return bool(2 * (values % 1 > 0).sum() > np.isfinite(values).sum())


def _is_tally(values: Numbers) -> bool:
    """Whether many of the values are 0 or 1, as where trips are counted by the hour."""
    return bool(3 * (values <= 1).sum() >= len(values))


def _holds_moments(cells: Sequence[object]) -> bool:
    """Whether a column has dates or times of day. A workbook gives them as such, and they print alike."""
    texts = [as_text(cell) for cell in cells[:100] if cell != ""]
    return 2 * sum(bool(_MOMENT.match(text)) for text in texts) > len(texts)


def _grows_with_distance(values: Numbers, apart: Numbers | None) -> bool:
    if apart is None:
        return False
    both = pd.DataFrame({"values": values, "apart": apart}).dropna()
    if len(both.drop_duplicates()) < _LEAST_ROWS:
        return False
    return bool(both.corr("spearman").loc["values", "apart"] > _GROWS_WITH_DISTANCE)
