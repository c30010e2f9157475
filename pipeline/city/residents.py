"""How many of each zone's residents live near a separated cycleway. See docs/access.md."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree
from sqlalchemy import Connection

from gis_loader.geometries import Geometries
from pipeline.city.arrays import Flags, Floats
from pipeline.city.model import Model
from pipeline.city.works import Works
from pipeline.database.queries import execute
from pipeline.database.tables import read_layer

# As in ITDP's "People Near Bikeways".
NEAR_M = 300
HOMES_EVERY_M = 50
# Distances are to points this far apart on a cycleway, which is right to 20 cm at `NEAR_M`.
_CYCLEWAY_POINTS_M = 20

# As where trips are spread: nobody lives on bridges, motorways and connectors, and few live on paths.
# OpenStreetMap's painted lanes and bicycle streets may count as existing cycleways, but are not separated.
_BLOCKS = """
SELECT blocks.geom,
       CASE WHEN street_id IS NULL OR NOT may_start OR coalesce(level, 0) <> 0 THEN 0
            WHEN attributes ->> 'highway' ~ 'path|way$|track|steps' THEN 0.02 ELSE 1 END::float8 AS density,
       CASE WHEN existing AND :from_osm AND block_id NOT IN (SELECT block_id FROM existing_blocks)
            THEN attributes ->> 'highway' !~ 'cycleway|path|footway' AND (
                SELECT bool_or(value ~ 'lane|share_busway' OR (key !~ '^cycleway' AND value = 'yes'))
                       AND NOT bool_or(value ~ 'track')
                FROM jsonb_each_text(attributes)
                WHERE key ~ '^(cycleway|cycleway:left|cycleway:right|cycleway:both|bicycle_road|cyclestreet)$')
       END IS TRUE AS with_traffic
FROM blocks JOIN block_costs USING (block_id) LEFT JOIN streets USING (street_id) WHERE rideable ORDER BY block_id
"""


@dataclass(frozen=True)
class Homes:
    """Points with a `zone`, `residents`, `x` and `y`; and the blocks' lines, with the separated cycleways of today."""

    points: pd.DataFrame
    lines: Geometries
    separated_today: Flags
    separated_kinds: list[int]
    is_link: Flags

    @classmethod
    def stored(cls, db: Connection, model: Model, zones: GeoDataFrame, *, from_osm: bool) -> "Homes":
        """Spread each zone's residents along its streets. With no street in it, they live at its middle.

        Args:
            db: A transaction on the study's tables.
            model: The study's model.
            zones: What `read_zones` gives.
            from_osm: Whether the streets have OpenStreetMap's tags, which tell a painted lane from a track.
        """
        blocks = read_layer(db, _BLOCKS, from_osm=from_osm)
        lines = blocks["geom"].to_numpy()
        separated = model.costs["existing"].to_numpy() & ~blocks["with_traffic"].to_numpy(np.bool_)

        penalties = execute(db, "SELECT penalty FROM treatments ORDER BY treatment").scalars().all() or [1.0]
        kinds = [kind for kind, penalty in enumerate(penalties) if penalty == 1]

        points = _spread(zones, lines, blocks["density"].to_numpy())
        return cls(points, lines, separated, kinds, model.menu.is_link)

    def near_a_cycleway(self, works: Works) -> pd.Series:
        """The residents within `NEAR_M` of one, by zone."""
        newly_separated = np.isin(works.treatment, self.separated_kinds) | (works.blocks & self.is_link)
        cycleways = self.lines[self.separated_today | newly_separated]
        tree = KDTree(shapely.get_coordinates(shapely.segmentize(cycleways, _CYCLEWAY_POINTS_M)))

        distance_m, _nearest = tree.query(self.points[["x", "y"]], distance_upper_bound=NEAR_M + 1)
        return self.points["residents"].where(distance_m <= NEAR_M, 0).groupby(self.points["zone"]).sum()


def _spread(zones: GeoDataFrame, lines: Geometries, density: Floats) -> pd.DataFrame:
    on_streets, frontage_m = _points_along(lines, density)
    shapes = zones["geom"].to_numpy()
    zone, point = shapely.STRtree(on_streets).query(shapes, predicate="intersects")
    share = frontage_m[point] / np.bincount(zone, frontage_m[point], len(zones))[zone]

    streetless = np.setdiff1d(np.arange(len(zones)), zone)
    homes = np.r_[on_streets[point], shapely.point_on_surface(shapes[streetless])]
    home_zone = np.r_[zone, streetless]
    home_share = np.r_[share, np.ones(len(streetless))]
    return pd.DataFrame(
        {
            "zone": zones["zone"].to_numpy()[home_zone],
            "residents": zones["residents"].fillna(0).to_numpy()[home_zone] * home_share,
            "x": shapely.get_x(homes),
            "y": shapely.get_y(homes),
        }
    )


def _points_along(lines: Geometries, density: Floats) -> tuple[Geometries, Floats]:
    """The middles of even parts of the inhabited blocks, and each part's length times its density."""
    length_m = shapely.length(lines)
    parts = np.where(density > 0, np.ceil(length_m / HOMES_EVERY_M), 0).astype(np.int64)

    block = np.repeat(np.arange(len(lines)), parts)
    parts_before = np.cumsum(parts) - parts
    place_in_block = np.arange(len(block)) - parts_before[block]

    middles = shapely.line_interpolate_point(lines[block], (place_in_block + 0.5) / parts[block], normalized=True)
    return middles, (density * length_m)[block] / parts[block]
