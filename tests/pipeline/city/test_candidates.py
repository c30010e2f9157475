import pytest
import shapely
from support.extracts import write_extract
from support.new_links import draw, links
from support.study_changes import as_toml
from support.towns import EAST, NORTH, grid, line

from pipeline.running.runner import run_stages
from pipeline.running.workspace import in_workspace


@pytest.mark.slow
def test_a_link_joins_only_at_its_ends(town):
    # It stops 10 m short in the south, passes over the middle street, and overshoots by 8 m in the north.
    town.run("split", more=draw(town, over=line((30, 10), (30, 208)), near=line((103, 0), (200, 97))))

    assert links(town) == [("over", 200), ("near", pytest.approx(3 + 97 * 2**0.5 + 3, abs=0.01))]
    assert town.sql(
        "SELECT length_m::int, count(*), count(DISTINCT street_id), bool_and(may_start) FROM blocks "
        "WHERE street_id IS NOT NULL GROUP BY 1 ORDER BY 1"
    ) == [(30, 2, 2, True), (70, 2, 2, True), (100, 10, 10, True)]
    assert town.value("SELECT count(*) FROM vertices") == 11
    assert town.value(
        "SELECT bool_and(ST_DWithin(ST_StartPoint(b.geom), s.geom, 1e-6) AND ST_DWithin(ST_EndPoint(b.geom), t.geom, "
        "1e-6) AND abs(length_m - ST_Length(b.geom)) < 1e-6 AND b.may_start = (street_id IS NOT NULL)) "
        "FROM blocks AS b JOIN vertices AS s ON s.vertex_id = source JOIN vertices AS t ON t.vertex_id = target"
    )
    assert links(town, no_route=True) == []

    town.run("split", more="")
    assert town.lengths() == [100] * 12
    assert town.value("SELECT count(*) FROM candidate_blocks") == 0


@pytest.mark.slow
def test_awkward_lines_are_joined_or_explained(town, capsys):
    section = draw(
        town,
        parts=shapely.MultiLineString([[(50, 100), (50, 50)], [(50, 0), (50, 49)]]),
        loop=line((120, 0), (120, -40), (180, -40), (180, 0)),
        loose=line((200, 100), (260, 100)),
        ramp=line((0, 200), (0, 300)),
        deck=line((0, 300), (100, 200)),
        fork=shapely.MultiLineString([[(0, 0), (50, 50)], [(50, 50), (100, 0)], [(50, 50), (0, 100)]]),
        stub=line((150, 200), (150, 215)),
        nothing=None,
    )
    town.run("split", more=section)

    assert links(town) == [("parts", 100), ("loop", 140)]
    assert town.problems() == {"link_loose_end": 3, "link_unusable": 3}
    assert town.sql("SELECT ST_X(geom), ST_Y(geom) FROM street_problems WHERE subject = 'loose #3'") == [
        (EAST + 260, NORTH + 100)
    ]
    assert town.value("SELECT count(*) FROM vertices") == 9 + 4
    said = " ".join(capsys.readouterr().err.split())
    assert "loose #3 of links.gpkg is left out: an end reaches no street within 25 m" in said
    assert "ramp #4 of links.gpkg is left out: an end meets another new link" in said


@pytest.mark.slow
def test_an_end_prefers_the_ground_and_a_street_that_can_be_ridden(town):
    above, closed = line((0, 88), (200, 88)), line((20, 12), (80, 12))
    town.streets([*grid(), above, closed], level=[0] * 12 + [1, 0], kind=["open"] * 13 + ["closed"])
    rules = 'level = "level"\n[[streets.rules]]\nwhere = { kind = "closed" }\nrideable = false'
    town.run("split", streets=rules, more=draw(town, cut=line((50, 11), (50, 89))))
    assert links(town) == [("cut", 100)]


@pytest.mark.slow
def test_a_link_in_an_extract_passes_a_ferry_and_a_viaduct(town):
    ways = [
        ("highway=residential", (0, 0), (0, 200)),
        ("highway=residential", (300, 0), (300, 200)),
        ("route=ferry bicycle=yes", (0, 0), (10, 100), (300, 0)),
        ("highway=primary bridge=yes layer=1", (300, 200), (288, 100), (288, 50)),
    ]
    write_extract(town.folder / "town.osm", ways)
    draw(town, bridge=line((12, 100), (287, 100)))
    settings = {
        "name": town.name,
        "streets": {"path": "town.osm"},
        "zones": {"path": "zones.gpkg", "id": "zone"},
        "trips": {"path": "trips.csv", "origin": "from", "destination": "to"},
        "candidates": {"path": "links.gpkg"},
        "plan": {"budgets_km": [1]},
    }
    town.file.write_text(as_toml(settings))
    in_workspace(town.file, town.out, lambda workspace: run_stages(workspace, ["load", "split"]))
    assert links(town) == [(None, pytest.approx(300, abs=0.5))]
