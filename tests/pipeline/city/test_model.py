import csv
import json

import pytest
from support.towns import line, square, write_layer

import optimizer
from gis_loader.layers import LayerSource
from pipeline.commands.evaluate import evaluate
from pipeline.commands.instances import Source, convert
from pipeline.commands.sweep import sweep
from pipeline.errors import StudyError

# Three lone blocks of 100 m on one street, with 30, 20 and 10 trips. Without a cycleway a block costs 150.
BASELINE = 60 * 150
ORDERS = '[must_build]\npath = "must.shp"\n[never_build]\npath = "never.shp"'


@pytest.fixture
def ordered(town):
    """The quietest block is committed and the busiest excluded, so 200 m save 50 m for 10 + 20 trips."""
    town.streets([line((x, 0), (x + 100, 0)) for x in (0, 100, 200)])
    town.zones(**{name: square(100 * place, 0) for place, name in enumerate("ABCD")})
    town.trips(("A", "B", 30), ("B", "C", 20), ("C", "D", 10))
    write_layer(town.folder / "must.shp", [line((200, 0), (300, 0))])
    write_layer(town.folder / "never.shp", [line((0, 0), (100, 0))])
    town.write(more=ORDERS)
    return town


def test_all_commands_follow_the_orders(ordered, capsys):
    expected = BASELINE - 50 * 30
    assert ordered.run("optimize").objective() == expected

    sweep(Source(ordered.file), [], [], {}, ordered.out)
    with (ordered.out / "sweep.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert [float(row[key]) for key in ("objective", "baseline", "built_length")] == [expected, BASELINE, 0.2]

    convert(Source(ordered.file), ordered.folder / "town.txt", None, None, None)
    assert "0.1 km are taken off the budget" in capsys.readouterr().err
    assert optimizer.solve(optimizer.read_instance(ordered.folder / "town.txt")).objective == expected

    drawn = LayerSource(write_layer(ordered.folder / "idea.shp", [line((100, 0), (200, 0))]))
    evaluate(ordered.file, drawn, from_scratch=False, off_street=False, as_json=True)
    scores = json.loads(capsys.readouterr().out)
    assert scores["drawn"]["objective"] == scores["optimised"]["objective"] == expected


def test_a_committed_scheme_on_a_street_that_a_rule_bars(ordered):
    barred = '[must_build]\npath = "must.shp"\n[[streets.rules]]\nwhere = { name = "*" }\nbuildable = false'
    assert ordered.run("optimize", more=barred).objective() == BASELINE - 50 * 10
    assert ordered.sql("SELECT orders_cost_least, orders_cost_most FROM plans") == [(0, pytest.approx(0, abs=1e-6))]


def test_a_budget_below_the_committed_schemes_is_refused(ordered):
    with pytest.raises(StudyError, match=r"\[must_build\] needs 0.100 km"):
        convert(Source(ordered.file), ordered.folder / "town.txt", "0.05", None, None)
