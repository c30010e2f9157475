"""The step of load that reads the zones, or has them made from a raster or from buildings."""

import numpy as np
from geopandas import GeoDataFrame, GeoSeries
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.geometries import POINTS, POLYGONS
from gis_loader.layers import Layer
from gis_loader.placing import placed_on
from gis_loader.strays import without_no_data
from gis_loader.tables.counts import Numbers
from gis_loader.tables.features import is_table
from gis_loader.tables.people import read_people
from pipeline.console import say
from pipeline.database.records import Facts
from pipeline.database.tables import replace_rows, stored_frame
from pipeline.stages.grid_zones import zones_of_buildings, zones_of_raster
from pipeline.stages.load import QUOTED_CHARACTERS, place_on_streets, store_features, stray_facts, street_extent
from pipeline.stages.zone_priorities import read_priorities
from pipeline.study.settings import Demand, Study, Zones, is_raster
from pipeline.study.sources import read
from pipeline.words import _, ngettext, number


def load_zones(db: Connection, study: Study) -> Facts:
    """Load the zones as they are; `snap` mends them."""
    if study.zones is None:
        replace_rows(db, "zones", None)
        if study.trips is None:
            store_features(db, "zones", _scaled(zones_of_buildings(db, study), study))
        return {}

    if is_raster(study.zones.path):
        store_features(db, "zones", _scaled(zones_of_raster(db, study, study.zones), study))
        return {}

    return _load_layer(db, study, study.zones)


def _load_layer(db: Connection, study: Study, section: Zones) -> Facts:
    layer = read(section)
    layer.expect("[zones]", POLYGONS, POINTS)
    layer, strays = without_no_data(layer)
    layer = _on_the_streets(db, layer)
    zones = place_on_streets(db, layer).assign(zone=layer.column(section.id))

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

    if section.priority:
        zones["priority"] = read_priorities(layer, section.priority, section.id)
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

    bounds_deg = GeoSeries([street_extent(db)], crs=metric).to_crs(4326).total_bounds
    placed = placed_on(layer, tuple(bounds_deg))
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

    is_unclear = np.isnan(people.counts)
    if is_unclear.any():
        row = is_unclear.argmax()
        message = _(
            "{file}, feature {feature}, {column}: {cell!r} is not clearly a number. "
            "Write it in plain digits, or clear the cell if it is unknown."
        )
        cell = cells[row][:QUOTED_CHARACTERS]
        raise InputError(message.format(file=layer.path, feature=layer.features.index[row], column=column, cell=cell))
    if not people.counts.any():
        message = _("{file}: every value of {column!r} is 0 or blank. Under [demand], name another column.")
        raise InputError(message.format(file=layer.path, column=column))

    if people.grouped:
        message = _("  In {column!r}, a number such as {example} is read as thousands.")
        say(message.format(column=column, example=people.grouped))

    unknown = int(np.count_nonzero(people.unknown))
    if unknown:
        message = _("  {column!r} is unknown in {unknown} of {count} zones, and counts as 0 there.")
        say(message.format(column=column, unknown=number(unknown), count=number(len(cells))))
    return people.counts, unknown
