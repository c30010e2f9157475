import pytest
from support.remote_qgis import through_the_window
from support.towns import EAST, NORTH


def on_the_map(*points):
    return [(EAST + x, NORTH + y) for x, y in points]


@pytest.mark.slow
def test_a_planner_draws_marks_and_plans_again_in_the_real_window(profile, fork, tmp_path):
    east = on_the_map((0, 3), (200, 3), (400, 3))
    steps = {
        "planned": {"plan": True},
        "scored": {"tool": "score", "points": east, "picture": "scored.png"},
        "astray": {"tool": "score", "points": on_the_map((200, 200), (300, 300))},
        "excluded": {"tool": "excluded", "points": east},
        "cancelled": {"plan": True, "cancel": True},
        "planned again": {"plan": True, "picture": "planned.png"},
        "unmarked": {"tool": "unmark", "points": on_the_map((150, 2))},
    }
    seen = through_the_window(
        profile, tmp_path, study=fork.file, steps=list(steps.values()), menu="Draw and see", dialog="Run a study…"
    )
    assert seen["faults"] == []
    after = dict(zip(steps, seen["steps"], strict=True))

    assert after["planned"]["built"] == ["EAST"] * 4
    # The town is 400 m across. The hidden background map covers the world.
    assert 400 < after["planned"]["view_height_m"] < 2000
    assert "Saving: 23.81 %" in after["scored"]["answer"]
    assert (after["scored"]["overlays"]["score"], after["scored"]["scored"]) == (4, [10])
    assert "follows no street" in after["astray"]["answer"]
    assert after["excluded"]["overlays"]["excluded"] == 4
    assert after["cancelled"]["answer"].startswith("Stopped") and after["cancelled"]["built"] == ["EAST"] * 4
    assert after["planned again"]["built"] == ["NORTH"] * 4
    assert "With 0.4 km of budget: 9.5 %" in after["planned again"]["answer"]
    assert after["unmarked"]["overlays"]["excluded"] == 3
    assert (seen["dialog"], seen["is_unloaded"]) == ("ciclovias:run", True)
