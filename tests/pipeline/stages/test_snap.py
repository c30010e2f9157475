import pytest
import shapely
from support.towns import EAST, NORTH, grid, line, square

from gis_loader.errors import InputError
from pipeline.errors import StudyError


def access(town):
    rows = town.sql(f"SELECT zone, ST_X(geom) - {EAST}, ST_Y(geom) - {NORTH}, distance_m FROM access_points")
    return {zone: tuple(round(number, 2) for number in numbers) for zone, *numbers in rows}


def pairs(town):
    return town.sql("SELECT origin_zone, destination_zone, trips FROM pairs ORDER BY 1, 2")


def test_ids_match_by_value_and_rows_are_summed(town):
    town.zones(("0109009", square(0, 0)), ("Centro", square(200, 0)), ("7", square(0, 200)))
    town.trips(("109009", "centro", 1), ("109009.0", " Centro ", 2), (" 0109009", "7.0", 4))
    assert pairs(town.run("snap")) == [("0109009", "7", 4), ("0109009", "Centro", 3)]


def test_ids_that_only_spelling_tells_apart(town):
    town.zones(("01", square(0, 0)), ("1", square(200, 0)))
    town.trips(("01", "1", 1), ("1", "01", 2), ("001", "1", 4))
    assert pairs(town.run("snap")) == [("01", "1", 1), ("1", "01", 2)]


def test_zones_in_pieces_invalid_or_points(town):
    bow_tie = shapely.Polygon([(150, -30), (250, 30), (250, -30), (150, 30)])
    town.zones(
        ("A", square(0, 0)),
        ("A", square(0, 200)),
        ("A", square(0, 100)),
        ("", square(9, 9)),
        B=bow_tie,
        C=shapely.Point(197, 196),
    )
    assert access(town.run()) == {"A": (0, 100, 0), "B": (200, 0, 0), "C": (200, 200, 5)}
    assert town.summary()["problems"] == {"zone_merged": 1, "zone_repaired": 1, "zone_unusable": 1}
    assert list(town.layer("zones").zone) == ["A", "B", "C"]


def test_only_points_as_zones(town):
    town.zones(A=shapely.Point(3, 4), B=shapely.Point(200, 0))
    assert set(town.run().layer("zones").geom_type) == {"Point"}


def test_a_vertex_inside_beats_a_nearer_one_outside(town):
    hook = shapely.box(-5, -5, 5, 60).union(shapely.box(-5, 60, 60, 95))
    town.zones(A=hook, B=square(260, 40, 10), C=square(1000, 0), crs="EPSG:4326")
    found = access(town.run("snap"))
    assert (found["A"][:2], found["B"], found["C"]) == ((0, 0), (200, 0, 72.11), (200, 0, 800))
    assert town.sql("SELECT kind, subject FROM zone_problems") == [("far_zone", "C")]


def test_islands_are_passed_over_but_two_towns_keep_their_trips(town):
    town.streets([*grid(), line((0, -60), (40, -60)), *grid(at=(5000, 0))])
    town.zones(A=square(0, -60), B=square(200, 0), C=square(5000, 0), D=square(5200, 0))
    town.trips(("A", "B", 1), ("C", "D", 2), ("A", "D", 4))
    assert access(town.run())["A"] == (0, 0, 60)
    assert (pairs(town), town.summary()["trips"]["dropped"]["unreachable"]) == ([("A", "B", 1), ("C", "D", 2)], 4)
    assert town.problems() == {"island": 1, "separate_network": 1}


def test_every_dropped_trip_is_counted_and_placed(town):
    town.zones(A=square(0, 0), B=square(200, 0), C=square(0, -45), D=square(200, 200))
    town.trips(
        ("A", "B", 1), ("A", "A", 2), ("A", "Z", 4), ("", "B", 8), ("A", "C", 16), ("A", "D", 32), ("Y", "Z", 64)
    )
    dropped = {
        "unknown_zone": 76,
        "within_zone": 2,
        "same_vertex": 16,
        "unreachable": 0,
        "too_long": 32,
        "outside_network": 0,
    }
    assert (
        town.run(trips="max_km = 0.3").summary()["trips"].items()
        >= {"read": 127, "routed": 1, "dropped": dropped, "sample_rows": 1}.items()
    )
    placed = town.layer("problems").set_index("kind")
    assert placed.trips.to_dict() == {
        "blank_zone": 8,
        "same_vertex": 16,
        "too_long": 32,
        "unknown_zone": 4,
        "within_zone": 2,
    }
    assert placed.message["unknown_zone"].endswith("correct the ids: Z")
    assert placed.geometry["blank_zone"].x == EAST + 200


def test_no_trip_left_shows_ids_from_both_files(town):
    town.trips(("Z1", "Z2", 5))
    with pytest.raises(StudyError, match=r"trips\.csv look like 'Z1'.*zones\.gpkg like 'A', 'B'"):
        town.run()


def test_layers_that_do_not_overlap(town):
    town.zones(A=square(90_000, 0))
    with pytest.raises(InputError, match=r"zones\.gpkg does not overlap the streets: it lies 90 km away"):
        town.run()
