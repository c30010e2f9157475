import json
import subprocess

import pytest
from support.drawn_lines import in_degrees
from support.processes import start

from pipeline.commands.serve import Session
from pipeline.errors import StudyError

ALONG_EAST = {"action": "score", "shape": in_degrees((0, 3), (400, 3))}


def test_a_line_gets_its_riders_saving_and_cost(fork):
    fork.write(plan='budgets_km = [0.4]\ncost_per_km = 1000\ncurrency = "EUR"')
    answer = Session(fork.file).answer(ALONG_EAST)

    assert answer["sentences"] == [
        "Riders: 10 of the study's trips on average along it, against 10 without it.",
        "Saving: 23.81 % of the city's riding cost, shared among 10 trips.",
        "Cost: 400 EUR, for 0.40 km of works.",
    ]
    assert len(answer["shapes"]) == 4


def test_a_session_notices_a_changed_file_and_a_table_edited_by_hand(fork):
    session = Session(fork.run("snap").file)
    assert session.answer(ALONG_EAST)["added"]["riders"] == 10

    fork.trips(("A", "B", 250))
    assert session.answer(ALONG_EAST)["added"]["riders"] == 250

    fork.sql("UPDATE pairs SET trips = 7")
    assert session.answer(ALONG_EAST)["added"]["riders"] == 7


def test_the_city_is_read_once_while_nothing_changes(fork, monkeypatch):
    session = Session(fork.file)
    session.answer({"action": "prepare"})

    monkeypatch.setattr("pipeline.city.model.Model.stored", lambda *_: pytest.fail("it was read again"))
    assert session.answer(ALONG_EAST)["added"]["riders"] == 10


def test_a_new_path_is_scored_only_when_asked_for_and_is_then_forgotten(fork):
    fork.trips(("B", "C", 6))
    session = Session(fork.file)
    diagonal = {"action": "score", "shape": in_degrees((400, 0), (0, 400))}

    added = session.answer(diagonal | {"off_street": True})["added"]
    assert (added["riders_before"], added["riders"]) == pytest.approx((0, 6))
    assert added["saved_km"] == pytest.approx(6 * (1.2 - 0.4 * 2**0.5), rel=0.01)
    with pytest.raises(StudyError, match="follows no street"):
        session.answer(diagonal)


@pytest.mark.slow
def test_the_process_outlives_a_mistake_and_ends_with_its_input(fork):
    astray = {"action": "score", "shape": in_degrees((200, 200), (300, 300))}
    process = start("serve", fork.file, stdin=subprocess.PIPE)
    output, _ = process.communicate(f"{json.dumps(astray)}\n{json.dumps(ALONG_EAST)}\n")
    refusal, score = map(json.loads, output.splitlines())

    assert "follows no street" in refusal["error"]
    assert score["added"]["saved_km"] == pytest.approx(2)
    assert process.returncode == 0
