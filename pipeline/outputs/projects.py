"""A plan's projects as a layer, named as a planner would name them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from pipeline.city.arrays import Floats
from pipeline.city.chainage import chainage
from pipeline.city.project_groups import LEAST_M, MOST_NAMES, TITLED_SHARE
from pipeline.outputs.works import CROSSING, described, works_of
from pipeline.study.settings import CYCLEWAY, Study
from pipeline.words import Words

Columns = dict[str, NDArray[Any]]

# A project is titled as a corridor, with its ends, if this share of it is continuous and does not branch.
MAIN_LINE_SHARE = 0.8
# With one cross street to name it by, a project shorter than this is at it, and a longer one starts from it.
SPOT_M = 400
# A layer of lines shows a crossing as a cross with arms this long.
CROSS_ARM_M = 10
NAMED_CROSSINGS = 2
_TEXT = ("name", "from", "to", "title", "streets")
_FIGURES = ("length_m", "trips", "saving_km", "per_km", "adds_km", "alone_km", "last_km")


def project_layer(
    built: GeoDataFrame, crossings: GeoDataFrame, projects: pd.DataFrame, streets: GeoDataFrame, study: Study
) -> GeoDataFrame:
    """A row for each of `projects`, from the built blocks and crossings with their `project`.

    `streets` are the blocks with names.
    """
    words = Words(study.language)
    types = _column_types(built, crossings, study)
    names_at = _street_names_at(built, streets)

    rows = []
    for project in projects.itertuples():
        own_blocks = built[built["project"] == project.rank]
        own_crossings = crossings[crossings["project"] == project.rank]
        if own_blocks.empty and own_crossings.empty:
            continue

        row = _corridor(own_blocks, names_at, streets, words) if len(own_blocks) else _spot(own_crossings, words)
        for total in {"saving", "spent_m", "paid_m", "cost"} & set(built):
            row[total] = own_blocks[total].sum() + own_crossings[total].sum()
        if "works" in types:
            works = works_of(own_blocks.sort_values("treatment"), own_crossings, study.plan.cost_per_km)
            row["works"] = described(works, study.plan.currency, words)
        row |= {
            "rank": project.rank,
            "saving_km": row["saving"] / 1000,
            # Crossings alone have no length, so the budget that they use stands for it.
            "per_km": row["saving"] / ((row["length_m"] or row["spent_m"]) + 1e-12),
            "adds_km": project.saving_added,
            "alone_km": project.saving_alone,
            "last_km": project.saving_last,
            "crossings": len(own_crossings),
        }
        rows.append(row)

    table = pd.DataFrame(rows, columns=[*types, "geom"]).astype(types)
    table[["adds_km", "alone_km", "last_km"]] /= 1000
    return GeoDataFrame(table, geometry="geom", crs=built.crs)


def project_table(projects: GeoDataFrame, built: GeoDataFrame, crossings: GeoDataFrame) -> pd.DataFrame:
    """The layer's columns, and for each kind its length and spending, whose names would not fit a shapefile."""
    table = pd.DataFrame(projects.drop(columns="geom"))
    if "works" not in table:
        return table.round(2)

    def add(column: str, rows: pd.DataFrame, figure: str) -> None:
        table[column] = table["rank"].map(rows.groupby("project")[figure].sum()).fillna(0.0)

    spending = [figure for figure in ("spent_m", "cost") if figure in built]
    for name, rows in built.groupby("treatment"):
        for figure in ("length_m", *spending):
            add(f"{figure}: {name}", rows, figure)
    if len(crossings):
        for figure in spending:
            add(f"{CROSSING}_{figure}", crossings, figure)
    return table.round(2)


def _column_types(built: GeoDataFrame, crossings: GeoDataFrame, study: Study) -> dict[str, type]:
    types: dict[str, type] = {"rank": int, **dict.fromkeys(_TEXT, object)}
    if study.plan.phased:
        types["phase"] = int
    types |= dict.fromkeys(_FIGURES, float)
    types |= {name: float for name in ("cost", "chosen") if name in built}

    offers_kinds = study.treatments or study.candidates or study.crossings.by_stress
    if offers_kinds or len(crossings) or (built["treatment"] != CYCLEWAY).any():
        types |= {"works": object, "crossings": int, "spent_m": float}
        if study.plan.phased:
            types["paid_m"] = float
    return types


def _street_names_at(built: GeoDataFrame, streets: GeoDataFrame) -> dict[int, list[str]]:
    """The names of the streets that meet at each vertex of the plan."""
    ends = pd.concat(streets[[end, "name"]].set_axis(["vertex", "name"], axis=1) for end in ("source", "target"))
    in_plan = ends[ends["vertex"].isin(np.r_[built["source"], built["target"]])]
    return dict(in_plan.groupby("vertex")["name"].agg(list).items())


