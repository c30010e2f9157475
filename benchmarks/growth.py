"""The five stages on Montevideo, and on generated cities of one and ten times its size."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely

from benchmarks.measuring import RELEASE, Measured, header, percent, row, succeed
from pipeline.console import show
from pipeline.database.connection import connect, server
from pipeline.database.queries import execute, quoted
from pipeline.outputs.csv_files import write_csv
from pipeline.running.steps import STAGES

BLOCKS, PAIRS, BLOCK_M, BLOCKS_A_ZONE = 34_000, 3_500, 100, 4
STUDY = """name = "{name}"
streets = {{ path = "streets.shp", name = "name" }}
zones = {{ path = "zones.shp", id = "zone" }}
trips = {{ path = "trips.csv", origin = "origin", destination = "destination", count = "trips" }}
plan = {{ budgets_km = [{budget_km}], iterations = 1 }}
"""


def montevideo(data: Path) -> None:
    """The release's own study under both programs, in turns; then the shipped studies as they are."""
    (data / "montevideo").stat()
    succeed("fetch", "montevideo", "--from", data)
    header("Run", RELEASE, "Now", "Ratio", "Peak now")
    with tempfile.TemporaryDirectory() as scratch:
        succeed("fetch", "montevideo", "--from", data, "--to", scratch, release=True)

        def run(options: tuple[str, ...], *, release: bool) -> Measured:
            return succeed(
                "run", Path(scratch, "montevideo.toml"), "--out", Path(scratch, str(release)), *options, release=release
            )

        for name, options in (("`--force`", ("--force",)), ("nothing changed", ())):
            rounds = [[run(options, release=release) for release in (True, False)] for _ in range(3)]
            old, new = (sorted(runs, key=lambda run: run.seconds)[1] for runs in zip(*rounds, strict=True))
            row(
                name,
                f"{old.seconds:.1f} s",
                f"{new.seconds:.1f} s",
                f"{new.seconds / old.seconds:.2f}",
                f"{new.peak_mb:.0f} MB",
            )


def shipped(data: Path) -> None:
    """Each shipped study, from its files to its maps."""
    header("Study", "Time", "Peak", "Budget", "Cost saved", "Held out", "Of the best saving, proved")
    for name in ("montevideo", "montevideo-streets", "oslo", "portland"):
        succeed("fetch", name.partition("-")[0], "--from", data)
        run = succeed("run", f"studies/{name}.toml", "--force")
        for plan in json.loads(Path("out", name, "summary.json").read_text(encoding="utf-8"))["plans"]:
            shares = (
                percent(plan.get(key), ".1f") for key in ("cost_saved", "held_out_saving", "share_of_best_saving")
            )
            row(name, f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB", plan["folder"], *shares)


def growth(_data: Path) -> None:
    """Each stage's time and memory, with one iteration of the search."""
    measured, summaries = {}, {}
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as scratch, server():
            study, out = write_city(Path(scratch), times), Path(scratch) / "out"
            measured[times] = [succeed("run", study, "--only", stage, "--out", out) for stage in STAGES]
            summaries[times] = json.loads((out / "summary.json").read_text(encoding="utf-8"))
            drop_schema(times)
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
        show(f"{times} x: {summary['network']['blocks']:,} blocks, {times * PAIRS:,} pairs.")


def many_zones(_data: Path) -> None:
    """Spread and smoothed demand on a generated city of over 3,000 zones."""
    with tempfile.TemporaryDirectory() as scratch:
        study, out = write_city(Path(scratch), 3), Path(scratch) / "out"
        settings = study.read_text(encoding="utf-8").replace("iterations = 1", "seconds = 30")
        study.write_text(settings + 'demand = { spread = true, smooth = "auto" }\n', encoding="utf-8")
        run = succeed("run", study, "--out", out)
        drop_schema(3)
        header("Zones", "Pairs", "Time", "Peak")
        zones, pairs = pyogrio.read_info(out / "zones.shp")["features"], len(pd.read_csv(out / "pairs.csv"))
        row(f"{zones:,}", f"{pairs:,}", f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB")


def drop_schema(number: int) -> None:
    """Remove the tables of a generated city."""
    with server() as url, connect(url) as engine, engine.begin() as db:
        named = "SELECT nspname FROM pg_namespace WHERE nspname ~ :name"
        for schema in execute(db, named, name=f"^ciclovias_benchmark_{number}(_|$)").scalars().all():
            execute(db, f"DROP SCHEMA {quoted(db, schema)} CASCADE")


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
