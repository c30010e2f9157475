import json

import pytest
from support.processes import fail, succeed
from support.towns import line, write_layer

from gis_loader.layers import LayerSource
from pipeline.commands.evaluate import evaluate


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


def test_without_comparison_the_lines_are_scored_alone(fork, capsys, monkeypatch):
    monkeypatch.setattr("optimizer.solve", lambda *_, **__: pytest.fail("it searched"))
    source = LayerSource(write_layer(fork.folder / "idea.shp", [line((0, 3), (200, 3))]))
    evaluate(fork.file, source, from_scratch=False, off_street=False, as_json=True, compare=False)
    result = json.loads(capsys.readouterr().out)

    # Ten trips each save half of 200 m. Without it, 14 trips ride 400 m at a cost of 1.5.
    assert "optimised" not in result
    assert result["drawn"]["objective"] == pytest.approx(8400 - 1000)
    assert result["added"]["saved_km"] == pytest.approx(1)
    assert result["added"]["cost_saved"] == pytest.approx(1000 / 8400)
    assert (result["added"]["riders"], result["added"]["trips_helped"]) == (10, 10)


@pytest.mark.slow
def test_no_compare_prints_one_row(fork):
    idea = write_layer(fork.folder / "idea.shp", [line((0, 3), (200, 3))])
    printed = succeed("evaluate", fork.file, idea, "--no-compare").stdout

    assert "optimised" not in printed
    assert "Saving: 11.90 % of the city's riding cost, shared among 10 trips." in printed
