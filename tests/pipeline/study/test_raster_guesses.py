import tomllib

import numpy as np
import pytest
from support.extracts import write_extract
from support.rasters import FLATS, STREETS, write_raster

from pipeline.errors import StudyError
from pipeline.study.guesses import propose

HILL = 40 + np.add.outer(np.arange(20), np.arange(20))
PATCHES = np.random.default_rng(0).choice([0, 0, 3.5, 80], (20, 20))


def proposed(folder, name, values):
    paths = [write_extract(folder / "town.osm", [*STREETS, FLATS]), write_raster(folder / name, values)]
    return propose(paths, "town", folder / "town.toml", None).text()


@pytest.mark.parametrize(
    ("name", "values", "section", "unsure"),
    [
        ("ury_ppp_2020.tif", PATCHES, "zones", False),
        ("tile.tif", PATCHES, "zones", True),
        ("population.tif", HILL, "zones", True),
        ("ury_ppp_2020.tif", np.exp(np.indices((20, 20))[1] / 2.4) / 10, "zones", False),
        ("dem.tif", HILL, "slope", False),
        ("tile.tif", HILL, "slope", True),
        ("tile.tif", HILL + 2500, "slope", False),
        ("tile.tif", HILL - 50, "slope", False),
    ],
)
def test_init_tells_residents_from_heights(tmp_path, name, values, section, unsure):
    text = proposed(tmp_path, name, values)
    study = tomllib.loads(text)
    assert study.keys() & {"zones", "slope", "demand"} == {section, "demand"}
    assert list(study[section].values()) == [name]
    assert ("Unsure" in text) == unsure


@pytest.mark.parametrize(("name", "values"), [("tile.tif", np.full((20, 20), 7)), ("population.tif", HILL + 2500)])
def test_init_asks_where_it_cannot_tell(tmp_path, name, values):
    with pytest.raises(StudyError, match="residents of each cell, or heights"):
        proposed(tmp_path, name, values)
