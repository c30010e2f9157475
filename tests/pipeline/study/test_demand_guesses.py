from itertools import permutations

import pandas as pd
import pytest
from support.towns import grid, square, write_layer

from pipeline.commands.init import init
from pipeline.study.reading import read_study

CENTRES = {"A": (0, 0), "B": (100, 0), "C": (200, 0), "D": (0, 200), "E": (200, 200)}
COUNTS = [3, 1, 40, 2, 7, 1, 1, 12, 2, 5, 90, 4, 6, 2, 1, 30, 8, 1, 3, 2]


@pytest.mark.parametrize(
    ("columns", "uptake"),
    [
        (["all", "bicycle", "bus"], "go_dutch"),
        (["total", "bicycle", "ebike"], None),
        (["trips"], None),
    ],
)
def test_a_total_of_all_modes_is_not_taken_for_riders(tmp_path, columns, uptake):
    streets = write_layer(tmp_path / "streets.shp", grid())
    zones = write_layer(tmp_path / "zones.shp", [square(*centre) for centre in CENTRES.values()], zone=list(CENTRES))
    trips = pd.DataFrame(permutations(CENTRES, 2), columns=["origin", "destination"])
    trips.assign(**dict.fromkeys(columns, COUNTS)).to_csv(tmp_path / "trips.csv", index=False)

    init([streets, zones, tmp_path / "trips.csv"], None, tmp_path / "study.toml", None)

    study = read_study(tmp_path / "study.toml")
    assert (study.trips.count, study.demand.uptake) == (columns[0], uptake)
