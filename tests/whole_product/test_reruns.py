"""After any one change, a rerun gives what --force gives, and the stages that it does not concern do not run.

Each run tries a seeded sample of the changes. CICLOVIAS_ALL_CHANGES=1 tries them all.
"""

import json
import os
import random
import re

import numpy as np
import pytest
import rasterio
import shapely
from support.extracts import degrees, write_extract
from support.study_changes import as_toml, changes
from support.towns import CRS, EAST, NORTH, Town, grid, line, square, write_layer

from gis_loader.errors import InputError
from optimizer import InstanceError
from pipeline.database.schema import TABLES
from pipeline.errors import StudyError
from pipeline.running.runner import run_stages, staleness
from pipeline.running.steps import STAGES
from pipeline.running.workspace import in_workspace
from pipeline.study.faults import section_of
from pipeline.study.settings import Study

pytestmark = pytest.mark.slow


SAMPLE = 1000 if os.environ.get("CICLOVIAS_ALL_CHANGES") else 8
# The first stage that a section or a key may concern; the longest match counts. Any other may concern them all.
CONCERNS = {
    "export": "language credits appraisal",
    "optimize": "plan must_build.within_m must_build.angle_deg never_build.within_m never_build.angle_deg "
    "existing.within_m existing.angle_deg slope.table crossings.by_legs crossings.points.cost_m "
    "crossings.points.within_m streets.rules streets.one_way streets.osm "
    "treatments crossings.by_stress crossings.build_m candidates.no_route_m counts.fit counts.within_m",
    "snap": "demand trips.max_km repair.far_m repair.outside_m",
    "split": "repair existing.off_street streets.rules.rideable streets.rules.where candidates.within_m",
    "load": "demand.residents demand.attractions",
}
HINTS = {
    "name": ["kind"],
    "id": ["code"],
    "count": ["weight"],
    "cost": ["toll"],
    "respondent": ["weight"],
    "level": ["way"],
    "column": ["lanes"],
    "encoding": ["latin-1"],
    "crs": ["EPSG:5382"],
    "keep": [{"kind": ["main"]}],
    "where": [{"kind": ["side"]}],
    "origin": ["via"],
    "destination": ["via"],
}
PLAN = {"budgets_km": [0.2, 0.4], "iterations": 1, "cost_per_km": 1e5}


