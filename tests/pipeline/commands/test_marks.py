import pytest
from support.drawn_lines import drawn, in_degrees
from support.towns import line

from pipeline.commands.serve import Session
from pipeline.errors import StudyError
from pipeline.running.runner import run_stages
from pipeline.running.workspace import in_workspace

ON_EAST = [(0, 3), (400, 3)]
ON_NORTH = [(3, 0), (3, 400)]


def mark(town, action, *points):
    answer = Session(town.file).answer({"action": action, "shape": in_degrees(*points)})
    return {kind: len(shapes) for kind, shapes in answer["marks"].items()}


def planned(town):
    in_workspace(town.file, None, lambda workspace: run_stages(workspace, ("load", "split", "snap", "optimize")))
    return set(town.built())


@pytest.mark.slow
@pytest.mark.parametrize(("action", "points"), [("committed", ON_NORTH), ("excluded", ON_EAST)])
def test_a_mark_changes_the_plan(fork, action, points):
    assert fork.run("optimize").built() == ["EAST"] * 4
    mark(fork, action, *points)
    assert planned(fork) == {"NORTH"}


def test_the_newer_mark_wins_and_removing_all_restores_the_study(fork):
    before = fork.file.read_bytes()

    assert mark(fork, "committed", *ON_EAST) == {"committed": 4, "excluded": 0}
    assert mark(fork, "committed", (150, 2)) == {"committed": 4, "excluded": 0}
    assert mark(fork, "excluded", (150, 2)) == {"committed": 3, "excluded": 1}
    assert mark(fork, "unmark", *ON_EAST) == {"committed": 0, "excluded": 0}

    assert fork.file.read_bytes().rstrip() == before.rstrip()
    assert list(fork.folder.glob("*.geojson")) == []


def test_the_planners_own_layer_is_copied_and_left_as_it_is(fork):
    fork.write(more=drawn(fork, "must_build", line((0, 0), (0, 200)), more="within_m = 12"))
    own = (fork.folder / "must_build.gpkg").read_bytes()

    assert mark(fork, "committed", (150, 2)) == {"committed": 2, "excluded": 0}

    text = fork.file.read_text()
    assert '# path = "must_build.gpkg"' in text and "\nwithin_m = 12" in text
    assert (fork.folder / "must_build.gpkg").read_bytes() == own


@pytest.mark.parametrize(("action", "message"), [("excluded", "No street"), ("unmark", "no mark there")])
def test_a_click_on_nothing_changes_nothing(fork, action, message):
    before = fork.file.read_bytes()
    with pytest.raises(StudyError, match=message):
        mark(fork, action, (200, 200))
    assert fork.file.read_bytes() == before
