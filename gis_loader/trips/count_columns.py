"""Which columns of a list could hold its numbers of trips, by their values and their names."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gis_loader.tables.counts import Numbers, both_readings
from gis_loader.tables.names import EASTING, LATITUDE, LONGITUDE, NORTHING, has_word, named, words_of
from gis_loader.trips.columns import Columns
from gis_loader.values import as_text
from translation import _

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
# Numbers that measure a trip, and numbers that are labels.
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
_LEAST_SERIAL_ROWS = 3
_SAMPLED_CELLS = 100
_FIRST_YEAR = 1900
_LAST_YEAR = 2100
# In a table that counts trips, at least this share of the rows have a pair of their own.
_OWN_PAIRS = 0.75
# Trips get fewer with distance. What grows with it this closely is a length or a duration.
_GROWS_WITH_DISTANCE = 0.7
# The usual row of a count has fewer trips than this, if it has a time too or its values are spread evenly.
_MANY_TRIPS = 100
# Ids have at least four digits and differ by less than tenfold, or their mean is hardly above their median.
_LEAST_ID = 1000
_MOST_ID_SPREAD = 10
_MOST_ID_SKEW = 1.2
# A survey's weight is the same for all the trips of a person, so at least this share of rows repeat the one above.
_REPEATED_WEIGHTS = 1 / 4


class CountColumns(NamedTuple):
    """The columns that could count trips.

    Attributes:
        likely: Those that nothing speaks against, the likeliest first.
        doubted: Those whose values speak against it, with the reason.
        possible: Those of both kinds that a user should hear of if none is used.
    """

    likely: list[str]
    doubted: dict[str, str]
    possible: list[str]


class _Rows(NamedTuple):
    """What the rows as a whole show. `apart` is the distance between each row's ends, in any unit, if it is known."""

    pairs_repeat: bool
    timed: bool
    apart: Numbers | None

    @property
    def are_single_trips(self) -> bool:
        return self.timed and self.pairs_repeat


def is_called_a_count(name: str) -> bool:
    """Whether a name alone says that its column holds trips or weights."""
    return has_word(_COUNT, name) or has_word(_ALL_MODES, name)


def is_total_of_modes(name: str, others: Collection[str]) -> bool:
    """Whether a column is a total, beside `others` of which one counts a mode that is not the bicycle."""
    other_modes = set(named(_MODE, others)) - set(named(_BICYCLE, others))
    return has_word(_ALL_MODES, name) and bool(other_modes)


def count_columns(
    columns: Columns, taken: Collection[str], *, located: bool = False, apart: Numbers | None = None
) -> CountColumns:
    """The columns that could count trips.

    Args:
        columns: A sample of the list.
        taken: The columns that have another use, such as the ends.
        located: Whether the ends are coordinates. Only a name can then suggest a count. Default: they are zones.
        apart: The distance between each row's ends, in any unit. Default: unknown.
    """
    numbers = _numbers(columns, taken)
    pairs = list(zip(*(columns[name] for name in taken if name in columns), strict=True))
    rows = _Rows(
        pairs_repeat=len(set(pairs)) < _OWN_PAIRS * len(pairs),
        timed=any(map(_holds_moments, columns.values())),
        apart=apart,
    )

    candidates = _named_candidates(numbers)
    if not located:
        candidates = candidates or _possible_weights(numbers)
        candidates += _left_over(numbers, spare_columns=len(columns) - len(taken))

    doubts = {name: _doubt(name, columns[name], numbers[name], rows) for name in candidates}
    likely = [name for name, doubt in doubts.items() if not doubt]
    doubted = {name: doubt for name, doubt in doubts.items() if doubt}
    possible = likely if rows.are_single_trips else [*likely, *doubted]
    return CountColumns(likely, doubted, possible)


def _named_candidates(numbers: dict[str, Numbers]) -> list[str]:
    """A total comes first, then a count or a weight, then any number, and last one mode."""
    largest_first = sorted(numbers, key=lambda name: -np.nanmean(numbers[name]))
    return [
        *named(_ALL_MODES, numbers),
        *named(_COUNT, largest_first),
        *named(_ANY_NUMBER, numbers),
        *named(_BICYCLE, numbers),
        *named(_MODE, numbers),
    ]


def _possible_weights(numbers: dict[str, Numbers]) -> list[str]:
    """The columns of fractions, the most varied first."""
    fractions = [name for name, values in numbers.items() if _is_fractional(values) and not _is_serial(values)]
    return sorted(fractions, key=lambda name: -len(np.unique(numbers[name])))


def _left_over(numbers: dict[str, Numbers], spare_columns: int) -> list[str]:
    """In a narrow table, or in one with a column for each mode, numbers that are nothing else are there to count."""
    amounts = [name for name, values in numbers.items() if not _is_serial(values)]
    is_narrow = len(amounts) == 1 or len(amounts) >= spare_columns
    return amounts if is_narrow or named(_MODE, numbers) else []


