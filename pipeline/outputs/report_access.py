"""The report's table and maps of access: today beside each plan, and the priority zones beside the rest."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from pipeline.outputs.colours import ACCESS_SHADES, ZONE_SHADES
from pipeline.outputs.ranges import Figures, marked_share
from pipeline.outputs.results import Results
from pipeline.words import Words

# The maps' longer side, in the whole units that their outlines are rounded to.
MAP_UNITS = 1000
_GROUPS = ("priority_zones", "other_zones")


class AccessRow(NamedTuple):
    """`shares` are today's and then each plan's. A row with none is a heading."""

    label: str
    shares: list[str]
    is_part: bool = False


def access_rows(summary: Figures, words: Words) -> list[AccessRow]:
    """Each measure that is known, for the whole city and then for the two groups of zones."""
    if not summary["access"]:
        return []

    text = words.report
    views = [summary["today"], *summary["plans"]]
    groups = _GROUPS if summary["today"]["priority_zones"] else ()
    labels = {
        "low_stress_share": marked_share(text["trips_calm"], summary["appraisal"], words),
        "residents_near_share": text["residents_within"].format(metres=words.number(summary["access"]["near_m"])),
    }
    if groups and summary["plans"]:
        labels |= {key: text[f"access_{key}"] for key in ("cost_saved", "share_of_trips", "share_of_saving")}

    def shown(figures: list[Figures], key: str) -> list[str]:
        shares = [view.get(key) for view in figures]
        if all(share is None for share in shares):
            return []
        return ["-" if share is None else words.percent(share) for share in shares]

    rows = []
    for key, label in labels.items():
        parts = [AccessRow(text[group], shown([view[group] for view in views], key), is_part=True) for group in groups]
        whole = AccessRow(label, shown(views, key))
        if whole.shares or any(part.shares for part in parts):
            rows += [whole, *parts]
    return rows


def access_note(summary: Figures, words: Words) -> str:
    """What a low-stress route is, and what the measure rests on."""
    method = summary["access"]
    if not method:
        return ""

    text = words.report
    limits = {"stress": method["most_stress"], "detour": words.number(method["most_detour"], None)}
    sentences = [text["access_note"].format(**limits)]
    if method["stress_from"] != "streets":
        sentences.append(text["stress_from_penalties"])
    if summary["today"]["residents_near_share"] is None:
        sentences.append(text["no_residents"])
    if not summary["today"]["priority_zones"]:
        sentences.append(text["no_priority"])
    return " ".join(sentences)


def access_maps(results: Results) -> dict[str, Any] | None:
    """The zones' outlines as SVG paths, and their shares of trips with a low-stress route for each plan and today."""
    if "zone_access" not in results.today:
        return None

    west, south, east, north = results.view_bounds
    unit_m = max(east - west, north - south) / MAP_UNITS
    zones = results.today["zone_access"].features
    zones = zones[zones.intersects(shapely.box(west, south, east, north))]
    outlines = shapely.simplify(zones["geom"].to_numpy(), unit_m)
    outlines = shapely.transform(outlines, lambda points: np.rint((points - (west, north)) / (unit_m, -unit_m)))

    def shares(layers: dict[str, Any]) -> list[float | None]:
        by_zone = layers["zone_access"].features.set_index("zone")["low_stress"].reindex(zones["zone"])
        return [None if np.isnan(share) else round(share, 3) for share in by_zone]

    return {
        "size": [round((east - west) / unit_m), round((north - south) / unit_m)],
        "names": zones["zone"].tolist(),
        "outlines": list(map(_svg_path, outlines)),
        "priority": np.flatnonzero(zones["priority"] > 1).tolist(),
        "shares": list(map(shares, results.views.values())),
        "shades": ACCESS_SHADES,
        "blank": ZONE_SHADES[0],
    }


def _svg_path(area: shapely.Geometry) -> str:
    rings = [shapely.get_coordinates(ring)[:-1].astype(int) for ring in shapely.get_rings(shapely.get_parts(area))]
    coordinates = [" ".join(map(str, ring.ravel())) for ring in rings if len(ring)]
    return "".join(f"M{ring}Z" for ring in coordinates)
