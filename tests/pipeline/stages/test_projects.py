import csv

import pytest
from support.drawn_lines import QUICK
from support.towns import line, square
from support.two_routes import rule


@pytest.mark.slow
def test_projects_are_named_and_ranked(two_routes):
    two_routes.trips(("A", "B", 10), ("C", "D", 30))
    with (two_routes.run(plan="budgets_km = [0.8]").out / "0.8km" / "projects.csv").open() as file:
        projects = [(row["name"], {row["from"], row["to"]}, float(row["per_km"])) for row in csv.DictReader(file)]
    assert projects == [("Back", {"West", "East"}, 15), ("AV Main", {"West", "East"}, 5)]


@pytest.mark.slow
def test_a_short_piece_joins_the_project_it_touches(two_routes):
    two_routes.trips(("C", "B", 10), ("A", "B", 1))
    projects = two_routes.run(plan="budgets_km = [0.5]", more=rule("rideable = false")).layer("0.5km/projects")
    assert (list(projects.name), list(projects.length_m)) == (["Back + East"], [500])


@pytest.mark.slow
def test_corridors_cross_names_and_come_in_building_order(town):
    lines = [
        line((0, 0), (600, 0)),
        line((600, 0), (1200, 30)),
        line((600, 0), (600, 600)),
        line((0, 0), (0, -50)),
        line((1200, 30), (1200, -50)),
    ]
    town.streets(lines, name=["AV ITALIA", "RAMBLA", "SIDE", "BV ARTIGAS", "COMERCIO"])
    town.zones(A=square(0, 0), B=square(1200, 30), C=square(600, 600))
    town.trips(("A", "B", 10), ("A", "C", 4))
    projects = town.run(plan="budgets_km = [1.81]" + QUICK).layer("1.81km/projects")
    assert projects.title[0] in {
        f"Rambla + Av Italia, from {a} to {b}" for a, b in (("Bv Artigas", "Comercio"), ("Comercio", "Bv Artigas"))
    }
    for saving in (projects.adds_km, projects.alone_km, projects.last_km):
        assert list(saving) == pytest.approx([0.5 * (14 * 0.6 + 10 * 0.60075), 0.5 * 4 * 0.6], abs=1e-4)
