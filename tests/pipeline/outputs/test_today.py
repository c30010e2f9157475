"""Today's picture, the counts and what the trips are, as the outputs show them."""

import json

import pandas as pd
import pytest
import shapely
from support.towns import Town, line, square, write_layer

import ciclovias
from pipeline.commands.run import run
from pipeline.outputs.reliability import match_with_counts
from pipeline.outputs.trip_basis import TripBasis
from pipeline.words import Words

BRIDGE = "Puente <b> $\\x$ {0}"
COUNTS = '[counts]\npath = "counts.gpkg"\ncount = "riders"\nname = "site"'
SCORES = {"sites": 4, "spearman": 0.11, "r2": 0.22, "held_out_spearman": 0.33, "held_out_r2": 0.44}


def road(folder, **sections):
    """Four blocks in a row carry 100, 60, 30 and 10 trips. The counters see 200, 20, 140 and 40, twice as many."""
    town = Town(folder)
    town.streets([line((x, 0), (x + 200, 0)) for x in range(0, 800, 200)])
    town.zones(**{zone: square(200 * place, 0) for place, zone in enumerate("ABCDE")})
    town.trips(("A", "B", 40), ("A", "C", 30), ("A", "D", 20), ("A", "E", 10))
    points = [*(shapely.Point(x, 0) for x in range(100, 800, 200)), shapely.Point(100, 150)]
    names = ["First", BRIDGE, "Third", "Fourth", "Field"]
    write_layer(folder / "counts.gpkg", points, site=names, riders=[200, 20, 140, 40, 7])
    town.write(**{"plan": "budgets_km = []", "more": COUNTS} | sections)
    return town


def page(town):
    return (town.out / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_with_no_budget_today_is_held_against_the_counts(tmp_path, capsys):
    town = road(tmp_path)
    run(town.file, town.out)
    result = ciclovias.read(town.out)

    assert result.plans == [] and sorted(result.today.trips) == [10, 30, 60, 100]
    assert list(result.counts.modelled) == [100, 60, 30, 10] and "held_out" not in result.counts
    assert list(result.counts.compared) == [200, 120, 60, 20]
    assert list(result.counts.verdict) == ["close", "too_high", "too_low", "close"]
    assert any("Field" in message for message in result.problems.message)

    # The ranks differ by 0, 2, 1 and 1, so the correlation is 1 - 6 * 6 / (4 * 15).
    counts = result.summary["counts"]
    assert counts["spearman"] == pytest.approx(0.4)
    assert [site["name"] for site in counts["disagree_most"]] == [BRIDGE, "Third", "Fourth"]

    printed = capsys.readouterr()
    assert "rank correlation of 0.40" in printed.out and f"{BRIDGE}: counted 20, model 120" in printed.out
    assert "whole period" in printed.err and "Optimality gap" not in printed.out
    assert "rank correlation of 0.40" in page(town) and "Puente <b>" not in page(town)
    assert (town.out / "counts.png").exists() and (town.out / "today" / "map.png").exists()
    assert town.stale() == {}


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_a_fit_is_shown_by_its_held_out_figures_and_its_trips_add_up(tmp_path):
    town = road(tmp_path, trips="days = 2", top='language = "es"').run()
    assert list(town.layer("counts").compared) == [50, 30, 15, 5] and town.summary()["trips"]["daily_riders"]

    fit = json.dumps(SCORES | {"fit": "fitted", "why_scaled": None})
    town.sql(f"""
        INSERT INTO fitted_pairs SELECT * FROM pairs;
        UPDATE fitted_pairs SET trips = 3 * trips;
        INSERT INTO fitted_pairs
        SELECT '', '', a.vertex_id, b.vertex_id, 70 FROM access_points a, access_points b WHERE a.zone || b.zone = 'CD';
        UPDATE site_flows SET fitted = counted, held_out = 100;
        UPDATE ciclovias_steps SET facts = jsonb_set(facts, '{{counts}}', '{fit}') WHERE facts -> 'counts' ? 'spearman'
    """)
    town.run()

    trips = town.summary()["trips"]
    assert (trips["kind"], trips["read"], trips["added_by_fit"], trips["routed"]) == ("fitted", 50, 170, 220)
    assert pd.read_csv(town.out / "pairs.csv").trips.sum() == 220
    lines = town.layer("desire_lines")
    assert list(lines.trips) == [15, 30, 45, 60, 70] and lines.length.iloc[-1] == pytest.approx(200)
    assert list(town.layer("counts").verdict) == ["close", "too_high", "close", "too_high"]
    assert "<strong>0,33</strong>" in page(town) and "ajustados a los conteos" in page(town)


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_trips_that_are_only_scaled_are_not_called_fitted_and_bike_share_is_warned_of(tmp_path):
    town = road(tmp_path, more=f"{COUNTS}\nfit = true").run("optimize")
    town.sql("""UPDATE ciclovias_steps SET facts = facts || '{"bike_share": true}' WHERE step ~ 'load_trips'""")
    summary = town.run().summary()

    trips = summary["trips"]
    assert (trips["kind"], trips["added_by_fit"], trips["routed"]) == (
        "counted",
        pytest.approx(100),
        pytest.approx(200),
    )
    assert sorted(town.layer("today/flows").trips) == pytest.approx([20, 60, 120, 200])
    assert "bike_share" in [warning["kind"] for warning in summary["warnings"]]
    assert "too few sites to test a fit" in page(town)


@pytest.mark.slow
def test_reliability_is_three_things_in_order(town, capsys):
    idle = '[[treatments]]\nname = "track"\n[[treatments]]\nname = "ramp"\nwhere = { name = "Nowhere" }'
    run(town.write(plan='budgets_km = [0.1]\nmethod = "busiest"', more=idle), town.out)

    for text in (capsys.readouterr().out, page(town).partition('class="reliability"')[2]):
        answers = ["Match with counts", "never checked", "to the sample", "Not tested", "Optimality gap", "Unknown"]
        places = list(map(text.index, answers))
        assert places == sorted(places)
    assert list(town.layer("today/flows").cycleway) == [0, 0] and ciclovias.read(town.out).counts is None
    assert "treatment_matches_nothing" in [warning["kind"] for warning in town.summary()["warnings"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("basis", "kind", "is_daily_riders", "said"),
    [
        (TripBasis("counted"), "counted", False, "whole period"),
        (TripBasis("counted", days=30), "counted", True, "one day"),
        (TripBasis("counted", days=30, is_bike_share=True), "counted", False, "one day"),
        (TripBasis("scaled", days=1, scenario="ebike"), "scaled", False, "scenario ebike"),
        (TripBasis("estimated"), "estimated", False, "estimate"),
        (TripBasis("estimated", fit="scaled"), "estimated", True, "scaled to the counts"),
        (TripBasis("counted", is_bike_share=True, fit="fitted"), "fitted", True, "fitted to the counts"),
    ],
)
def test_what_the_trips_are(basis, kind, is_daily_riders, said):
    assert (basis.kind, basis.is_daily_riders) == (kind, is_daily_riders)
    assert said in basis.described(Words("en"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"why_scaled": "no_better"}, "no better"),
        ({"why_scaled": "few_sites", "spearman": None, "r2": None}, "too few sites to test a fit"),
        ({"sites": 0}, "not checked"),
    ],
)
def test_a_fit_that_only_scaled_says_why_and_claims_no_held_out_score(changes, said):
    sentences = match_with_counts(SCORES | {"fit": "scaled"} | changes, Words("en"))
    assert said in sentences and "0.33" not in sentences
