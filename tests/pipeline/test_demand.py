import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist
from support.extracts import write_extract
from support.towns import grid, line, square

import ciclovias
from pipeline.city.demand import gravity
from pipeline.city.demand.draws import draw_rows
from pipeline.city.demand.halves import best_smoothing, halves
from pipeline.city.demand.model import DemandModel
from pipeline.city.demand.uptake import cycled_share
from pipeline.commands.init import init
from pipeline.errors import StudyError
from pipeline.study.settings import Demand

QUICK = "budgets_km = [0.4]\niterations = 2"


def accounts(town):
    trips = town.summary()["trips"]
    assert trips["read"] == pytest.approx(trips["routed"] + sum(trips["dropped"].values()))
    assert pd.read_csv(town.out / "pairs.csv").trips.sum() == pytest.approx(trips["routed"])
    return trips


@pytest.mark.parametrize(
    ("scenario", "shares"),
    [
        ("government_target", (0.0826854, 0.0446254)),
        ("go_dutch", (0.4756473, 0.2858550)),
        ("ebike", (0.5162760, 0.3949714)),
    ],
)
def test_uptake_matches_the_reference_values(scenario, shares):
    assert cycled_share(scenario, np.array([3.0, 5.0]), np.array([0.78, 2])) == pytest.approx(shares, abs=1e-7)


def test_uptake_by_the_routes_length_and_gradient(town):
    town.streets([line((0, 0, 0), (2500, 0, 50)), line((2500, 0, 50), (5000, 0, 0))])
    town.zones(A=square(0, 0), B=square(5000, 0))
    trips = accounts(town.run(more='[demand]\nuptake = "go_dutch"\n[slope]'))
    assert (trips["read"], trips["routed"], trips["kind"]) == (10, pytest.approx(2.85855, abs=1e-4), "scaled")


def test_spread_uses_a_zones_streets_but_no_bridge_and_plans_within_it(town):
    town.streets([*grid(), line((200, 200), (260, 200))], up=[0] * 12 + [1])
    town.zones(A=shapely.box(-9, -9, 150, 250), B=shapely.box(150, -9, 300, 250))
    town.trips(("A", "B", 60), ("A", "A", 30), ("A", "Z", 10))
    trips = accounts(town.run(streets='level = "up"', plan=QUICK, more="[demand]\nspread = true"))
    assert (trips["routed"], trips["dropped"]["unknown_zone"]) == (pytest.approx(90, abs=0.2), 10)
    # Of A's 850 m of street, 200 m lie at its middle vertex.
    leaving = town.sql("SELECT trips_out FROM trip_ends ORDER BY 1 DESC")
    assert (len(leaving), leaving[0][0]) == (9, pytest.approx(90 * 200 / 850, rel=0.06))
    before = (town.out / "pairs.csv").read_text()
    assert (town.run(force=True).out / "pairs.csv").read_text() == before


def generated(zones, decay_m, rows, seed=0):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 12_000, (zones, 2))
    odds = (
        np.outer(*random.lognormal(0, 0.5, (2, zones))) * np.exp(-cdist(places, places) / decay_m) * (1 - np.eye(zones))
    )
    origin, destination = np.divmod(random.choice(zones**2, rows, p=odds.ravel() / odds.sum()), zones)
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "area_m2": 0.0, "vertex": range(zones)})
    sample = pd.DataFrame({"origin": origin, "destination": destination, "trips": 2.5, "rows": 1, "respondent": -1})
    return DemandModel(table, None, Demand(), None), sample, random


@pytest.mark.parametrize("decay_m", [1000, 3000])
def test_a_fit_recovers_the_decay_and_keeps_totals_and_length(decay_m):
    model, rows, random = generated(150, decay_m, 30_000)
    pairs = model.pairs(rows, 1, 10_000, random)
    assert model.decay_m == pytest.approx(decay_m, rel=0.03) and len(pairs) <= 10_000
    for end in ("origin", "destination"):
        assert pairs.groupby(end).trips.sum().tolist() == pytest.approx(
            rows.groupby(end).trips.sum().tolist(), rel=0.01
        )
    distances = cdist(*[model.zones[["x", "y"]]] * 2)
    lengths = [np.average(distances[part.origin, part.destination], weights=part.trips) for part in (pairs, rows)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.02)


