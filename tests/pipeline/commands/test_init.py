import pytest
from support.processes import fail, succeed
from support.towns import grid, square, write_layer

from pipeline.commands.demo_town import write_town
from pipeline.commands.init import init
from pipeline.study.reading import read_study


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_init_finds_columns_by_their_values(tmp_path):
    write_layer(tmp_path / "s.shp", grid(), gid=range(12), calle=list("aabbccddeeff"))
    write_layer(tmp_path / "z.shp", [square(x, 0) for x in (0, 100, 200)], n=[1, 2, 3], k=["041", "057", "063"])
    (tmp_path / "t.csv").write_text("row;a;b;dist_km;w\n1;41;57;0,1;1,5\n2;57;63;0,2;2,25\n3;63;41;0,3;0,5\n")
    init((tmp_path / "s.shp", tmp_path / "z.shp", tmp_path / "t.csv"), None, tmp_path / "new" / "city.toml", None)
    study = read_study(tmp_path / "new" / "city.toml")
    assert (study.streets.name, study.zones.id, study.trips.origin, study.trips.destination, study.trips.count) == (
        "calle",
        "k",
        "a",
        "b",
        "w",
    )


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_init_knows_a_matrix_and_overwrites_nothing(tmp_path):
    write_town(tmp_path)
    arguments = "init", "streets.shp", "zones.shp", "trips.xlsx"
    assert "square matrix" in succeed(*arguments, cwd=tmp_path).stderr
    assert read_study(tmp_path / "study.toml").trips.origin is None
    assert "exists already" in fail(*arguments, cwd=tmp_path)
