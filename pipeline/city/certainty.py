"""How often the plans for halves of the sample agree with a plan."""

from collections.abc import Sequence

import numpy as np
from geopandas import GeoDataFrame

from pipeline.city.alongside import share_alongside
from pipeline.city.arrays import Floats

# A parallel street this near serves the same riders.
WITHIN_M = 200
# A block is beside a plan if this share of its length is.
MOSTLY = 0.5
# A block that at least this share of the resampled plans build is robust to the sample.
SURE = 0.7


def how_often_chosen(built: GeoDataFrame, blocks: GeoDataFrame, plans: Sequence[Sequence[int]]) -> Floats:
    """For each built block, the share of the `plans`, given as block ids, that build it or a parallel one."""
    lines = built["geom"].to_numpy()
    votes = np.zeros(len(built))
    for plan in plans:
        planned_lines = blocks["geom"][blocks["block_id"].isin(plan)].to_numpy()
        is_beside = share_alongside(lines, planned_lines, WITHIN_M) >= MOSTLY
        votes += built["block_id"].isin(plan).to_numpy() | is_beside
    return votes / len(plans)
