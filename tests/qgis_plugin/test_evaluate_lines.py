import pytest
from support.towns import CRS, EAST, NORTH

pytestmark = pytest.mark.slow


def score(qgis, town, start, end, **more):
    qgis.add_layer(f"LineString?crs={CRS}", "My idea", "memory")
    qgis.add_unsaved("My idea", f"LINESTRING ({EAST + start[0]} {NORTH + start[1]}, {EAST + end[0]} {NORTH + end[1]})")
    return qgis.run("ciclovias:evaluate", {"STUDY": town.file, "LINES": "My idea", **more})


def test_an_unsaved_line_in_a_memory_layer_is_scored(qgis, fork):
    outputs = score(qgis, fork, (3, 0), (3, 400), COMPARE=True)["outputs"]

    # North's four trips each save 200 m, where East's ten could have.
    assert (outputs["RIDERS"], outputs["BUILT_KM"]) == pytest.approx((4, 0.4))
    assert outputs["COST_SAVED"] == pytest.approx(800 / 8400)
    assert outputs["SHARE_OF_BEST"] == pytest.approx(0.4)


def test_a_message_names_the_layer_and_not_its_copy(qgis, fork):
    (error,) = score(qgis, fork, (200, 200), (300, 300))["errors"]
    assert error.startswith("My idea adds no cycleway")
