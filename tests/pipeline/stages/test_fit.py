import networkx as nx
import numpy as np
import pytest
import shapely
from support.towns import line, square, write_layer

from pipeline.database.records import read_facts
from pipeline.running.workspace import in_workspace

COUNTS = '[counts]\npath = "counts.gpkg"\ncount = "riders"\nname = "site"\n'
NO_PLAN = "budgets_km = []"


def count(town, **sites):
    points, riders = zip(*sites.values(), strict=True)
    write_layer(town.folder / "counts.gpkg", list(shapely.points(points)), site=list(sites), riders=list(riders))


def facts(town):
    def read(workspace):
        with workspace.schema.transaction() as db:
            return read_facts(db)

    return in_workspace(town.file, town.out, read)


def test_a_few_sites_only_scale_and_a_site_off_the_streets_is_listed(town):
    count(town, West=((50, 0), 30), East=((150, 0), 50), Lake=((50, 50), 7), Broken=((50, 100), None))
    town.run("optimize", plan=NO_PLAN, more=COUNTS)
    assert town.sql("SELECT counted, modelled, fitted FROM site_flows ORDER BY site") == [
        (30, 10, None),
        (50, 10, None),
    ]
    assert dict(town.sql("SELECT subject, kind FROM count_problems")) == {
        "Lake": "count_off_network",
        "Broken": "count_blank",
    }

    town.run("optimize", plan="budgets_km = [0.2]", more=COUNTS + "fit = true")
    assert town.sql("SELECT trips FROM today_blocks") == [(40,), (40,)] and town.objective() == 40 * 200
    found = facts(town)
    assert found["counts"]["why_scaled"] == "few_sites"


def test_the_fit_recovers_a_known_demand(town):
    """The study has one trip for every pair. In truth, trips fall off towards the east at both ends."""
    random, side, step = np.random.default_rng(0), 11, 400
    graph = nx.grid_2d_graph(side, side)
    place = {node: step * np.array(node) + random.uniform(-60, 60, 2) for node in graph}
    edges = list(graph.edges)
    for a, b in edges:
        graph.edges[a, b].update(length=np.hypot(*(place[a] - place[b])), trips=0.0)
    homes = list(graph)[::3]
    for origin in homes:
        routes = nx.single_source_dijkstra_path(graph, origin, weight="length")
        for destination in homes:
            for edge in nx.utils.pairwise(routes[destination]):
                graph.edges[edge]["trips"] += 50 * np.exp(-0.3 * (origin[0] + destination[0]))
    truth = np.array([graph.edges[edge]["trips"] for edge in edges])

    town.streets([line(place[a], place[b]) for a, b in edges], name=list(map(str, range(len(edges)))))
    town.zones(*((str(zone), square(*place[home])) for zone, home in enumerate(homes)))
    town.trips(*((one, other, 1) for one in range(len(homes)) for other in range(len(homes)) if one != other))
    counted = random.choice(np.flatnonzero(truth), 60, replace=False)
    count(town, **{f"s{edge}": (np.mean([place[end] for end in edges[edge]], axis=0), truth[edge]) for edge in counted})
    town.run("optimize", plan=NO_PLAN, more=COUNTS + "fit = true")

    flows = dict(town.sql("SELECT name::integer, trips FROM today_blocks JOIN blocks USING (block_id)"))
    unseen = np.setdiff1d(np.arange(len(edges)), counted)
    fitted = np.array([flows.get(edge, 0) for edge in unseen])
    found = facts(town)["counts"]
    assert found["fit"] == "fitted" and found["r2"] < 0.5
    assert np.corrcoef(fitted, truth[unseen])[0, 1] ** 2 > 0.9
    assert fitted.sum() == pytest.approx(truth[unseen].sum(), rel=0.1)
