import json
import random
from collections import Counter
from itertools import pairwise

import geopandas
import networkx as nx
import numpy as np
import osmium
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from support.extracts import degrees, osm_town, write_extract
from support.processes import check_plan, succeed
from support.towns import Town, line, square, write_layer

import ciclovias
import optimizer
from gis_loader.errors import InputError
from gis_loader.trips import places
from pipeline.commands.init import init
from pipeline.running.study_models import study_models
from pipeline.study.reading import read_study

pytestmark = pytest.mark.slow


ROAD, QUICK = "highway=residential", 'budgets_km = [0.2]\nmethod = "busiest"'
# Tags, and the factor on the length along the way and against it, then whether it is built, buildable or barred.
ROWS = {
    "railway=rail": None,
    **dict.fromkeys(
        f"highway={kind}"
        for kind in ("construction", "proposed", "abandoned", "raceway", "platform", "corridor", "elevator")
    ),
    "highway=primary area=yes": None,
    **dict.fromkeys(
        ("highway=motorway", "highway=motorway_link", "highway=busway", "highway=primary motorroad=yes"), "closed"
    ),
    "highway=motorway bicycle=yes": (4, 4, "open"),
    **dict.fromkeys((f"highway={kind}" for kind in ("service", "track", "path", "living_street")), (1.1, 1.1, "open")),
    **dict.fromkeys(
        (
            f"{ROAD} {tags}"
            for tags in ("access=no", "vehicle=private", "access=yes vehicle=no", "bicycle=no", "bicycle=use_sidepath")
        ),
        "closed",
    ),
    **dict.fromkeys(
        (
            f"{ROAD} {tags}"
            for tags in (
                "access=destination",
                "access=no bicycle=yes",
                "access=no vehicle=yes",
                "cycleway=shared_lane",
                "cycleway=share_busway",
            )
        ),
        (1.5, 1.5, "open"),
    ),
    **dict.fromkeys(
        (
            "highway=footway",
            "highway=pedestrian",
            "highway=bridleway",
            "highway=pedestrian area=yes",
            f"{ROAD} bicycle=dismount",
        ),
        (3, 3, "open"),
    ),
    "highway=steps": (6, 6, "barred"),
    "highway=footway bicycle=yes": (1.1, 1.1, "open"),
    "highway=footway footway=sidewalk": (3, 3, "barred"),
    **dict.fromkeys(
        (
            f"{ROAD} {tags}"
            for tags in (
                "oneway=yes",
                "oneway=1",
                "oneway=true",
                "junction=roundabout",
                "junction=circular",
                "oneway:bicycle=yes",
            )
        ),
        (1.5, 3, "open"),
    ),
    f"{ROAD} oneway=-1": (3, 1.5, "open"),
    f"{ROAD} oneway=yes oneway:bicycle=no": (1.5, 1.5, "open"),
    f"{ROAD} oneway=yes cycleway=opposite": (1.5, 1.5, "open"),
    f"{ROAD} oneway=yes cycleway:left=opposite_lane": (1.5, 1, "open"),
    **dict.fromkeys(
        (
            "highway=cycleway",
            "highway=path bicycle=designated",
            "highway=footway bicycle=designated",
            f"{ROAD} bicycle_road=yes",
            f"{ROAD} cyclestreet=yes",
            f"{ROAD} cycleway=track",
            f"{ROAD} cycleway:both=lane",
            f"{ROAD} cycleway:left=lane cycleway:right=track",
        ),
        (1, 1, "built"),
    ),
    f"{ROAD} oneway=yes cycleway:right=lane": (1, 3, "built"),
    f"{ROAD} cycleway:right=lane": (1, 1.5, "open"),
    f"{ROAD} cycleway:left=track": (1.5, 1, "open"),
    f"{ROAD} cycleway:right=separate": (1.5, 1.5, "barred"),
    "highway=secondary tunnel=yes": (2.5, 2.5, "barred"),
    "highway=trunk junction=roundabout": (4, 4, "barred"),
    **dict.fromkeys(
        (f"{ROAD} maxspeed={speed}" for speed in ("30", "20~mph", "DE:zone30", "walk")), (1.1, 1.1, "open")
    ),
    f"{ROAD} maxspeed=30~mph": (1.5, 1.5, "open"),
    "highway=primary maxspeed=30": (1.5, 1.5, "open"),
    "highway=primary maxspeed=50 lanes=3": (2.5, 2.5, "open"),
    "highway=tertiary maxspeed=50;60": (4, 4, "open"),
    "highway=tertiary maxspeed=40 lanes=4": (4, 4, "open"),
}


