"""The step of load that reads the zones, or makes them from a raster of residents or an extract's buildings."""

from functools import partial

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.geometries import POINTS, POLYGONS, Geometries
from gis_loader.layers import Layer
from gis_loader.osm.buildings import read_activity
from gis_loader.placing import placed_on
from gis_loader.population import read_population
from gis_loader.raster_kinds import MOST_RESIDENTS_A_KM2
from gis_loader.strays import without_no_data
from gis_loader.tables.counts import Numbers
from gis_loader.tables.features import is_table
from gis_loader.tables.people import read_people
from pipeline.city.arrays import Flags
from pipeline.city.demand.gravity import MOST_ZONES, grid_cells
from pipeline.console import say
from pipeline.database.records import Facts
from pipeline.database.tables import read_layer, replace_rows, stored_frame
from pipeline.errors import StudyError
from pipeline.stages.load import place_on_streets, store_features, stray_facts, street_extent
from pipeline.stages.zone_priorities import read_priorities
from pipeline.study.settings import Demand, Study, Zones, is_raster
from pipeline.study.sources import read
from pipeline.words import _, ngettext, number

SMALLEST_CELL_M = 150
# With a boundary, a home further than this from the streets within it is not the city's.
FARTHEST_HOME_M = 100
# An extract with fewer residents than this a square kilometre has not had its buildings mapped.
LEAST_RESIDENTS_A_KM2 = 20
_STREETS_INSIDE = "SELECT geom FROM streets WHERE NOT attributes ? 'ciclovias:outside'"


def load_zones(db: Connection, study: Study) -> Facts:
    """Load the zones as they are; `snap` mends them."""
    if study.zones is None:
        replace_rows(db, "zones", None)
        if study.trips is None:
            store_features(db, "zones", _scaled(_zones_of_buildings(db, study), study))
        return {}
    if is_raster(study.zones.path):
        store_features(db, "zones", _scaled(_zones_of_raster(db, study, study.zones), study))
        return {}

    layer = read(study.zones)
    layer.expect("zones", POLYGONS, POINTS)
    layer, strays = without_no_data(layer)
    layer = _on_the_streets(db, layer)
    zones = place_on_streets(db, layer).assign(zone=layer.column(study.zones.id))
    unknown = {}
    if study.trips is None:
        demand = study.demand or Demand()
        zones["residents"] = 1.0
        if demand.residents:
            zones["residents"], unknown["unknown_residents"] = _counts(layer, demand.residents)
        zones["attractions"] = zones["residents"]
        if demand.attractions:
            zones["attractions"], unknown["unknown_attractions"] = _counts(layer, demand.attractions)
        zones = _scaled(zones, study)
    elif study.demand and study.demand.residents:
        zones["residents"], unknown["unknown_residents"] = _counts(layer, study.demand.residents)
        zones = _scaled(zones, study)
    if study.zones.priority:
        zones["priority"] = read_priorities(layer, study.zones.priority, study.zones.id)
    store_features(db, "zones", zones)
    message = ngettext("  {count} zone from {file}", "  {count} zones from {file}", len(layer.features))
    say(message.format(count=number(len(layer.features)), file=layer.path.name))
    return stray_facts(layer, zones["geom"].to_numpy(), strays) | unknown


def _scaled(zones: GeoDataFrame, study: Study) -> GeoDataFrame:
    """The zones with as many residents in all as `population` says. Attractions count only against each other."""
    population = study.demand.population if study.demand else None
    if population is None:
        return zones
    found = zones["residents"].sum()
    say(_("  {found} residents are scaled to {count}").format(found=number(found), count=number(population)))
    return zones.assign(residents=zones["residents"] * (population / found))


def _on_the_streets(db: Connection, layer: Layer) -> Layer:
    """The layer as degrees, or with x and y swapped, if only that puts it on the streets."""
    metric = stored_frame(db).metric
    if metric.geodetic_crs is None:
        return layer
    placed = placed_on(layer, tuple(GeoSeries([street_extent(db)], crs=metric).to_crs(4326).total_bounds))
    if placed.as_degrees:
        message = _("  {file} does not say its coordinate system. It is read as degrees, which fit the streets.")
        say(message.format(file=layer.path.name))
    if placed.swapped:
        message = _("  {file} is read with x and y swapped: only then does it lie on the streets.")
        say(message.format(file=layer.path.name))
    return placed.layer


