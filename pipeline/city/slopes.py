"""Heights along the blocks, and the extra cost of riding uphill."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from gis_loader.elevation import heights_at
from pipeline.city.arrays import NO_STREET, TINY_M, Floats
from pipeline.database.queries import script
from pipeline.database.tables import read_table, stored_frame
from pipeline.errors import StudyError
from pipeline.study.settings import Slope, Study
from pipeline.words import _

# Shorter steps would read a raster's noise as hills, and longer ones would miss a hill within a block.
STEP_M = 50
_ENDS = "SELECT block_id, source, target, block_id IN (SELECT block_id FROM candidate_blocks) AS is_link FROM blocks"
_HEIGHTS = "SELECT block_id, height_m FROM block_heights ORDER BY block_id, step"


class Climbing(NamedTuple):
    """What hills add to each block's cost along its line and against it, and the length of street with no heights."""

    forth_m: Floats
    back_m: Floats
    unknown_m: float


def block_heights(db: Connection, study: Study, slope: Slope) -> pd.DataFrame:
    """Give the rows of block_heights.

    Args:
        db: A transaction on the study's tables.
        study: The study.
        slope: Its [slope]. With no `raster`, the heights are the streets' own Z values.
    """
    points = read_table(db, script("costs/profiles.sql"), own_heights=slope.raster is None, step_m=STEP_M)
    height_m = points["z"].to_numpy(np.float64, na_value=np.nan)
    if slope.raster:
        height_m = heights_at(slope.raster, points[["x", "y"]].to_numpy(), stored_frame(db).metric, slope.unit_m)
    elif not np.nan_to_num(height_m).any():
        message = _("{file} has no Z values but 0. Under [slope], name an elevation `raster`.")
        raise StudyError(message.format(file=study.streets.path))

    heights = pd.DataFrame(
        {"block_id": points["block_id"], "step": points.groupby("block_id").cumcount(), "height_m": height_m}
    )
    return _with_even_links(db, heights) if study.candidates else heights


def _with_even_links(db: Connection, heights: pd.DataFrame) -> pd.DataFrame:
    """A new link runs evenly between the streets at its ends, whatever valley or hill lies between them."""
    blocks = read_table(db, _ENDS).set_index("block_id")
    last_step = heights.groupby("block_id")["step"].transform("max")
    at_ends = heights[(heights["step"] == 0) | (heights["step"] == last_step)].join(blocks, "block_id")
    vertex = at_ends["source"].where(at_ends["step"] == 0, at_ends["target"])
    vertex_height_m = at_ends["height_m"].groupby(vertex).mean()

    links = heights.join(blocks[blocks["is_link"]], "block_id", how="inner")
    start_m = links["source"].map(vertex_height_m)
    rise_m = links["target"].map(vertex_height_m) - start_m
    heights.loc[links.index, "height_m"] = start_m + rise_m * links["step"] / last_step[links.index]
    return heights


def grades(points: pd.DataFrame, blocks: pd.DataFrame) -> pd.DataFrame:
    """Give, for each step between two heights, its block's `row`, its `length_m` and its `grade` in per cent.

    Args:
        points: Rows of block_heights, in order of block and step.
        blocks: The blocks that are wanted, with `block_id` and `length_m`.
    """
    row_of_point = pd.Index(blocks["block_id"]).get_indexer(points["block_id"])
    is_wanted = row_of_point >= 0
    steps = np.flatnonzero((row_of_point[:-1] == row_of_point[1:]) & is_wanted[1:])
    row = row_of_point[steps]

    rise_m = np.diff(points["height_m"].to_numpy(np.float64, na_value=np.nan))[steps]
    length_m = blocks["length_m"].to_numpy()[row] / np.bincount(row)[row]
    # Rounding keeps a grade that lies on the edge of a band from falling just short of it.
    grade = np.round(100 * rise_m / np.maximum(length_m, TINY_M), 6)
    return pd.DataFrame({"row": row, "length_m": length_m, "grade": grade})


def climbing_costs(db: Connection, slope: Slope | None, blocks: pd.DataFrame) -> Climbing:
    """Work out what hills add to the blocks' costs, in metres of riding.

    Args:
        db: A transaction on the study's tables.
        slope: The study's [slope]. With None, hills cost nothing.
        blocks: The blocks, with `block_id`, `street_id` and `length_m`.
    """
    steps = grades(read_table(db, _HEIGHTS), blocks)
    bands = [(-np.inf, 0), *sorted(slope.table if slope else ())]
    least_grades, added_share = np.array(bands).T

    def cost_m(uphill: Floats) -> Floats:
        band = np.searchsorted(least_grades, np.nan_to_num(uphill), side="right") - 1
        return np.bincount(steps["row"], steps["length_m"] * added_share[band], len(blocks)).astype(np.float64)

    grade = steps["grade"].to_numpy()
    on_a_street = blocks["street_id"].to_numpy()[steps["row"]] != NO_STREET
    unknown_m = float(steps["length_m"][np.isnan(grade) & on_a_street].sum())
    return Climbing(cost_m(grade), cost_m(-grade), unknown_m)
