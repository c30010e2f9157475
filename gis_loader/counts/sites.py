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

BLANK, DEAD, ONE_DIRECTION, NO_POSITION = "count_blank", "count_dead", "count_one_direction", "count_no_position"
DAYS_A_YEAR = 365
# A direction that has this many riders on another day was broken on a day with none.
_BUSY_RIDERS = 20
# A day needs this share of its counter's usual hours. One has 23 when the clocks change.
_WHOLE_DAY = 0.9
# The clocks go back at night, so one of these hours may come twice.
_NIGHT = r"0?[0-3]:"
_DAY = ["site", "year", "day"]


@dataclass(frozen=True)
class Sites:
    """`table` has each site's `name`, `count`, `problem`, `geom`, and the `dead_days` left out of its count.

    `layout` is the one used. `repeats` counts were given twice; `one_way` sites have nobody in one direction.
    """

    table: pd.DataFrame
    layout: Layout
    repeats: int
    one_way: list[str]
    grouped: str | None
    # A column of directions whose rows could not be joined into sites.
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
    days = _latest(days) if not layout.years else days

    usable = days[days["problem"].isna()]
    table["count"] = usable.groupby(["site", "year"])["riders"].mean().groupby("site").mean()
    table["problem"] = _worst_problem(days, table).where(table["count"].isna())
    table["dead_days"] = 0
    if layout.date or layout.across == "days":
        dead_days = (days["problem"] == DEAD).groupby(days["site"]).sum().reindex(table.index, fill_value=0)
        table["dead_days"] = dead_days.where(table["count"].notna(), 0)

    repeats = int(placed["riders"].count() - distinct["riders"].count())
    one_way = table["name"][usable["site"][usable["one_way"]].unique()].tolist()
    return Sites(table, layout, repeats, one_way, readings.attrs["grouped"], unused_directions(layout, layer))


def _places(layout: Layout, layer: Layer, points: Geometries, sites: np.ndarray) -> pd.DataFrame:
    """Each site's name, and the middle of its rows."""
    rows = pd.DataFrame({"x": shapely.get_x(points), "y": shapely.get_y(points), "feature": layer.features.index})
    rows["name"] = [name or None for name in site_names(layout, layer)]
    by_site = rows.groupby(sites)
    names = by_site["name"].first().fillna(f"{layer.path.name} #" + by_site["feature"].first().astype(str))

    widths = widths_m(points, sites)
    for site in widths.index[widths > SITE_WIDTH_M][:1]:
        raise InputError(
            f"{layer.path}: the rows of {names[site]!r} share a {layout.site!r}, but lie {widths[site]:,.0f} m apart. "
            "Correct their positions, or under [counts] set `site` to a column that tells the sites apart."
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

    _, first = next(iter(clashing.groupby(moment)))
    rows = layer.features.loc[first["feature"]]
    differing = [name for name in layer.columns if len(set(rows[name])) > 1]
    features = ", ".join(map(str, first["feature"][:6]))
    raise InputError(
        f"{layer.path}: features {features} are all at {names[first['site'].iloc[0]]!r}, "
        f"with different counts. They differ in {sample(differing, 12)}. Under [counts], name the column that tells "
        "them apart as `direction` (added), `date` (averaged), `year` (the latest) or `site`, or choose with `keep`."
    )


def _whole_days(readings: pd.DataFrame) -> pd.DataFrame:
    """The riders of each day in each direction. They are NaN if some of its hours are missing."""
    days = readings.groupby([*_DAY, "direction"], as_index=False)["riders"].agg(riders="sum", hours="count")
    usual_hours = days["hours"].where(days["hours"] > 0).groupby([days["site"], days["direction"]]).transform("median")
    days["riders"] = days["riders"].where(days["hours"] >= _WHOLE_DAY * usual_hours)
    return days


def _both_ways(days: pd.DataFrame) -> pd.DataFrame:
    """The `riders` of each day at each site, and its `problem`, if any. A row for both directions replaces theirs."""
    is_whole = days["direction"] == BOTH
    has_total = (is_whole & days["riders"].notna()).groupby([days[name] for name in _DAY]).transform("any")
    days = days[is_whole | ~has_total]

    directions = days["direction"].mask(days["direction"] == BOTH)
    expected = directions.groupby([days["site"], days["year"]]).transform("nunique").clip(lower=2)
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
    faults = {
        BLANK: totals["known"] == 0,
        DEAD: (totals["riders"] == 0) | totals["broken"],
        ONE_DIRECTION: totals["known"] < totals["expected"],
    }
    return totals.assign(problem=np.select(list(faults.values()), np.array(list(faults), object), None))  # type: ignore[call-overload]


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