def test_auto_smooths_a_thin_sample_but_no_census_and_no_true_pattern():
    model, rows, random = generated(200, 2000, 1000)
    patterned = rows.assign(destination=(rows.origin % 20 + 20), origin=rows.origin % 20)
    assert best_smoothing(model, rows, random) > 0.7 and best_smoothing(model, patterned, random) < 0.1
    assert best_smoothing(*generated(20, 5000, 20_000)) == 0


def test_caps_keep_the_total(monkeypatch):
    rows, trips = draw_rows(np.r_[1000.0, np.ones(5000)], 600, np.random.default_rng(0))
    assert (len(rows) <= 600, trips.sum(), trips[rows == 0].sum()) == (True, pytest.approx(6000), pytest.approx(1000))
    monkeypatch.setattr(gravity, "MOST_ZONES", 50)
    model, rows, random = generated(400, 2000, 2000)
    assert (
        model.pairs(rows, 0.5, 500, random).trips.sum() == pytest.approx(5000) and len(model.districts.distance_m) <= 50
    )


def test_a_household_is_never_on_both_sides():
    _, rows, random = generated(20, 2000, 300)
    for used, held_out in halves(rows.assign(respondent=np.arange(300) // 3), 3, random):
        assert (len(used), len(held_out)) == (150, 150) and set(used.respondent).isdisjoint(held_out.respondent)


@pytest.mark.parametrize(("second", "held_out", "chosen"), [(("A", "B", 10), 1 / 3, 1), (("C", "D", 11), 0, 0.5)])
def test_what_is_sure(town, second, held_out, chosen):
    """Two rows ride one street, or each its own."""
    town.streets([line((0, 0), (400, 0)), line((0, 0), (0, 900)), line((0, 900), (400, 900))])
    town.zones(A=square(0, 0), B=square(400, 0), C=square(0, 900), D=square(400, 900))
    town.trips(("A", "B", 10), second)
    plan = town.run(plan=QUICK, more="[demand]\nresamples = 2").summary()["plans"][0]
    assert (plan["held_out_saving"], plan["sure_m"]) == (pytest.approx(held_out), 400 * (chosen == 1))
    assert list(town.layer("0.4km/cycleways").chosen) == list(town.layer("0.4km/projects").chosen) == [chosen]


def test_an_estimate_from_zones(town):
    town.streets(grid(3, 1000))
    (town.folder / "z.csv").write_text(
        "id,x,y,population,jobs\na,500000,6140000,100,\nb,501000,6140000,0,10\nc,502000,6140000,,10\n"
    )
    init([town.folder / "streets.shp", town.folder / "z.csv"], town.name, town.file, "EPSG:32721")
    town.file.write_text(town.file.read_text().replace("uptake", "# uptake"))
    summary = ciclovias.run(town.file, town.out).summary
    assert (accounts(town)["read"], summary["warnings"][0]["kind"]) == (pytest.approx(100), "estimated")
    by_zone = pd.read_csv(town.out / "pairs.csv").groupby("destination_zone").trips.sum()
    assert by_zone["b"] / by_zone["c"] == pytest.approx(np.exp(1000 / 2000), rel=0.01)


def test_an_estimate_from_buildings_alone(town):
    def building(tags, x):
        return tags, (x, 10), (x + 50, 10), (x + 50, 30), (x, 30), (x, 10)

    street = "highway=residential", *((x, 0) for x in range(0, 1100, 100))
    with pytest.raises(StudyError, match="Give zones"):
        init([write_extract(town.folder / "t.osm", [street])], town.name, town.file, None)
    write_extract(
        town.folder / "t.osm",
        [street, building("building=apartments building:levels=5", 0), building("building=office", 900)],
    )
    init([town.folder / "t.osm"], town.name, town.file, None)
    assert ciclovias.run(town.file, town.out).summary["trips"]["read"] == pytest.approx(1000 * 5 / 50, rel=0.01)
    assert "Trips are an estimate" in (town.out / "report.html").read_text()
