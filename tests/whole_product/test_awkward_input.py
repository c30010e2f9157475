"""Ordinary files that are easy to misread. The town's 10 trips ride 200 m, so its plan costs 2000 and no plan 3000."""

import json
import zipfile

import geopandas
import pandas as pd
import pyogrio
import pytest
import shapely
from support.towns import CRS, EAST, NORTH, Town, grid, line, square, write_layer

from gis_loader.errors import InputError
from gis_loader.layers import LayerSource, read_layer
from pipeline.commands.init import init
from pipeline.errors import StudyError
from pipeline.study.reading import read_study

pytestmark = pytest.mark.slow


def replace_in(town, *changes):
    text = town.write().read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        text = text.replace(old, new)
    town.write = lambda **_: (town.file.write_text(text), town.file)[1]
    return town


def test_a_dead_end_or_a_corner_under_a_viaduct(town):
    town.streets([line((0, 0), (200, 0)), line((100, -90), (100, 0)), line((100, 0), (160, 80))], up=[1, 0, 0])
    assert town.run("split", streets='level = "up"').networks() == 2


@pytest.mark.parametrize("listed", ["['footway', 'steps']", ["footway", "steps"]])
def test_a_rule_matches_any_member_of_a_list(town, listed):
    path = write_layer(town.folder / "s.geojson", grid(), name=list("abcdefghijkl"), kind="")
    layer = json.loads(path.read_text())
    layer["features"][0]["properties"]["kind"] = listed
    path.write_text(json.dumps(layer))
    town.streets_file = path.name
    for pattern in ("steps", "*"):
        town.run("split", more=f'[[streets.rules]]\nwhere = {{ kind = "{pattern}" }}\nrideable = false')
        assert town.sql("SELECT name FROM blocks WHERE NOT rideable") == [("a",)]


def test_a_polygon_among_lines_is_ridden_along_its_outline(town):
    town.streets([line((0, 0), (80, 0)), square(100, 0), line((120, 0), (200, 0))], file="s.geojson")
    assert town.run("optimize", plan="budgets_km = [0]").objective() == 15 * 240


@pytest.mark.parametrize(
    "crs", ["+proj=laea +lat_0=-10 +lon_0=-31 +ellps=GRS80", "+proj=tmerc +lon_0=-57 +axis=wsu +ellps=GRS80"]
)
def test_a_skewed_or_upturned_system_is_not_measured_in(town, crs):
    town.streets([line((0, 0), (100, 100)), line((100, 100), (200, 0))], crs=crs, file="s.gpkg")
    assert town.run("split").lengths() == pytest.approx([141.42] * 2, abs=0.01)
    assert town.value("SELECT srid FROM ciclovias_study") == 32721


@pytest.mark.parametrize("crs", [CRS, "EPSG:4326"])
@pytest.mark.parametrize("stray", [(0, 0), (-9999, -9999), (-1.7e308, -1.7e308)])
def test_stray_vertices_are_left_out_and_placed(town, crs, stray):
    streets = geopandas.read_file(
        write_layer(town.folder / "streets.shp", [*grid(), grid()[0]], crs=crs, name=["a"] * 13)
    )
    start, end = streets.geometry[0].coords
    streets.loc[[0, 12], "geometry"] = [line(start, stray, end), line(stray, (stray[0] + 1, stray[1] + 1))]
    streets.to_file(town.folder / "streets.shp")
    assert (town.run().objective(), town.lengths()) == (pytest.approx(2000), [100] * 12)
    problems = town.layer("problems").to_crs(CRS)
    assert list(problems.kind) == ["stray_vertex"] * 2 and (problems.distance(shapely.Point(EAST, NORTH)) < 300).all()


def test_degrees_labelled_as_utm(town):
    write_layer(town.folder / "streets.shp", grid(), crs=4326, name=["a"] * 12)
    (town.folder / "streets.prj").write_bytes(
        write_layer(town.folder / "x.shp", grid()).with_suffix(".prj").read_bytes()
    )
    with pytest.raises(InputError, match=r"look like degrees.*`crs`"):
        town.run()


@pytest.mark.parametrize(
    ("top", "crs", "unit", "objective"),
    [(11, "EPSG:32721+6360", "", 2740), (11, CRS, 'unit = "ft"', 2740), (-9999, CRS, "", 2000)],
)
def test_heights_in_feet_or_unknown(town, top, crs, unit, objective):
    """Ten feet in 100 m are 3 %, which adds 0.37 of the length."""
    street = shapely.affinity.translate(line((0, 0, 1), (100, 0, top), (200, 0, 21)), EAST, NORTH)
    geopandas.GeoDataFrame({"name": ["a"]}, geometry=[street], crs=crs).to_file(town.folder / "s.gpkg")
    town.streets_file = "s.gpkg"
    assert town.run(more=f"[slope]\n{unit}").objective() == pytest.approx(objective)
    assert town.summary()["problems"] == ({"no_elevation": 1} if top < 0 else {})


