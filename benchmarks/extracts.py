"""Reading large files: OpenStreetMap extracts, and a full matrix."""

import shutil
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from osmium.osm import mutable

from benchmarks.growth import drop_schema
from benchmarks.measuring import RELEASE, header, row, succeed

OSLO_BLOCKS, WAY_BLOCKS, SHAPE_NODES, BLOCK_DEG = 30_000, 2, 2, 0.0007
ZONES = 2200
STUDY = """name = "ciclovias_benchmark_0"
streets = {{ path = "{streets}" }}
{more}
plan = {{ budgets_km = [5] }}
"""
BOTH_STAGES = """
import pathlib, sys
from pipeline.running import runner, workspace
workspace.in_workspace(pathlib.Path(sys.argv[1]), None, lambda opened: runner.run_stages(opened, ("load", "split")))
"""
LOCATED = 'trips = { path = "trips.csv", origin = ["a", "b"], destination = ["c", "d"] }'


def load_and_split(data: Path) -> None:
    """Oslo, and generated cities with as many blocks and with ten times as many."""
    header("Extract", "load", "split", "Together, in one process", "Over Oslo", "Peak")
    oslo_s = 0.0
    for times in (0, 1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            if times:
                _write_extract(folder / "city.osm.pbf", times)
            else:
                shutil.copyfile(data / "oslo" / "oslo-east.osm.pbf", folder / "city.osm.pbf")
            (folder / "trips.csv").write_text("a,b,c,d\n10.75,59.91,10.76,59.92\n")
            (folder / "s.toml").write_text(STUDY.format(streets="city.osm.pbf", more=LOCATED))
            runs = [succeed("run", folder / "s.toml", "--only", stage) for stage in ("load", "split")]
            drop_schema(0)
            total_s = succeed(folder / "s.toml", program=("-c", BOTH_STAGES)).seconds
            drop_schema(0)
        oslo_s = oslo_s or total_s
        seconds = (f"{run.seconds:.1f} s" for run in runs)
        row(
            f"{times} x" if times else "Oslo",
            *seconds,
            f"{total_s:.1f} s",
            f"{total_s / oslo_s:.1f}",
            f"{max(run.peak_mb for run in runs):.0f} MB",
        )


def _write_extract(path: Path, times: int) -> None:
    """A grid of short ways, with nodes between the junctions."""
    step = 1 + SHAPE_NODES
    side = WAY_BLOCKS * round((times * OSLO_BLOCKS / 2) ** 0.5 / WAY_BLOCKS) * step + 1
    tags = {"highway": "residential", "maxspeed": "30", "surface": "asphalt"}
    with osmium.SimpleWriter(path) as writer:
        for y, x in product(range(side), repeat=2):
            if x % step == 0 or y % step == 0:
                writer.add_node(
                    mutable.Node(
                        id=1 + y * side + x, location=(10.72 + 2 * x * BLOCK_DEG / step, 59.9 + y * BLOCK_DEG / step)
                    )
                )
        starts = product(((side, 1), (1, side)), range(0, side, step), range(0, side - 1, WAY_BLOCKS * step))
        for number, ((across, along), street, first) in enumerate(starts, 1):
            nodes = [1 + street * across + (first + node) * along for node in range(WAY_BLOCKS * step + 1)]
            writer.add_way(mutable.Way(id=number, nodes=nodes, tags=tags | {"name": f"Street {across} {street}"}))


def large_matrix(_data: Path) -> None:
    """The largest full matrix that the release reads."""
    header("Program", "load", "snap", "Peak")
    with tempfile.TemporaryDirectory() as scratch:
        folder, ids = Path(scratch), np.arange(1, ZONES + 1)
        ticks = 100 * np.arange(int(ZONES**0.5) + 2)
        lines = [
            shapely.LineString(np.roll([(tick, 0), (tick, ticks[-1])], turn, 1) + 500_000)
            for tick in ticks
            for turn in (0, 1)
        ]
        GeoDataFrame(geometry=lines, crs=32631).to_file(folder / "streets.shp")
        points = shapely.points(100 * np.column_stack(np.divmod(ids, len(ticks))) + 500_000)
        GeoDataFrame({"zone": ids}, geometry=points, crs=32631).to_file(folder / "zones.shp")
        pd.DataFrame(np.random.default_rng(0).integers(1, 999, (ZONES, ZONES)) / 100, ids, ids).to_csv(
            folder / "trips.csv"
        )
        more = 'zones = { path = "zones.shp", id = "zone" }\ntrips = { path = "trips.csv" }'
        (folder / "s.toml").write_text(STUDY.format(streets="streets.shp", more=more))
        for name, release in ((RELEASE, True), ("now", False)):
            load, _, snap = (
                succeed("run", folder / "s.toml", "--only", stage, release=release)
                for stage in ("load", "split", "snap")
            )
            row(name, f"{load.seconds:.0f} s", f"{snap.seconds:.0f} s", f"{max(load.peak_mb, snap.peak_mb):.0f} MB")
        drop_schema(0)
