"""Bridges and cuts that a planner proposes."""

from support.towns import write_layer

PLAN = "budgets_km = [0.2]\npenalty = 2\ncost_per_km = 100000\niterations = 1"
LINKS = """
SELECT name, round(length_m::numeric, 2)::float8 FROM candidate_blocks JOIN blocks USING (block_id)
WHERE no_route = {} ORDER BY feature
"""


def draw(town, more="", costs=None, **lines):
    """Write the links, and give their section."""
    columns = {"label": list(lines)} | ({"price": costs} if costs else {})
    write_layer(town.folder / "links.gpkg", list(lines.values()), **columns)
    return '[candidates]\npath = "links.gpkg"\nname = "label"\n' + ('cost = "price"\n' if costs else "") + more


def links(town, *, no_route=False):
    return town.sql(LINKS.format(no_route))
