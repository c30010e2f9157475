"""Reading large files: OpenStreetMap extracts, and a full matrix."""

import shutil
import tempfile
from itertools import count, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from osmium.osm import mutable

from benchmarks.growth import drop_schema
from benchmarks.measuring import RELEASE, Measured, header, row, succeed

# A generated extract is a grid at Oslo. A way has so many blocks, and a block so many nodes between its ends.
OSLO_BLOCKS = 30_000
WAY_BLOCKS = 2
SHAPE_NODES = 2
CORNER_LONGITUDE = 10.72
CORNER_LATITUDE = 59.9
# A block spans this much latitude. There, it takes twice as much longitude for the same length.
BLOCK_DEG = 0.0007

# The matrix's zones lie at the junctions of a grid, which starts this far east and north in its UTM zone.
ZONES = 2200
BLOCK_M = 100
CORNER_M = 500_000
UTM_31_NORTH = 32631

STUDY = """name = "ciclovias_benchmark_0"
streets = {{ path = "{streets}" }}
{demand}
plan = {{ budgets_km = [5] }}
"""
LOCATED_TRIPS = 'trips = { path = "trips.csv", origin = ["a", "b"], destination = ["c", "d"] }'
ZONES_AND_MATRIX = 'zones = { path = "zones.shp", id = "zone" }\ntrips = { path = "trips.csv" }'
BOTH_STAGES = """
import pathlib, sys
from pipeline.running import runner, workspace
workspace.in_workspace(pathlib.Path(sys.argv[1]), None, lambda opened: runner.run_stages(opened, ("load", "split")))
"""


class _Runs(NamedTuple):
    load: Measured
    split: Measured
    together: Measured


def load_and_split(data: Path) -> None:
    """Oslo, and generated cities with as many blocks and with ten times as many."""
    header("Extract", "load", "split", "Together, in one process", "Over Oslo", "Peak")
    with tempfile.TemporaryDirectory() as scratch:
        extract = Path(scratch, "city.osm.pbf")
        shutil.copyfile(data / "oslo" / "oslo-east.osm.pbf", extract)
        oslo = _run_stages(extract)
    _extract_row("Oslo", oslo, oslo)

    for times in (1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            extract = Path(scratch, "city.osm.pbf")
            _write_extract(extract, times * OSLO_BLOCKS)
            _extract_row(f"{times} x", _run_stages(extract), oslo)


def large_matrix(_data: Path) -> None:
    """The largest full matrix that the release reads."""
    header("Program", "load", "snap", "Peak")
    with tempfile.TemporaryDirectory() as scratch:
        study = _write_matrix_study(Path(scratch))
        for program, release in ((RELEASE, True), ("now", False)):
            load = succeed("run", study, "--only", "load", release=release)
            succeed("run", study, "--only", "split", release=release)
            snap = succeed("run", study, "--only", "snap", release=release)
            row(program, f"{load.seconds:.0f} s", f"{snap.seconds:.0f} s", f"{max(load.peak_mb, snap.peak_mb):.0f} MB")
        drop_schema(0)


def _run_stages(extract: Path) -> _Runs:
    """Load and split an extract, first in a process for each stage and then anew in one."""
    extract.with_name("trips.csv").write_text("a,b,c,d\n10.75,59.91,10.76,59.92\n", encoding="utf-8")
    study = extract.with_name("study.toml")
    study.write_text(STUDY.format(streets=extract.name, demand=LOCATED_TRIPS), encoding="utf-8")

    load = succeed("run", study, "--only", "load")
    split = succeed("run", study, "--only", "split")
    drop_schema(0)

    together = succeed(study, program=("-c", BOTH_STAGES))
    drop_schema(0)
    return _Runs(load, split, together)


def _extract_row(name: str, runs: _Runs, oslo: _Runs) -> None:
    row(
        name,
        f"{runs.load.seconds:.1f} s",
        f"{runs.split.seconds:.1f} s",
        f"{runs.together.seconds:.1f} s",
        f"{runs.together.seconds / oslo.together.seconds:.1f}",
        f"{max(runs.load.peak_mb, runs.split.peak_mb):.0f} MB",
    )


def _write_extract(path: Path, blocks: int) -> None:
    """A square grid of about so many blocks, in short ways. The node at column x and row y is `1 + y * side + x`."""
    block_steps = 1 + SHAPE_NODES
    way_steps = WAY_BLOCKS * block_steps
    ways_a_street = round((blocks / 2) ** 0.5 / WAY_BLOCKS)
    side = ways_a_street * way_steps + 1
    way_ids = count(1)

    with osmium.SimpleWriter(path) as writer:
        for y, x in product(range(side), repeat=2):
            if x % block_steps == 0 or y % block_steps == 0:
                longitude = CORNER_LONGITUDE + 2 * x * BLOCK_DEG / block_steps
                latitude = CORNER_LATITUDE + y * BLOCK_DEG / block_steps
                writer.add_node(mutable.Node(id=1 + y * side + x, location=(longitude, latitude)))

        # How a node's id changes from row to row of streets, and along one: first eastward, then northward.
        for across, along in ((side, 1), (1, side)):
            for street, way_start in product(range(0, side, block_steps), range(0, side - 1, way_steps)):
                nodes = [1 + street * across + (way_start + step) * along for step in range(way_steps + 1)]
                name = f"Street {across} {street}"
                tags = {"highway": "residential", "maxspeed": "30", "surface": "asphalt", "name": name}
                writer.add_way(mutable.Way(id=next(way_ids), nodes=nodes, tags=tags))


def _write_matrix_study(folder: Path) -> Path:
    """A grid of streets with zones at its junctions, and trips between all of them."""
    side = int(ZONES**0.5) + 2
    street_positions = CORNER_M + BLOCK_M * np.arange(side)
    far_side = street_positions[-1]
    streets = []
    for position in street_positions:
        streets.append(shapely.LineString([(position, CORNER_M), (position, far_side)]))
        streets.append(shapely.LineString([(CORNER_M, position), (far_side, position)]))
    GeoDataFrame(geometry=streets, crs=UTM_31_NORTH).to_file(folder / "streets.shp")

    zone_ids = np.arange(1, ZONES + 1)
    column, grid_row = np.divmod(zone_ids, side)
    points = shapely.points(street_positions[column], street_positions[grid_row])
    GeoDataFrame({"zone": zone_ids}, geometry=points, crs=UTM_31_NORTH).to_file(folder / "zones.shp")

    trips = np.random.default_rng(0).integers(1, 999, (ZONES, ZONES)) / 100
    pd.DataFrame(trips, index=zone_ids, columns=zone_ids).to_csv(folder / "trips.csv")

    study = folder / "study.toml"
    study.write_text(STUDY.format(streets="streets.shp", demand=ZONES_AND_MATRIX), encoding="utf-8")
    return study
