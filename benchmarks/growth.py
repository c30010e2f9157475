"""The five stages on Montevideo, and on generated cities of one and ten times its size."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely

from benchmarks.measuring import RELEASE, Measured, header, percent, row, succeed, summary_in
from pipeline.console import show
from pipeline.database.connection import connect, server
from pipeline.database.queries import execute, quoted
from pipeline.outputs.csv_files import write_csv
from pipeline.running.steps import STAGES

# A generated city of size 1.
BLOCKS = 34_000
PAIRS = 3_500
BUDGET_KM = 50
CENTRES = 4
# Its grid. With a tenth missing, there are 1.8 blocks for each corner.
BLOCK_M = 100
BLOCKS_A_CORNER = 1.8
CROOKED_M = 12
BLOCKS_A_ZONE = 4
ZONE_M = BLOCKS_A_ZONE * BLOCK_M
CORNER_IN_UTM = (480_000, 6_200_000)
# Its trips: the spread of their ends around a centre, that of their starts around their ends, and the longest.
AROUND_CENTRE_M = 1500
AROUND_END_M = 2300
LONGEST_M = 8000
DRAWS_A_PAIR = 4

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
            old, new = (_median(runs) for runs in zip(*rounds, strict=True))
            ratio = new.seconds / old.seconds
            row(name, f"{old.seconds:.1f} s", f"{new.seconds:.1f} s", f"{ratio:.2f}", f"{new.peak_mb:.0f} MB")


def all_streets(data: Path) -> None:
    """montevideo-streets under both programs, each with its own study file."""
    (data / "montevideo").stat()
    header("Program", "Time", "Peak", "Budget", "Cost saved", "Held out", "Of the best saving, proved")
    for program, release in ((RELEASE, True), ("now", False)):
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch, "out")
            succeed("fetch", "montevideo", "--from", data, "--to", scratch, release=release)
            run = succeed("run", Path(scratch, "montevideo-streets.toml"), "--out", out, "--force", release=release)
            _print_plans(program, run, out)


def _print_plans(label: str, run: Measured, out: Path) -> None:
    for plan in summary_in(out)["plans"]:
        shares = (percent(plan.get(key), ".1f") for key in ("cost_saved", "held_out_saving", "share_of_best_saving"))
        row(label, f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB", plan["folder"], *shares)


def _median(runs: Sequence[Measured]) -> Measured:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def shipped(data: Path) -> None:
    """Each shipped study, from its files to its maps."""
    header("Study", "Time", "Peak", "Budget", "Cost saved", "Held out", "Of the best saving, proved")
    for name in ("montevideo", "montevideo-streets", "oslo", "portland"):
        succeed("fetch", name.partition("-")[0], "--from", data)
        run = succeed("run", f"studies/{name}.toml", "--force")
        _print_plans(name, run, Path("out", name))


def growth(_data: Path) -> None:
    """Each stage's time and memory, with one iteration of the search."""
    measured = {}
    summaries = {}
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as scratch, server():
            study = write_city(Path(scratch), times)
            out = Path(scratch) / "out"
            measured[times] = [succeed("run", study, "--only", stage, "--out", out) for stage in STAGES]
            summaries[times] = summary_in(out)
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
        study = write_city(Path(scratch), 3)
        out = Path(scratch) / "out"
        settings = study.read_text(encoding="utf-8").replace("iterations = 1", "seconds = 30")
        study.write_text(settings + 'demand = { spread = true, smooth = "auto" }\n', encoding="utf-8")
        run = succeed("run", study, "--out", out)
        drop_schema(3)

        zones = pyogrio.read_info(out / "zones.shp")["features"]
        pairs = len(pd.read_csv(out / "pairs.csv"))
        header("Zones", "Pairs", "Time", "Peak")
        row(f"{zones:,}", f"{pairs:,}", f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB")


def drop_schema(number: int) -> None:
    """Remove the tables of a generated city."""
    with server() as url, connect(url) as engine, engine.begin() as db:
        named = "SELECT nspname FROM pg_namespace WHERE nspname ~ :name"
        for schema in execute(db, named, name=f"^ciclovias_benchmark_{number}(_|$)").scalars().all():
            execute(db, f"DROP SCHEMA {quoted(db, schema)} CASCADE")


def write_city(folder: Path, times: int) -> Path:
    """A crooked grid with a tenth of its blocks missing, and trips of up to 8 km that lean towards centres."""
    random = np.random.default_rng(times)
    corners_a_side = round((times * BLOCKS / BLOCKS_A_CORNER) ** 0.5) + 1
    zones_a_side = corners_a_side // BLOCKS_A_ZONE

    _write_streets(folder / "streets.shp", corners_a_side, times * BLOCKS, random)
    _write_zones(folder / "zones.shp", zones_a_side)
    _write_trips(folder / "trips.csv", zones_a_side, times, random)

    study = folder / "city.toml"
    study.write_text(STUDY.format(name=f"ciclovias_benchmark_{times}", budget_km=BUDGET_KM * times), encoding="utf-8")
    return study


def _write_streets(path: Path, side: int, blocks: int, random: np.random.Generator) -> None:
    straight = np.dstack(np.meshgrid(np.arange(side), np.arange(side))) * BLOCK_M
    corners = straight + random.normal(0, CROOKED_M, (side, side, 2))
    along = np.stack((corners[:, :-1], corners[:, 1:]), axis=2).reshape(-1, 2, 2)
    across = np.stack((corners[:-1], corners[1:]), axis=2).swapaxes(0, 1).reshape(-1, 2, 2)

    kept = np.sort(random.permutation(2 * len(along))[:blocks])
    names = [f"Street {block // (side - 1)}" for block in kept]
    _write(path, shapely.linestrings(np.r_[along, across][kept]), "name", names)


def _write_zones(path: Path, side: int) -> None:
    y, x = np.divmod(np.arange(side**2), side)
    squares = shapely.box(x * ZONE_M, y * ZONE_M, (x + 1) * ZONE_M, (y + 1) * ZONE_M)
    _write(path, squares, "zone", list(range(side**2)))


def _write_trips(path: Path, side: int, times: int, random: np.random.Generator) -> None:
    """Places are measured in zones."""
    draws = DRAWS_A_PAIR * times * PAIRS
    centres = random.uniform(0, side, (CENTRES * times, 2))
    centre = centres[random.integers(len(centres), size=draws)]
    end_place = centre + random.normal(0, AROUND_CENTRE_M / ZONE_M, (draws, 2))
    start_place = end_place + random.normal(0, AROUND_END_M / ZONE_M, (draws, 2))
    start = np.floor(start_place).astype(np.int64)
    end = np.floor(end_place).astype(np.int64)

    apart_m = np.abs(start - end).sum(axis=1) * ZONE_M
    is_inside = ((start >= 0) & (start < side) & (end >= 0) & (end < side)).all(axis=1)
    fits = is_inside & (apart_m > 0) & (apart_m <= LONGEST_M)
    zones = np.c_[start @ [1, side], end @ [1, side]]

    pairs = random.permutation(np.unique(zones[fits], axis=0))[: times * PAIRS]
    trips = random.lognormal(6, 0.7, len(pairs)).round(1)
    write_csv(path, pd.DataFrame({"origin": pairs[:, 0], "destination": pairs[:, 1], "trips": trips}))


def _write(path: Path, shapes: object, column: str, values: list[str] | list[int]) -> None:
    placed = shapely.transform(shapes, lambda points: np.add(points, CORNER_IN_UTM))
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(placed),
        [np.array(values)],
        [column],
        crs="EPSG:32721",
        geometry_type=placed[0].geom_type,
    )
