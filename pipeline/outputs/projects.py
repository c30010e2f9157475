"""A plan's projects as a layer and as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pipeline.outputs.project_names import names_of_blocks, names_of_crossings
from pipeline.outputs.works import CROSSING, TINY_M, Columns, Works, columns_of, described, rows_where, works_of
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

    block_columns = columns_of(built)
    crossing_columns = columns_of(crossings)

    rows = []
    for project in projects.itertuples():
        own_blocks = rows_where(block_columns, "project", project.rank)
        own_crossings = rows_where(crossing_columns, "project", project.rank)
        if len(own_blocks["geom"]):
            row = _of_blocks(own_blocks, names_at, streets, words)
        elif len(own_crossings["geom"]):
            row = _of_crossings(own_crossings, words)
        else:
            continue

        for total in {"saving", "spent_m", "paid_m", "cost"} & set(built):
            row[total] = own_blocks[total].sum() + own_crossings[total].sum()
        if "works" in types:
            works = works_of(own_blocks, own_crossings, study.plan.cost_per_km)
            row["works"] = described(_by_name(works), study.plan.currency, words)

        row |= {
            "rank": project.rank,
            "saving_km": row["saving"] / 1000,
            # Crossings alone have no length, so the budget that they use stands for it.
            "per_km": row["saving"] / ((row["length_m"] or row["spent_m"]) + TINY_M),
            "adds_km": project.saving_added,
            "alone_km": project.saving_alone,
            "last_km": project.saving_last,
            "crossings": len(own_crossings["geom"]),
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


def _by_name(works: Works) -> Works:
    """The treatments in alphabetical order, and then the crossings."""
    names = sorted(works, key=lambda name: ("count" in works[name], name))
    return {name: works[name] for name in names}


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
    vertices = np.concatenate([streets["source"], streets["target"]])
    names = np.tile(streets["name"].to_numpy(), 2)
    is_in_plan = np.isin(vertices, np.concatenate([built["source"], built["target"]]))

    names_at: dict[int, list[str]] = {}
    for vertex, name in zip(vertices[is_in_plan], names[is_in_plan], strict=True):
        names_at.setdefault(vertex, []).append(name)
    return names_at


def _of_blocks(
    blocks: Columns, names_at: Mapping[int, Sequence[str]], streets: GeoDataFrame, words: Words
) -> dict[str, Any]:
    """What describes a project that has blocks."""
    line = shapely.multilinestrings(blocks["geom"])
    weights = blocks["length_m"] + TINY_M
    means = {name: np.average(blocks[name], weights=weights) for name in ("trips", "chosen") if name in blocks}

    names = names_of_blocks(blocks, line, names_at, streets, words)
    return names | means | {"phase": blocks["phase"].max(), "length_m": blocks["length_m"].sum(), "geom": line}


def _of_crossings(crossings: Columns, words: Words) -> dict[str, Any]:
    """What describes a project of crossings alone."""
    arms = CROSS_ARM_M * np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
    crosses = np.concatenate([centre + arms for centre in shapely.get_coordinates(crossings["geom"])])
    return names_of_crossings(crossings["name"].tolist(), words) | {
        "trips": crossings["trips"].mean(),
        "phase": crossings["phase"].max(),
        "length_m": 0.0,
        "geom": shapely.multilinestrings(crosses),
    }