def test_streets_as_wkt_or_parquet_and_zones_as_coordinates(town):
    streets = geopandas.read_file(town.folder / "streets.shp")
    streets.to_parquet(town.folder / "s.parquet")
    streets.to_wkt().to_csv(town.folder / "s.csv", sep=";", encoding="utf-16")
    (town.folder / "z.csv").write_text(f"zone;a;b\nA;{EAST},0;{NORTH}\nB;{EAST + 200},0;{NORTH}\n")
    town.streets_file = "s.parquet"
    assert town.run("optimize").objective() == 2000
    town.streets_file = "s.csv"
    town.write(streets=f'crs = "{CRS}"', zones=f'crs = "{CRS}"')
    with pytest.raises(InputError, match="set its `x` and `y`"):
        replace_in(town, "zones.gpkg", "z.csv").run()
    assert replace_in(town, 'id = "zone"', 'id = "zone"\nx = "a"\ny = "b"').run("optimize").objective() == 2000


@pytest.mark.parametrize(
    ("names", "encoding", "mark", "header"),
    [
        (["Łódzka", "Śląska"], "iso8859-2", "88592", 0),
        (["Ленина", "Мира"], "iso8859-5", "8859-5", 0),
        (["Bağdat", "İnönü"], "cp1254", None, 0xCA),
        (["Ленина", "Мира"], "cp1251", None, 0),
        (["中山路", "人民路"], "gbk", None, 0),
    ],
)
def test_names_in_a_code_page(tmp_path, names, encoding, mark, header):
    raw = [name.encode(encoding).decode("latin-1") for name in names]
    path = write_layer(tmp_path / "s.shp", grid()[:2], options={"encoding": "ISO-8859-1"}, name=raw)
    path.with_suffix(".cpg").write_text(mark or "")
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = header
    path.with_suffix(".dbf").write_bytes(table)
    assert read_layer(LayerSource(path)).column("name") == names


def test_the_encoding_of_a_mapinfo_table(tmp_path):
    path = write_layer(tmp_path / "s.tab", grid()[:1], name=["abc"])
    path.with_suffix(".dat").write_bytes(path.with_suffix(".dat").read_bytes().replace(b"abc", "Мир".encode("cp1251")))
    assert read_layer(LayerSource(path, encoding="windows-1251")).column("name") == ["Мир"]


@pytest.mark.usefixtures("database")
def test_odd_paths_and_a_city_across_longitude_180(tmp_path):
    town, zone_60 = Town(tmp_path / "plain"), "+proj=tmerc +lon_0=180 +x_0=500100 +y_0=8000000 +datum=WGS84"
    for name in ("streets.shp", "zones.gpkg"):
        layer = geopandas.read_file(town.folder / name).set_crs(zone_60, allow_override=True)
        layer.to_crs(4326).to_file(town.folder / name)
    town.folder = town.folder.rename(tmp_path / "a!b;c")
    town.file, town.out = town.folder / "town.toml", town.folder / "out!;"
    assert town.run(plan="budgets_km = [0.21]").objective() == pytest.approx(2000, rel=2e-3)
    with zipfile.ZipFile(next(town.out.glob("*.qgz"))) as project:
        assert "UTM" in project.read(project.namelist()[0]).decode().split("</projectCrs>")[0]


@pytest.mark.parametrize("far", [shapely.Point(-57.5, -34.9), shapely.Point(0, 0), shapely.Point(35, 0)])
def test_zones_beyond_the_streets(town, far):
    near = geopandas.read_file(town.folder / "zones.gpkg").to_crs(4326)
    pd.concat([near, geopandas.GeoDataFrame({"zone": ["C"]}, geometry=[far], crs=4326)]).to_file(
        town.folder / "zones.gpkg"
    )
    town.trips(("A", "B", 10), ("A", "C", 90))
    summary = town.run().summary()
    assert (town.objective(), summary["trips"]["dropped"]["outside_network"]) == (2000, 90)
    assert "90 %" in summary["warnings"][0]["message"] and list(town.layer("problems").kind) == ["outside_network"]


