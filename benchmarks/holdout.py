"""Plans made for half of Montevideo's households, scored on the other half.

The scoring reads the survey and the exported shapefiles, and routes with scipy. It shares no code with the program.
"""

import json
import re
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy import sparse, spatial

from benchmarks.measuring import header, percent, row, succeed

SPLITS, POINTS_A_ROW, LONGEST_M, BUDGET_KM, SECONDS = 3, 4, 8000, 75, 10
ORIGINS_AT_ONCE = 500


def by_household(data: Path) -> None:
    """The shipped whole-city demand, against none and against the census segments alone."""
    header("Split", "Planned for", "Claimed", "`held_out_saving`", "Saved for unseen households", "Over no `[demand]`")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        succeed("fetch", "montevideo", "--from", data, "--to", folder)
        survey = pd.read_csv(folder / "Base Viajes.csv", sep=";", dtype=str, encoding="utf-8-sig")
        shipped = (folder / "montevideo-streets.toml").read_text(encoding="utf-8").replace("Base Viajes", "half")
        shipped = shipped.partition("[plan]")[0].replace('"montevideo-streets"', '"ciclovias_benchmark_0"')
        studies = {
            "zone centres": _without(shipped, "demand"),
            "the shipped `[demand]`": re.sub(r"resamples = \d+", "resamples = 2", shipped),
            "census segments alone": _without(_without(shipped, "demand"), "trips") + "[demand]\nspread = true\n",
        }
        plans: dict[str, tuple[dict[str, float], pd.Series]] = {}
        for split in range(SPLITS):
            random, households = np.random.default_rng(split), survey["NFORM"].unique()
            used = survey["NFORM"].isin(random.choice(households, len(households) // 2, replace=False))
            survey[used].to_csv(folder / "half.csv", sep=";", index=False)
            plans |= {name: _plan(folder, study) for name, study in studies.items() if "[trips]" in study or not split}
            saved = _savings(folder, survey[~used], [built for _, built in plans.values()], random)
            for (name, (plan, _)), saving in zip(plans.items(), saved, strict=True):
                shares = (percent(share, ".1f") for share in (plan["cost_saved"], plan["held_out_saving"], saving))
                row(split + 1, name, *shares, percent(saving / saved[0] - 1, "+.1f"))


def _without(study: str, section: str) -> str:
    return re.sub(rf"^\[{section}\].*?(?=^\[|\Z)", "", study, flags=re.DOTALL | re.MULTILINE)


def _plan(folder: Path, study: str) -> tuple[dict[str, float], pd.Series]:
    (folder / "half.toml").write_text(f"{study}[plan]\nbudgets_km = [{BUDGET_KM}]\nseconds = {SECONDS}\n", "utf-8")
    succeed("run", folder / "half.toml", "--out", folder / "out")
    plan = json.loads((folder / "out" / "summary.json").read_text(encoding="utf-8"))["plans"][0]
    return plan, geopandas.read_file(folder / "out" / plan["folder"] / "cycleways.shp")["block_id"]


def _savings(folder: Path, rows: pd.DataFrame, plans: list[pd.Series], random: np.random.Generator) -> list[float]:
    """Each row is spread over pairs of points in its two zones, each of which joins the nearest vertex."""
    blocks = geopandas.read_file(folder / "out" / "blocks.shp").query("cost_on >= 0")
    zones = geopandas.read_file(folder / "geo_2023_segmentos_01.json").to_crs(blocks.crs)
    points = zones.make_valid().buffer(0).set_axis(zones["codigo"].astype(int)).sample_points(POINTS_A_ROW, rng=random)
    ends = rows[["codsegorigen", "codsegproposito"]].apply(pd.to_numeric, errors="coerce")
    known = ends.isin(list(points.index)).all(axis=1)
    corners = spatial.KDTree(shapely.get_coordinates(shapely.get_point(blocks.geometry.to_numpy(), 0)))
    spots = {
        zone: blocks["source"].to_numpy()[corners.query(shapely.get_coordinates(spread))[1]]
        for zone, spread in points.items()
    }
    origin, destination = (
        np.concatenate([random.permutation(spots[zone]) for zone in ends[end][known]]) for end in ends
    )
    trips = rows["wcal0"][known].str.replace(",", ".").astype(float).to_numpy().repeat(POINTS_A_ROW)

    def costs(forth: pd.Series, back: pd.Series, limit: float) -> np.ndarray:
        arcs = pd.DataFrame(
            {
                "a": np.r_[blocks["source"], blocks["target"]],
                "b": np.r_[blocks["target"], blocks["source"]],
                "cost": np.r_[forth, back],
            }
        )
        arcs = arcs.groupby(["a", "b"], as_index=False).min()
        graph, found = sparse.csr_array((arcs["cost"], (arcs["a"], arcs["b"]))), np.empty(len(origin))
        starts, start = np.unique(origin, return_inverse=True)
        for first in range(0, len(starts), ORIGINS_AT_ONCE):
            these = (start >= first) & (start < first + ORIGINS_AT_ONCE)
            distances = sparse.csgraph.dijkstra(graph, indices=starts[first : first + ORIGINS_AT_ONCE], limit=limit)
            found[these] = distances[start[these] - first, destination[these]]
        return found

    short = costs(blocks["length_m"], blocks["length_m"], LONGEST_M) <= LONGEST_M
    origin, destination, trips = origin[short], destination[short], trips[short]
    totals = []
    for built in (pd.Series(), *plans):
        on = blocks["block_id"].isin(built) | (blocks["existing"] == 1)
        totals.append(
            trips
            @ costs(
                blocks["cost_on"].where(on, blocks["cost_off"]),
                blocks["back_on"].where(on, blocks["back_off"]),
                2.5 * LONGEST_M,
            )
        )
    return [1 - total / totals[0] for total in totals[1:]]
