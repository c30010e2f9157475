"""load: the user's layers into tables, in metres. The streets, zones and trips have modules of their own."""

import numpy as np
import shapely
from geopandas import GeoDataFrame
from sqlalchemy import Connection

from gis_loader.errors import InputError
from gis_loader.geometries import LINES, POINTS, POLYGONS, Geometries, collected
from gis_loader.layers import Layer
from gis_loader.strays import as_streets, without_no_data
from pipeline.console import say
from pipeline.database.queries import value
from pipeline.database.records import Facts
from pipeline.database.tables import continue_numbering, replace_rows, stored_frame
from pipeline.database.watching import STREET_EXTENT, look_up, only_checking
from pipeline.study.settings import LayerFile, Study
from pipeline.study.sources import read
from pipeline.words import _, ngettext, number

# A layer that lies further than this from the streets is in the wrong place.
MOST_APART_M = 1000
# A message quotes at most so many characters of a cell.
QUOTED_CHARACTERS = 40
# No two places on Earth are further apart.
_HALF_THE_WORLD_M = 2e7
# The bulk of a layer lies between these quantiles of its coordinates.
_BULK = (0.1, 0.9)
_SECTIONS = {"existing_cycleways": "[existing]", "crossing_points": "[crossings.points]", "must_build": "[must_build]"}


def load_existing(db: Connection, study: Study) -> Facts:
    """Load the cycleways that the city has, if the study names any."""
    return _load_plain(db, "existing_cycleways", study.existing, LINES)


def load_crossings(db: Connection, study: Study) -> Facts:
    """Load the points that make junctions dearer, if the study names any."""
    return _load_plain(db, "crossing_points", study.crossings.points, POINTS)


def load_must_build(db: Connection, study: Study) -> Facts:
    """Load the committed schemes, if the study names any."""
    return _load_plain(db, "must_build", study.must_build, LINES)


def load_never_build(db: Connection, study: Study) -> Facts:
    """Load the excluded streets and areas, if the study names any."""
    if study.never_build is None:
        replace_rows(db, "never_build", None)
        return {}

    layer, strays = without_no_data(read(study.never_build))
    layer.expect("[never_build]", LINES, POLYGONS)
    features = place_on_streets(db, layer)
    store_features(db, "never_build", features)
    return stray_facts(layer, features["geom"].to_numpy(), strays)


def street_extent(db: Connection) -> shapely.Geometry:
    """The box around the streets."""
    return shapely.from_wkt(look_up(db, STREET_EXTENT))


def extent_to_check(db: Connection) -> shapely.Geometry:
    """The same, only to refuse a file that lies elsewhere. Editing a street then does not load that file again."""
    with only_checking(db):
        return shapely.from_wkt(value(db, STREET_EXTENT.query))


def place_on_streets(db: Connection, layer: Layer, dimension: int | None = None) -> GeoDataFrame:
    """Give each `feature` of a layer with its `geom`, flat and in metres. A layer that lies elsewhere is refused.

    Args:
        db: A transaction on the study's tables.
        layer: The layer as it was read.
        dimension: POINTS, LINES or POLYGONS, to keep only those parts of each feature. Default: all parts.
    """
    frame = stored_frame(db)
    shapes = shapely.force_2d(frame.to_metres(layer))
    _check_overlap(layer, shapes, extent_to_check(db))

    if dimension is not None:
        shapes = collected(shapes, dimension)
    return GeoDataFrame({"feature": layer.features.index, "geom": shapes}, geometry="geom", crs=frame.metric)


def _check_overlap(layer: Layer, shapes: Geometries, extent: shapely.Geometry) -> None:
    apart_m = min(np.nanmin(shapely.distance(shapes, extent)), _HALF_THE_WORLD_M)

    # Points may lie all around the streets. Their bulk says whether the layer as a whole is elsewhere.
    (west, south), (east, north) = np.quantile(shapely.get_coordinates(shapes), _BULK, axis=0, method="nearest")
    if apart_m > MOST_APART_M and not shapely.box(west, south, east, north).intersects(extent):
        message = _(
            "{file} does not overlap the streets: it lies {km} km away. "
            "One of the two has the wrong coordinate system, or x and y swapped; set its `crs`, or save it anew."
        )
        raise InputError(message.format(file=layer.path, km=number(apart_m / 1000)))


def _load_plain(db: Connection, table: str, section: LayerFile | None, dimension: int) -> Facts:
    """Load a layer of which only the shapes matter."""
    if section is None:
        replace_rows(db, table, None)
        return {}

    layer = read(section)
    layer.expect(_SECTIONS[table], dimension)
    layer, strays = as_streets(layer) if dimension == LINES else without_no_data(layer)

    features = place_on_streets(db, layer, dimension)
    store_features(db, table, features)
    _say_loaded(table, len(layer.features), layer.path.name)
    return stray_facts(layer, features["geom"].to_numpy(), strays)


def _say_loaded(table: str, count: int, file: str) -> None:
    messages = {
        "existing_cycleways": ngettext(
            "  {count} existing cycleway from {file}", "  {count} existing cycleways from {file}", count
        ),
        "crossing_points": ngettext(
            "  {count} crossing point from {file}", "  {count} crossing points from {file}", count
        ),
        "must_build": ngettext(
            "  {count} committed scheme from {file}", "  {count} committed schemes from {file}", count
        ),
    }
    say(messages[table].format(count=number(count), file=file))


def stray_facts(layer: Layer, shapes: Geometries, strays: list[int]) -> Facts:
    """Each feature that had a stray vertex, placed on what is left of it, or else on a feature that is whole."""
    anywhere = next(iter(shapes[shapely.is_geometry(shapes)]), None)

    found = []
    for feature in strays:
        shape = shapes[layer.features.index.get_loc(feature)] or anywhere
        point = shapely.point_on_surface(shape)
        found.append({"subject": f"{layer.path.name} #{feature}", "geom": shapely.to_wkt(point)})
    return {"strays": found}


def store_features(db: Connection, table: str, features: GeoDataFrame) -> None:
    """Fill a table. The first column numbers the features."""
    replace_rows(db, table, features)
    continue_numbering(db, table, features.columns[0])
