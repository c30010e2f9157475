import pytest
from support.new_links import PLAN, draw
from support.towns import line

from gis_loader.errors import InputError


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["-5", "a lot"])
def test_a_cost_that_is_none_is_refused(town, cell):
    section = draw(town, costs=["7", cell], a=line((0, 0), (100, 100)), b=line((100, 0), (200, 100)))
    with pytest.raises(InputError, match=rf"links.gpkg, feature 2, price: '{cell}' is not clearly a cost"):
        town.run("load", plan=PLAN, more=section)
