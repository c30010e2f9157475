"""How often the plans for halves of the sample agree with a plan."""

from collections.abc import Sequence

import numpy as np
from geopandas import GeoDataFrame

from pipeline.city.alongside import share_alongside
from pipeline.city.arrays import Floats

# A parallel street this near serves the same riders.
WITHIN_M = 200
# A corridor that at least this share of the resampled plans build is sure.
SURE = 0.7


def how_often_chosen(built: GeoDataFrame, blocks: GeoDataFrame, plans: Sequence[Sequence[int]]) -> Floats:
    """For each built block, the share of the `plans`, given as block ids, that build it or a parallel one."""
    lines, votes = built["geom"].to_numpy(), np.zeros(len(built))
    for plan in plans:
        beside = share_alongside(lines, blocks["geom"][blocks["block_id"].isin(plan)].to_numpy(), WITHIN_M)
        votes += built["block_id"].isin(plan).to_numpy() | (beside >= 0.5)  # noqa: PLR2004
    return votes / len(plans)
