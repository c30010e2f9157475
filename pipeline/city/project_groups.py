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

# Nobody tenders a project shorter than this.
LEAST_M = 300
# In a large plan, a project also counts as small if it is under this share of the plan and under this length.
SMALL_SHARE = 1 / 45
NEVER_SMALL_M = 800
# A project holds at most this share of the plan's length and of its budget, and at most this length.
MOST_SHARE = 0.3
MOST_M = 6000
# However small the plan, this much is not too large for one contract.
NEVER_LARGE_M = 1500

# The streets in a project's title make up at least this share of its length on named streets.
TITLED_SHARE = 0.86
# A title has few street names, or one more if a small work could otherwise join no project.
FEW_NAMES = 3
MOST_NAMES = 4
# A project's main route is held to a larger share, which leaves room for the short works that will join it.
MAIN_ROUTE_SHARE = 0.93

# A project goes on into another street up to this turn.
MOST_TURN_DEG = 50
# A section this close to a crossing leads up to it.
AT_CROSSING_M = 30
# Works are on one route if the ride between them is this short, and has this share of the quieter one's riders.
ROUTE_M = 1500
SAME_RIDERS = 0.5
# Works this close are in one neighbourhood.
NEIGHBOURHOOD_M = 800
# A metre in a straight line between two works counts as this many along a route that their riders share.
OFF_ROUTE = 3
# Sections of one street this close are one project: its two carriageways, or the two sides of a square.
SAME_STREET_M = 150


def group_projects(built: GeoDataFrame, crossings: GeoDataFrame, ridden: GeoDataFrame) -> Ints:
    """Give the project of each built block, followed by that of each crossing. No project spans two phases.

    Args:
        built: The plan's blocks, with `name`, `source`, `target`, `length_m`, `spent_m` (metres of budget),
            `treatment`, `trips` and `phase`.
        crossings: The plan's crossings, as points with `spent_m`, `trips` and `phase`.
        ridden: The other blocks that have `trips` under the plan.

    """
    tables = [table for table in (built, crossings.assign(name="", length_m=0.0)) if len(table)]
    works = pd.concat(tables, ignore_index=True).reindex(columns=built.columns)
    size = np.maximum(_size(works["length_m"]), _size(works["spent_m"]))

    # Every section of a street starts as a project of its own, and so does every crossing.
    met = meetings(built)
    sections = street_sections(built, met, size)
    first_crossing = len(sections)
    sections += [np.array([row]) for row in range(len(built), len(works))]
    projects = _Projects(works, sections, size)

    neighbours = _neighbours(works, sections, projects.section_of, ridden)
    names = _of_sections(works["name"], sections)
    same_street = (names[neighbours["one"]] == names[neighbours["other"]]) & (names[neighbours["one"]] != "")

    # The nearby sections of one street go together, and then those that run straight on into each other.
    projects.join_each(neighbours[same_street & (neighbours["apart_m"] <= OFF_ROUTE * SAME_STREET_M)])
    for turn_deg, one, other in met:
        if turn_deg <= MOST_TURN_DEG:
            projects.join_if_fit(projects.section_of[one], projects.section_of[other])

    # A crossing is built with the closest section that leads up to it.
    at_crossing = (neighbours["other"] >= first_crossing) & (neighbours["apart_m"] <= OFF_ROUTE * AT_CROSSING_M)
    projects.join_each(neighbours[at_crossing].drop_duplicates("other"))

    # The sections of one street along one route go together, however wide the gaps between them.
    projects.join_each(neighbours[same_street & neighbours["on_route"]])

    _absorb_small_projects(projects, neighbours, plan_m=works["length_m"].sum())
    return projects.numbers()


def _absorb_small_projects(projects: "_Projects", neighbours: pd.DataFrame, plan_m: float) -> None:
    """Join small projects to others, under conditions that are looser in each round."""
    small_m = np.clip(SMALL_SHARE * plan_m, LEAST_M, NEVER_SMALL_M)
    on_route = neighbours[neighbours["on_route"]]

    projects.absorb(on_route, small_m, FEW_NAMES, TITLED_SHARE)
    projects.absorb(on_route, LEAST_M, MOST_NAMES, TITLED_SHARE)
    projects.absorb(neighbours, LEAST_M, MOST_NAMES, TITLED_SHARE)
    # What is still too short to tender joins a neighbour even if the title then leaves out more.
    projects.absorb(neighbours, LEAST_M, MOST_NAMES, titled_share=0)


def _of_sections(column: pd.Series, sections: list[Ints]) -> np.ndarray:
    """Each section's value in a column on which all its works agree."""
    values: np.ndarray = column.to_numpy()[[rows[0] for rows in sections]]
    return values


