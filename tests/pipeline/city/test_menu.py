"""Plans with a menu of treatments, worked by hand on one street of two blocks."""

import json

import pytest
from support.towns import line, square, write_layer

from gis_loader.errors import InputError
from gis_loader.layers import LayerSource
from pipeline.commands.evaluate import evaluate
from pipeline.errors import StudyError

# An untreated block of 100 m costs 300, a calmed one 200 for 20 m of budget, and a track 100 for 100 m.
MENU = """
[[treatments]]
name = "calming"
penalty = 2
build_cost = 0.2
[[treatments]]
name = "track"
"""


@pytest.fixture
def street(town):
    """Ten trips ride both blocks, and five more the first."""
    town.streets([line((0, 0), (100, 0)), line((100, 0), (200, 0))], name=["West", "East"], way=[1, 0])
    town.zones(A=square(0, 0), B=square(100, 0), C=square(200, 0))
    town.trips(("A", "C", 10), ("A", "B", 5))
    return town


def plan(budgets, more=""):
    return f"budgets_km = {budgets}\npenalty = 3\n{more}"


def built(town):
    rows = "SELECT budget_km, name, treatment, spent_m, cost FROM plan_blocks JOIN blocks USING (block_id) WHERE built"
    return sorted(town.sql(rows))


def test_each_budget_gets_its_mix_and_a_later_phase_pays_the_difference(street):
    street.run("optimize", plan=plan([0.04, 0.12], "phased = true"), more=MENU)
    assert built(street) == [
        (0.04, "East", "calming", 20, 200),
        (0.04, "West", "calming", 20, 200),
        (0.12, "East", "calming", 20, 200),
        (0.12, "West", "track", 100, 100),
    ]
    assert street.objective() == 15 * 100 + 10 * 200


def test_where_limits_a_kind_and_an_idle_one_is_named(street, capsys):
    menu = MENU + 'where = { name = "East" }\n[[treatments]]\nname = "paint"\npenalty = 3\n'
    menu += '[[treatments]]\nname = "bridge"\nwhere = { stress = 4 }'
    street.run("optimize", plan=plan([0.3]), more=menu)
    assert [row[1:3] for row in built(street)] == [("East", "track"), ("West", "calming")]
    told = capsys.readouterr().err
    assert "“paint” lowers the cost of no block" in told and "`where` of the treatment “bridge”" in told


def test_a_kind_that_is_not_two_way_leaves_the_walk(street):
    street.trips(("C", "A", 1), ("A", "C", 1))
    one_way = 'one_way = { column = "way", along = [1], walk_factor = 5 }'
    street.run("optimize", plan=plan([0.2]), streets=one_way, more='[[treatments]]\nname = "lane"\ntwo_way = false')
    assert street.objective() == (100 + 100) + (100 + 500)


@pytest.mark.parametrize(
    ("named", "east", "west"), [("", "calming", "track"), ('treatment = "track"', "track", "calming")]
)
def test_a_committed_block_gets_the_kind_named_or_at_least_the_cheapest(street, named, east, west):
    write_layer(street.folder / "must.shp", [line((100, 0), (200, 0))])
    street.run("optimize", plan=plan([0.12]), more=f'[must_build]\npath = "must.shp"\n{named}\n{MENU}')
    assert [row[2] for row in built(street)] == [east, west]


def test_evaluate_takes_the_kind_from_a_column(street, capsys):
    def scores(*kinds):
        drawn = write_layer(street.folder / "idea.shp", [line((0, 0), (100, 0)), line((100, 0), (200, 0))], kind=kinds)
        study = street.write(plan=plan([0.1]), more=MENU)
        evaluate(study, LayerSource(drawn), from_scratch=False, off_street=False, as_json=True, treatment_column="kind")
        return json.loads(capsys.readouterr().out)

    found = scores("Calming", "track")
    assert (found["drawn"]["objective"], found["drawn"]["spent_m"]) == (15 * 200 + 10 * 100, pytest.approx(120))
    assert found["optimised"]["objective"] == 15 * 100 + 10 * 200
    with pytest.raises(InputError, match="no treatment 'tunnel'"):
        scores("tunnel", "track")


@pytest.mark.parametrize(
    ("menu", "message"),
    [
        (MENU + '[[treatments]]\nname = "Track"', "two .* are named"),
        (MENU + "build_cost = -1", "`build_cost` in .treatments. is -1"),
        (MENU + "cost_per_km = 5000", "needs the `cost_per_km`"),
        (MENU + "where = { stress = 7 }", "levels from 1 to 4"),
    ],
)
def test_a_menu_that_makes_no_sense(street, menu, message):
    with pytest.raises(StudyError, match=message):
        street.run("optimize", more=menu)
