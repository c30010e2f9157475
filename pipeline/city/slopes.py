"""Heights along the blocks, and the extra cost of riding uphill."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from gis_loader.elevation import heights_at
from pipeline.city.arrays import Floats
from pipeline.database.queries import script
from pipeline.database.tables import read_table, stored_frame
from pipeline.errors import StudyError
from pipeline.study.settings import Slope, Study

# Shorter steps would read a raster's noise as hills, and longer ones would miss a hill within a block.
STEP_M = 50
_ENDS = "SELECT block_id, source, target, block_id IN (SELECT block_id FROM candidate_blocks) AS is_link FROM blocks"


def block_heights(db: Connection, study: Study, slope: Slope) -> pd.DataFrame:
    """The rows of block_heights."""
    points = read_table(db, script("costs/profiles.sql"), own_heights=slope.raster is None, step_m=STEP_M)
    height = points["z"].to_numpy(np.float64, na_value=np.nan)
    if slope.raster:
        height = heights_at(slope.raster, points[["x", "y"]].to_numpy(), stored_frame(db).metric, slope.unit_m)
    elif not np.nan_to_num(height).any():
        raise StudyError(f"{study.streets.path} has no Z values but 0. Under [slope], name an elevation `raster`.")
    heights = pd.DataFrame(
        {"block_id": points["block_id"], "step": points.groupby("block_id").cumcount(), "height_m": height}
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
    """For each step between two heights: its block's `row` in `blocks`, its `length_m` and its `grade` in per cent."""
    row = pd.Index(blocks["block_id"]).get_indexer(points["block_id"])
    steps = np.flatnonzero((row[:-1] == row[1:]) & (row[1:] >= 0))
    row, rise = row[steps], np.diff(points["height_m"].to_numpy(np.float64, na_value=np.nan))[steps]
    length_m = blocks["length_m"].to_numpy()[row] / np.bincount(row)[row]
    return pd.DataFrame(
        {"row": row, "length_m": length_m, "grade": np.round(100 * rise / np.maximum(length_m, 1e-9), 6)}
    )


def climbing_costs(db: Connection, slope: Slope | None, blocks: pd.DataFrame) -> tuple[Floats, Floats, float]:
    """For each block, the cost along its line and against it. Last, the length of street with no heights."""
    steps = grades(read_table(db, "SELECT block_id, height_m FROM block_heights ORDER BY block_id, step"), blocks)
    least_grades, added = np.array([(-np.inf, 0), *sorted(slope.table if slope else ())]).T

    def cost(uphill: Floats) -> Floats:
        band = np.searchsorted(least_grades, np.nan_to_num(uphill), side="right") - 1
        return np.bincount(steps["row"], steps["length_m"] * added[band], len(blocks)).astype(np.float64)

    grade = steps["grade"].to_numpy()
    unknown = np.isnan(grade) & (blocks["street_id"].to_numpy()[steps["row"]] >= 0)
    return cost(grade), cost(-grade), float(steps["length_m"][unknown].sum())