def _size(metres: pd.Series) -> Floats:
    """Each work's share of the most that a project may hold."""
    size: Floats = metres.to_numpy(float) / np.clip(MOST_SHARE * metres.sum(), NEVER_LARGE_M, MOST_M)
    return size


def _neighbours(works: GeoDataFrame, sections: list[Ints], section_of: Ints, ridden: GeoDataFrame) -> pd.DataFrame:
    """The pairs of sections that might share a project, the closest first.

    Each row has the sections `one` and `other`, the lower first, how far they are `apart_m`, and whether they are
    `on_route`, which is to say that the same riders use both.
    """
    pairs = pd.concat([_nearby(works, sections), _on_one_route(works, section_of, ridden)], ignore_index=True)

    phase = _of_sections(works["phase"], sections)
    same_phase = phase[pairs["one"]] == phase[pairs["other"]]
    return pairs[same_phase].sort_values(["apart_m", "one", "other"])


def _nearby(works: GeoDataFrame, sections: list[Ints]) -> pd.DataFrame:
    geometries = works["geom"].to_numpy()
    shapes = np.array([shapely.geometrycollections(geometries[rows]) for rows in sections])

    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", NEIGHBOURHOOD_M)
    one, other = pairs[:, pairs[0] < pairs[1]]
    direct_m = shapely.distance(shapes[one], shapes[other])
    return pd.DataFrame(
        {"one": one, "other": other, "apart_m": OFF_ROUTE * direct_m, "on_route": direct_m <= AT_CROSSING_M}
    )


def _on_one_route(works: GeoDataFrame, section_of: Ints, ridden: GeoDataFrame) -> pd.DataFrame:
    rides = rides_between(works, ridden)
    ends = rides[["one", "other"]].to_numpy(int)
    trips_of_the_quieter = works["trips"].to_numpy()[ends].min(axis=1)
    same_riders = rides["trips"] >= SAME_RIDERS * trips_of_the_quieter

    one, other = np.sort(section_of[ends], axis=1).T
    pairs = pd.DataFrame({"one": one, "other": other, "apart_m": rides["length_m"], "on_route": True})
    return pairs[same_riders & (rides["length_m"] <= ROUTE_M) & (one != other)]


@dataclass
class _Project:
    """`size` is its share of the most that a project may hold, and `street_m` its length by street name."""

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
            name = names[rows[0]]
            street_m = Counter({name: length_m} if name else {})
            self._projects[number] = _Project([number], length_m, size[rows].sum(), street_m)

    def numbers(self) -> Ints:
        """Each work's project, counted from 0."""
        return np.unique(np.array(self._project_of)[self.section_of], return_inverse=True)[1]

    def join_if_fit(self, section: int, other_section: int) -> None:
        """Make one of the projects of two sections, unless it would be too large or need too many names."""
        number = self._project_of[section]
        other_number = self._project_of[other_section]
        if self._fit(number, other_number, FEW_NAMES, MAIN_ROUTE_SHARE):
            self._join(number, other_number)

    def join_each(self, neighbours: pd.DataFrame) -> None:
        """Try that for each pair of neighbours in turn."""
        for pair in neighbours.itertuples():
            self.join_if_fit(pair.one, pair.other)

    def absorb(self, neighbours: pd.DataFrame, least_m: float, names: int, titled_share: float) -> None:
        """Join each short project, the shortest first, to the closest one that it fits with.

        Args:
            neighbours: The pairs of sections through which projects may be joined.
            least_m: A project under this length, in metres, is short.
            names: The most street names in the joined project's title.
            titled_share: The least share of its named length that those streets must make up, from 0 to 1.

        """
        near_section = defaultdict(list)
        for one, other, apart_m in zip(neighbours["one"], neighbours["other"], neighbours["apart_m"], strict=True):
            near_section[one].append((apart_m, other))
            near_section[other].append((apart_m, one))

        waiting = sorted((project.length_m, number) for number, project in self._projects.items())
        while waiting and waiting[0][0] < least_m:
            length_m, number = heapq.heappop(waiting)
            is_outdated = number not in self._projects or self._projects[number].length_m != length_m
            if is_outdated:
                continue

            # Of those equally close the shortest is taken, so that no project grows into a whole network.
            choices = {
                (apart_m, self._projects[self._project_of[other]].length_m, self._project_of[other])
                for section in self._projects[number].sections
                for apart_m, other in near_section[section]
            }
            for _apart_m, _length_m, other in sorted(choices):
                if self._fit(number, other, names, titled_share):
                    self._join(other, number)
                    heapq.heappush(waiting, (self._projects[other].length_m, other))
                    break

    def _fit(self, number: int, other_number: int, names: int, titled_share: float) -> bool:
        one = self._projects[number]
        other = self._projects[other_number]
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
