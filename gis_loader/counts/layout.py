"""What the rows and the columns of a counts file stand for: sites, directions, days or years."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from gis_loader.errors import InputError
from gis_loader.geometries import Geometries
from gis_loader.layers import Layer
from gis_loader.tables.dates import holds_dates, read_dates
from gis_loader.tables.names import has_word, named, words_of
from gis_loader.values import key, sample
from translation import _

YEAR = re.compile(r"(?<!\d)(?:19[5-9]|20[0-9])\d(?!\d)")
BOTH_WAYS = re.compile(
    r"|both.*|all.*|total.*|sum|combined|(two|2).?way|bi.?directional|ambos.*|begge.*|beide.*|gesamt|querschnitt"
)
# The rows of one site, such as those of two carriageways, lie within this distance.
SITE_WIDTH_M = 200

_DIRECTION = re.compile(r"direction|\bdir\b|sentido|\bsens\b|richtung|richting|retning|riktning|suunta|bound|heading")
_ONE_WAY = re.compile(
    r"\b([nsew]b?|(north|south|east|west|in|out) ?(bound)?|norte|sur|este|oeste|nord|sud|syd|ost|vest|ida|vuelta)\b"
)
_WEEKDAY = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b|\b(day|dia|jour|tag) ?\d")
_CALLED_YEAR = re.compile(r"year|\b(yr|ano|anio|aar|ar|an|anno)\b|annee|jahr|jaar|vuosi")
# The date of a counter's installation, or of an edit, is not that of a count.
_OTHER_DATE = re.compile(r"instal|creat|updat|edit|modif|built|publi")


@dataclass(frozen=True)
class Layout:
    """The columns of a counts file. Those that are not given are left to `completed`.

    Attributes:
        count: The columns of riders.
        across: What several of those are: "directions", "days" or "years".
        name: The columns that together name a site.
        site: The column that says which rows are one site.
        direction: The column of each row's direction.
        date: The column of each row's day, with its time if it has one.
        year: The column of each row's year.
        years: The first and the last year to use. Default: each site's latest.
    """

    count: Sequence[str]
    across: str | None = None
    name: Sequence[str] = ()
    site: str | None = None
    direction: str | None = None
    date: str | None = None
    year: str | None = None
    years: Sequence[int] | None = None


def completed(layout: Layout, layer: Layer, points: Geometries) -> Layout:
    """The layout with what the file leaves in no doubt. `points` are its rows' places in metres."""
    if len(layout.count) > 1 and not layout.across:
        layout = replace(layout, across=_across(layout.count, layer))

    in_use = filter(None, (*layout.count, layout.site, layout.direction, layout.date, layout.year))
    taken = set(map(words_of, in_use))
    spare = pd.DataFrame({name: cells for name, cells in layer.columns.items() if words_of(name) not in taken})

    directions = [layout.direction] if layout.direction else [name for name in spare if _holds_directions(spare[name])]
    if len(directions) == 1 and not layout.site:
        layout = replace(layout, site=_pairing_column(layer, points, directions[0]))

    # A column tells the rows of a site apart only if it varies within one.
    sites = site_keys(layout, layer, points)
    varying = [name for name in spare if _varying_groups(spare[name], sites)]
    if not layout.direction:
        layout = replace(layout, direction=_only([name for name in directions if name in varying]))

    is_dated = layout.date or layout.year or layout.across in {"years", "days"}
    if is_dated:
        return layout
    # To choose `years`, even a date that is the same for all the rows of a site is needed.
    return _with_dates(layout, layer, list(spare) if layout.years else varying)


def _with_dates(layout: Layout, layer: Layer, names: list[str]) -> Layout:
    """The layout with the only one of these columns that holds years, and the only one that holds dates."""
    possible = [name for name in names if not has_word(_OTHER_DATE, name)]
    year = _only([name for name in named(_CALLED_YEAR, possible) if _holds_years(layer.columns[name])])
    date = _only([name for name in possible if holds_dates(layer.columns[name])])
    return replace(layout, year=year, date=date)


