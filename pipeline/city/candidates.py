"""Adds the new links of [candidates] as blocks, each joined to the streets at its two ends and nowhere else."""

from itertools import combinations
from typing import NamedTuple

import networkx as nx
import pandas as pd
import shapely
from shapely.ops import substring
from sqlalchemy import Connection

from pipeline.city.landings import Landing, find_landing, vertex_at
from pipeline.city.matching import TOUCHING_M
from pipeline.console import say
from pipeline.database.queries import run_scripts, value
from pipeline.database.tables import add_rows, read_layer, read_table
from pipeline.study.settings import Candidates
from pipeline.words import _, ngettext, number

_DRAWN = "SELECT feature, coalesce(name, '') AS name, geom FROM candidates ORDER BY feature"
_NETWORKS = "SELECT vertex_id, network FROM vertices WHERE vertex_id = ANY(:ids)"


class _NewLink(NamedTuple):
    feature: int
    name: str | None
    source: int
    target: int
    geom: shapely.LineString


def add_candidates(db: Connection, section: Candidates, ferries: list[int]) -> None:
    """Add a block for each new link that can be joined to the streets.

    Where a new link joins networks that are apart today, a second block is added as its stand-in. Trips ride that one,
    at a high cost, until the new link is built.

    Args:
        db: A transaction on the study's tables.
        section: The study's [candidates].
        ferries: The ids of the streets that are ferries, on which no new link may end.

    """
    drawn = read_layer(db, _DRAWN)
    new_links = []
    for feature, name, shape in drawn.itertuples(index=False):
        others = drawn["geom"][drawn["feature"] != feature].to_numpy()
        joining = _Joining(db, section, ferries, subject=f"{name} #{feature}".strip())
        line = joining.usable_line(shape, shapely.geometrycollections(others))
        if line is not None:
            new_links.append(_NewLink(feature, name or None, *joining.join(line)))

    message = ngettext("  {count} new link may be built", "  {count} new links may be built", len(new_links))
    say(message.format(count=number(len(new_links))))
    if new_links:
        _store(db, new_links, no_route=False)

    spanning = _merge_networks(db, new_links)
    if spanning:
        _store(db, [new_link._replace(name=None) for new_link in spanning], no_route=True)
        say(_("  New links join streets that are apart today. Trips between them count `no_route_m` until then."))


class _Joining(NamedTuple):
    """Joins one feature to the streets, or says why it cannot."""

    db: Connection
    section: Candidates
    ferries: list[int]
    subject: str

    def usable_line(self, shape: shapely.Geometry | None, others: shapely.Geometry) -> shapely.LineString | None:
        """The feature as one line, if its ends reach two places on the streets."""
        line = _as_one_line(shape)
        if line is None:
            reason = _("it is not one line with two ends. Draw it with no gap, branch or ring.")
            self._leave_out("link_unusable", reason, shapely.point_on_surface(shape))
            return None

        tips = shapely.get_point(line, [0, -1])
        landings = [self._landing(tip) for tip in tips]
        for tip, landing in zip(tips, landings, strict=True):
            if landing is None:
                self._report_loose_end(tip, others)

        start, end = landings
        if start is None or end is None:
            return None

        if start.is_at(end):
            reason = _("both its ends reach the same place. Extend it to the street on the other side.")
            self._leave_out("link_unusable", reason, start.point)
            return None
        return line

    def join(self, line: shapely.LineString) -> tuple[int, int, shapely.LineString]:
        """The vertices at the ends of a usable line, and its course from the one to the other."""
        vertices = []
        # Each turn joins the line's start and reverses the line, so that it ends up as it was drawn.
        for _end in range(2):
            landing = self._landing(shapely.get_point(line, 0))
            assert landing is not None  # noqa: S101  (cutting a block for the first end leaves a street at the second)
            vertices.append(vertex_at(self.db, landing))
            line = _starting_at(line, landing.point, self.section.within_m).reverse()
        return vertices[0], vertices[1], line

    def _landing(self, tip: shapely.Point) -> Landing | None:
        return find_landing(self.db, tip, self.section.within_m, self.ferries)

    def _report_loose_end(self, tip: shapely.Point, others: shapely.Geometry) -> None:
        if shapely.dwithin(tip, others, TOUCHING_M):
            reason = _("an end meets another new link, but no street. Merge the two into one feature.")
        else:
            reason = _("an end reaches no street within {m:g} m. Extend the line, or raise `within_m`.")
        self._leave_out("link_loose_end", reason.format(m=self.section.within_m), tip)

    def _leave_out(self, kind: str, reason: str, place: shapely.Point | None) -> None:
        message = _("  Warning: new link {link} of {file} is left out: {reason}")
        say(message.format(link=self.subject, file=self.section.label.name, reason=reason))
        place = None if place is None or place.is_empty else place
        add_rows(self.db, "street_problems", pd.DataFrame({"kind": [kind], "subject": self.subject, "geom": [place]}))


def _as_one_line(shape: shapely.Geometry | None) -> shapely.LineString | None:
    """The parts end to end, whatever their order and direction. None if they have a gap, a branch or no ends."""
    parts = [part for part in shapely.get_parts(shapely.line_merge(shape)) if part.length > 0]

    tips = [shapely.multipoints(shapely.get_point(part, [0, -1])) for part in parts]
    gaps = [shapely.shortest_line(one, other) for one, other in combinations(tips, 2)]
    slips_of_the_drawing = [gap for gap in gaps if 0 < gap.length <= TOUCHING_M]

    line = shapely.line_merge(shapely.MultiLineString(parts + slips_of_the_drawing))
    return line if isinstance(line, shapely.LineString) and not line.is_closed else None


def _starting_at(line: shapely.LineString, point: shapely.Point, within_m: float) -> shapely.LineString:
    """The line from this point on: extended if it stops short, and trimmed if it overshoots."""
    overshoot_m = substring(line, 0, min(within_m, line.length / 2)).project(point)
    rest = substring(line, overshoot_m, line.length)
    return shapely.remove_repeated_points(shapely.LineString([*point.coords, *rest.coords]))


def _merge_networks(db: Connection, new_links: list[_NewLink]) -> list[_NewLink]:
    """Make one network of those that new links join, and give the shortest new links that suffice for that.

    These form no ring, so that their stand-ins are no short cut for a trip that has a route today.
    """
    ends = [vertex for new_link in new_links for vertex in (new_link.source, new_link.target)]
    # An empty list would have no type in SQL.
    network = dict(read_table(db, _NETWORKS, ids=ends or [-1]).itertuples(index=False))

    joins = nx.MultiGraph()
    for new_link in new_links:
        length_m = round(new_link.geom.length, 3)
        joins.add_edge(network[new_link.source], network[new_link.target], weight=length_m, new_link=new_link)

    for group in nx.connected_components(joins):
        if len(group) > 1:
            run_scripts(db, "new_links/merge_networks.sql", networks=sorted(group))

    spanning = (edge["new_link"] for *_ends, edge in nx.minimum_spanning_edges(joins))
    return sorted(spanning, key=lambda new_link: new_link.feature)


def _store(db: Connection, new_links: list[_NewLink], *, no_route: bool) -> None:
    rows = pd.DataFrame(new_links)
    rows["block_id"] = rows.index + value(db, "SELECT max(block_id) + 1 FROM blocks")
    rows["length_m"] = [new_link.geom.length for new_link in new_links]

    add_rows(db, "blocks", rows.drop(columns="feature").assign(rideable=True, may_start=False))
    add_rows(db, "candidate_blocks", rows[["block_id", "feature"]].assign(no_route=no_route))
