"""A plan's projects as a layer, named as a planner would name them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pipeline.words import Words

Columns = dict[str, NDArray[Any]]

NAMED_SHARE = 0.2
# With one cross street to name it by, a project shorter than this is at it, and a longer one starts from it.
SPOT_M = 400
_TEXT = ("name", "from", "to", "title")
_FIGURES = ("length_m", "trips", "saving_km", "per_km", "adds_km", "alone_km", "last_km")


def project_layer(built: GeoDataFrame, projects: pd.DataFrame, streets: GeoDataFrame, words: Words) -> GeoDataFrame:
    """A row for each of `projects`, from the built blocks with their `project`. `streets` are the blocks with names."""
    blocks, rows = {name: built[name].to_numpy() for name in built}, []
    ends = pd.concat(streets[[end, "name"]].set_axis(["vertex", "name"], axis=1) for end in ("source", "target"))
    names_at = (
        ends[ends["vertex"].isin(np.r_[built["source"], built["target"]])].groupby("vertex")["name"].agg(list).to_dict()
    )
    for project in projects.itertuples():
        members = np.flatnonzero(blocks["project"] == project.rank)
        length_m, line = blocks["length_m"][members] + 1e-12, shapely.multilinestrings(blocks["geom"][members])
        name, (start, end) = _name(blocks, members), _ends(blocks, members, names_at)
        near = "" if name or streets.empty else streets["name"].iloc[streets.sindex.nearest(line.centroid)[1, 0]]
        means = {
            mean: np.average(blocks[mean][members], weights=length_m) for mean in ("trips", "chosen") if mean in blocks
        }
        saving, title = blocks["saving"][members].sum(), _title(name, near, (start, end), length_m.sum(), words)
        if (promised := blocks["promised"][members]).any():
            title = words.report["promised" if promised.all() else "partly_promised"].format(title=title)
        rows.append(
            {
                "rank": project.rank,
                "name": name,
                "from": start,
                "to": end,
                "title": title,
            }
            | {"phase": blocks["phase"][members[0]], "length_m": blocks["length_m"][members].sum(), **means}
            | {"saving_km": saving / 1000, "per_km": saving / length_m.sum(), "geom": line}
            | {"adds_km": project.saving_added, "alone_km": project.saving_alone, "last_km": project.saving_last}
            | ({"cost": blocks["cost"][members].sum()} if "cost" in blocks else {})
        )
    kinds = {"rank": int, **dict.fromkeys(_TEXT, object), "phase": int, **dict.fromkeys(_FIGURES, float)}
    kinds |= {name: float for name in ("cost", "chosen") if name in blocks}
    table = pd.DataFrame(rows, columns=[*kinds, "geom"]).astype(kinds)
    table[["adds_km", "alone_km", "last_km"]] /= 1000
    return GeoDataFrame(table, geometry="geom", crs=built.crs)


def _title(name: str, near: str, ends: tuple[str, str], length_m: float, words: Words) -> str:
    name, near, start, end = (text.title() if text.isupper() else text for text in (name, near, *ends))
    if not name and near in {start, end} and not (start and end and start != end):
        start = end = ""
    name = name or (words.report["path_near"].format(street=near) if near else words.report["unnamed"])
    if start and end and start != end:
        return words.report["from_to"].format(name=name, start=start, end=end)
    return (
        words.report["at" if length_m < SPOT_M else "from"].format(name=name, street=start or end)
        if start or end
        else name
    )


def _name(blocks: Columns, rows: NDArray[np.int64]) -> str:
    metres: Counter[str] = Counter()
    for name, length_m in zip(blocks["name"][rows], blocks["length_m"][rows], strict=True):
        metres[name] += length_m
    named = [(name, length_m) for name, length_m in metres.most_common() if name]
    return " + ".join(
        name for name, length_m in named[:3] if length_m >= NAMED_SHARE * metres.total() or name == named[0][0]
    )


def _ends(blocks: Columns, rows: NDArray[np.int64], names_at: Mapping[int, Sequence[str]]) -> list[str]:
    """The cross streets nearest the project's two far ends."""
    vertices, lines, own = (
        np.r_[blocks["source"][rows], blocks["target"][rows]],
        blocks["geom"][rows],
        set(blocks["name"][rows]),
    )
    points = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)]
    first = points[shapely.distance(points, points[0]).argmax()]
    last = points[shapely.distance(points, first).argmax()]
    names = []
    for end in (first, last):
        distance = shapely.distance(points, end)
        near = [index for index in np.argsort(distance, kind="stable") if distance[index] <= distance.max() / 3]
        names.append(
            next((name for index in near for name in names_at.get(vertices[index], ()) if name not in own), "")
        )
    return names
