"""The part of load that makes a grid of zones, from a raster of residents or from an extract's buildings."""

from functools import partial

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.geometries import Geometries
from gis_loader.osm.buildings import read_activity
from gis_loader.population import read_population
from gis_loader.raster_kinds import MOST_RESIDENTS_A_KM2
from pipeline.city.arrays import Flags, Floats
from pipeline.city.demand.gravity import MOST_ZONES, grid_cells
from pipeline.console import say
from pipeline.database.tables import read_layer, stored_frame
from pipeline.errors import StudyError
from pipeline.stages.load import street_extent
from pipeline.study.settings import Study, Zones
from pipeline.words import _, number

SMALLEST_CELL_M = 150
# The side of the cells grows by this factor until they are few enough.
CELL_GROWTH = 1.25
# With a boundary, a home further than this from the streets within it is not the city's.
FARTHEST_HOME_M = 100
# An extract with fewer residents than this a square kilometre has not had its buildings mapped.
LEAST_RESIDENTS_A_KM2 = 20

_M2_A_KM2 = 1e6
_STREETS_INSIDE = "SELECT geom FROM streets WHERE NOT attributes ? 'ciclovias:outside'"


def zones_of_raster(db: Connection, study: Study, section: Zones) -> GeoDataFrame:
    """Give the rows of zones for the raster that `section` names."""
    _check_raster_settings(study, section)
    population = read_population(
        section.path,
        GeoSeries([street_extent(db).buffer(SMALLEST_CELL_M)], crs=stored_frame(db).metric),
        least_side_m=SMALLEST_CELL_M,
        most_zones=MOST_ZONES,
        crs=section.crs,
        wanted=partial(_near_the_streets, db) if study.boundary else None,
    )
    zones = population.zones
    residents = zones["residents"].sum()

    message = _("  {count} residents from {file}, in cells of {side} m")
    say(message.format(count=number(residents), file=section.label.name, side=number(population.side_m)))
    if population.left_out:
        _say_outside(population.left_out)
    if residents > MOST_RESIDENTS_A_KM2 * zones.area.sum() / _M2_A_KM2:
        message = _("  Warning: no city is so crowded. If {file} holds a density, set `population` in [demand].")
        say(message.format(file=section.label.name))

    features = np.arange(1, len(zones) + 1)
    zones.insert(0, "feature", features)
    return zones.assign(zone=features.astype(str), attractions=zones["residents"])


def _check_raster_settings(study: Study, section: Zones) -> None:
    if study.trips is not None:
        message = _("{file} is a raster, which has no zones for [trips]. Remove [zones] or [trips].")
    elif study.demand and (study.demand.residents or study.demand.attractions):
        message = _("{file} is a raster, and has no columns. Remove `residents` and `attractions` from [demand].")
    elif section.priority:
        message = _("{file} is a raster, and has no columns. Remove `priority` from [zones].")
    else:
        return
    raise StudyError(message.format(file=section.label))


def zones_of_buildings(db: Connection, study: Study) -> GeoDataFrame:
    """Give the rows of zones, with the residents and attractions that the buildings in the streets' extract suggest."""
    metric = stored_frame(db).metric
    extent = street_extent(db).buffer(SMALLEST_CELL_M)
    bounds_deg = GeoSeries([extent], crs=metric).to_crs(4326).total_bounds

    activity = read_activity(study.streets.path, tuple(bounds_deg))
    if activity["residents"].sum() < LEAST_RESIDENTS_A_KM2 * extent.area / _M2_A_KM2:
        message = _(
            "{file} has too few buildings to estimate trips from. Give zones with their residents, or trips: "
            "ciclovias init STREETS ZONES"
        )
        raise InputError(message.format(file=study.streets.path))

    places = GeoSeries.from_xy(activity["x"], activity["y"], crs=4326).to_crs(metric)
    if study.demand and study.demand.population and study.boundary:
        # The total that the user gives is the city's own.
        inside = _near_the_streets(db, places.to_numpy())
        if not activity["residents"][inside].sum() > 0:
            message = _("{file} has no homes within [boundary]. Give zones, or a raster of residents.")
            raise InputError(message.format(file=study.streets.path))

        _say_outside(activity["residents"][~inside].sum())
        activity = activity[inside]
        places = places[inside]

    return _summed_on_a_grid(activity, places.get_coordinates().to_numpy())


def _summed_on_a_grid(activity: pd.DataFrame, points: Floats) -> GeoDataFrame:
    side_m = float(SMALLEST_CELL_M)
    cell = grid_cells(points, side_m)
    while cell.max() >= MOST_ZONES:
        side_m *= CELL_GROWTH
        cell = grid_cells(points, side_m)

    _cells, first_point = np.unique(cell, return_index=True)
    corners = np.floor(points[first_point] / side_m) * side_m
    squares = shapely.box(*corners.T, *(corners + side_m).T)

    residents = np.bincount(cell, activity["residents"]).clip(0).round(1)
    attractions = np.bincount(cell, activity["attractions"]).clip(0).round(1)
    if not attractions.any():
        # Where nothing is mapped but homes, people visit each other.
        attractions = residents

    message = _("  About {count} residents, estimated from buildings, in cells of {side} m")
    say(message.format(count=number(residents.sum()), side=number(side_m)))

    features = np.arange(1, len(squares) + 1)
    columns = {"feature": features, "zone": features.astype(str), "residents": residents, "attractions": attractions}
    return GeoDataFrame({**columns, "geom": squares}, geometry="geom")


def _near_the_streets(db: Connection, shapes: Geometries) -> Flags:
    """Which shapes belong to the city. The box around its streets holds its neighbours' residents too."""
    streets = shapely.STRtree(read_layer(db, _STREETS_INSIDE)["geom"].to_numpy())
    near, _street = streets.query_nearest(shapes, max_distance=FARTHEST_HOME_M, all_matches=False)
    return np.isin(np.arange(len(shapes)), near)


def _say_outside(residents: float) -> None:
    say(_("  {count} residents away from the streets within [boundary] are left out").format(count=number(residents)))
