"""Real cities as a newcomer gets them from `init`. Their studies and outputs stay in out/benchmark, to be looked at."""

import json
import re
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely
from scipy import stats

from benchmarks.measuring import header, one_core_taken, percent, row, succeed, summary_in

FOLDER = Path("out/benchmark")
CITIES = {
    "oslo": ("oslo/oslo-east.osm.pbf", "oslo/trips-2022-02.csv"),
    "portland": ("portland/portland.osm.pbf", "portland/trips-2016-09.csv.gz"),
    "las-palmas": ("las-palmas/las-palmas.osm.pbf",),
    "porto-alegre": ("porto-alegre/poa_osm.pbf", "porto-alegre/poa_hexgrid.csv"),
    "copenhagen": ("copenhagen/streets.gpkg", "copenhagen/zones.gpkg"),
}
PLANNED_CITIES = ("oslo", "portland", "las-palmas", "porto-alegre")
# The outside split deals square cells into folds. Its grid is shifted, so that it is not the program's own.
FOLDS = 5
CELL_M = 1000
GRID_SHIFT_M = 370
# A counter sees the riders who pass this near.
RADIUS_M = 25
_BUDGETS = re.compile(r"(?m)^budgets_km = \[[^,]*, ([^,]*),[^]]*\]")
_MENU = re.compile(r"(?m)^\[\[treatments\]\]\n(?:\w.*\n)+|^build_m = .*\n")


def proposed(data: Path, city: str) -> str:
    """The study that `init` writes."""
    study = FOLDER / f"{city}.toml"
    study.unlink(missing_ok=True)
    succeed("init", *((data / file).resolve(strict=True) for file in CITIES[city]), "--out", study)
    return study.read_text(encoding="utf-8")


def with_middle_budget(study: str) -> str:
    """The same study with only the second of its three budgets."""
    return _BUDGETS.sub(r"budgets_km = [\1]", study)


def _run(city: str, study: str, out: str, *options: str) -> dict[str, Any]:
    """Variants of a city share its database, so only what differs runs again."""
    (FOLDER / f"{city}.toml").write_text(study, encoding="utf-8")
    run = succeed("run", FOLDER / f"{city}.toml", "--out", FOLDER / out, *options)
    summary = summary_in(FOLDER / out)
    return dict(summary, seconds=run.seconds, peak_mb=run.peak_mb)


def _with_plan_setting(study: str, setting: str) -> str:
    return study.replace("\n[plan]\n", f"\n[plan]\n{setting}\n")


def from_init(data: Path) -> None:
    """Each city from its files to its maps, unedited."""
    header("City", "Time", "Peak", "Budget", "Cost saved", "Proved", "Lost to the minimum section length")
    for city in PLANNED_CITIES:
        summary = _run(city, proposed(data, city), city, "--force")
        for plan in summary["plans"]:
            shares = (percent(plan[key], ".1f") for key in ("cost_saved", "share_of_best_saving", "tidiness_cost"))
            row(city, f"{summary['seconds']:.0f} s", f"{summary['peak_mb']:.0f} MB", plan["folder"], *shares)


def steadiness(data: Path) -> None:
    """The same studies with another seed, on a busy machine, and as today's practice would plan them."""
    header("City", "Budget", "Saving with another seed", "Busiest first", "Proved", "One core taken")
    for city in PLANNED_CITIES:
        study = proposed(data, city)
        usual = _run(city, study, city)
        with one_core_taken():
            busy = _run(city, study, f"{city}-busy", "--from", "optimize")
        other_seed = _run(city, _with_plan_setting(study, "seed = 1"), f"{city}-seed")
        busiest = _run(city, _with_plan_setting(study, 'method = "busiest"'), f"{city}-busiest")

        for number, plan in enumerate(usual["plans"]):
            changes = (run["plans"][number]["cost_saved"] / plan["cost_saved"] - 1 for run in (other_seed, busiest))
            proved = (run["plans"][number]["share_of_best_saving"] for run in (usual, busy))
            cells = [percent(change, "+z.1f") for change in changes] + [percent(share, ".1f") for share in proved]
            row(city, plan["folder"], *cells)


