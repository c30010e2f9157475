"""Names a project as a planner would: by its main streets, and by the cross streets at its ends."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from pipeline.city.arrays import Floats
from pipeline.city.chainage import chainage
from pipeline.city.project_groups import LEAST_M, MOST_NAMES, TITLED_SHARE
from pipeline.outputs.works import Columns
from pipeline.words import Words

# A project's title gives its two ends if this share of it is continuous and does not branch.
MAIN_LINE_SHARE = 0.8
# With one cross street to name it by, a project shorter than this is at it, and a longer one starts from it.
SPOT_M = 400
NAMED_CROSSINGS = 2


class Place(NamedTuple):
    """The streets that locate a project. Each may be empty. `nearest` is known only if its own have no names."""

    start: str
    end: str
    nearest: str


def names_of_blocks(
    blocks: Columns, line: shapely.Geometry, names_at: Mapping[int, Sequence[str]], streets: GeoDataFrame, words: Words
) -> dict[str, Any]:
    """The columns `name`, `from`, `to`, `title` and `streets` of a project that has blocks.

    Args:
        blocks: The columns of the project's blocks.
        line: All their lines.
        names_at: The names of the streets that meet at each vertex.
        streets: The city's blocks that have names.
        words: The study's language.

    """
    ends_m, piece_of_block = chainage(blocks["geom"])
    pieces_m = np.bincount(piece_of_block, blocks["length_m"]).astype(float)
    along_the_project = np.argsort(ends_m.mean(axis=1), kind="stable")

    main = _main_streets(blocks)
    start, end = _cross_streets(blocks, ends_m, names_at)
    nearest = "" if main else _nearest_street(line, streets)
    place = Place(_readable(start), _readable(end), _readable(nearest))

    title = _title(list(map(_readable, main)), place, pieces_m, ends_m.max(), words)
    if blocks["committed"].any():
        phrase = "committed" if blocks["committed"].all() else "partly_committed"
        title = words.report[phrase].format(title=title)

    return {
        "name": " + ".join(main),
        "from": start,
        "to": end,
        "title": title,
        "streets": _listed(blocks["name"][along_the_project]),
    }


def names_of_crossings(crossing_names: Sequence[str], words: Words) -> dict[str, Any]:
    """The same columns for a project of crossings alone."""
    places = _distinct(crossing_names)
    shown = " + ".join(map(_readable, places[:NAMED_CROSSINGS])) or words.report["unnamed"]
    if len(places) > NAMED_CROSSINGS:
        shown = words.report["and_others"].format(places=shown)

    return {
        "name": " + ".join(places),
        "from": "",
        "to": "",
        "title": words.counted("crossings_at", len(crossing_names)).format(place=shown),
        "streets": _listed(street for place in places for street in place.split(" / ")),
    }


def _title(main: list[str], place: Place, pieces_m: Floats, end_to_end_m: float, words: Words) -> str:
    """A scattered or branching project only lists its streets, since it has no two ends."""
    text = words.report
    length_m = pieces_m.sum()
    is_continuous = pieces_m.max() >= MAIN_LINE_SHARE * length_m
    is_one_line = end_to_end_m >= MAIN_LINE_SHARE * length_m
    has_several_streets = len(main) > 1

    if has_several_streets and not is_continuous:
        phrase = "small_works" if pieces_m.mean() < LEAST_M else "sections_of"
        return text[phrase].format(streets=_in_prose(main, words))
    if len(main) == MOST_NAMES or (has_several_streets and not is_one_line):
        return _in_prose(main, words)

    name = " + ".join(main)
    if main and not is_continuous:
        name = text["sections_of"].format(streets=name)
    return _located(name, place, length_m, words)


def _located(name: str, place: Place, length_m: float, words: Words) -> str:
    """A name with the project's two ends, or with the one that is known."""
    text = words.report
    shown = name
    if not name:
        shown = text["route_near"].format(street=place.nearest) if place.nearest else text["unnamed"]

    if place.start and place.end and place.start != place.end:
        return text["from_to"].format(name=shown, start=place.start, end=place.end)

    cross_street = place.start or place.end
    is_said_already = not name and place.nearest in {place.start, place.end}
    if not cross_street or is_said_already:
        return shown
    return text["at" if length_m < SPOT_M else "from"].format(name=shown, street=cross_street)


def _main_streets(blocks: Columns) -> list[str]:
    """The few streets that carry the project, the longest first."""
    street_m: Counter[str] = Counter()
    for name, length_m in zip(blocks["name"], blocks["length_m"], strict=True):
        if name:
            street_m[name] += length_m

    main: list[str] = []
    for name, _length_m in street_m.most_common(MOST_NAMES):
        main.append(name)
        if sum(street_m[street] for street in main) >= TITLED_SHARE * street_m.total():
            break
    return main


def _cross_streets(blocks: Columns, ends_m: Floats, names_at: Mapping[int, Sequence[str]]) -> tuple[str, str]:
    """The cross streets nearest the project's two far ends, within a third of the way."""
    vertices = np.column_stack([blocks["source"], blocks["target"]]).ravel()
    along_m = ends_m.ravel()
    reach_m = along_m.max() / 3
    own_names = set(blocks["name"])

    def first_met(from_end_m: Floats) -> str:
        nearest_first = np.argsort(from_end_m, kind="stable")
        within_reach = nearest_first[from_end_m[nearest_first] <= reach_m]
        for vertex in vertices[within_reach]:
            for name in names_at.get(vertex, ()):
                if name not in own_names:
                    return name
        return ""

    return first_met(along_m), first_met(along_m.max() - along_m)


def _nearest_street(line: shapely.Geometry, streets: GeoDataFrame) -> str:
    if streets.empty:
        return ""
    _queries, nearest_rows = streets.sindex.nearest(line.centroid)
    return str(streets["name"].iloc[nearest_rows[0]])


def _readable(name: str) -> str:
    return name.title() if name.isupper() else name


def _in_prose(names: Sequence[str], words: Words) -> str:
    return words.report["and_last"].format(first=", ".join(names[:-1]), last=names[-1])


def _listed(names: Iterable[str]) -> str:
    return "; ".join(_distinct(names))


def _distinct(names: Iterable[str]) -> list[str]:
    """Each name once, in the order in which it first appears."""
    return list(dict.fromkeys(name for name in names if name))
