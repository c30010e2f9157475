import numpy as np
import pandas as pd
import pytest
import shapely
from support.demand import QUICK
from support.extracts import write_extract
from support.towns import grid, line, square

import ciclovias
from pipeline.commands.init import init
from pipeline.errors import StudyError


def accounts(town):
    trips = town.summary()["trips"]
    assert trips["read"] == pytest.approx(trips["routed"] + sum(trips["dropped"].values()))
    assert pd.read_csv(town.out / "pairs.csv").trips.sum() == pytest.approx(trips["routed"])
    return trips


@pytest.mark.slow
def test_uptake_by_the_routes_length_and_gradient(town):
    town.streets([line((0, 0, 0), (2500, 0, 50)), line((2500, 0, 50), (5000, 0, 0))])
    town.zones(A=square(0, 0), B=square(5000, 0))
    trips = accounts(town.run(more='[demand]\nuptake = "go_dutch"\n[slope]'))
    assert (trips["read"], trips["routed"], trips["kind"]) == (10, pytest.approx(2.85855, abs=1e-4), "scaled")


@pytest.mark.slow
def test_spread_uses_a_zones_streets_but_no_bridge_and_plans_within_it(town):
    town.streets([*grid(), line((200, 200), (260, 200))], up=[0] * 12 + [1])
    town.zones(A=shapely.box(-9, -9, 150, 250), B=shapely.box(150, -9, 300, 250))
    town.trips(("A", "B", 60), ("A", "A", 30), ("A", "Z", 10))
    trips = accounts(town.run(streets='level = "up"', plan=QUICK, more="[demand]\nspread = true"))
    assert (trips["routed"], trips["dropped"]["unknown_zone"]) == (pytest.approx(90, abs=0.2), 10)
    # Of A's 850 m of street, 200 m lie at its middle vertex.
    leaving = town.sql("SELECT trips_out FROM trip_ends ORDER BY 1 DESC")
    assert (len(leaving), leaving[0][0]) == (9, pytest.approx(90 * 200 / 850, rel=0.06))
    before = (town.out / "pairs.csv").read_text()
    assert (town.run(force=True).out / "pairs.csv").read_text() == before


@pytest.mark.slow
def test_an_estimate_from_zones(town):
    town.streets(grid(3, 1000))
    (town.folder / "z.csv").write_text(
        "id,x,y,population,jobs\na,500000,6140000,100,\nb,501000,6140000,0,10\nc,502000,6140000,,10\n"
    )
    init([town.folder / "streets.shp", town.folder / "z.csv"], town.name, town.file, "EPSG:32721")
    town.file.write_text(town.file.read_text().replace("uptake", "# uptake"))
    summary = ciclovias.run(town.file, town.out).summary
    assert (accounts(town)["read"], summary["warnings"][0]["kind"]) == (pytest.approx(100), "estimated")
    by_zone = pd.read_csv(town.out / "pairs.csv").groupby("destination_zone").trips.sum()
    assert by_zone["b"] / by_zone["c"] == pytest.approx(np.exp(1000 / 2000), rel=0.01)


@pytest.mark.slow
def test_an_estimate_from_buildings_alone(town):
    def building(tags, x):
        return tags, (x, 10), (x + 50, 10), (x + 50, 30), (x, 30), (x, 10)

    street = "highway=residential", *((x, 0) for x in range(0, 1100, 100))
    with pytest.raises(StudyError, match="Give zones"):
        init([write_extract(town.folder / "t.osm", [street])], town.name, town.file, None)
    write_extract(
        town.folder / "t.osm",
        [street, building("building=apartments building:levels=5", 0), building("building=office", 900)],
    )
    init([town.folder / "t.osm"], town.name, town.file, None)
    assert ciclovias.run(town.file, town.out).summary["trips"]["read"] == pytest.approx(1000 * 5 / 50, rel=0.01)
    assert "Trips are an estimate" in (town.out / "report.html").read_text()