def menu_against_tracks(data: Path) -> None:
    """The middle budget with the menu, and with tracks alone on any street. Riders' costs today are the same."""
    header("City", "Budget", "Tracks alone save", "The menu saves", "Its spending")
    for city in ("oslo", "portland"):
        study = with_middle_budget(proposed(data, city))
        (tracks,) = _run(city, _MENU.sub("", study), f"{city}-tracks")["plans"]
        (menu,) = _run(city, study, f"{city}-menu")["plans"]

        spending = [
            f"{name} {percent(treatment['spent_m'] / menu['spent_m'], '.0f')}"
            for name, treatment in menu["by_treatment"].items()
        ]
        savings = (percent(plan["cost_saved"], ".1f") for plan in (tracks, menu))
        row(city, menu["folder"], *savings, ", ".join(spending))


def against_counts(data: Path) -> None:
    """The stated score beside an outside one: five runs, each without a fold of cells, scored on the exported flows."""
    header("City", "Sites", "No fit", "Stated, held out", "Outside split", "Its R²")
    for city in ("portland", "copenhagen"):
        study = _BUDGETS.sub("budgets_km = []", proposed(data, city)) + _counts_section(Path("counts.csv"))
        sites = pd.read_csv(data / city / "counts.csv")
        sites.to_csv(FOLDER / "counts.csv", index=False)
        stated = _run(city, study, f"{city}-today")["counts"]

        blocks = geopandas.read_file(FOLDER / f"{city}-today" / "blocks.shp")
        points = geopandas.GeoSeries.from_xy(sites["lon"], sites["lat"], crs=4326).to_crs(blocks.estimate_utm_crs())
        on_streets = _passing(blocks.assign(trips=1), points) > 0
        fold = _folds(points)

        held_out = np.zeros(len(sites))
        for one in range(FOLDS):
            sites[fold != one].to_csv(FOLDER / "counts.csv", index=False)
            _run(city, study, f"{city}-today")
            flows = geopandas.read_file(FOLDER / f"{city}-today" / "today" / "flows.shp")
            held_out[fold == one] = _passing(flows, points)[fold == one]

        modelled = held_out[on_streets]
        counted = sites["count"][on_streets]
        spearman = stats.spearmanr(modelled, counted)[0]
        r_squared = np.corrcoef(modelled, counted)[0, 1] ** 2
        scores = (stated["spearman"], stated["held_out_spearman"], spearman, r_squared)
        row(city, on_streets.sum(), *(f"{score:.3f}" for score in scores))


def _folds(points: geopandas.GeoSeries) -> np.ndarray:
    """Each site's fold, by another grid and another draw than the program's own."""
    corners = (points.get_coordinates().to_numpy() + GRID_SHIFT_M) // CELL_M
    _, cell = np.unique(corners, axis=0, return_inverse=True)
    turn_of_cell = np.random.default_rng(1).permutation(cell.max() + 1)
    return np.asarray(turn_of_cell[cell] % FOLDS)


def change_with_fit(data: Path) -> None:
    """How much of Portland's middle plan is still built once its trips are fitted to the counts."""
    study = with_middle_budget(proposed(data, "portland"))
    built = []
    for name, text in (("menu", study), ("fitted", study + _counts_section(data.resolve() / "portland/counts.csv"))):
        (plan,) = _run("portland", text, f"portland-{name}")["plans"]
        built.append(geopandas.read_file(FOLDER / f"portland-{name}" / plan["folder"] / "cycleways.shp"))
    kept = built[0]["block_id"].isin(built[1]["block_id"])
    header("Budget", "Of the unfitted plan's length, no longer built")
    row(plan["folder"], percent(built[0]["length_m"][~kept].sum() / built[0]["length_m"].sum(), ".0f"))


def _counts_section(path: Path) -> str:
    return f'\n[counts]\npath = {json.dumps(str(path))}\ncount = "count"\nname = "name"\nfit = true\n'


def _passing(flows: geopandas.GeoDataFrame, points: geopandas.GeoSeries) -> np.ndarray:
    """The riders at each point. Each one who passes crosses a ring around it twice."""
    lines = flows.to_crs(points.crs).geometry.to_numpy()
    rings = points.buffer(RADIUS_M).boundary.to_numpy()
    site, line = shapely.STRtree(lines).query(rings, "intersects")
    halves = shapely.get_num_geometries(shapely.intersection(rings[site], lines[line])) / 2
    return np.bincount(site, halves * flows["trips"].to_numpy()[line], len(points))