def write_heights(folder, rise):
    """A virtual raster whose one tile holds a slope."""
    shape = {"width": 40, "height": 40, "count": 1, "dtype": "float32"}
    transform = rasterio.Affine(10, 0, EAST - 100, 0, -10, NORTH + 300)
    with rasterio.open(folder / "tile.tif", "w", crs=CRS, transform=transform, **shape) as tile:
        tile.write(np.tile(np.arange(40, dtype="float32") * rise, (40, 1)), 1)
    (folder / "heights.vrt").write_text(
        f'<VRTDataset rasterXSize="40" rasterYSize="40"><SRS>{CRS}</SRS>'
        f"<GeoTransform>{', '.join(map(str, transform.to_gdal()))}</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename relativeToVRT="1">tile.tif'
        "</SourceFilename><SourceBand>1</SourceBand></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def layered_town(folder):
    """A study of layers with every section, and a change to each of its files."""

    def streets(rise=0.0):
        lines = [shapely.force_3d(street) for street in grid()]
        lines = [shapely.transform(it, lambda p: p + p[:, :1] * [0, 0, rise], include_z=True) for it in lines]
        columns = {"kind": ["main", "side"] * 6, "way": [1, 0, 0] * 4, "lanes": [0, 1] * 6}
        write_layer(folder / "streets.gpkg", lines, name=list("abcdefghijkl"), **columns)

    def zones(east=200):
        shapes = [square(0, 0, 60), square(east, 0, 60), square(200, 200, 60)]
        write_layer(folder / "zones.gpkg", shapes, zone=list("ABC"), code=list("BCA"), kind=["main"] * 3)

    def trips(first=10):
        rows = f"from,to,via,trips,weight,kind\nA,B,C,{first},1,main\nA,C,B,5,2,side\nB,C,A,7,3,main\nC,A,B,2,4,main\n"
        (folder / "trips.csv").write_text(rows)

    def drawn(name, *shapes):
        return lambda: write_layer(folder / f"{name}.gpkg", shapes, kind=["main", "side"][: len(shapes)])

    def links(west=130):
        shapes = [line((west, 0), (200, 100)), line((0, 100), (100, 200))]
        write_layer(folder / "links.gpkg", shapes, kind=["main", "side"], price=[9000, 12000], toll=[30000, 500])

    def counts(first=40):
        places = [shapely.Point(50, 0), shapely.Point(200, 50), shapely.Point(100, 150)]
        write_layer(folder / "counts.gpkg", places, riders=[first, 9, 4], weight=[3, 8, 20], kind=["main"] * 3)

    for write in (streets, zones, trips, links, counts, lambda: write_heights(folder, 0.3)):
        write()
    drawn("existing", line((0, 200), (100, 200)), line((100, 200), (200, 200)))()
    drawn("must", line((0, 0), (0, 100)))()
    drawn("never", line((0, 0), (100, 0)))()
    drawn("lights", shapely.Point(100, 0))()
    settings = {
        "streets": {
            "path": "streets.gpkg",
            "name": "name",
            "rules": [{"where": {"kind": ["main"]}, "penalty": 2.5, "stress": 3}],
            "one_way": {"column": "way", "along": [1]},
        },
        "zones": {"path": "zones.gpkg", "id": "zone"},
        "trips": {"path": "trips.csv", "origin": "from", "destination": "to", "count": "trips"},
        "demand": {"uptake": "go_dutch", "resamples": 1, "most_pairs": 100},
        "counts": {"path": "counts.gpkg", "count": "riders"},
        "existing": {"path": "existing.gpkg"},
        "must_build": {"path": "must.gpkg"},
        "never_build": {"path": "never.gpkg"},
        "slope": {"raster": "heights.vrt"},
        "crossings": {
            "by_legs": {4: 10},
            "by_stress": {3: 30},
            "build_m": 20,
            "points": {"path": "lights.gpkg", "cost_m": 20},
        },
        "treatments": [
            {"name": "track"},
            {"name": "calming", "where": {"kind": ["side"]}, "penalty": 1.1, "build_cost": 0.3},
        ],
        "candidates": {"path": "links.gpkg", "cost": "price"},
        "appraisal": {"value_of_hour": 5, "value_of_life": 1_000_000, "upkeep": 0.01},
        "plan": PLAN,
    }
    edits = {
        "streets": lambda: streets(0.05),
        "zones": lambda: zones(100),
        "trips": lambda: trips(30),
        "counts": lambda: counts(70),
        "slope": lambda: write_heights(folder, 0.7),
        "existing": drawn("existing", line((200, 0), (200, 100))),
        "must_build": drawn("must", line((100, 100), (200, 100))),
        "never_build": drawn("never", line((100, 0), (200, 0))),
        "crossings": drawn("lights", shapely.Point(100, 100)),
        "candidates": lambda: links(160),
    }
    return settings, edits


def sloping_town(folder):
    """The same with heights in the streets' own Z values."""
    settings, edits = layered_town(folder)
    edits["streets"]()
    steeper = [shapely.LineString([(x, y, 0.09 * x) for x, y in street.coords]) for street in grid()]
    columns = {"name": list("abcdefghijkl"), "kind": ["main", "side"] * 6, "way": [1, 0, 0] * 4, "lanes": [0, 1] * 6}
    return settings | {"slope": {}}, {"streets": lambda: write_layer(folder / "streets.gpkg", steeper, **columns)}


def mapped_town(folder):
    """An extract whose demand comes from its buildings, within a boundary."""
    ticks = range(0, 801, 200)
    ways = [("highway=tertiary name=Row", *((x, y) for x in ticks)) for y in ticks]
    ways += [("highway=residential", *((x, y) for y in ticks)) for x in ticks]
    ways += [
        ("building=apartments building:levels=5", *square(x + 50, y + 50).exterior.coords)
        for x in ticks[:-1]
        for y in ticks[:-1]
    ]
    write_extract(folder / "town.osm", ways)

    def boundary(east):
        area = shapely.Polygon([degrees(*corner) for corner in shapely.box(-50, -50, east, 850).exterior.coords])
        (folder / "area.geojson").write_text(shapely.to_geojson(area))

    boundary(850)
    streets = {"path": "town.osm", "osm": {}}
    settings = {"streets": streets, "boundary": {"path": "area.geojson"}, "demand": {"most_pairs": 100}, "plan": PLAN}
    return settings, {"boundary": lambda: boundary(410)}


class Trial:
    def __init__(self, folder, capsys):
        self.town, self.capsys = Town(folder), capsys

    def run(self, settings, until="optimize", *, force=False):
        """The stages that ran."""
        self.town.file.write_text(as_toml({"name": self.town.name} | settings), encoding="utf-8")
        self.capsys.readouterr()
        stages = STAGES[: STAGES.index(until) + 1]
        in_workspace(self.town.file, self.town.out, lambda workspace: run_stages(workspace, stages, force=force))
        return re.findall(r"^(\w+) +(?:done|hecho|listo)", self.capsys.readouterr().err, re.MULTILINE)

    def stored(self):
        rows = "SELECT '{0}', (to_jsonb(it) - 'seconds')::text FROM {0} AS it"
        tables = [rows.format(table) for table in TABLES if not table.startswith("ciclovias_")]
        return sorted(self.town.sql(" UNION ALL ".join([*tables, "SELECT step, facts::text FROM ciclovias_steps"])))

    def check(self, settings, what):
        try:
            ran = self.run(settings)
        except (StudyError, InputError, InstanceError) as refusal:
            with pytest.raises(type(refusal)):
                self.run(settings, force=True)
            return []
        rerun = self.stored()
        stale = in_workspace(self.town.file, self.town.out, staleness)
        assert not any(stale[stage] for stage in STAGES[:-1]), what
        self.run(settings, force=True)
        assert rerun == self.stored(), what
        return ran


def first_stage_concerned(place):
    key = ".".join(part for part in place if isinstance(part, str)) + "."
    matches = [(len(it), stage) for stage, keys in CONCERNS.items() for it in keys.split() if key.startswith(it + ".")]
    return max(matches, default=(0, "load"))[1]


@pytest.mark.usefixtures("database")
@pytest.mark.parametrize("make", [layered_town, mapped_town])
def test_one_setting_at_a_time(make, tmp_path, capsys):
    trial = Trial(tmp_path, capsys)
    settings, _ = make(tmp_path)
    possible = [change for change in changes({"name": trial.town.name} | settings, HINTS) if change.place != ("name",)]
    if make is mapped_town:
        possible = [change for change in possible if change.place[0] in {"streets", "boundary", "demand"}]

    for change in random.Random(0).sample(possible, min(SAMPLE, len(possible))):
        trial.run(settings)
        ran = trial.check(change.settings, str(change))
        assert not set(ran) & set(STAGES[: STAGES.index(first_stage_concerned(change.place))]), str(change)


@pytest.mark.usefixtures("database")
@pytest.mark.parametrize("make", [layered_town, sloping_town, mapped_town])
def test_one_file_at_a_time(make, tmp_path, capsys):
    trial = Trial(tmp_path, capsys)
    settings, edits = make(tmp_path)
    trial.run(settings)
    for section, edit in edits.items():
        before = trial.stored()
        edit()
        ran = trial.check(settings, section)
        assert trial.stored() != before, section
        assert ("split" in ran) == (section in {"streets", "boundary", "candidates"}), section


@pytest.mark.usefixtures("database")
def test_the_outputs_follow_too(tmp_path, capsys):
    trial = Trial(tmp_path, capsys)
    settings, _ = layered_town(tmp_path)
    trial.run(settings, "export")
    assert trial.run(settings | {"credits": "The city"}, "export") == ["export"]
    assert "The city" in (trial.town.out / "report.html").read_text(encoding="utf-8")


def test_the_towns_have_every_section(tmp_path):
    written = json.dumps([layered_town(tmp_path)[0], mapped_town(tmp_path)[0]])
    optional = [
        name for name, field in Study.model_fields.items() if section_of(field.annotation) and not field.default
    ]
    assert [name for name in optional if f'"{name}"' not in written] == []


def test_edits_stay_when_a_file_changes_but_loads_the_same(town):
    town.run("load").sql("UPDATE trips SET trips = 99")
    town.zones(A=square(0, 0), B=square(200, 0), C=square(200, 200))
    assert town.run("snap").value("SELECT trips FROM pairs") == 99


def test_a_matrix_follows_the_zones_to_another_lookup(town):
    h5py = pytest.importorskip("h5py")
    with h5py.File(town.folder / "trips.omx", "w") as file:
        file["data/trips"] = [[0.0, 4.0], [0.0, 0.0]]
        file["lookup/one"], file["lookup/other"] = [1, 2], [8, 7]
    write_layer(town.folder / "zones.gpkg", [square(0, 0), square(200, 0)], one=[1, 2], other=[7, 8])

    def loaded(column):
        zones = {"path": "zones.gpkg", "id": column}
        settings = {"streets": {"path": "streets.shp"}, "zones": zones, "trips": {"path": "trips.omx"}, "plan": PLAN}
        town.file.write_text(as_toml({"name": town.name} | settings))
        in_workspace(town.file, town.out, lambda workspace: run_stages(workspace, ["load"]))
        return town.sql("SELECT origin, destination FROM trips")

    assert [loaded("one"), loaded("other")] == [[("1", "2")], [("8", "7")]]
