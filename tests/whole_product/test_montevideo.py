import json

import geopandas
import networkx as nx
import pytest
from support.processes import check_plan, succeed

pytestmark = pytest.mark.usefixtures("database")


@pytest.fixture(scope="module")
def folder(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("montevideo")
    succeed("fetch", "montevideo", "--from", real_data, "--to", folder)
    return folder


def test_the_avenues(folder, real_data):
    succeed("run", "montevideo.toml", cwd=folder)
    out = folder / "out" / "montevideo"
    assert check_plan(real_data, out) == "holds"
    trips = json.loads((out / "summary.json").read_text())["trips"]
    assert trips["routed"] >= 47_500
    assert [trips["read"], trips["dropped"]["unknown_zone"], trips["dropped"]["within_zone"]] == pytest.approx(
        [109_307.50, 55_028.02, 4_824.71], abs=0.01
    )
    blocks = geopandas.read_file(out / "blocks.shp")
    main = max(nx.connected_components(nx.from_pandas_edgelist(blocks)), key=len)
    for name in ("AV JOSE BELLONI", "AV GRAL RIVERA"):
        assert set(blocks.source[blocks.name == name].isin(main)) == {True}
    assert blocks.name.str.contains("LARRAÑAGA").any()
    problems = geopandas.read_file(out / "problems.shp")
    assert problems.message[problems.kind == "crossing_apart"].str.contains("8 DE OCTUBRE").any()


def test_the_whole_city_in_phases(folder, real_data):
    study = folder / "montevideo-streets.toml"
    study.write_text(
        study.read_text()
        .replace("\nseconds = ", "\niterations = 1\nseconds = 3 # ")
        .replace("resamples", "# resamples")
    )
    succeed("run", study, cwd=folder)
    out = folder / "out" / "montevideo-streets"
    assert check_plan(real_data, out) == "holds"
    first, second, third = (
        set(geopandas.read_file(out / f"{km}km" / "cycleways.shp").block_id) for km in (25, 75, 200)
    )
    assert first < second < third
    assert third.isdisjoint(geopandas.read_file(out / "existing.shp").block_id)


def test_init_writes_a_study_that_runs(folder):
    succeed("init", "avenidas.shp", "geo_2023_segmentos_01.json", "Base Viajes.csv", cwd=folder)
    text = (folder / "study.toml").read_text()
    for guess in (
        'name = "NOM_CALLE"',
        'id = "codigo"',
        'origin = "codsegorigen"',
        'destination = "codsegproposito"',
        'count = "wcal0"',
        'respondent = "NFORM"',
        'smooth = "auto"',
    ):
        assert guess in text
    quick = text.replace("\nseconds = ", "\niterations = 1\nseconds = ").replace("resamples", "# resamples")
    (folder / "study.toml").write_text(quick)
    assert "The layers are in" in succeed("run", "study.toml", cwd=folder).stdout
