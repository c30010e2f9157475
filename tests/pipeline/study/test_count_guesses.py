import pandas as pd
import pytest
from support.init_inputs import degrees
from support.towns import grid, square, write_layer

from pipeline.commands.init import init
from pipeline.study.reading import read_study

RIDERS = [30 + 7 * index**2 for index in range(24)]


SITES = degrees((50 + 100 * (index % 4), 100 * (index // 4)) for index in range(24))


@pytest.fixture
def folder(tmp_path):
    write_layer(tmp_path / "streets.gpkg", grid(6), kind=["bike", "car", "both"] * 20)
    write_layer(tmp_path / "zones.gpkg", [square(0, 0), square(200, 0)], zone=["A", "B"], residents=[300, 500])
    (tmp_path / "trips.csv").write_text("from,to,trips\nA,B,10\nB,A,4\n")
    return tmp_path


def proposed(folder, *files):
    (folder / "s.toml").unlink(missing_ok=True)
    init([folder / name for name in ("streets.gpkg", *files)], None, folder / "s.toml", None)
    return read_study(folder / "s.toml")


@pytest.mark.parametrize("position", range(3))
def test_init_knows_counts_by_their_values_in_any_position(folder, position):
    files = ["zones.gpkg", "trips.csv"]
    files.insert(position, "other.csv")
    pd.DataFrame(SITES | {"q": RIDERS}).to_csv(folder / "other.csv", index=False)
    study = proposed(folder, *files)
    assert study.counts.count == ["q"]
    assert study.counts.fit
    assert study.zones.path.name == "zones.gpkg"
    assert study.streets.name is None


def test_init_only_compares_with_few_sites(folder):
    rows = pd.DataFrame(SITES | {"cars": 9000, "cyclists": RIDERS})[:5]
    pd.concat([rows.assign(way="NB"), rows.assign(way="SB")]).to_csv(folder / "other.csv", index=False)
    counts = proposed(folder, "other.csv", "zones.gpkg").counts
    assert (counts.count, counts.direction, counts.fit) == (["cyclists"], "way", False)


def test_stations_and_residents_are_no_counts(folder):
    pd.DataFrame(SITES | {"id": range(24), "bikes": RIDERS}).to_csv(folder / "stations.csv", index=False)
    (folder / "rides.csv").write_text("from,to\n1,2\n3,4\n")
    assert proposed(folder, "stations.csv", "rides.csv").counts is None

    pd.DataFrame(SITES | {"id": range(24), "population_count": RIDERS}).to_csv(folder / "grid.csv", index=False)
    assert proposed(folder, "grid.csv").counts is None


@pytest.mark.parametrize(("more", "days"), [({}, 3), ({"weight": 12.5}, None), ({"date": ["2024-05-01"] * 301}, None)])
def test_init_finds_the_days_of_a_record_but_not_of_a_survey(folder, more, days):
    dates = ["5/1/2024 8:00"] * 100 + ["5/2/2024 9:00"] * 100 + ["5/3/2024 7:00"] * 100 + ["4/30/2024 23:58"]
    pd.DataFrame({"date": dates, "from": "A", "to": "B"} | more).to_csv(folder / "trips.csv", index=False)
    assert proposed(folder, "zones.gpkg", "trips.csv").trips.days == days
