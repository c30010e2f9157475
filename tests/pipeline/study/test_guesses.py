"""What `init` makes of columns whose names or values mislead, and what `load` then makes of the zones."""

import zipfile

import pandas as pd
import pytest
from support.init_inputs import DEGREES, IDS, METRES
from support.towns import CRS, grid, square, write_layer

from gis_loader.errors import InputError
from pipeline.commands.init import init
from pipeline.errors import StudyError
from pipeline.study.reading import read_study

TWO_PAIRS = [(11, 12), (13, 14)] * 6
SKEWED = [3, 1, 40, 2, 7, 1, 1, 12, 2, 5, 90, 4]
SMALL_IDS = [5, 17, 9, 30, 2, 21, 14, 8, 27, 11, 19, 24]
DAYS = [f"2021-03-{day:02}" for day in range(1, 13)]
STATIONS = {"id": IDS, "lon": DEGREES.x, "lat": DEGREES.y}
EVERY_PAIR = [(origin, destination) for origin in IDS for destination in IDS if origin != destination]


@pytest.fixture
def folder(tmp_path):
    write_layer(tmp_path / "streets.geojson", grid(), crs=4326)
    pd.DataFrame(STATIONS).to_csv(tmp_path / "zones.csv", index=False)
    write_trips(tmp_path, TWO_PAIRS)
    return tmp_path


def write_trips(folder, pairs, **columns):
    pd.DataFrame(pairs, columns=["o", "d"]).assign(**columns).to_csv(folder / "trips.csv", index=False)


def proposed(folder, *files):
    init([folder / name for name in ("streets.geojson", *files)], None, folder / "s.toml", None)
    return read_study(folder / "s.toml"), (folder / "s.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("pairs", "columns"),
    [
        (TWO_PAIRS, {"Bici": [4000 + 37 * number for number in SMALL_IDS]}),
        (EVERY_PAIR, {"bike": [29 * number for number in SMALL_IDS]}),
        (EVERY_PAIR, {"Fahrrad": SMALL_IDS, "Tag": DAYS}),
        (TWO_PAIRS, {"fiets": SMALL_IDS}),
        (EVERY_PAIR, {"nacimiento": [1960 + number for number in SMALL_IDS]}),
        (EVERY_PAIR, {"kod": [f"0{number}" for number in SKEWED]}),
        (EVERY_PAIR, {"varighet": [4.5, 15, 41, 4, 11, 37.5, 14, 10, 27, 44, 36, 26]}),
        (EVERY_PAIR, {"n": range(1, 13)}),
    ],
)
def test_numbers_that_count_nothing_are_offered_but_not_used(folder, pairs, columns):
    write_trips(folder, pairs, **columns)
    study, text = proposed(folder, "zones.csv", "trips.csv")
    assert study.trips.count is None
    assert f'# count = "{next(iter(columns))}"    # unsure' in text


@pytest.mark.parametrize(
    ("pairs", "columns", "count"),
    [
        (EVERY_PAIR, {"bici": SKEWED}, "bici"),
        (EVERY_PAIR, {"matkat": SKEWED}, "matkat"),
        (EVERY_PAIR, {"trips": [1000 + 100 * number for number in SMALL_IDS]}, "trips"),
        (TWO_PAIRS, {"viajes_por_dia": SKEWED}, "viajes_por_dia"),
        (TWO_PAIRS, {"Jahr": 2020, "Tag": DAYS, "Fahrten": SKEWED}, "Fahrten"),
        (TWO_PAIRS, {"total_duration": SKEWED, "account": SMALL_IDS, "respondent": SKEWED, "day": DAYS}, None),
    ],
)
def test_a_count_is_still_found(folder, pairs, columns, count):
    write_trips(folder, pairs, **columns)
    assert proposed(folder, "zones.csv", "trips.csv")[0].trips.count == count


