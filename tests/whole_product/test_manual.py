"""The manual's examples are run as a reader would run them, on generated files with the names that they use."""

import json
import re
import shutil
import tomllib
import zipfile
from itertools import permutations
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from support.extracts import degrees, write_extract
from support.manual import PAGES, code, command_lines, examples, merged, page
from support.rasters import FLATS, STREETS, TICKS, write_raster
from support.study_changes import as_toml
from support.towns import line, square, write_layer
from typer.testing import CliRunner

from pipeline import cli
from pipeline.running.runner import run_stages
from pipeline.running.workspace import in_workspace
from pipeline.study.settings import Study

LEAST_STUDY = tomllib.loads(code("toml", page("study-file.md"))[0])
# The tutorial has a test of its own, and the contributors' examples need the code that they add.
HOW_TO = {path.name: text for path, text in PAGES.items() if path.name not in {"tutorial.md", "CONTRIBUTING.md"}}
SETTINGS_SHOWN = [
    pytest.param(example, id=f"{name}-{number}")
    for name, text in HOW_TO.items()
    for number, example in enumerate(code("toml", text), 1)
]
STRESSFUL_AVENUE = {"where": {"class": "avenue"}, "stress": 4}
PEOPLE = {"A": (1200, 310), "B": (830, 45), "C": (2150, 120), "D": (460, 980)}
CENTRES = {"A": (0, 0), "B": (2000, 0), "C": (0, 2000), "D": (2000, 2000)}