def test_outside_m_of_zero_moves_them_with_a_warning(town):
    town.zones(A=square(0, 0), B=square(5000, 0), C=square(100, 100))
    assert "trips_moved" in warned(town.run(more="[repair]\noutside_m = 0"))


def warned(town):
    return [warning["kind"] for warning in town.summary()["warnings"]]


def test_warnings(town):
    assert warned(town.run(plan="budgets_km = [0.05, 0.2]")) == ["few_rows", "budget_too_small", "budget_covers_all"]
    assert warned(town.run(plan="budgets_km = [0.15]")) == ["few_rows", "loose_proof"]
    assert warned(replace_in(town, 'count = "trips"', "").run())[0] == "count_ignored"
    page = (town.out / "report.html").read_text()
    assert page.index("look like counts: trips") < page.index('id="map"')


def test_ids_that_are_keys_or_long(tmp_path):
    shapes, long_ids = [square(0, 0), square(200, 0), square(9, 9)], [613196570331971583, 613196570331971585, None]
    path = write_layer(
        tmp_path / "z.gpkg", shapes, options={"FID": "key"}, key=[7, 31, 40], h3=pd.array(long_ids, "Int64")
    )
    assert read_layer(LayerSource(path)).columns == {"h3": [*map(str, long_ids[:2]), ""], "key": ["7", "31", "40"]}
    (tmp_path / "z.json").write_text(geopandas.GeoDataFrame(geometry=shapes, index=[7, 31, 40]).to_json())
    assert read_layer(LayerSource(tmp_path / "z.json")).column("id") == ["7", "31", "40"]


def test_a_dbf_with_other_records_and_a_path_that_names_it(town):
    town.streets_file = "streets.dbf"
    town.run("load")
    table = (town.folder / "streets.dbf").read_bytes()
    write_layer(town.folder / "streets.shp", grid(4))
    (town.folder / "streets.dbf").write_bytes(table)
    assert town.stale()["load"] == ["the file of [streets] changed"]
    with pytest.raises(InputError, match=r"24 shapes, but streets\.dbf has 12 records"):
        town.run()


def test_a_zone_named_like_a_total_that_is_added_later(town):
    town.trips(("A", "B", 10), ("A", "ALL", 5))
    town.run("snap").zones(A=square(0, 0), B=square(200, 0), ALL=square(0, 200))
    assert town.run("snap").value("SELECT sum(trips) FROM pairs") == 15


def test_messages_name_the_true_cause(town):
    with pytest.raises(StudyError, match="longer than `max_km`"):
        town.run(trips="max_km = 0.01")
    with pytest.raises(StudyError, match=r"Write \[\[streets\.rules\]\]"):
        town.run(more="[streets.rules]\npenalty = 2")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("geo_code1,geo_code2,train,all,bicycle\n7,31,5,9,4\n31,4,0,3,3\n", ("geo_code1", "geo_code2", "all")),
        (
            "w_geocode,h_geocode,S000,SA01,createdate\n7,31,2,1,20230321\n31,4,1,0,20230321\n",
            ("h_geocode", "w_geocode", "S000"),
        ),
        (
            "ride_id,start_id,end_id,start_lat,tripduration\nx,7,31,59.51,400\ny,31,4,59.52,310\n",
            ("start_id", "end_id", None),
        ),
        ("7,31,12\n31,4,9\n4,7,5\n", ("1", "2", "3")),
    ],
)
def test_init_finds_the_count_and_the_layer(tmp_path, text, expected):
    write_layer(tmp_path / "g.gpkg", [shapely.Point(0, 0)] * 20, options={"layer": "nodes"})
    write_layer(tmp_path / "g.gpkg", grid(), options={"layer": "edges"})
    write_layer(tmp_path / "z.shp", [square(x, 0) for x in (0, 100, 200)], k=[4, 7, 31])
    (tmp_path / "t.csv").write_text(text)
    init([tmp_path / name for name in ("g.gpkg", "z.shp", "t.csv")], None, tmp_path / "s.toml", None)
    study = read_study(tmp_path / "s.toml")
    assert (study.trips.origin, study.trips.destination, study.trips.count, study.streets.layer) == (*expected, "edges")


def test_accents_for_excel_and_round_figures(town):
    town.zones(("Peñarol", square(0, 0)), B=square(200, 0))
    town.trips(("Peñarol", "B", 0.1), ("Peñarol", "B", 0.2))
    assert (town.run().out / "pairs.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert (town.out / "pairs.csv").read_text().strip().endswith(",0.3")
    assert pyogrio.read_info(town.out / "blocks.shp")["features"] == 12
