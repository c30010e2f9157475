"""A plan's projects as a layer and as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pipeline.outputs.project_names import names_of_blocks, names_of_crossings
from pipeline.outputs.works import CROSSING, TINY_M, described, works_of
from pipeline.study.settings import CYCLEWAY, Study
from pipeline.words import Words

# A layer of lines shows a crossing as a cross with arms this long.
CROSS_ARM_M = 10
_TEXT = ("name", "from", "to", "title", "streets")
_FIGURES = ("length_m", "trips", "saving_km", "per_km", "adds_km", "alone_km", "last_km")


def project_layer(
    built: GeoDataFrame, crossings: GeoDataFrame, projects: pd.DataFrame, streets: GeoDataFrame, study: Study
) -> GeoDataFrame:
    """A row for each of `projects`, from the built blocks and crossings with their `project`.

    `streets` are the blocks with names.
    """
    words = Words(study.language)
    types = _column_types(built, crossings, study)
    names_at = _street_names_at(built, streets)

    rows = []
    for project in projects.itertuples():
        own_blocks = built[built["project"] == project.rank]
        own_crossings = crossings[crossings["project"] == project.rank]
        if own_blocks.empty and own_crossings.empty:
            continue

        if own_blocks.empty:
            row = _of_crossings(own_crossings, words)
        else:
            row = _of_blocks(own_blocks, names_at, streets, words)

        for total in {"saving", "spent_m", "paid_m", "cost"} & set(built):
            row[total] = own_blocks[total].sum() + own_crossings[total].sum()
        if "works" in types:
            works = works_of(own_blocks.sort_values("treatment"), own_crossings, study.plan.cost_per_km)
            row["works"] = described(works, study.plan.currency, words)
        row |= {
            "rank": project.rank,
            "saving_km": row["saving"] / 1000,
            # Crossings alone have no length, so the budget that they use stands for it.
            "per_km": row["saving"] / ((row["length_m"] or row["spent_m"]) + TINY_M),
            "adds_km": project.saving_added,
            "alone_km": project.saving_alone,
            "last_km": project.saving_last,
            "crossings": len(own_crossings),
        }
        rows.append(row)

    table = pd.DataFrame(rows, columns=[*types, "geom"]).astype(types)
    table[["adds_km", "alone_km", "last_km"]] /= 1000
    return GeoDataFrame(table, geometry="geom", crs=built.crs)


def project_table(projects: GeoDataFrame, built: GeoDataFrame, crossings: GeoDataFrame) -> pd.DataFrame:
    """The layer's columns, and for each treatment its length and spending, whose names would not fit a shapefile."""
    table = pd.DataFrame(projects.drop(columns="geom"))
    if "works" not in table:
        return table.round(2)

    def add(column: str, rows: pd.DataFrame, figure: str) -> None:
        table[column] = table["rank"].map(rows.groupby("project")[figure].sum()).fillna(0.0)

    spending = [figure for figure in ("spent_m", "cost") if figure in built]
    for name, rows in built.groupby("treatment"):
        for figure in ("length_m", *spending):
            add(f"{figure}: {name}", rows, figure)
    if len(crossings):
        for figure in spending:
            add(f"{CROSSING}_{figure}", crossings, figure)
    return table.round(2)


def _column_types(built: GeoDataFrame, crossings: GeoDataFrame, study: Study) -> dict[str, type]:
    types: dict[str, type] = {"rank": int, **dict.fromkeys(_TEXT, object)}
    if study.plan.phased:
        types["phase"] = int
    types |= dict.fromkeys(_FIGURES, float)
    types |= {name: float for name in ("cost", "chosen") if name in built}

    offers_a_choice = study.treatments or study.candidates or study.crossings.by_stress
    if offers_a_choice or len(crossings) or (built["treatment"] != CYCLEWAY).any():
        types |= {"works": object, "crossings": int, "spent_m": float}
        if study.plan.phased:
            types["paid_m"] = float
    return types


def _street_names_at(built: GeoDataFrame, streets: GeoDataFrame) -> dict[int, list[str]]:
    """The names of the streets that meet at each vertex of the plan."""
    ends = pd.concat(streets[[end, "name"]].set_axis(["vertex", "name"], axis=1) for end in ("source", "target"))
    in_plan = ends[ends["vertex"].isin(np.concatenate([built["source"], built["target"]]))]
    return dict(in_plan.groupby("vertex")["name"].agg(list).items())


def _of_blocks(
    own: GeoDataFrame, names_at: Mapping[int, Sequence[str]], streets: GeoDataFrame, words: Words
) -> dict[str, Any]:
    """What describes a project that has blocks."""
    blocks = {column: own[column].to_numpy() for column in own}
    line = shapely.multilinestrings(blocks["geom"])
    weights = blocks["length_m"] + TINY_M
    means = {name: np.average(blocks[name], weights=weights) for name in ("trips", "chosen") if name in blocks}

    names = names_of_blocks(blocks, line, names_at, streets, words)
    return names | means | {"phase": blocks["phase"].max(), "length_m": blocks["length_m"].sum(), "geom": line}


def _of_crossings(crossings: GeoDataFrame, words: Words) -> dict[str, Any]:
    """What describes a project of crossings alone."""
    arms = CROSS_ARM_M * np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
    crosses = np.concatenate([centre + arms for centre in shapely.get_coordinates(crossings["geom"])])
    return names_of_crossings(crossings["name"].tolist(), words) | {
        "trips": crossings["trips"].mean(),
        "phase": crossings["phase"].max(),
        "length_m": 0.0,
        "geom": shapely.multilinestrings(crosses),
    }
