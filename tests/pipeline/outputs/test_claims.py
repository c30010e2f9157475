"""What the terminal, the report and the summary say was proved."""

import zipfile
from itertools import pairwise, permutations

import pytest
from support.towns import CRS, EAST, NORTH, grid, line, square, write_layer

from gis_loader.trips import places
from pipeline.city.demand.model import DemandModel
from pipeline.commands.run import run
from pipeline.stages import demand
from pipeline.words import Words, set_language

EXACT = 'method = "exact"\n'


@pytest.fixture
def told(town, capsys):
    """Runs the town, and gives its plans, what the terminal said, and the report."""

    def tell(**sections):
        run(town.write(**sections) if sections else town.file, town.out)
        printed = capsys.readouterr()
        return town.summary()["plans"], printed.out + printed.err, (town.out / "report.html").read_text()

    yield tell
    set_language("en")


def straight_street(town, ticks):
    town.streets([line((start, 0), (end, 0)) for start, end in pairwise(ticks)])
    town.zones(*((f"Z{x}", square(x, 0, 1)) for x in ticks))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "conditions", "limit"),
    [
        ("", [], None),
        ('[never_build]\npath = "drawn.gpkg"', ["never_build"], "avoid the excluded streets"),
        ('[must_build]\npath = "drawn.gpkg"', ["must_build"], "include the committed schemes"),
        ('[[streets.rules]]\nwhere = { name = "Street 0" }\nbuildable = false', ["unbuildable_streets"], "build only"),
    ],
)
def test_the_best_plan_is_the_best_only_under_its_conditions(town, told, more, conditions, limit):
    write_layer(town.folder / "drawn.gpkg", [line((0, 0), (100, 0))])
    (plan,), *texts = told(plan="budgets_km = [0.2]", more=more)

    assert plan["conditions"] == conditions and plan["proved_optimal"]
    for text in texts:
        assert ("the best on this budget" in text) == (limit is None)
        assert limit is None or f"Among the plans that {limit}" in text


@pytest.mark.slow
def test_phases_that_were_solved_exactly_need_no_more_time(town, told):
    # The first phase saves 10 x 50 m on the short block. The long one would save 9 x 100 m, but then does not fit.
    straight_street(town, [0, 100, 300])
    town.trips(("Z0", "Z100", 10), ("Z100", "Z300", 9))
    plans, *texts = told(plan=EXACT + "budgets_km = [0.1, 0.2]\nphased = true")

    assert [plan["conditions"] for plan in plans] == [[], ["phases"]]
    assert plans[1]["share_of_best_saving"] == pytest.approx(500 / 900)
    assert plans[1]["share_of_best_in_phases"] == plans[1]["share_proved_by_search"] == 1
    for text in texts:
        assert "keep the earlier phases, it is proved to be the best" in text
        assert "stopped early" not in text and "Raise `seconds" not in text and "Raise seconds" not in text


@pytest.mark.slow
def test_a_search_that_met_its_target_is_not_told_to_take_longer(told):
    _, terminal, _ = told(plan="budgets_km = [0.15]\nshare = 0.5")
    assert "stopped at its target" in terminal and "`seconds`" not in terminal


def saving_on_a_straight_street(town, plan, rows):
    """With one route for each trip, a cycleway saves half of its length, out of 1.5 times the trip's."""
    built = town.layer(f"{plan['folder']}/cycleways").bounds - EAST
    saved = sum(
        trips * 0.5 * (east - west)
        for start, end, trips in rows
        for west, east in zip(built.minx, built.maxx, strict=True)
        if min(start, end) < (west + east) / 2 < max(start, end)
    )
    return saved / sum(trips * 1.5 * abs(end - start) for start, end, trips in rows)


