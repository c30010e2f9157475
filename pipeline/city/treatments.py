"""What each of a study's [[treatments]] does to a block's costs."""

import numpy as np
import pandas as pd

from pipeline.city.arrays import Flags, Floats

_ROUNDING = 1e-9


def treated_costs(blocks: pd.DataFrame, kinds: pd.DataFrame) -> tuple[Floats, Floats]:
    """Give the costs along each block and against it, in metres, with a column for each treatment.

    The costs on a cycleway hold the hills and the crossings, so a treatment adds only what its penalty adds to the
    length. No treatment makes a direction dearer.

    Args:
        blocks: Rows of block_costs, with `length_m`, `one_way_forth` and `one_way_back`.
        kinds: The rows of the table treatments.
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
    today_forth = blocks[["cost_off"]].to_numpy(np.float64) * (1 - _ROUNDING)
    today_back = blocks[["back_off"]].to_numpy(np.float64) * (1 - _ROUNDING)
    lowers: Flags = (forth < today_forth) | (back < today_back)
    return lowers
