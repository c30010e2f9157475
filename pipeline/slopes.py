"""The extra cost of riding uphill."""

import numpy as np

from gis_loader.elevation import heights_at
from optimizer.compiled import Floats
from pipeline.database.geometries import stored_frame
from pipeline.database.store import Store
from pipeline.errors import StudyError
from pipeline.study import Slope, Study

# Shorter steps would read a raster's noise as hills, and longer ones would miss a hill within a block.
STEP_M = 50

_PROFILES = """
SELECT place, length_m / steps AS step_m, ST_X(point) AS x, ST_Y(point) AS y,
       (SELECT ST_Z(ST_LineInterpolatePoint(line.geom, ST_LineLocatePoint(line.geom, point)))
        FROM streets, ST_Dump(streets.geom) AS line
        WHERE %s AND streets.street_id = ridden.street_id AND ST_Length(line.geom) > 0
        ORDER BY ST_Distance(line.geom, point) LIMIT 1) AS z,
       street_id IS NULL AS is_link
FROM (SELECT *, row_number() OVER (ORDER BY block_id) - 1 AS place, greatest(round(length_m / %s)::integer, 1) AS steps
      FROM blocks WHERE rideable) AS ridden,
     generate_series(0, steps) AS step, ST_LineInterpolatePoint(geom, step::float8 / steps) AS point
ORDER BY place, step
"""


def climbing_costs(store: Store, study: Study, slope: Slope) -> tuple[Floats, Floats, float]:
    """For each block that can be ridden, the cost along its line and against it. Last, the length with no heights."""
    points = store.columns(_PROFILES, slope.raster is None, STEP_M)
    place, step_m, height = np.array(points["place"]), np.array(points["step_m"]), np.array(points["z"], np.float64)
    if slope.raster:
        height = heights_at(slope.raster, np.column_stack((points["x"], points["y"])), stored_frame(store).metric)
    elif not np.nan_to_num(height).any():
        raise StudyError(f"{study.streets.path} has no Z values but 0. Under [slope], name an elevation `raster`.")
    steps = np.flatnonzero(place[:-1] == place[1:])
    grade = np.round(100 * (height[steps + 1] - height[steps]) / np.maximum(step_m[steps], 1e-9), 6)
    least_grades, added = np.array([(-np.inf, 0), *sorted(slope.table)]).T

    def cost(uphill: Floats) -> Floats:
        band = np.searchsorted(least_grades, np.nan_to_num(uphill), side="right") - 1
        return np.bincount(place[steps], step_m[steps] * added[band]).astype(np.float64)

    unknown = np.isnan(grade) & ~np.array(points["is_link"])[steps]
    return cost(grade), cost(-grade), float(step_m[steps][unknown].sum())