def _counts(layer: Layer, column: str) -> tuple[Numbers, int]:
    """Each zone's residents or attractions, and the number of zones where they are unknown, and so count as none."""
    cells = layer.column(column)
    people = read_people(cells, typed=not is_table(layer.path))
    for row in np.flatnonzero(np.isnan(people.counts))[:1]:
        raise InputError(
            f"{layer.path}, feature {layer.features.index[row]}, {column}: {cells[row][:40]!r} is not clearly a "
            "number. Write it in plain digits, or clear the cell if it is unknown."
        )
    if not people.counts.any():
        raise InputError(f"{layer.path}: every value of {column!r} is 0 or blank. Under [demand], name another column.")

    if people.grouped:
        message = _("  In {column!r}, a number such as {example} is read as thousands.")
        say(message.format(column=column, example=people.grouped))
    unknown = [cells[row] for row in np.flatnonzero(people.unknown)]
    if unknown:
        message = _("  {column!r} is unknown in {unknown} of {count} zones, and counts as 0 there.")
        say(message.format(column=column, unknown=number(len(unknown)), count=number(len(cells))))
    return people.counts, len(unknown)


def _zones_of_raster(db: Connection, study: Study, section: Zones) -> GeoDataFrame:
    if study.trips is not None:
        raise StudyError(f"{section.label} is a raster, which has no zones for [trips]. Remove [zones] or [trips].")
    if study.demand and (study.demand.residents or study.demand.attractions):
        raise StudyError(
            f"{section.label} is a raster, and has no columns. Remove `residents` and `attractions` from [demand]."
        )
    if section.priority:
        raise StudyError(f"{section.label} is a raster, and has no columns. Remove `priority` from [zones].")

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
    if residents > MOST_RESIDENTS_A_KM2 * zones.area.sum() / 1e6:
        message = _("  Warning: no city is so crowded. If {file} holds a density, set `population` in [demand].")
        say(message.format(file=section.label.name))

    numbers = np.arange(1, len(zones) + 1)
    zones.insert(0, "feature", numbers)
    return zones.assign(zone=numbers.astype(str), attractions=zones["residents"])


def _near_the_streets(db: Connection, shapes: Geometries) -> Flags:
    """Which shapes belong to the city. The box around its streets holds its neighbours' residents too."""
    streets = shapely.STRtree(read_layer(db, _STREETS_INSIDE)["geom"].to_numpy())
    near, _street = streets.query_nearest(shapes, max_distance=FARTHEST_HOME_M, all_matches=False)
    return np.isin(np.arange(len(shapes)), near)


def _say_outside(residents: float) -> None:
    say(_("  {count} residents away from the streets within [boundary] are left out").format(count=number(residents)))


def _zones_of_buildings(db: Connection, study: Study) -> GeoDataFrame:
    metric, extent = stored_frame(db).metric, street_extent(db).buffer(SMALLEST_CELL_M)
    activity = read_activity(study.streets.path, tuple(GeoSeries([extent], crs=metric).to_crs(4326).total_bounds))
    if activity["residents"].sum() < LEAST_RESIDENTS_A_KM2 * extent.area / 1e6:
        raise InputError(
            f"{study.streets.path} has too few buildings to estimate trips from. Give zones with their residents, or "
            "trips: ciclovias init STREETS ZONES"
        )
    places = GeoSeries.from_xy(activity["x"], activity["y"], crs=4326).to_crs(metric)
    if study.demand and study.demand.population and study.boundary:
        # The total that the user gives is the city's own.
        inside = _near_the_streets(db, places.to_numpy())
        if not activity["residents"][inside].sum() > 0:
            raise InputError(
                f"{study.streets.path} has no homes within [boundary]. Give zones, or a raster of residents."
            )
        _say_outside(activity["residents"][~inside].sum())
        activity = activity[inside]
        places = places[inside]

    points = places.get_coordinates().to_numpy()
    side_m = float(SMALLEST_CELL_M)
    while (cell := grid_cells(points, side_m)).max() >= MOST_ZONES:
        side_m *= 1.25
    corners = np.floor(points / side_m)[np.unique(cell, return_index=True)[1]] * side_m
    counts = {name: np.bincount(cell, activity[name]).clip(0).round(1) for name in ("residents", "attractions")}
    # Where nothing is mapped but homes, people visit each other.
    counts["attractions"] = counts["attractions"] if counts["attractions"].any() else counts["residents"]
    numbers = np.arange(1, len(corners) + 1)
    message = _("  About {count} residents, estimated from buildings, in cells of {side} m")
    say(message.format(count=number(counts["residents"].sum()), side=number(side_m)))
    return GeoDataFrame(
        {
            "feature": numbers,
            "zone": numbers.astype(str),
            **counts,
            "geom": shapely.box(*corners.T, *(corners + side_m).T),
        },
        geometry="geom",
    )
