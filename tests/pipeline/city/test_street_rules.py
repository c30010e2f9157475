import pytest
from support.extracts import NO_SEARCH, ROAD, costs, osm_town
from support.towns import line
from support.two_routes import outcome, rule


def test_rules_on_existing_cycleways_and_bans(town):
    tags = [
        f"{ROAD} oneway=yes ref=built",
        f"{ROAD} oneway=yes cycleway=lane ref=paint",
        f"{ROAD} cycleway:right=lane ref=paint;old",
        "highway=pedestrian bicycle=no ref=lifted",
        "highway=pedestrian bicycle=no",
    ]
    ways = [(text, (100 * index, 0), (100 * index, 100)) for index, text in enumerate(tags)]
    ways.append((ROAD, *((100 * index, 0) for index in range(len(tags)))))
    rules = {"built": "existing = true", "paint": "existing = false", "lifted": "buildable = true"}
    more = "".join(f'[[streets.rules]]\nwhere = {{ ref = "{ref}" }}\n{rule}\n' for ref, rule in rules.items())
    found = costs(osm_town(town, ways).run("optimize", plan=NO_SEARCH, more=more))
    assert found["1"][:3] == (100, 100, True)
    assert [found[way] for way in "2345"] == [
        (150, 300, False, True),
        (150, 150, False, True),
        (300, 300, False, True),
        (300, 300, False, False),
    ]


def test_a_street_outside_the_boundary_is_only_ridden_through(town):
    town.streets([line((0, 0), (100, 0)), line((100, 0), (200, 0))], file="s.gpkg")
    more = '[[streets.rules]]\nwhere = { name = "Street *" }\nbuildable = true'
    town.run("load", more=more, plan=NO_SEARCH)
    town.sql("""UPDATE streets SET attributes = attributes || '{"ciclovias:outside": "yes"}' WHERE name = 'Street 1'""")
    states = "SELECT rideable, may_start, buildable FROM blocks JOIN block_costs USING (block_id) ORDER BY name"
    assert town.run("optimize").sql(states) == [(True, True, True), (True, False, False)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "built", "objective"),
    [
        ("rideable = false", ["Back"], 7000),
        ("buildable = false", [], 6000),
        ("buildable = false\npenalty = 2", ["Back"], 7000),
        ("build_cost = 1.01\npenalty = 2", ["Back"], 7000),
    ],
)
def test_rules(two_routes, setting, built, objective):
    assert outcome(two_routes, more=rule(setting)) == (built, objective)


@pytest.mark.slow
def test_a_rule_in_the_outputs(two_routes):
    blocks = (
        two_routes.run(
            more=rule("rideable = false") + '\n[[streets.rules]]\nwhere = { name = "Back" }\nbuild_cost = 0.5'
        )
        .layer("blocks")
        .set_index("name")
    )
    assert (blocks.cost_off["AV Main"], blocks.budget_m["Back"]) == (-1, 200)
    assert two_routes.built() == ["Back", "East", "West"]
