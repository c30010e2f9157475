"""Groups a plan's works into projects of a size to tender, each of which a few street names describe."""

import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from pipeline.city.arrays import Floats, Ints
from pipeline.city.rides_between import rides_between
from pipeline.city.sections import meetings, street_sections

# Nobody tenders less than this. In a large plan a project is also small under a share of it, up to a length.
LEAST_M = 300
SMALL_SHARE = 1 / 45
NEVER_SMALL_M = 800
# A project holds at most this share of the plan's length and of its budget, and at most a length.
MOST_SHARE = 0.3
MOST_M = 6000
# However small the plan, this much is not too large for one contract.
NEVER_LARGE_M = 1500

# A title's streets carry this share of the named length. It has few, and one more if small works need it.
TITLED_SHARE = 0.86
FEW_NAMES = 3
MOST_NAMES = 4
# A corridor is held to a larger share, which leaves room for the stubs that will join it.
CORRIDOR_SHARE = 0.93

# A corridor goes on into another street up to this turn.
MOST_TURN_DEG = 50
AT_CROSSING_M = 30
# Works are on one route if the ride between them is this short, and has this share of the quieter one's riders.
ROUTE_M = 1500
SAME_RIDERS = 0.5
# Works this close are in one neighbourhood. A metre between them counts as this many along a route.
NEIGHBOURHOOD_M = 800
OFF_ROUTE = 3
# Sections of one street this close are one project: its two carriageways, or the two sides of a square.
SAME_STREET_M = 150


def group_projects(built: GeoDataFrame, crossings: GeoDataFrame, ridden: GeoDataFrame) -> Ints:
    """A number for each built block, followed by one for each crossing. A project lies in one `phase`.

    `ridden` are the other blocks that have `trips` under the plan.
    """
    tables = (built, crossings.assign(name="", length_m=0.0))
    works = pd.concat([table for table in tables if len(table)], ignore_index=True).reindex(columns=built.columns)
    size = np.maximum(_size(works["length_m"]), _size(works["spent_m"]))
    met = meetings(built)
    sections = street_sections(built, met, size) + [np.array([row]) for row in range(len(built), len(works))]
    projects = _Projects(works, sections, size)
    links = _links(works, sections, projects.section_of, ridden)

    names = works["name"].to_numpy()[[rows[0] for rows in sections]]
    one_street = (names[links["one"]] == names[links["other"]]) & (names[links["one"]] != "")
    for link in links[one_street & (links["apart_m"] <= OFF_ROUTE * SAME_STREET_M)].itertuples():
        projects.join_if_fit(link.one, link.other)
    for turn_deg, one, other in met:
        if turn_deg <= MOST_TURN_DEG:
            projects.join_if_fit(projects.section_of[one], projects.section_of[other])

    # A crossing that a section comes up to is built with it, and a street's gaps along one route go together.
    at_crossing = (links["other"] >= len(sections) - len(crossings)) & (links["apart_m"] <= OFF_ROUTE * AT_CROSSING_M)
    for link in links[at_crossing].drop_duplicates("other").itertuples():
        projects.join_if_fit(link.one, link.other)
    for link in links[one_street & links["on_route"]].itertuples():
        projects.join_if_fit(link.one, link.other)

    small_m = np.clip(SMALL_SHARE * works["length_m"].sum(), LEAST_M, NEVER_SMALL_M)
    on_route = links[links["on_route"]]
    projects.absorb(on_route, small_m, FEW_NAMES, TITLED_SHARE)
    projects.absorb(on_route, LEAST_M, MOST_NAMES, TITLED_SHARE)
    projects.absorb(links, LEAST_M, MOST_NAMES, TITLED_SHARE)
    # What is still too short to tender joins a neighbour even if the title then leaves out more.
    projects.absorb(links, LEAST_M, MOST_NAMES, titled_share=0)
    return projects.numbers()


def _size(metres: pd.Series) -> Floats:
    """Each work's share of the most that a project may hold."""
    size: Floats = metres.to_numpy(float) / np.clip(MOST_SHARE * metres.sum(), NEVER_LARGE_M, MOST_M)
    return size


