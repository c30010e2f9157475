"""One count for each site: hours and directions are added, days are averaged, and years are chosen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gis_loader.counts.layout import SITE_WIDTH_M, Layout, completed, site_keys, site_names, unused_directions, widths_m
from gis_loader.counts.readings import BOTH, read_readings
from gis_loader.errors import InputError
from gis_loader.geometries import Geometries
from gis_loader.layers import Layer
from gis_loader.values import sample
from translation import _, number

# Why a site has no count.
BLANK = "count_blank"
DEAD = "count_dead"
ONE_DIRECTION = "count_one_direction"
NO_POSITION = "count_no_position"

DAYS_A_YEAR = 365
# A direction that has this many riders on another day was broken on a day with none.
_BUSY_RIDERS = 20
# A day needs this share of its counter's usual hours. One has 23 when the clocks change.
_WHOLE_DAY = 0.9
# The clocks go back at night, so one of these hours may come twice.
_NIGHT = r"0?[0-3]:"
# The columns that together say which day at which site a reading is of.
_DAY = ["site", "year", "day"]
_LEAST_DIRECTIONS = 2
_SHOWN_FEATURES = 6
_SHOWN_COLUMNS = 12


@dataclass(frozen=True)
class Sites:
    """The sites of a counts file, and what the user should know of how they were read.

    Attributes:
        table: Each site's `name`, `count`, `problem`, `geom`, and the `dead_days` left out of its count.
        layout: The layout that was used.
        repeats: How many counts were given twice.
        one_way: The names of the sites that have nobody in one direction.
        grouped: A cell such as `1,200` that was read as thousands, if there is one.
        unpaired: A column of directions whose rows could not be joined into sites, if there is one.
    """

    table: pd.DataFrame
    layout: Layout
    repeats: int
    one_way: list[str]
    grouped: str | None
    unpaired: str | None


def read_sites(layout: Layout, layer: Layer, points: Geometries) -> Sites:
    """The sites of a layer. `points` are its rows' places in metres, or None."""
    layout = completed(layout, layer, points)
    sites = site_keys(layout, layer, points)
    table = _places(layout, layer, points, sites)

    readings = read_readings(layout, layer, sites)
    placed = readings[readings["site"].isin(table.index[table["geom"].notna()])]
    distinct = _without_repeats(placed, layer, table["name"])
    days = _both_ways(_whole_days(distinct))
    if not layout.years:
        days = _latest(days)

    usable = days[days["problem"].isna()]
    mean_by_year = usable.groupby(["site", "year"])["riders"].mean()
    table["count"] = mean_by_year.groupby("site").mean()
    table["problem"] = _worst_problem(days, table).where(table["count"].isna())

    table["dead_days"] = 0
    if layout.date or layout.across == "days":
        dead_days = (days["problem"] == DEAD).groupby(days["site"]).sum().reindex(table.index, fill_value=0)
        table["dead_days"] = dead_days.where(table["count"].notna(), 0)

    repeats = int(placed["riders"].count() - distinct["riders"].count())
    one_way_sites = usable.loc[usable["one_way"], "site"].unique()
    one_way = table.loc[one_way_sites, "name"].tolist()
    return Sites(table, layout, repeats, one_way, readings.attrs["grouped"], unused_directions(layout, layer))


def _places(layout: Layout, layer: Layer, points: Geometries, sites: np.ndarray) -> pd.DataFrame:
    """Each site's name, and the middle of its rows."""
    rows = pd.DataFrame({"x": shapely.get_x(points), "y": shapely.get_y(points), "feature": layer.features.index})
    rows["name"] = [name or None for name in site_names(layout, layer)]
    by_site = rows.groupby(sites)
    numbered = f"{layer.path.name} #" + by_site["feature"].first().astype(str)
    names = by_site["name"].first().fillna(numbered)

    width_m = widths_m(points, sites)
    too_wide = width_m.index[width_m > SITE_WIDTH_M]
    if len(too_wide):
        site = too_wide[0]
        message = _(
            "{path}: the rows of {site!r} share a {column!r}, but lie {metres} m apart. "
            "Correct their positions, or under [counts] set `site` to a column that tells the sites apart."
        )
        raise InputError(
            message.format(path=layer.path, site=names[site], column=layout.site, metres=number(width_m[site]))
        )

    middles = by_site[["x", "y"]].mean()
    return pd.DataFrame({"name": names, "geom": np.where(middles["x"].notna(), shapely.points(middles), None)})


