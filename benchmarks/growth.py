"""The five stages on Montevideo, and on generated cities of one and ten times its size."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely

from benchmarks.measuring import Measured, header, measure, percent, row
from pipeline.console import show
from pipeline.database.connection import connect, server
from pipeline.database.queries import execute
from pipeline.outputs.csv_files import write_csv
from pipeline.running.steps import STAGES

BLOCKS, PAIRS, BLOCK_M, BLOCKS_A_ZONE = 34_000, 3_500, 100, 4
STUDY = """name = "{name}"
streets = {{ path = "streets.shp", name = "name" }}
zones = {{ path = "zones.shp", id = "zone" }}
trips = {{ path = "trips.csv", origin = "origin", destination = "destination", count = "trips" }}
plan = {{ budgets_km = [{budget_km}] }}
"""


def _succeed(*arguments: object) -> Measured:
    run = measure(*arguments)
    if run.error:
        raise RuntimeError(run.error)
    return run


def montevideo(data: Path) -> None:
    """A full run once the kernels are compiled, and a run with nothing to do."""
    (data / "montevideo").stat()
    _succeed("fetch", "montevideo", "--from", data)
    study = Path("studies/montevideo.toml")
    runs = [_succeed("run", study, *options) for options in ((), ("--force",), ())]
    header("Run", "Time", "Peak")
    for name, run in zip(("`--force`", "nothing changed"), runs[1:], strict=True):
        row(name, f"{run.seconds:.1f} s", f"{run.peak_mb:.0f} MB")


def growth(_data: Path) -> None:
    """Each stage's time and memory, with the search left to stop by itself."""
    measured, summaries = {}, {}
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as scratch, server() as url:
            study, out = write_city(Path(scratch), times), Path(scratch) / "out"
            measured[times] = [_succeed("run", study, "--only", stage, "--out", out) for stage in STAGES]
            summaries[times] = json.loads((out / "summary.json").read_text(encoding="utf-8"))
            with connect(url) as engine, engine.begin() as db:
                execute(db, f"DROP SCHEMA IF EXISTS ciclovias_benchmark_{times} CASCADE")
    header("Stage", "1 x", "10 x", "Growth", "Peak, 1 x", "Peak, 10 x")
    for stage, small, large in zip(STAGES, *measured.values(), strict=True):
        times_s = (f"{run.seconds:.1f} s" for run in (small, large))
        row(
            stage,
            *times_s,
            f"{large.seconds / small.seconds:.1f}",
            f"{small.peak_mb:.0f} MB",
            f"{large.peak_mb:.0f} MB",
        )
    show("")
    for times, summary in summaries.items():
        total_s, gap = sum(run.seconds for run in measured[times]), percent(summary["plans"][0]["gap"])
        show(
            f"{times} x: {summary['network']['blocks']:,} blocks, {times * PAIRS:,} pairs, "
            f"{total_s:.0f} s in all, proved gap {gap}."
        )


def write_city(folder: Path, times: int) -> Path:
    """A crooked grid with a tenth of its blocks missing, and trips of up to 8 km that lean towards centres."""
    random, side = np.random.default_rng(times), round((times * BLOCKS / 1.8) ** 0.5) + 1
    corners = np.dstack(np.meshgrid(*[np.arange(side)] * 2)) * BLOCK_M + random.normal(0, 12, (side, side, 2))
    along = np.stack((corners[:, :-1], corners[:, 1:]), axis=2).reshape(-1, 2, 2)
    across = np.stack((corners[:-1], corners[1:]), axis=2).swapaxes(0, 1).reshape(-1, 2, 2)
    kept = np.sort(random.permutation(2 * len(along))[: times * BLOCKS])
    names = [f"Street {block // (side - 1)}" for block in kept]
    _write(folder / "streets.shp", shapely.linestrings(np.r_[along, across][kept]), "name", names)

    cells, zone_m = side // BLOCKS_A_ZONE, BLOCKS_A_ZONE * BLOCK_M
    y, x = np.divmod(np.arange(cells**2), cells)
    _write(
        folder / "zones.shp",
        shapely.box(x * zone_m, y * zone_m, (x + 1) * zone_m, (y + 1) * zone_m),
        "zone",
        list(range(cells**2)),
    )

    draws = 4 * times * PAIRS
    centres = random.uniform(0, cells, (4 * times, 2))
    end = centres[random.integers(len(centres), size=draws)] + random.normal(0, 1500 / zone_m, (draws, 2))
    start, end = np.floor([end + random.normal(0, 2300 / zone_m, (draws, 2)), end]).astype(np.int64)
    blocks_apart = np.abs(start - end).sum(axis=1) * BLOCKS_A_ZONE
    fits = (
        ((start >= 0) & (start < cells) & (end >= 0) & (end < cells)).all(axis=1)
        & (blocks_apart > 0)
        & (blocks_apart <= 8000 / BLOCK_M)
    )
    pairs = random.permutation(np.unique(np.c_[start @ [1, cells], end @ [1, cells]][fits], axis=0))[: times * PAIRS]
    trips = random.lognormal(6, 0.7, len(pairs)).round(1)
    write_csv(folder / "trips.csv", pd.DataFrame({"origin": pairs[:, 0], "destination": pairs[:, 1], "trips": trips}))
    (folder / "city.toml").write_text(
        STUDY.format(name=f"ciclovias_benchmark_{times}", budget_km=50 * times), encoding="utf-8"
    )
    return folder / "city.toml"


def _write(path: Path, shapes: object, column: str, values: list[str] | list[int]) -> None:
    placed = shapely.transform(shapes, lambda points: np.add(points, (480_000, 6_200_000)))
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(placed),
        [np.array(values)],
        [column],
        crs="EPSG:32721",
        geometry_type=placed[0].geom_type,
    )