def _corridor(
    own: GeoDataFrame, names_at: Mapping[int, Sequence[str]], streets: GeoDataFrame, words: Words
) -> dict[str, Any]:
    """What describes a project that has blocks."""
    blocks = {column: own[column].to_numpy() for column in own}
    length_m = blocks["length_m"].sum()
    line = shapely.multilinestrings(blocks["geom"])

    ends_m, piece = chainage(blocks["geom"])
    pieces_m = np.bincount(piece, blocks["length_m"])
    in_order = blocks["name"][np.argsort(ends_m.mean(axis=1), kind="stable")]
    main = _main_streets(blocks)
    start, end = _ends(blocks, ends_m, names_at)
    near = "" if main or streets.empty else streets["name"].iloc[streets.sindex.nearest(line.centroid)[1, 0]]

    shown = [_readable(street) for street in main]
    is_continuous = pieces_m.max() >= MAIN_LINE_SHARE * length_m
    is_line = ends_m.max() >= MAIN_LINE_SHARE * length_m
    if len(main) > 1 and not is_continuous:
        phrase = "small_works" if pieces_m.mean() < LEAST_M else "sections_of"
        title = words.report[phrase].format(streets=_in_prose(shown, words))
    elif len(main) == MOST_NAMES or (len(main) > 1 and not is_line):
        title = _in_prose(shown, words)
    elif main and not is_continuous:
        title = _title(words.report["sections_of"].format(streets=shown[0]), near, (start, end), length_m, words)
    else:
        title = _title(" + ".join(shown), near, (start, end), length_m, words)

    if (promised := blocks["promised"]).any():
        title = words.report["committed" if promised.all() else "partly_committed"].format(title=title)

    weights = blocks["length_m"] + 1e-12
    means = {mean: np.average(blocks[mean], weights=weights) for mean in ("trips", "chosen") if mean in blocks}
    names = {"name": " + ".join(main), "from": start, "to": end, "title": title, "streets": _listed(in_order)}
    return names | means | {"phase": blocks["phase"].max(), "length_m": length_m, "geom": line}


def _spot(crossings: GeoDataFrame, words: Words) -> dict[str, Any]:
    """What describes a project of crossings alone."""
    places = list(dict.fromkeys(filter(None, crossings["name"])))
    name = " + ".join(places)
    place = " + ".join(map(_readable, places[:NAMED_CROSSINGS])) or words.report["unnamed"]
    if len(places) > NAMED_CROSSINGS:
        place = words.report["and_others"].format(places=place)
    title = words.counted("crossings_at", len(crossings)).format(place=place)

    arms = CROSS_ARM_M * np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]])
    crosses = np.concatenate([centre + arms for centre in shapely.get_coordinates(crossings["geom"])])
    return {
        "name": name,
        "from": "",
        "to": "",
        "title": title,
        "streets": _listed(street for crossing in places for street in crossing.split(" / ")),
        "trips": crossings["trips"].mean(),
        "phase": crossings["phase"].max(),
        "length_m": 0.0,
        "geom": shapely.multilinestrings(crosses),
    }


def _readable(name: str) -> str:
    return name.title() if name.isupper() else name


def _in_prose(names: Sequence[str], words: Words) -> str:
    return words.report["and_last"].format(first=", ".join(names[:-1]), last=names[-1])


def _listed(names: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, names)))


def _title(name: str, near: str, ends: tuple[str, str], length_m: float, words: Words) -> str:
    near, start, end = map(_readable, (near, *ends))
    if not name and near in {start, end} and not (start and end and start != end):
        start = end = ""
    name = name or (words.report["route_near"].format(street=near) if near else words.report["unnamed"])
    if start and end and start != end:
        return words.report["from_to"].format(name=name, start=start, end=end)
    return (
        words.report["at" if length_m < SPOT_M else "from"].format(name=name, street=start or end)
        if start or end
        else name
    )


def _main_streets(blocks: Columns) -> list[str]:
    """The few streets that carry the project, the longest first."""
    street_m: Counter[str] = Counter()
    for name, length_m in zip(blocks["name"], blocks["length_m"], strict=True):
        if name:
            street_m[name] += length_m

    main: list[str] = []
    for name, _ in street_m.most_common(MOST_NAMES):
        main.append(name)
        if sum(street_m[street] for street in main) >= TITLED_SHARE * street_m.total():
            break
    return main


def _ends(blocks: Columns, ends_m: Floats, names_at: Mapping[int, Sequence[str]]) -> list[str]:
    """The cross streets nearest the project's two far ends, within a third of the way."""
    vertices = np.column_stack([blocks["source"], blocks["target"]]).ravel()
    along_m = ends_m.ravel()
    own = set(blocks["name"])

    names = []
    for from_end_m in (along_m, along_m.max() - along_m):
        near = [index for index in np.argsort(from_end_m, kind="stable") if from_end_m[index] <= along_m.max() / 3]
        names.append(
            next((name for index in near for name in names_at.get(vertices[index], ()) if name not in own), "")
        )
    return names