@pytest.mark.parametrize(
    "names",
    [
        ("population_density", "pop_women", "population", "unemployed", "jobs"),
        ("Einwohnerdichte", "Einwohner_weiblich", "Bevölkerung", "Arbeitslose", "Arbeitsplätze"),
        ("densité_pop", "pop_femmes", "habitants", "sans_emploi", "emplois"),
        ("pop_por_km2", "pop_mulheres", "população", "desempregados", "empregos"),
        ("bevolkingsdichtheid", "inwoners_vrouwen", "aantal_inwoners", "werklozen", "banen"),
        ("pob_a", "pob_b", "pob_c", "desempleo", "empleos"),
    ],
)
def test_residents_and_jobs_among_their_lookalikes(folder, names):
    shapes = [square(x, 0, half) for x, half in ((0, 5), (40, 10), (100, 20), (200, 25))]
    values = [[10_000, 5000, 2500, 2000], [52, 99, 210, 240], [100, 200, 400, 500], [9, 9, 9, 9], [1, 2, 3, 4]]
    write_layer(folder / "zones.gpkg", shapes, **dict(zip(names, values, strict=True)))
    study, text = proposed(folder, "zones.gpkg")
    assert (study.demand.residents, study.demand.attractions) == (names[2], names[4])
    assert all(repr(names[other]) in text for other in (0, 1, 3))


def test_a_density_alone_is_no_residents(folder):
    pd.DataFrame(STATIONS | {"pop_density": [5, 6, 7, 8]}).to_csv(folder / "zones.csv", index=False)
    study, text = proposed(folder, "zones.csv")
    assert study.demand.residents is None
    assert '# residents = "pop_density"' in text


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        ({"COORD_X": DEGREES.x, "COORD_Y": DEGREES.y}, ("EPSG:4326", None)),
        ({"breite": DEGREES.y, "laenge": DEGREES.x}, ("EPSG:4326", "laenge")),
        ({"x": METRES.x, "y": METRES.y}, (CRS, None)),
        ({"lon": METRES.x, "lat": METRES.y}, (CRS, None)),
    ],
)
def test_zones_with_no_system_are_put_on_the_streets(folder, places, expected):
    pd.DataFrame({"id": IDS} | places).to_csv(folder / "zones.csv", index=False)
    zones = proposed(folder, "zones.csv", "trips.csv")[0].zones
    assert zones.x == expected[1]
    points = METRES if expected[0] == CRS else DEGREES
    assert points.set_crs(zones.crs, allow_override=True).to_crs(CRS).distance(METRES).max() < 2


def test_the_sheet_of_zones_that_the_trips_use(folder):
    with pd.ExcelWriter(folder / "zones.xlsx") as book:
        pd.DataFrame({"Notes": ["From the operator"]}).to_excel(book, sheet_name="notes", index=False)
        pd.concat([pd.DataFrame(STATIONS | {"id": list("abcd")})] * 2).to_excel(book, sheet_name="old", index=False)
        pd.DataFrame(STATIONS).to_excel(book, sheet_name="new", index=False)
    assert proposed(folder, "zones.xlsx", "trips.csv")[0].zones.layer == "new"


def test_a_month_in_two_files(folder):
    with zipfile.ZipFile(folder / "month.zip", "w") as archive:
        archive.writestr("1.csv", "o,d\n11,12\n13,14\n")
        archive.writestr("2.csv", "o,d\n12,11\n14,13\n")
    study, text = proposed(folder, "zones.csv", "month.zip")
    assert study.trips.sheet is None
    assert "the 2 files" in text


@pytest.mark.parametrize("table", ["id,a,b\n11,1,2\n12,3,4\n", "id,x,y\n11,9e7,9e7\n", "id,wkt\n11,LINESTRING EMPTY\n"])
def test_no_setting_is_named_before_there_is_a_study(folder, table):
    (folder / "zones.csv").write_text(table)
    with pytest.raises((InputError, StudyError), match=r"^[^`]*zones\.csv[^`]*$"):
        proposed(folder, "zones.csv", "trips.csv")


@pytest.mark.parametrize("out", ["trips.csv", "TRIPS.csv", "zones.prj"])
def test_an_input_is_never_written_to(folder, out):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(StudyError, match="Choose another file"):
        init([folder / name for name in ("streets.geojson", "zones.csv", "trips.csv")], None, folder / out, None)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
