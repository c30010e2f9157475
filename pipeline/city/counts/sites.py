"""What passes a counting site, and how well modelled riders agree with counted ones."""

import numpy as np
import scipy
import shapely
from scipy import sparse

from gis_loader.geometries import Geometries
from pipeline.city.arrays import Floats

LEAST_SITES_TO_SCORE = 3
# Flows that agree to so many digits are equal.
_DIGITS = 9


def site_weights(lines: Geometries, points: Geometries, radius_m: float) -> sparse.csr_array:
    """How much a trip on each block counts at each site.

    A trip through a site crosses a circle around it twice, so each crossing counts a half. That serves a junction as
    it does the middle of a block, and adds up both carriageways and a separate track.

    Args:
        lines: The blocks, in metres, with None for one that cannot be counted on.
        points: The sites.
        radius_m: The circle's radius, in metres.
    """
    rings = shapely.boundary(shapely.buffer(points, radius_m, quad_segs=16))
    site, block = shapely.STRtree(lines).query(rings, "intersects")
    crossings = shapely.get_num_geometries(shapely.intersection(rings[site], lines[block]))
    return sparse.csr_array((crossings / 2, (block, site)), shape=(len(lines), len(points)))


def agreement(modelled: Floats, counted: Floats) -> tuple[float | None, float | None]:
    """The rank correlation and R². With too few sites, or no spread among them, there is neither."""
    if len(counted) < LEAST_SITES_TO_SCORE:
        return None, None
    if not np.ptp(counted) or np.ptp(modelled) <= 10**-_DIGITS * modelled.max():
        return None, None

    # Equal flows must tie, whatever the order in which they were added up.
    rounded = np.round(modelled / modelled.max(), _DIGITS)
    spearman = scipy.stats.spearmanr(rounded, counted).statistic
    pearson = np.corrcoef(modelled, counted)[0, 1]
    return float(spearman), float(pearson**2)
