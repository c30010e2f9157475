import json

import pytest
from support.processes import fail, succeed
from support.towns import line, write_layer


@pytest.mark.slow
def test_what_if(two_routes):
    write_layer(two_routes.folder / "idea.shp", [line((0, 104), (400, 97)), line((50, 50), (150, 50))])
    result = json.loads(succeed("evaluate", two_routes.file, two_routes.folder / "idea.shp", "--json").stdout)
    assert [(result[plan]["built_m"], result[plan]["objective"]) for plan in ("drawn", "optimised")] == [
        (400, 6000),
        (400, 4000),
    ]
    assert result["unmatched_m"] == pytest.approx(100)
    write_layer(two_routes.folder / "idea.shp", [line((50, 50), (150, 50))])
    assert "adds no cycleway" in fail("evaluate", two_routes.file, two_routes.folder / "idea.shp")