def verdicts(town):
    rows = town.sql(
        "SELECT osm_id, rideable, CASE WHEN existing THEN cost_on ELSE cost_off END / length_m, "
        "CASE WHEN existing THEN back_on ELSE back_off END / length_m, "
        "CASE WHEN existing THEN 'built' WHEN buildable THEN 'open' ELSE 'barred' END "
        "FROM blocks JOIN block_tags USING (block_id) LEFT JOIN block_costs USING (block_id)"
    )
    return {
        int(way): (round(forth, 6), round(back, 6), state) if rides else "closed"
        for way, rides, forth, back, state in rows
    }


@pytest.fixture(scope="module")
def comb(tmp_path_factory, database):  # noqa: ARG001
    """Each row's way is a tooth on one long street."""
    teeth = [(tags, (100 * index, 0), (100 * index, 100)) for index, tags in enumerate(ROWS)]
    spine = ROAD, *((100 * index, 0) for index in range(len(ROWS)))
    town = osm_town(Town(tmp_path_factory.mktemp("comb")), [*teeth, spine])
    town.zones(A=square(0, 0), B=square(2000, 0))
    return town.run(plan=QUICK)


def test_each_rule(comb):
    found = verdicts(comb)
    assert {tags: found.get(way) for way, tags in enumerate(ROWS, 1)} == ROWS


def test_the_outputs_name_tags_and_credit(comb):
    blocks = comb.layer("blocks").set_index("osm_id")
    assert blocks.loc[str(len(ROWS)), ["highway", "stress"]].tolist() == ["tertiary", 4]
    assert comb.summary()["network"]["left_out"] == {"not_a_street": 8, "closed": 9, "small_island": 0}
    assert "OpenStreetMap contributors" in (comb.out / "report.html").read_text() and len(comb.layer("stress"))


def test_settings_and_rules_have_the_last_word(town):
    ways = [
        (f"{ROAD} cycleway=lane", (0, 0), (200, 0)),
        ("highway=footway lit=yes", (0, 0), (0, 100)),
        (f"{ROAD} cycleway:left=track", (200, 0), (200, 100)),
    ]
    more = '[streets.osm]\nlanes = false\ndrive_on = "left"\npenalties = [1, 2, 3, 4]\n'
    more += '[[streets.rules]]\nwhere = { lit = "yes" }\npenalty = 1.2'
    assert verdicts(osm_town(town, ways).run("optimize", more=more)) == {
        1: (2, 2, "open"),
        2: (1.2, 1.2, "open"),
        3: (1, 2, "open"),
    }
    instances = [model.instance(0) for model in study_models(town.file, [1.25, 2])]
    assert [optimizer.evaluate(instance, []).objective for instance in instances] == pytest.approx(
        [3000, 6000], rel=1e-3
    )


def test_nothing_is_built_beside_a_cycleway_or_on_a_pavement(town):
    ways = [
        (ROAD, (0, 0), (200, 0)), (ROAD, (200, 0), (215, 0)), (ROAD, (215, 0), (400, 0)), (ROAD, (0, 0), (0, 12)),
        ("highway=cycleway", (0, 12), (200, 12)), ("highway=footway", (215, 0), (220, -8), (400, -8)),
    ]  # fmt: skip
    states = [verdict[2] for _, verdict in sorted(verdicts(osm_town(town, ways).run("optimize")).items())]
    assert states == ["barred", "open", "open", "open", "built", "barred"]


CROSSINGS = [
    (ROAD, (0, 0), (50, 0), (100, 0), (200, 0)),
    (ROAD, (50, -50), (50, 0), (50, 50)),
    (f"{ROAD} bridge=yes", (100, -50), (100, 0, "above"), (100, 50)),
    (ROAD, (150, -50), (150, 50)),
    (ROAD, (200, 0), (200, 30), (200, 60), (200, 90), (200, 130)),
]


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("t.osm", {"sign": -1}),
        ("t.osm.pbf", {"nodes_last": True}),
        ("t.osm.gz", {"nodes_last": True}),
        ("t.osm.bz2", {}),
    ],
)
def test_ways_meet_only_at_shared_nodes_in_any_file(town, file, options):
    osm_town(town, CROSSINGS, file, missing=[(200, 60)], **options).run("split")
    assert (town.lengths(), town.networks()) == (pytest.approx([30, 40, 50, 50, 50, 100, 100, 150], abs=0.02), 4)


