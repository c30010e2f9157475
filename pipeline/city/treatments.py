"""What each of a study's [[treatments]] does to a block's costs."""

import numpy as np
import pandas as pd

from pipeline.city.arrays import Flags, Floats

_ROUNDING = 1e-9


def treated_costs(blocks: pd.DataFrame, kinds: pd.DataFrame) -> tuple[Floats, Floats]:
    """Costs along each block and against it, with a column for each kind. No treatment makes a direction dearer.

    `blocks` are rows of block_costs with `length_m` and the one-way flags. Their costs on a cycleway hold the hills
    and the crossings, so a kind adds only what its penalty adds to the length.
    """
    added_m = np.outer(blocks["length_m"], kinds["penalty"] - 1)

    def one_direction(on: str, off: str, one_way: str) -> Floats:
        today = blocks[[off]].to_numpy(np.float64)
        still_walked = blocks[[one_way]].to_numpy(np.bool_) & ~kinds["two_way"].to_numpy(np.bool_)
        treated: Floats = np.minimum(blocks[[on]].to_numpy(np.float64) + added_m, today)
        return np.where(still_walked, today, treated)

    return one_direction("cost_on", "cost_off", "one_way_forth"), one_direction("back_on", "back_off", "one_way_back")


def lowers_cost(blocks: pd.DataFrame, forth: Floats, back: Floats) -> Flags:
    """Where those costs lie below today's, in either direction."""
    today_forth, today_back = (
        blocks[[name]].to_numpy(np.float64) * (1 - _ROUNDING) for name in ("cost_off", "back_off")
    )
    lowers: Flags = (forth < today_forth) | (back < today_back)
    return lowers