def _numbers(columns: Columns, taken: Collection[str]) -> dict[str, Numbers]:
    """The columns of numbers from 0 up whose names do not say that they are something else."""
    numbers = {}
    for name, cells in columns.items():
        if name in taken or _is_named_otherwise(name):
            continue
        is_filled = np.array([cell != "" for cell in cells], np.bool_)
        values = np.full(len(cells), np.nan)
        values[is_filled] = np.fmin(*both_readings([cell for cell in cells if cell != ""]).T)

        # A few cells that are no numbers do not hide a column: reading it will name them.
        holds_numbers = np.isfinite(values).sum() > is_filled.sum() / 2
        if holds_numbers and np.nanmin(values) >= 0 and np.nanmax(values) > 0:
            numbers[name] = values
    return numbers


def _is_named_otherwise(name: str) -> bool:
    """Whether a name is that of a coordinate, a measure or a label. "Trips per day" is no label, though "day" is."""
    words = words_of(name)
    if any(pattern.search(words) for pattern in (LONGITUDE, LATITUDE, EASTING, NORTHING, _MEASURE)):
        return True
    is_plainly_a_count = _ALL_MODES.search(words) or any(
        whole.fullmatch(words) for whole in (_COUNT, _MODE, _PER_PERIOD)
    )
    return bool(_LABEL.search(words)) and not is_plainly_a_count


def _doubt(name: str, cells: Sequence[object], numbers: Numbers, rows: _Rows) -> str | None:
    """Why a column is probably no count. The less its name says, the more its values have to show."""
    says_count = has_word(_COUNT, name)
    if not says_count and _grows_with_distance(numbers, rows.apart):
        return _("it grows with the distance, as a length or a duration does")
    if re.search(_WEIGHT, words_of(name)):
        return None

    values = numbers[np.isfinite(numbers)]
    if not _is_fractional(values):
        doubt = _doubt_from_whole_numbers(cells, values, named_so=is_called_a_count(name))
        if doubt:
            return doubt

    if not says_count:
        return _doubt_from_rows(name, values, rows)
    if rows.are_single_trips and np.median(values) >= _MANY_TRIPS:
        return _("its values are too large for rows with a time each")
    return None


def _doubt_from_rows(name: str, values: Numbers, rows: _Rows) -> str | None:
    """Where each row seems to be one trip, a column needs the values of a weight or a tally to count them."""
    repeats = np.count_nonzero(np.diff(values) == 0)
    if _is_fractional(values) and repeats > _REPEATED_WEIGHTS * len(values):
        return None
    if _is_tally(values) and any(has_word(pattern, name) for pattern in (_ALL_MODES, _ANY_NUMBER, _MODE)):
        return None

    if rows.timed:
        return _("the rows have dates or times, as they do where each is one trip")
    if rows.pairs_repeat and not has_word(_ALL_MODES, name):
        return _("pairs repeat, as they do where each row is one trip")
    return None


def _doubt_from_whole_numbers(cells: Sequence[object], values: Numbers, *, named_so: bool) -> str | None:
    """What whole numbers look like, if they are no amounts. A column that is `named_so` needs more rows to show it."""
    shows_a_pattern = len(values) >= _LEAST_ROWS
    if named_so and not shows_a_pattern:
        return None

    if values.min() >= _FIRST_YEAR and values.max() <= _LAST_YEAR:
        return _("its values look like years")
    if shows_a_pattern and _is_serial(values):
        return _("its values look like row numbers")
    if not named_so and _look_like_ids(cells, values):
        return _("its values look like ids or postcodes")
    return None


def _look_like_ids(cells: Sequence[object], values: Numbers) -> bool:
    """Most pairs have few trips and a few have many. Ids are all of about one size, or spread evenly."""
    are_padded = any(re.fullmatch(r"0[0-9]+", as_text(cell)) for cell in set(cells))
    are_of_one_size = values.min() >= _LEAST_ID and values.max() < _MOST_ID_SPREAD * values.min()

    median = np.median(values)
    are_even = len(values) >= _LEAST_ROWS and median >= _MANY_TRIPS and values.mean() < _MOST_ID_SKEW * median
    return bool(are_padded or are_of_one_size or are_even)


def _is_serial(values: Numbers) -> bool:
    return len(values) >= _LEAST_SERIAL_ROWS and bool((np.diff(values) == 1).all())


def _is_fractional(values: Numbers) -> bool:
    """Whether most of the numbers have a fraction."""
    return bool((values % 1 > 0).sum() > np.isfinite(values).sum() / 2)


def _is_tally(values: Numbers) -> bool:
    """Whether a third of the values are 0 or 1, as where trips are counted by the hour."""
    return bool((values <= 1).sum() >= len(values) / 3)


def _holds_moments(cells: Sequence[object]) -> bool:
    """Whether a column has dates or times of day. A workbook gives them as such, and they print alike."""
    texts = [as_text(cell) for cell in cells[:_SAMPLED_CELLS] if cell != ""]
    return sum(bool(_MOMENT.match(text)) for text in texts) > len(texts) / 2


def _grows_with_distance(values: Numbers, apart: Numbers | None) -> bool:
    if apart is None:
        return False
    both = pd.DataFrame({"values": values, "apart": apart}).dropna()
    if len(both.drop_duplicates()) < _LEAST_ROWS:
        return False
    return bool(both.corr("spearman").loc["values", "apart"] > _GROWS_WITH_DISTANCE)