def test_a_street_drawn_by_hand_joins_the_ways(town):
    osm_town(town, CROSSINGS).run("split").sql(
        "INSERT INTO streets (geom) VALUES ('SRID=32721;MULTILINESTRING((500050 6140020, 500100 6140020))')"
    )
    assert town.run("split").networks() == 2


def test_trips_do_not_start_on_a_bridge(town):
    osm_town(town, [(ROAD, (0, 0), (200, 0)), (f"{ROAD} bridge=yes", (200, 0), (200, 100))])
    town.zones(A=square(0, 0), B=square(200, 95))
    assert town.run("optimize", plan="budgets_km = [0]").objective() == pytest.approx(3000, rel=1e-3)


@pytest.mark.parametrize(
    "columns",
    [
        {
            "osm_id": ["1", "2"],
            "highway": ["residential", "steps"],
            "other_tags": ['"oneway"=>"yes","maxspeed"=>"20 mph"', None],
        },
        {"osm_id": ["1", "2"], "fclass": ["residential", "steps"], "oneway": ["F", "B"], "maxspeed": [30, 0]},
        {
            "osmid": ["1", "2"],
            "highway": ["residential", "['footway', 'steps']"],
            "oneway": [True, False],
            "maxspeed": ["30", None],
        },
    ],
)
def test_exported_layers(town, columns):
    town.streets([line((0, 0), (100, 0), (200, 0)), line((100, 0), (100, 50))], file="s.gpkg", **columns)
    init([town.folder / name for name in ("s.gpkg", "zones.gpkg", "trips.csv")], None, town.folder / "new.toml", None)
    assert read_study(town.folder / "new.toml").streets.osm
    assert verdicts(town.run("optimize", more="[streets.osm]")) == {1: (1.1, 3, "open"), 2: (6, 6, "barred")}


@pytest.mark.parametrize("boundary", ['name = "Peñarol"', 'path = "area.gpkg"'])
def test_one_city_out_of_a_region(town, boundary):
    ring = [(-50, -50), (275, -50), (275, 50), (-50, 50)]
    ways = [
        ("", *ring[:3]),
        ("", *ring[2:], ring[0]),
        (ROAD, (0, 0), (200, 0), (900, 0)),
        (ROAD, (0, 0), (0, 30)),
        (ROAD, (50_000, 0), (50_100, 0)),
    ]
    members = "".join(f'<member type="way" ref="{way}" role="outer"/>' for way in (1, 2))
    osm_town(
        town,
        ways,
        more=f'<relation id="5">{members}<tag k="boundary" v="administrative"/><tag k="name" v="Peñarol"/></relation>',
    )
    write_layer(town.folder / "area.gpkg", [shapely.Polygon(ring)])
    assert town.run(more=f"[boundary]\n{boundary}", plan=QUICK).lengths() == pytest.approx([30, 300], abs=0.1)
    assert town.summary()["network"]["left_out"]["outside_boundary"] == 1
    with pytest.raises(InputError, match="no boundary named 'Penyarol'. Did you mean 'Peñarol'"):  # noqa: RUF043
        town.run(more='[boundary]\nname = "Penyarol"')


@pytest.mark.usefixtures("database")
def test_trips_with_coordinates_from_init_to_plan(tmp_path):
    elsewhere = [(ROAD, (60_000, y), (60_100, y)) for y in range(3)]
    write_extract(tmp_path / "t.osm", [(ROAD, (0, 0), (200, 0)), *elsewhere])
    (ax, ay), (bx, by) = degrees(3, 4), degrees(200, 9)
    rows = [f"{ay},{ax},{by},{bx}"] * 7 + [f"{ay},{ax},{ay},{ax}", f"{ay},{ax},0,0", f"{ay},{ax},,"]
    (tmp_path / "t.csv").write_text("\n".join(["a,b,c,d", *rows]))
    init([tmp_path / "t.osm", tmp_path / "t.csv"], None, tmp_path / "located.toml", None)
    study, summary = (
        read_study(tmp_path / "located.toml"),
        ciclovias.run(tmp_path / "located.toml", tmp_path / "out").summary,
    )
    assert (study.trips.origin, study.trips.destination, bool(study.boundary)) == (["b", "a"], ["d", "c"], True)
    assert summary["plans"][0]["baseline"] == pytest.approx(7 * 300, rel=1e-3) and summary["trips"]["sample_rows"] == 7
    assert {cause for cause, trips in summary["trips"]["dropped"].items() if trips == 1} == {
        "within_zone",
        "outside_network",
        "unknown_zone",
    }


