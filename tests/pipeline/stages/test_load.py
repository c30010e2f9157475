import pandas as pd
import shapely
from support.init_inputs import DEGREES, IDS, METRES


def test_load_swaps_degrees_and_tells_of_unknown_residents(town, capsys):
    table = {"id": IDS, "COORD_X": DEGREES.y, "COORD_Y": DEGREES.x, "people": ["1,200", "-1", "n/a", "80"]}
    pd.DataFrame(table).to_csv(town.folder / "zones.csv", index=False)
    town.file.write_text(
        f'name = "{town.name}"\n[streets]\npath = "streets.shp"\n[zones]\npath = "zones.csv"\nid = "id"\n'
        '[demand]\nresidents = "people"\n[plan]\nbudgets_km = [1]'
    )
    town.write = lambda: town.file

    rows = town.run("load").sql("SELECT residents, ST_AsText(geom) FROM zones ORDER BY zone")
    assert [residents for residents, _ in rows] == [1200, 0, 0, 80]
    assert shapely.from_wkt(rows[3][1]).distance(METRES[3]) < 0.01
    assert "unknown in 2 of 4 zones" in capsys.readouterr().err
