"""Places as they come in the files that `init` looks at."""

import geopandas
import shapely

from support.towns import CRS, EAST, NORTH


def degrees(places):
    points = geopandas.GeoSeries([shapely.Point(EAST + x, NORTH + y) for x, y in places], crs=CRS).to_crs(4326)
    return {"lon": points.x, "lat": points.y}


IDS = [11, 12, 13, 14]
METRES = geopandas.GeoSeries.from_xy([EAST + x for x in (0, 20, 70, 200)], [NORTH] * 4, crs=CRS)
DEGREES = METRES.to_crs(4326)
