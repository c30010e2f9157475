"""The step of load that reads the trips."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.frames import NOWHERE_M
from gis_loader.tables.counts import Numbers
from gis_loader.tables.stations import is_station_feed
from gis_loader.trips import TripSource, read_trips
from gis_loader.trips.places import merge_into_places
from pipeline.console import say
from pipeline.database.records import Facts
from pipeline.database.tables import replace_rows, stored_frame
from pipeline.database.watching import ZONE_IDS, look_up
from pipeline.stages.load import MOST_APART_M, extent_to_check
from pipeline.study.settings import Study, Trips
from pipeline.words import _, number


def load_trips(db: Connection, study: Study) -> Facts:
    """Load the trips with their zones as they are written, or with places made from their coordinates."""
    section = study.trips
    if section is None:
        for table in ("trips", "places"):
            replace_rows(db, table, None)
        return {}

    zone_ids = [] if section.located else look_up(db, ZONE_IDS)
    trips = trips_in_file(section, zone_ids)
    if trips.empty:
        message = _("{file} holds no trips: it has no rows, or every count is 0. Check it and `count`.")
        raise InputError(message.format(file=section.path))
    _say_loaded(section, trips)

    facts = {"counts_ignored": trips.attrs.get("counts_ignored", [])}
    if trips.attrs.get("bike_share") or (not section.located and _zones_are_stations(study)):
        facts["bike_share"] = True

    places = None
    if section.located:
        trips, places, merging = _placed(db, section, trips)
        facts |= merging

    replace_rows(db, "trips", trips)
    replace_rows(db, "places", places)
    return facts


def _say_loaded(section: Trips, trips: pd.DataFrame) -> None:
    daily = trips["trips"].sum()
    in_file = daily * (section.days or 1)
    say(_("  {count} trips from {file}").format(count=number(in_file, 2), file=section.path.name))

    if section.days and section.days != 1:
        days = number(section.days, decimals=1 if section.days % 1 else 0)
        say(_("  Over {days} days, that is {count} a day.").format(days=days, count=number(daily, 2)))

    files = trips.attrs.get("files", 1)
    if files > 1:
        message = _("  They come from {count} files with the same columns. Under [trips], `sheet` chooses one.")
        say(message.format(count=files))


def _zones_are_stations(study: Study) -> bool:
    return study.zones is not None and is_station_feed(study.zones.label)


def trips_in_file(section: Trips, zone_ids: Sequence[str] = ()) -> pd.DataFrame:
    """The rows of the file that [trips] names, with the trips of one day if it holds several."""
    trips = read_trips(TripSource(**section.model_dump(exclude={"max_km", "crs", "days"})), list(zone_ids))
    if section.days:
        trips["trips"] /= section.days
    return trips


def ends_in_metres(db: Connection, section: Trips, trips: pd.DataFrame) -> Numbers:
    """The x and y of each trip's origin, and in the next row of its destination. A blank end is NaN."""
    given = trips[["origin_x", "origin_y", "destination_x", "destination_y"]].to_numpy().reshape(-1, 2)
    try:
        crs = CRS.from_user_input(section.crs or "EPSG:4326")
        to_metres = Transformer.from_crs(crs, stored_frame(db).metric, always_xy=True)
    except ProjError:
        message = _('{file}: its `crs` is not understood. Write one such as "EPSG:32721".')
        raise InputError(message.format(file=section.path)) from None

    ends: Numbers = np.clip(np.column_stack(to_metres.transform(*given.T)), -NOWHERE_M, NOWHERE_M)
    ends[np.isnan(given).any(axis=1)] = np.nan
    return ends


def _placed(db: Connection, section: Trips, trips: pd.DataFrame) -> tuple[pd.DataFrame, GeoDataFrame, Facts]:
    """The trips between places, those places, and the facts about any merging of their ends."""
    ends = ends_in_metres(db, section, trips)
    west, south, east, north = shapely.bounds(extent_to_check(db).buffer(MOST_APART_M))
    is_near = ((ends >= (west, south)) & (ends <= (east, north))).all(axis=1)
    if not is_near.any():
        x, y = trips[["origin_x", "origin_y"]].iloc[0]
        message = _(
            "{file}: no trip starts or ends near the streets; the first is at {x:g}, {y:g}. "
            "Under [trips], name the longitude before the latitude, and set `crs` if they are not degrees."
        )
        raise InputError(message.format(file=section.path, x=x, y=y))

    merged = merge_into_places(trips, ends)
    if not merged.cell_m:
        return merged.trips, merged.places, {}

    message = _("  Ends were merged on a grid of {cell} m, which moves them {moved} m on average.")
    say(message.format(cell=number(merged.cell_m), moved=number(merged.mean_error_m)))
    errors = {"cell_m": merged.cell_m, "mean_error_m": merged.mean_error_m, "largest_error_m": merged.largest_error_m}
    return merged.trips, merged.places, {"merged": errors}