def ciclovias(*words):
    result = CliRunner().invoke(cli.app, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def quick(settings):
    """The same study with a search of one iteration."""
    plan = {key: value for key, value in settings["plan"].items() if key != "seconds"}
    return settings | {"plan": plan | {"iterations": 1}}


def rewrite(study_file, change):
    settings = tomllib.loads(study_file.read_text(encoding="utf-8"))
    study_file.write_text(as_toml(change(settings)), encoding="utf-8")


def study_with(example):
    """The manual's least study, with an example put in. A key that replaces another takes its place."""
    added = tomllib.loads(example)
    settings = merged(merged(LEAST_STUDY, {"streets": {"rules": [STRESSFUL_AVENUE]}}), added)
    if "budgets" in settings["plan"]:
        del settings["plan"]["budgets_km"]
    if settings["zones"]["path"].endswith(".tif"):
        settings["zones"] = added["zones"]
        del settings["trips"]
    return settings


def write_streets(folder):
    lines = [line(*points) for _tags, *points in STREETS]
    others = len(lines) - 3
    columns = {
        "name": ["Main Street", "Old Town Lane", "Ring Road", *(f"Street {number}" for number in range(others))],
        "class": ["avenue", "street", "motorway", *["street"] * others],
        "highway": ["primary", "pedestrian", "motorway", *["residential"] * others],
        "direction": [0, 1, -1, *[0] * others],
    }
    write_layer(folder / "streets.shp", lines, **columns)

    far_flats = (FLATS[0], *((x + 1500, y + 1500) for x, y in FLATS[1:]))
    write_extract(folder / "city.osm.pbf", [*STREETS, FLATS, far_flats])

    for name, y in {"cycleways": 2000, "committed": 1500, "excluded": 500, "idea": 0}.items():
        write_layer(folder / f"{name}.shp", [line((0, y), (1000, y))], name=[name])
    write_layer(folder / "bridges.gpkg", [line((0, 0), (500, 500))], name=["Cut"], cost=[100_000])
    write_layer(folder / "traffic-lights.shp", [shapely.Point(500, 0)], name=["Lights"])
    write_raster(folder / "heights.tif", np.tile(np.arange(30.0), (30, 1)))


def write_trips(folder):
    zones = list(CENTRES)
    write_layer(folder / "zones.shp", [square(*at, half=300) for at in CENTRES.values()], zone=zones, need=[3, 1, 1, 1])
    pd.DataFrame(10 * (1 - np.eye(4)), zones, zones).to_excel(folder / "matrix.xlsx")
    write_raster(folder / "population.tif", np.random.default_rng(0).poisson(2, (20, 20)) ** 3)

    places = {zone: degrees(*at) for zone, at in CENTRES.items()}
    census = [(zone, *places[zone], *people) for zone, people in PEOPLE.items()]
    pd.DataFrame(census, columns=["zone", "lon", "lat", "residents", "jobs"]).to_csv(folder / "census.csv", index=False)

    pairs = list(permutations(zones, 2))
    pd.DataFrame(pairs, columns=["origin", "destination"]).assign(trips=10).to_csv(folder / "trips.csv", index=False)
    rides = [(*places[origin], *places[destination]) for origin, destination in pairs]
    ends = ["start_longitude", "start_latitude", "end_longitude", "end_latitude"]
    pd.DataFrame(rides, columns=ends).to_csv(folder / "rides.csv", index=False)


def write_counts(folder):
    sites = [(x + 250, 2000) for x in TICKS[:-1]]
    names = [f"Site {number}" for number in range(len(sites))]
    riders = [1200, 800, 650, 400]
    longitudes, latitudes = zip(*(degrees(*site) for site in sites), strict=True)

    counts = pd.DataFrame({"site": names, "lon": longitudes, "lat": latitudes, "riders": riders})
    counts.to_csv(folder / "counts.csv", index=False)

    positions = [f"{latitude}, {longitude}" for longitude, latitude in zip(longitudes, latitudes, strict=True)]
    with_commas = [f"{count:,}" for count in riders]
    by_year = {"Name": names, "LatLong": positions, "2015": "-", "2016": with_commas, "2017": with_commas, "2018": "-"}
    pd.DataFrame(by_year).to_csv(folder / "counts-as-published.csv", index=False)

    latest = {"aadt_cykler": riders, "aar": [2014, 2016, 2020, 2023], "vejnavn": names, "beskrivelse": names}
    write_layer(folder / "counts-as-published.geojson", shapely.points(sites), crs=4326, **latest)


@pytest.fixture(scope="module")
def city_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    write_streets(folder)
    write_trips(folder)
    write_counts(folder)
    return folder


@pytest.fixture
def in_the_city(city_files, tmp_path, monkeypatch, database):  # noqa: ARG001
    shutil.copytree(city_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("example", SETTINGS_SHOWN)
def test_the_settings_shown_are_valid(example):
    assert Study.model_validate(study_with(example)).name == "mycity"


@pytest.mark.slow
@pytest.mark.usefixtures("database")
@pytest.mark.parametrize("example", SETTINGS_SHOWN)
def test_the_settings_shown_give_a_plan(example, city_files, capsys):
    """One study file serves for all the examples, so that only the steps which an example changes are run."""
    study_file = city_files / "shown.toml"
    study_file.write_text(as_toml(quick(study_with(example)) | {"name": "shown"}), encoding="utf-8")

    def plan(workspace):
        run_stages(workspace, ["load", "split", "snap", "optimize"])
        with workspace.schema.transaction() as db:
            return db.exec_driver_sql("SELECT count(*) FROM plan_blocks WHERE built").scalar()

    assert in_workspace(study_file, city_files / "out", plan) > 0
    assert "no street has" not in capsys.readouterr().err


def commands_shown(*names):
    lines = [words for name in names for example in code("sh", page(name)) for words in command_lines(example)]
    return [words[1:] for words in lines if words[0] == "ciclovias"]


@pytest.mark.slow
@pytest.mark.usefixtures("in_the_city")
@pytest.mark.parametrize(
    "words",
    [words for words in commands_shown("your-city.md", "demand.md", "counts.md") if words[0] == "init"],
    ids=str,
)
def test_each_init_shown_takes_all_of_its_files(words):
    ciclovias(*words)

    written = Path("mycity.toml" if "--name" in words else "study.toml").read_text(encoding="utf-8")
    settings = json.dumps(tomllib.loads(written))
    assert [word for word in words if Path(word).is_file() and word not in settings] == []


@pytest.mark.slow
@pytest.mark.usefixtures("in_the_city")
def test_the_commands_shown_for_a_study_and_its_instance():
    Path("mycity.toml").write_text(as_toml(quick(merged(LEAST_STUDY, {"plan": {"budgets_km": [2]}}))))
    shown = commands_shown("stages.md", "instances.md")
    # Sioux Falls is real data, and tests/optimizer solves it. `convert` goes first, because it writes city.txt.
    runnable = [words for words in shown if "SiouxFalls_net.tntp" not in words]
    for words in sorted(runnable, key=lambda words: words[0] != "convert"):
        ciclovias(*words)

    for written in ("out/mycity/report.html", "out/sweep/sweep.csv", "city.txt", "city.dat"):
        assert Path(written).stat().st_size


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_the_tutorial_leads_to_the_list_of_projects_that_it_describes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tutorial = page("tutorial.md")
    study_file = Path("town.toml")

    for language, example in examples(tutorial):
        if language == "toml":
            rewrite(study_file, lambda settings, example=example: merged(settings, tomllib.loads(example)))
            continue

        for _program, *words in command_lines(example):
            if words[0] == "run":
                rewrite(study_file, quick)
            ciclovias(*words)

    named = {word for word in tutorial.split("`")[1::2] if word.startswith("out/")}
    assert "out/town/town.qgz" in named
    assert [path for path in named if not Path(path).exists()] == []

    projects = geopandas.read_file("out/town/10km/projects.shp")
    table = tutorial.partition("| Heading in QGIS |")[2].partition("\n\n")[0]
    assert {"rank", "bcr"} <= set(table.split("`")[1::2]) <= set(projects.columns)
    with zipfile.ZipFile("out/town/town.qgz") as archive:
        project = archive.read("town.qgs").decode()
    for name in ["Budget of 10 km", "Projects · 10 km", *re.findall(r"^\| ([^|]+) \| `", table, re.MULTILINE)]:
        assert name in tutorial and name in project
    assert sorted(projects["rank"]) == list(range(1, len(projects) + 1))
    assert 0.9 * 10 * 500_000 < projects["cost"].sum() <= 10 * 500_000 + 1
