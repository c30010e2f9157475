"""Small layouts of works, whose projects, titles and order are worked out by hand."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame

from pipeline.city.project_groups import group_projects
from pipeline.outputs.projects import project_layer

COLUMNS = ["name", "source", "target", "length_m", "spent_m", "treatment", "trips", "saving", "phase", "geom"]


def street(name, *points, trips=10, phase=0, treatment="cycleway"):
    """A block between each point and the next."""
    lines = [shapely.LineString(ends) for ends in pairwise(points)]
    vertices = [x * 100_000 + y for x, y in points]
    return [
        (name, *ends, line.length, line.length, treatment, trips, 1, phase, line)
        for ends, line in zip(pairwise(vertices), lines, strict=True)
    ]


def east(name, start, end, y=0, **more):
    return street(name, *((x, y) for x in range(start, end + 1, 100)), **more)


def blocks(rows):
    return GeoDataFrame(pd.DataFrame(rows, columns=COLUMNS), geometry="geom")


def crossings_at(*places):
    table = pd.DataFrame({"geom": [shapely.Point(place) for place in places]}, dtype=object)
    return GeoDataFrame(table.assign(name="High / Low", spent_m=400, trips=10, saving=1, phase=0), geometry="geom")


def projects(rows, ridden=(), crossings=()):
    """The layer of projects, the longest first."""
    built = blocks(rows).assign(committed=False)
    points = crossings_at(*crossings)
    numbers = group_projects(built, points, blocks(list(ridden)))
    built["project"], points["project"] = np.split(numbers, [len(built)])

    ranked = pd.DataFrame({"rank": np.unique(numbers), "saving_added": 0, "saving_alone": 0, "saving_last": 0})
    plan = SimpleNamespace(phased=False, cost_per_km=None, currency="")
    study = SimpleNamespace(language="en", plan=plan, treatments=True)
    layer = project_layer(built, points, ranked, built[built["name"] != ""], study)
    return layer.sort_values(["length_m", "title"], ascending=False)


def test_streets_are_listed_in_order_round_a_bend():
    rows = east("Back", 900, 1000, y=100) + east("Out", 0, 1000) + street("Turn", (1000, 0), (1000, 100))
    (streets,) = projects(rows).streets
    assert streets in {"Out; Turn; Back", "Back; Turn; Out"}


def test_a_corridor_is_cut_where_its_title_would_need_a_fourth_street():
    rows = [block for at, name in enumerate("ABCD") for block in east(name, 400 * at, 400 * at + 400)]
    layer = projects(rows + east("Far", 0, 5000, y=5000))
    assert sorted(layer.streets[layer.streets != "Far"]) == ["A; B; C", "D"]


@pytest.mark.parametrize(("trips_between", "lengths_m"), [(9, [300]), (2, [200, 100])])
def test_gaps_are_one_project_if_the_same_riders_use_them(trips_between, lengths_m):
    ridden = east("Cycleway", 200, 1400, trips=trips_between)
    layer = projects(east("Mill", 0, 200) + east("Quay", 1400, 1500), ridden)
    assert list(layer.length_m) == lengths_m
    assert (layer.title.iloc[0] == "Small works on Mill and Quay") == (len(layer) == 1)


def test_a_small_work_prefers_its_route_to_a_nearer_street():
    rows = east("Gap", 0, 100) + east("Route", 600, 1200) + east("Beside", 0, 600, y=300)
    assert list(projects(rows, east("Cycleway", 100, 600)).length_m) == [700, 600]
    assert list(projects(rows).name) == ["Beside + Gap", "Route"]


def test_gaps_in_one_street_are_not_titled_as_continuous():
    layer = projects(east("Mill", 0, 400) + east("Mill", 900, 1300), east("Mill", 400, 900))
    assert list(layer.title) == ["Sections of Mill"]


def test_a_crossing_joins_the_works_on_its_route_and_a_remote_one_stands_alone():
    layer = projects(east("Mill", 0, 400), east("Quiet", 400, 1500), crossings=[(1400, 0), (0, 3000)])
    assert list(zip(layer.length_m, layer.crossings, layer.streets, strict=True)) == [
        (400, 1, "Mill"),
        (0, 1, "High; Low"),
    ]


def test_a_project_lies_in_one_phase():
    assert list(projects(east("Mill", 0, 200, phase=1) + east("Mill", 200, 300, phase=2)).length_m) == [200, 100]


@pytest.mark.parametrize("change", [{"treatment": "calming"}, {"trips": 30}])
def test_a_long_street_is_cut_where_its_treatment_or_its_riders_change(change):
    layer = projects(east("Long", 0, 900) + east("Long", 900, 2200, **change))
    assert list(layer.length_m) == [1300, 900]


def test_no_project_is_over_a_third_of_a_grid():
    rows = [block for y in range(0, 1001, 200) for block in east("", 0, 1000, y=y)]
    rows += [block for x in range(0, 1001, 200) for block in street("", *((x, y) for y in range(0, 1001, 200)))]
    lengths_m = projects(rows).length_m
    assert lengths_m.sum() == 12_000
    assert 300 <= lengths_m.min() <= lengths_m.max() <= 4000
