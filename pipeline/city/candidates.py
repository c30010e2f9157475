"""The lines of [candidates] as blocks: one for each, joined to the streets at its two ends and nowhere else."""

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


class _Link(NamedTuple):
    feature: int
    name: str | None
    source: int
    target: int
    geom: shapely.LineString


def add_candidates(db: Connection, section: Candidates, ferries: list[int]) -> None:
    """Add a block for each line that can be joined, and a stand-in wherever one joins networks that were apart."""
    drawn = read_layer(db, _DRAWN)
    links = []
    for feature, name, shape in drawn.itertuples(index=False):
        others = drawn["geom"][drawn["feature"] != feature].to_numpy()
        joining = _Joining(db, section, ferries, subject=f"{name} #{feature}".strip())
        if (line := joining.usable_line(shape, shapely.geometrycollections(others))) is not None:
            links.append(_Link(feature, name or None, *joining.join(line)))

    message = ngettext("  {count} new link may be built", "  {count} new links may be built", len(links))
    say(message.format(count=number(len(links))))
    if links:
        _store(db, links, no_route=False)
    if spanning := _merge_networks(db, links):
        _store(db, [link._replace(name=None) for link in spanning], no_route=True)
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
        start, end = landings = [self._landing(tip) for tip in tips]
        for tip, landing in zip(tips, landings, strict=True):
            if landing is None:
                self._report_loose_end(tip, others)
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
        for _end in range(2):
            landing = self._landing(shapely.get_point(line, 0))
            assert landing is not None  # noqa: S101  (a cut takes no street away)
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
    tips = [shapely.get_point(part, [0, -1]) for part in parts]
    slips = [
        shapely.shortest_line(shapely.multipoints(one), shapely.multipoints(other))
        for one, other in combinations(tips, 2)
    ]
    line = shapely.line_merge(shapely.MultiLineString(parts + [it for it in slips if 0 < it.length <= TOUCHING_M]))
    return line if isinstance(line, shapely.LineString) and not line.is_closed else None


def _starting_at(line: shapely.LineString, point: shapely.Point, within_m: float) -> shapely.LineString:
    """The line from this point on: extended if it stops short, and trimmed if it overshoots."""
    overshoot_m = substring(line, 0, min(within_m, line.length / 2)).project(point)
    rest = substring(line, overshoot_m, line.length)
    return shapely.remove_repeated_points(shapely.LineString([*point.coords, *rest.coords]))


def _merge_networks(db: Connection, links: list[_Link]) -> list[_Link]:
    """Gives the shortest links that suffice to join them. These form no ring, so they are no short cut to anyone."""
    ends = [vertex for link in links for vertex in (link.source, link.target)]
    network = dict(read_table(db, _NETWORKS, ids=ends or [-1]).itertuples(index=False))
    joins = nx.MultiGraph()
    for link in links:
        joins.add_edge(network[link.source], network[link.target], weight=round(link.geom.length, 3), link=link)

    for group in nx.connected_components(joins):
        if len(group) > 1:
            run_scripts(db, "links/merge_networks.sql", networks=sorted(group))
    spanning = (edge["link"] for *_ends, edge in nx.minimum_spanning_edges(joins))
    return sorted(spanning, key=lambda link: link.feature)


def _store(db: Connection, links: list[_Link], *, no_route: bool) -> None:
    rows = pd.DataFrame(links)
    rows["block_id"] = rows.index + value(db, "SELECT max(block_id) + 1 FROM blocks")
    rows["length_m"] = [link.geom.length for link in links]
    add_rows(db, "blocks", rows.drop(columns="feature").assign(rideable=True, may_start=False))
    add_rows(db, "candidate_blocks", rows[["block_id", "feature"]].assign(no_route=no_route))
