import tomllib

import geopandas
import pytest
from support.towns import CRS, EAST, NORTH

pytestmark = pytest.mark.slow


def paths_in(study):
    sections = tomllib.loads(study.read_text())
    return [sections[name]["path"] for name in ("streets", "zones", "trips")]


def test_plain_layers_are_named_and_a_model_runs_the_study(qgis, fork):
    study = fork.folder / "in a model.toml"
    layers = {
        "STREETS": qgis.add_layer(fork.folder / "streets.shp", "streets"),
        "ZONES": qgis.add_layer(fork.folder / "zones.gpkg", "zones"),
        "TRIPS": qgis.add_layer((fork.folder / "trips.csv").as_uri() + "?geomType=none", "trips", "delimitedtext"),
    }
    seen = qgis.run_model(
        {
            "ciclovias:init": {**layers, "NAME": fork.name, "OUTPUT": study},
            "ciclovias:run": {"STUDY": ["ciclovias:init", "OUTPUT"], "OUTPUT": fork.out},
            "ciclovias:evaluate": {"STUDY": ["ciclovias:init", "OUTPUT"], "LINES": ["ciclovias:run", "CYCLEWAYS"]},
        }
    )

    assert seen["succeeded"], seen["errors"]
    assert paths_in(study) == ["streets.shp", "zones.gpkg", "trips.csv"]
    assert seen["outputs"]["ciclovias:evaluate"]["COST_SAVED"] == pytest.approx(
        fork.summary()["plans"][0]["cost_saved"]
    )
    assert len(qgis.groups()) == 1


def test_layers_are_copied_as_the_user_sees_them(qgis, fork):
    study = fork.folder / "seen.toml"
    qgis.add_layer(fork.folder / "streets.shp", "streets", subset="name = 'EAST'")
    qgis.add_unsaved("streets", f"MULTILINESTRING (({EAST} {NORTH}, {EAST} {NORTH - 100}))", name="Ñandú")
    qgis.add_layer(fork.folder / "zones.gpkg", "zones", selected=[1, 2])
    qgis.add_layer("None?field=origin:string&field=destination:string&field=trips:integer", "trips", "memory")
    qgis.add_unsaved("trips", "", origin="A", destination="B", trips=7)

    parameters = {"STREETS": "streets", "ZONES": {"selected_of": "zones"}, "TRIPS": "trips", "OUTPUT": study}
    seen = qgis.run("ciclovias:init", parameters)

    assert seen["succeeded"], seen["errors"]
    streets, zones, trips = (geopandas.read_file(fork.folder / path) for path in paths_in(study))
    assert sorted(streets["name"]) == ["EAST"] * 4 + ["Ñandú"] and streets.crs == CRS
    assert list(zones["zone"]) == ["A", "B"]
    assert trips.to_numpy().tolist() == [["A", "B", "7"]]


def test_a_failure_leaves_no_copies_and_a_study_is_never_overwritten(qgis, fork):
    qgis.add_layer(f"LineString?crs={CRS}", "empty", "memory")
    before = fork.file.read_bytes()
    files = set(fork.folder.iterdir())

    assert not qgis.run("ciclovias:init", {"STREETS": "empty", "OUTPUT": fork.folder / "new.toml"})["succeeded"]
    (error,) = qgis.run("ciclovias:init", {"STREETS": "empty", "OUTPUT": fork.file})["errors"]

    assert "exists already" in error
    assert set(fork.folder.iterdir()) == files and fork.file.read_bytes() == before
