import pytest
import shapely
from support.priorities import PRIORITY, two_trips, zones
from support.towns import EAST, NORTH


@pytest.mark.slow
def test_located_trips_take_the_zone_around_them_or_a_grid(town, monkeypatch):
    two_trips(town)
    zones(town, {"west": shapely.box(-50, -50, 120, 50)}, need=[3])
    rows = [f"{EAST + a},{NORTH + 5},{EAST + b},{NORTH + 5},{count}" for a, b, count in ((1, 99, 10), (201, 599, 12))]
    (town.folder / "trips.csv").write_text("\n".join(["x0,y0,x1,y1,trips", *rows]))
    ends = 'origin = ["x0", "y0"]\ndestination = ["x1", "y1"]\ncrs = 32721'
    text = town.write(zones=PRIORITY).read_text().replace('origin = "from"\ndestination = "to"', ends)
    monkeypatch.setattr(town, "write", lambda: town.file)
    by_zone = "SELECT zone, trips FROM zone_access WHERE budget_km IS NULL ORDER BY 1"

    town.file.write_text(text)
    assert town.run("optimize").built() == ["short"]
    assert town.sql("SELECT trips, weight FROM pair_weights ORDER BY 1") == [(10, 3), (12, 1)]
    assert town.sql(by_zone) == [("", 12), ("west", 10)]

    town.file.write_text(text.replace(f'[zones]\npath = "zones.gpkg"\nid = "zone"\n{PRIORITY}', ""))
    assert town.run("optimize").built() == ["long"]
    assert town.sql(by_zone) == [("1", 16), ("2", 6)]