def _without_repeats(readings: pd.DataFrame, layer: Layer, names: pd.Series) -> pd.DataFrame:
    """A count that is given twice counts once. Two that differ, with nothing to say why, are refused."""
    moment = [*_DAY, "direction", "time"]
    distinct = readings.drop_duplicates([*moment, "riders"])
    known = distinct[distinct["riders"].notna() & ~distinct["time"].str.match(_NIGHT)]
    clashing = known[known.duplicated(moment, keep=False)]
    if clashing.empty:
        return distinct

    _moment, first_clash = next(iter(clashing.groupby(moment)))
    raise _clash_error(layer, first_clash["feature"].tolist(), names[first_clash["site"].iloc[0]])


def _clash_error(layer: Layer, features: list[int], site: str) -> InputError:
    rows = layer.features.loc[features]
    differing = [name for name in layer.columns if len(set(rows[name])) > 1]
    message = _(
        "{path}: features {features} are all at {site!r}, with different counts. They differ in {columns}. "
        "Under [counts], name the column that tells them apart as `direction` (added), `date` (averaged), "
        "`year` (the latest) or `site`, or choose with `keep`."
    )
    shown = ", ".join(map(str, features[:_SHOWN_FEATURES]))
    return InputError(
        message.format(path=layer.path, features=shown, site=site, columns=sample(differing, _SHOWN_COLUMNS))
    )


def _whole_days(readings: pd.DataFrame) -> pd.DataFrame:
    """The riders of each day in each direction. They are NaN if some of its hours are missing."""
    days = readings.groupby([*_DAY, "direction"], as_index=False)["riders"].agg(riders="sum", hours="count")
    counted_hours = days["hours"].where(days["hours"] > 0)
    usual_hours = counted_hours.groupby([days["site"], days["direction"]]).transform("median")
    days["riders"] = days["riders"].where(days["hours"] >= _WHOLE_DAY * usual_hours)
    return days


def _both_ways(days: pd.DataFrame) -> pd.DataFrame:
    """The `riders` of each day at each site, and its `problem`, if any. A row for both directions replaces theirs."""
    is_total = days["direction"] == BOTH
    has_total = (is_total & days["riders"].notna()).groupby([days[name] for name in _DAY]).transform("any")
    days = days[is_total | ~has_total]

    # A day needs a count for each direction that its site has in that year, or one for them all.
    directions = days["direction"].mask(days["direction"] == BOTH)
    expected = directions.groupby([days["site"], days["year"]]).transform("nunique").clip(lower=_LEAST_DIRECTIONS)

    is_empty = days["riders"] == 0
    is_busy = days.groupby(["site", "year", "direction"])["riders"].transform("max") >= _BUSY_RIDERS
    days = days.assign(expected=expected.mask(has_total, 1), broken=is_empty & is_busy, one_way=is_empty)

    totals = days.groupby(_DAY, as_index=False).agg(
        riders=("riders", "sum"),
        known=("riders", "count"),
        expected=("expected", "max"),
        broken=("broken", "any"),
        one_way=("one_way", "any"),
    )

    # Of several problems, the last that is set here stands.
    problems = np.full(len(totals), None)
    problems[totals["known"] < totals["expected"]] = ONE_DIRECTION
    problems[(totals["riders"] == 0) | totals["broken"]] = DEAD
    problems[totals["known"] == 0] = BLANK
    return totals.assign(problem=problems)


def _latest(days: pd.DataFrame) -> pd.DataFrame:
    """The days of each site's last year with a count. A site that never had one keeps them all."""
    is_usable = days["problem"].isna()
    last_year = days["year"].where(is_usable).groupby(days["site"]).transform("max")
    days = days[~(days["year"] < last_year)]

    last_day = days["day"].where(is_usable).groupby(days["site"]).transform("max")
    return days[~(days["day"] <= last_day - DAYS_A_YEAR)]


def _worst_problem(days: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """Why each site would have no count. A blank says the least."""
    problems = pd.Series(BLANK, table.index, dtype=object)
    for kind in (DEAD, ONE_DIRECTION):
        problems[days["site"][days["problem"] == kind].unique()] = kind
    return problems.mask(table["geom"].isna(), NO_POSITION)