def test_many_rows_are_merged_with_the_error_stated(monkeypatch):
    monkeypatch.setattr(places, "MOST_PAIRS", 10_000)
    ends = np.random.default_rng(0).uniform(0, 1000, (100_000, 4))
    merged = places.merge_into_places(pd.DataFrame({"file_row": range(100_000), "trips": 2.0}), ends)
    # The mean distance to the centre of a unit square is 0.3826.
    assert (merged.cell_m, len(merged.places), merged.mean_error_m) == (100, 100, pytest.approx(38.26, rel=0.01))
    assert (merged.trips.trips.sum(), merged.trips.rows.sum()) == (200_000, 100_000)


def independent_graph(path, ids, dead_ends):
    """Ways joined at their nodes, but for the `dead_ends`."""
    graph = nx.Graph()
    for way in osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
        for a, b in pairwise(way.nodes if str(way.id) in ids else ()):
            if a.location.valid() and b.location.valid():
                ends = (round(a.lon, 7), round(a.lat, 7)), (round(b.lon, 7), round(b.lat, 7))
                graph.add_edge(*ends, metres=Geod(ellps="WGS84").inv(*ends[0], *ends[1])[2])
    graph.remove_nodes_from(dead_ends)
    return graph


@pytest.mark.usefixtures("database")
@pytest.mark.parametrize("city", ["oslo/oslo-east.osm.pbf", "porto-alegre/poa_osm.pbf", "helsinki/Helsinki.osm.pbf"])
def test_real_cities(real_data, tmp_path, city):
    extract, trips, draw = real_data / city, real_data / "oslo" / "trips-2022-02.csv", random.Random(0)
    if "oslo" not in city:
        spots = [(node.lon, node.lat) for node in osmium.FileProcessor(extract, osmium.osm.NODE)]
        trips = tmp_path / "t.csv"
        pd.DataFrame(
            [draw.choice(spots) + draw.choice(spots) for _ in range(200)],
            columns=["from_lon", "from_lat", "to_lon", "to_lat"],
        ).to_csv(trips)
    succeed("init", extract, trips, "--name", "city", cwd=tmp_path)
    hills = f"[slope]\nraster = {json.dumps(str(extract.with_name('poa_elevation.tif')))}" * ("poa" in city)
    study = tmp_path / "city.toml"
    # The checker takes paint for a finished cycleway, so it would fault any upgrade of a painted lane.
    settings = study.read_text().replace('lanes = "by_stress"', "lanes = true")
    study.write_text(settings.replace("\nseconds = ", "\niterations = 1\nseconds = 3 # ") + hills)
    out = ciclovias.run(study, tmp_path / "out").folder
    assert check_plan(real_data, out) == check_plan(real_data, out, extract, checker="check_osm.py") == "holds"

    blocks = geopandas.read_file(out / "blocks.shp").query("cost_off >= 0").sort_values("length_m", ascending=False)
    # A relation's ways are not known by its id.
    blocks = blocks[~blocks.osm_id.str.startswith("r")]
    ours = nx.from_pandas_edgelist(blocks, edge_attr="length_m")
    spot = {}
    for vertices, end in ((blocks.source, 0), (blocks.target, -1)):
        places = shapely.get_coordinates(shapely.get_point(blocks.geometry, end)).round(7)
        spot |= dict(zip(vertices, map(tuple, places), strict=True))
    vertices_at = Counter(spot.values())
    barriers = osmium.FileProcessor(extract, osmium.osm.NODE).with_filter(osmium.filter.KeyFilter("barrier"))
    shut = {place for node in barriers if vertices_at[place := (round(node.lon, 7), round(node.lat, 7))] > 1}
    theirs = independent_graph(extract, set(blocks.osm_id), shut)
    reachable = [vertex for vertex in max(nx.connected_components(ours), key=len) if spot[vertex] in theirs]
    first, *others = draw.sample(sorted(reachable), 30)
    mine = nx.single_source_dijkstra_path_length(ours, first, weight="length_m")
    true = nx.single_source_dijkstra_path_length(theirs, spot[first], weight="metres")
    assert [mine[other] for other in others] == pytest.approx([true[spot[other]] for other in others], rel=2e-3)