def _links(works: GeoDataFrame, sections: list[Ints], section_of: Ints, ridden: GeoDataFrame) -> pd.DataFrame:
    """The sections of one phase that might share a project, the closest first. `one` is less than `other`."""
    geometries = works["geom"].to_numpy()
    shapes = np.array([shapely.geometrycollections(geometries[rows]) for rows in sections])
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", NEIGHBOURHOOD_M)
    one, other = one[one < other], other[one < other]
    direct_m = shapely.distance(shapes[one], shapes[other])
    near = pd.DataFrame(
        {"one": one, "other": other, "apart_m": OFF_ROUTE * direct_m, "on_route": direct_m <= AT_CROSSING_M}
    )

    rides = rides_between(works, ridden)
    ends = rides[["one", "other"]].to_numpy(int)
    same_riders = rides["trips"] >= SAME_RIDERS * works["trips"].to_numpy()[ends].min(axis=1)
    one, other = np.sort(section_of[ends], axis=1).T
    routes = pd.DataFrame({"one": one, "other": other, "apart_m": rides["length_m"], "on_route": True})
    routes = routes[same_riders & (rides["length_m"] <= ROUTE_M) & (one != other)]

    links = pd.concat([near, routes], ignore_index=True)
    phase = works["phase"].to_numpy()[[rows[0] for rows in sections]]
    return links[phase[links["one"]] == phase[links["other"]]].sort_values(["apart_m", "one", "other"])


@dataclass
class _Project:
    sections: list[int]
    length_m: float
    size: float
    street_m: Counter[str]


class _Projects:
    """Projects as they grow from single sections. Each goes by the number of one of its sections."""

    def __init__(self, works: GeoDataFrame, sections: list[Ints], size: Floats) -> None:
        self.section_of = np.zeros(len(works), np.int64)
        self._project_of = list(range(len(sections)))
        self._projects: dict[int, _Project] = {}

        names = works["name"].to_numpy()
        lengths_m = works["length_m"].to_numpy()
        for number, rows in enumerate(sections):
            self.section_of[rows] = number
            length_m = lengths_m[rows].sum()
            street_m = Counter({name: length_m} if (name := names[rows[0]]) else {})
            self._projects[number] = _Project([number], length_m, size[rows].sum(), street_m)

    def numbers(self) -> Ints:
        """Each work's project, counted from 0."""
        return np.unique(np.array(self._project_of)[self.section_of], return_inverse=True)[1]

    def join_if_fit(self, section: int, other_section: int) -> None:
        """Makes one corridor of the projects of two sections, unless it would be too large or need too many names."""
        one, other = self._project_of[section], self._project_of[other_section]
        if self._fit(one, other, FEW_NAMES, CORRIDOR_SHARE):
            self._join(one, other)

    def absorb(self, links: pd.DataFrame, least_m: float, names: int, titled_share: float) -> None:
        """Each project under `least_m`, the shortest first, joins the closest that it fits with."""
        neighbours = defaultdict(list)
        for one, other, apart_m in zip(links["one"], links["other"], links["apart_m"], strict=True):
            neighbours[one].append((apart_m, other))
            neighbours[other].append((apart_m, one))

        waiting = sorted((project.length_m, number) for number, project in self._projects.items())
        while waiting and waiting[0][0] < least_m:
            length_m, number = heapq.heappop(waiting)
            if number not in self._projects or self._projects[number].length_m != length_m:
                continue

            # Of those equally close the shortest is taken, so that no project grows into a whole network.
            choices = {
                (apart_m, self._projects[self._project_of[other]].length_m, self._project_of[other])
                for section in self._projects[number].sections
                for apart_m, other in neighbours[section]
            }
            for *_, other in sorted(choices):
                if self._fit(number, other, names, titled_share):
                    self._join(other, number)
                    heapq.heappush(waiting, (self._projects[other].length_m, other))
                    break

    def _fit(self, number: int, other_number: int, names: int, titled_share: float) -> bool:
        one, other = self._projects[number], self._projects[other_number]
        if one is other or one.size + other.size > 1:
            return False
        street_m = sorted((one.street_m + other.street_m).values(), reverse=True)
        return sum(street_m[:names]) >= titled_share * sum(street_m)

    def _join(self, number: int, other_number: int) -> None:
        project = self._projects[number]
        other = self._projects.pop(other_number)
        project.sections += other.sections
        project.length_m += other.length_m
        project.size += other.size
        project.street_m += other.street_m
        for section in other.sections:
            self._project_of[section] = number
