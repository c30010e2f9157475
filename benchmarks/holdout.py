"""Plans made for half of Montevideo's households, scored on the other half.

The scoring reads the survey and the exported shapefiles, and routes with scipy. It shares no code with the program.
"""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy import sparse, spatial

from benchmarks.measuring import header, percent, row, succeed, summary_in

SPLITS = 3
BUDGET_KM = 75
SECONDS = 10
# A row of the survey is spread over this many pairs of points.
POINTS_A_ROW = 4
# Longer trips are left out, and the search for a route that is kept ends at this cost.
LONGEST_M = 8000
DEAREST_M = 2.5 * LONGEST_M
ORIGINS_AT_ONCE = 500

# The survey's columns.
HOUSEHOLD = "NFORM"
ORIGIN_ZONE = "codsegorigen"
DESTINATION_ZONE = "codsegproposito"
TRIPS = "wcal0"


class _Plan(NamedTuple):
    """A plan's figures in summary.json, and the ids of its blocks."""

    figures: dict[str, float]
    built: pd.Series


class _Pairs(NamedTuple):
    """Trips between vertices."""

    origin: np.ndarray
    destination: np.ndarray
    trips: np.ndarray


def by_household(data: Path) -> None:
    """The shipped whole-city demand, against none and against the census segments alone."""
    header("Split", "Planned for", "Claimed", "`held_out_saving`", "Saved for unseen households", "Over no `[demand]`")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        succeed("fetch", "montevideo", "--from", data, "--to", folder)
        survey = pd.read_csv(folder / "Base Viajes.csv", sep=";", dtype=str, encoding="utf-8-sig")
        households = survey[HOUSEHOLD].unique()
        studies = _studies(folder)

        plans: dict[str, _Plan] = {}
        for split in range(SPLITS):
            random = np.random.default_rng(split)
            seen = survey[HOUSEHOLD].isin(random.choice(households, len(households) // 2, replace=False))
            survey[seen].to_csv(folder / "half.csv", sep=";", index=False)
            for name, study in studies.items():
                # A study that does not read the survey has one plan for all the splits.
                if "[trips]" in study or name not in plans:
                    plans[name] = _plan(folder, study)

            savings = _savings(folder, survey[~seen], list(plans.values()), random)
            for (name, plan), saving in zip(plans.items(), savings, strict=True):
                row(
                    split + 1,
                    name,
                    percent(plan.figures["cost_saved"], ".1f"),
                    percent(plan.figures["held_out_saving"], ".1f"),
                    percent(saving, ".1f"),
                    percent(saving / savings[0] - 1, "+.1f"),
                )


def _studies(folder: Path) -> dict[str, str]:
    """Variants of the shipped study that read half.csv and have no [plan] yet. The others are compared to the first."""
    shipped = (folder / "montevideo-streets.toml").read_text(encoding="utf-8")
    renamed = shipped.replace("Base Viajes", "half").replace('"montevideo-streets"', '"ciclovias_benchmark_0"')
    study = renamed.partition("[plan]")[0]
    no_demand = _without(study, "demand")
    return {
        "zone centres": no_demand,
        "the shipped `[demand]`": re.sub(r"resamples = \d+", "resamples = 2", study),
        "census segments alone": _without(no_demand, "trips") + "[demand]\nspread = true\n",
    }


def _without(study: str, section: str) -> str:
    return re.sub(rf"^\[{section}\].*?(?=^\[|\Z)", "", study, flags=re.DOTALL | re.MULTILINE)


def _plan(folder: Path, study: str) -> _Plan:
    path = folder / "half.toml"
    path.write_text(f"{study}[plan]\nbudgets_km = [{BUDGET_KM}]\nseconds = {SECONDS}\n", encoding="utf-8")
    out = folder / "out"
    succeed("run", path, "--out", out)

    figures = summary_in(out)["plans"][0]
    cycleways = geopandas.read_file(out / figures["folder"] / "cycleways.shp")
    return _Plan(figures, cycleways["block_id"])


def _savings(folder: Path, survey: pd.DataFrame, plans: list[_Plan], random: np.random.Generator) -> list[float]:
    """The share of the cost that each plan saves these rows of the survey."""
    blocks = geopandas.read_file(folder / "out" / "blocks.shp").query("cost_on >= 0")
    zones = geopandas.read_file(folder / "geo_2023_segmentos_01.json").to_crs(blocks.crs)
    all_pairs = _pairs_of(survey, _vertices_by_zone(zones, blocks, random), random)

    graph_of_lengths = _graph(blocks, blocks["length_m"], blocks["length_m"])
    is_short = _route_costs(graph_of_lengths, all_pairs, LONGEST_M) <= LONGEST_M
    pairs = _Pairs(*(column[is_short] for column in all_pairs))

    cost_today = _total_cost(blocks, pairs, pd.Series())
    return [1 - _total_cost(blocks, pairs, plan.built) / cost_today for plan in plans]


def _vertices_by_zone(
    zones: geopandas.GeoDataFrame, blocks: geopandas.GeoDataFrame, random: np.random.Generator
) -> dict[int, np.ndarray]:
    """For each zone, the vertices nearest to some random points in it."""
    areas = zones.make_valid().buffer(0).set_axis(zones["codigo"].astype(int))
    block_starts = shapely.get_point(blocks.geometry.to_numpy(), 0)
    tree = spatial.KDTree(shapely.get_coordinates(block_starts))

    vertices = {}
    for zone, points in areas.sample_points(POINTS_A_ROW, rng=random).items():
        _distances, nearest_blocks = tree.query(shapely.get_coordinates(points))
        vertices[zone] = blocks["source"].to_numpy()[nearest_blocks]
    return vertices


def _pairs_of(survey: pd.DataFrame, vertices: dict[int, np.ndarray], random: np.random.Generator) -> _Pairs:
    """Each row between known zones, as pairs of their vertices that are matched at random."""
    ends = survey[[ORIGIN_ZONE, DESTINATION_ZONE]].apply(pd.to_numeric, errors="coerce")
    known = ends.isin(list(vertices)).all(axis=1)

    origin = np.concatenate([random.permutation(vertices[zone]) for zone in ends[ORIGIN_ZONE][known]])
    destination = np.concatenate([random.permutation(vertices[zone]) for zone in ends[DESTINATION_ZONE][known]])
    trips = survey[TRIPS][known].str.replace(",", ".").astype(float).to_numpy()
    return _Pairs(origin, destination, trips.repeat(POINTS_A_ROW))


def _total_cost(blocks: pd.DataFrame, pairs: _Pairs, built: pd.Series) -> float:
    has_cycleway = blocks["block_id"].isin(built) | (blocks["existing"] == 1)
    forth = blocks["cost_on"].where(has_cycleway, blocks["cost_off"])
    back = blocks["back_on"].where(has_cycleway, blocks["back_off"])
    return float(pairs.trips @ _route_costs(_graph(blocks, forth, back), pairs, DEAREST_M))


def _graph(blocks: pd.DataFrame, forth: pd.Series, back: pd.Series) -> sparse.csr_array:
    """The blocks with these costs in their two directions. Of parallel arcs, only the cheapest is kept."""
    arcs = pd.DataFrame(
        {
            "tail": np.r_[blocks["source"], blocks["target"]],
            "head": np.r_[blocks["target"], blocks["source"]],
            "cost": np.r_[forth, back],
        }
    )
    cheapest = arcs.groupby(["tail", "head"], as_index=False).min()
    return sparse.csr_array((cheapest["cost"], (cheapest["tail"], cheapest["head"])))


def _route_costs(graph: sparse.csr_array, pairs: _Pairs, limit: float) -> np.ndarray:
    """The cost of each pair's cheapest route, which is infinite beyond the limit."""
    costs = np.empty(len(pairs.origin))
    origins, origin_of_pair = np.unique(pairs.origin, return_inverse=True)
    for first in range(0, len(origins), ORIGINS_AT_ONCE):
        end = first + ORIGINS_AT_ONCE
        distances = sparse.csgraph.dijkstra(graph, indices=origins[first:end], limit=limit)
        in_batch = (origin_of_pair >= first) & (origin_of_pair < end)
        costs[in_batch] = distances[origin_of_pair[in_batch] - first, pairs.destination[in_batch]]
    return costs