@pytest.mark.slow
def test_a_plan_for_drawn_pairs_is_scored_on_all_trips(town, told):
    ticks = range(0, 2000, 100)
    straight_street(town, ticks)
    rows = [(start, end, 1 + (7 * start + 3 * end) // 100 % 11) for start, end in permutations(ticks, 2)]
    town.trips(*((f"Z{start}", f"Z{end}", trips) for start, end, trips in rows))
    (plan,), *texts = told(plan="budgets_km = [0.5]\niterations = 2", more="[demand]\nmost_pairs = 100")

    expected = saving_on_a_straight_street(town, plan, rows)
    assert plan["conditions"] == ["drawn_pairs"] and plan["all_trips_sampled"] is False
    assert plan["all_trips_saving"] == pytest.approx(expected) != plan["cost_saved"]
    for text in texts:
        assert "a sample of origin-destination pairs" in text and f"the plan saves {100 * expected:.1f} %" in text

    (plan,), terminal, _ = told(more="[demand]\nmost_pairs = 1000")
    assert (plan["conditions"], plan["all_trips_saving"]) == ([], None) and "origin-destination" not in terminal


@pytest.mark.slow
def test_a_plan_for_merged_places_is_scored_at_the_trips_own_ends(town, told, monkeypatch):
    monkeypatch.setattr(places, "MOST_PAIRS", 30)
    ticks = range(0, 2000, 100)
    straight_street(town, ticks)
    rows = [(start, end, 1 + start // 300) for start, end in permutations(ticks, 2)]
    lines = [f"{EAST + start},{NORTH},{EAST + end},{NORTH},{trips}\n" for start, end, trips in rows]
    (town.folder / "trips.csv").write_text("x1,y1,x2,y2,trips\n" + "".join(lines))
    town.file.write_text(
        f'name = "{town.name}"\n[streets]\npath = "streets.shp"\n[plan]\nbudgets_km = [0.5]\n'
        '[trips]\npath = "trips.csv"\n'
        f'origin = ["x1", "y1"]\ndestination = ["x2", "y2"]\ncount = "trips"\ncrs = "{CRS}"\n'
    )
    (plan,), *texts = told()

    assert plan["conditions"] == ["merged_places"]
    assert plan["all_trips_saving"] == pytest.approx(saving_on_a_straight_street(town, plan, rows))
    assert plan["all_trips_saving"] != pytest.approx(plan["cost_saved"])
    assert all("merged on a grid" in text for text in texts)


@pytest.mark.slow
def test_each_half_is_smoothed_by_a_share_chosen_on_that_half_alone(town, monkeypatch):
    ticks = range(0, 1000, 100)
    straight_street(town, ticks)
    town.trips(*((f"Z{start}", f"Z{end}", 1) for start, end in list(permutations(ticks, 2))[::3]))
    chosen_on = {}
    smoothed = []
    pairs = DemandModel.pairs

    def choose(_model, rows, *_):
        share = 0.1 * (1 + len(chosen_on))
        chosen_on[share] = set(rows.index)
        return share

    def draw(model, rows, smooth, *more):
        smoothed.append((smooth, set(rows.index)))
        return pairs(model, rows, smooth, *more)

    monkeypatch.setattr(demand, "best_smoothing", choose)
    monkeypatch.setattr(DemandModel, "pairs", draw)
    town.run("snap", more='[demand]\nsmooth = "auto"\nresamples = 2')

    assert [len(rows) for share, rows in smoothed if share] == [30, 15, 15]
    assert all(rows == chosen_on[share] for share, rows in smoothed if share)


@pytest.mark.slow
def test_streets_in_degrees_open_in_metres(town):
    town.streets(grid(), crs="EPSG:4326")
    with zipfile.ZipFile(town.run().out / f"{town.name}.qgz") as archive:
        project = archive.read(f"{town.name}.qgs").decode()

    assert "EPSG:32721" in project.split("<projectCrs>")[1].split("</projectCrs>")[0]
    assert float(project.split("<xmin>")[1].split("<")[0]) == pytest.approx(EAST, abs=50)


@pytest.mark.slow
def test_a_plan_that_builds_nothing_says_why(told):
    (plan,), *texts = told(plan="budgets_km = [0.1]\nmin_piece_m = 500")
    assert plan["built_m"] == 0
    for text in texts:
        assert "builds nothing" in text and "isolated short section. Raise" in text and "gave up" not in text


@pytest.mark.slow
def test_one_short_project_in_money_and_in_spanish(town, told):
    straight_street(town, [0, 4, 300])
    town.trips(("Z0", "Z300", 1))
    money = 'budgets = [2500]\ncost_per_km = 500000\ncurrency = "UYU"'

    _, terminal, report = told(plan=money)
    assert "(0.004 km, 2,000 UYU)" in terminal and "rests on 1 row of" in terminal
    assert "0.004 km in 1 project<" in report and "trip gets a better" in report and "It costs 2,000 UYU" in report

    _, terminal, report = told(top='language = "es"')
    assert "El proyecto con 2.500 UYU:" in terminal and "(0,004 km, 2.000 UYU)" in terminal
    assert "Advertencia: El plan se apoya en 1 fila de" in terminal and "en 1 proyecto<" in report
    assert not {"the", "budget", "Trips", "of"} & set(terminal.split())


@pytest.mark.slow
def test_money_in_millions_keeps_its_decimals():
    assert Words("en").budget({"budget": 1.5, "currency": "M USD"}) == "1.5 M USD"