def site_keys(layout: Layout, layer: Layer, points: Geometries) -> np.ndarray:
    """A number for each row's site, from 0. It goes by `site`, or else the position, or else the name."""
    keys = pd.Series([f"row {feature}" for feature in layer.features.index], dtype=object)
    if layout.name:
        names = pd.Series(site_names(layout, layer), dtype=object)
        keys = keys.mask(names != "", "name " + names)

    keys = keys.mask(shapely.is_geometry(points), pd.Series(_positions(points)))

    if layout.site:
        ids = pd.Series(list(map(key, layer.column(layout.site))), dtype=object)
        keys = keys.mask(ids != "", "id " + ids)
    return np.asarray(pd.factorize(keys)[0])


def site_names(layout: Layout, layer: Layer) -> list[str]:
    """Each row's name, which is blank if it has none."""
    naming = layout.name or ([layout.site] if layout.site else [])
    if not naming:
        return [""] * len(layer.features)
    return [", ".join(filter(None, parts)) for parts in zip(*map(layer.column, naming), strict=True)]


def widths_m(points: Geometries, groups: np.ndarray) -> pd.Series:
    """How far apart the points of each group lie."""
    places = pd.DataFrame({"x": shapely.get_x(points), "y": shapely.get_y(points)}).groupby(groups)
    sides_m = places.max() - places.min()
    return (sides_m**2).sum(axis=1) ** 0.5


def unused_directions(layout: Layout, layer: Layer) -> str | None:
    """A column that seems to hold directions, though the layout has none."""
    if layout.direction:
        return None
    return next((name for name in layer.columns if _holds_directions(layer.features[name])), None)


def is_direction_name(name: str) -> bool:
    """Whether a column is named for one direction."""
    return has_word(_ONE_WAY, name) or has_word(_DIRECTION, name)


def _across(names: Sequence[str], layer: Layer) -> str:
    """What several columns of riders stand for, by their names."""
    are_dates = read_dates(names)["day"].notna().all()
    if are_dates or all(has_word(_WEEKDAY, name) for name in names):
        return "days"

    years = [found[0] for found in map(YEAR.search, names) if found]
    are_directions = all(map(is_direction_name, names))
    years_differ = len(set(years)) == len(years)
    if len(years) == len(names) and (are_directions or years_differ):
        return "years"
    if are_directions:
        return "directions"

    message = _(
        "{path}: it is not clear what the columns {columns} are. Under [counts], set `across` to "
        '"directions" to add them, "days" to average them, or "years".'
    )
    raise InputError(message.format(path=layer.path, columns=sample(names)))


def _holds_directions(cells: pd.Series) -> bool:
    """Whether a column has several values besides "both", and either its name or all of those say directions."""
    labels = [label for label in map(words_of, cells.unique()) if not BOTH_WAYS.fullmatch(label)]
    return len(labels) > 1 and (has_word(_DIRECTION, str(cells.name)) or all(map(_ONE_WAY.fullmatch, labels)))


def _holds_years(cells: Sequence[str]) -> bool:
    return any(cells) and all(YEAR.fullmatch(key(cell)) for cell in set(cells) - {""})


def _pairing_column(layer: Layer, points: Geometries, direction: str) -> str | None:
    """The column that joins a site's directions, where each has a position of its own."""
    directions = pd.Series(layer.column(direction))

    best = None
    most_joined = _varying_groups(directions, _positions(points))
    for name, cells in layer.columns.items():
        groups = np.array([cell or None for cell in cells], object)
        joined = _varying_groups(directions, groups)
        if joined > most_joined and widths_m(points, groups).max() <= SITE_WIDTH_M:
            best = name
            most_joined = joined
    return best


def _positions(points: Geometries) -> np.ndarray:
    """A text for each point, which is the same for those that agree to a tenth of a metre."""
    return np.asarray(shapely.to_wkt(points, rounding_precision=1))


def _varying_groups(cells: pd.Series, groups: np.ndarray) -> int:
    """How many groups have more than one value."""
    values = cells.groupby(groups).nunique()
    return int((values > 1).sum())


def _only(names: Sequence[str]) -> str | None:
    return names[0] if len(names) == 1 else None
