"""Proposes a study's [plan], with budgets that suit the size of the city."""

import numpy as np
import shapely
from geopandas import GeoSeries

from gis_loader.frames import choose_frame
from gis_loader.geometries import Geometries
from gis_loader.layers import Layer
from gis_loader.osm.tags import TAGS
from gis_loader.values import all_of
from pipeline.study.proposal import Proposal
from pipeline.words import _, number

# The budgets, as shares of the streets that are likely to be ridden.
BUDGET_SHARES = (0.05, 0.12, 0.3)
PENALTY = 1.5
SECONDS = 15
SHARE_PROVED = 0.99
WHAT_IF_SECONDS = 2
# The minimum section length. It is shorter, in round steps, if the smallest budget would not hold a few sections.
MIN_SECTION_M = 500
LEAST_SECTIONS = 3
_SECTION_STEP_M = 100
# No city builds more than a few hundred kilometres in one plan.
MOST_RIDDEN_M = 600_000
# Riders keep to about this share of the streets.
_RIDDEN_SHARE = 0.5
# Places this far beyond the streets' extent count, and so do the streets this far around those places.
_PLACES_BEYOND_M = 1000
_STREETS_AROUND_M = 300
_NO_ROADS = {"footway", "path", "steps", "service", "track", "cycleway", "pedestrian", "motorway", "motorway_link"}


def propose_plan(study: Proposal, streets: Layer, ends: GeoSeries | None) -> None:
    """Add [plan]. `ends` are the places where trips start and end, if they are known."""
    budgets_km = _propose_budgets(study, streets, ends)
    if TAGS not in streets.features:
        study.set("plan", "penalty", PENALTY, _("riding without a cycleway costs this many times the length"))

    steps_in_budget = budgets_km[0] * (1000 / _SECTION_STEP_M)
    section_m = min(MIN_SECTION_M, _SECTION_STEP_M * int(steps_in_budget / LEAST_SECTIONS))
    if section_m:
        study.set("plan", "min_piece_m", section_m, _("the minimum section length: no isolated section is shorter"))

    study.comment("plan", _("For budgets in money: budgets, cost_per_km and currency, in place of budgets_km."))
    study.set("plan", "seconds", SECONDS, _("at most, for each budget; raise it for a smaller optimality gap"))
    study.set("plan", "share", SHARE_PROVED, _("stop sooner once this share of the best possible saving is proved"))
    study.set("plan", "what_if_seconds", WHAT_IF_SECONDS, _("the search from the stored plan, after a small change"))


def _propose_budgets(study: Proposal, streets: Layer, ends: GeoSeries | None) -> list[float]:
    frame = choose_frame(streets)
    roads = _roads(streets, frame.to_metres(streets))
    ridden_m = _ridden_m(roads, None if ends is None else ends.to_crs(frame.metric).to_numpy())

    usual_street_km = np.median(shapely.length(shapely.get_parts(roads))) / 1000
    exact_km = [max(share * ridden_m / 1000, usual_street_km) for share in BUDGET_SHARES]
    budgets_km = sorted(set(map(_to_two_digits, exact_km)))

    shares = all_of([number(100 * share) for share in BUDGET_SHARES])
    reason = _("{shares} % of the {km} km that are likely to be ridden").format(
        shares=shares, km=number(ridden_m / 1000)
    )
    study.guess("plan", "budgets_km", budgets_km, reason)
    return budgets_km


def _roads(streets: Layer, lines: Geometries) -> Geometries:
    """The streets' lines without paths and motorways, where tags tell those apart and something else is left."""
    if TAGS in streets.features:
        is_road = [tags.get("highway") not in _NO_ROADS for tags in streets.features[TAGS]]
        if any(is_road):
            lines = lines[is_road]
    return np.asarray(lines[shapely.is_geometry(lines)])


def _ridden_m(roads: Geometries, ends: Geometries | None) -> float:
    """Roughly the length of road that trips between these places would ride."""
    anywhere_m = float(_RIDDEN_SHARE * shapely.length(roads).sum())
    if ends is None:
        return anywhere_m

    places = ends[shapely.dwithin(ends, shapely.box(*shapely.total_bounds(roads)), _PLACES_BEYOND_M)]
    area = shapely.convex_hull(shapely.geometrycollections(places)).buffer(_STREETS_AROUND_M)
    among_places_m = _RIDDEN_SHARE * shapely.length(roads[shapely.intersects(area, roads)]).sum()

    # A few places need fewer roads still: about as many as a square grid with a place at each corner.
    grid_m = 2 * np.sqrt(len(places) * area.area)
    return float(min(among_places_m, grid_m, MOST_RIDDEN_M)) or anywhere_m


def _to_two_digits(value: float) -> float:
    return float(f"{value:.2g}")
