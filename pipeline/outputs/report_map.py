"""The data behind the report's maps."""

from typing import Any

import numpy as np
import shapely

from pipeline.city.certainty import SURE
from pipeline.outputs.report_access import access_maps
from pipeline.outputs.results import Results
from pipeline.outputs.styles import COLOURS, STRESS_COLOURS, VERDICT_COLOURS
from pipeline.outputs.today import TODAY

DETAIL_M = 1.5
# On a project's sheet, the plan's other projects.
REST_COLOUR = "#b9a7d1"


def map_data(results: Results) -> dict[str, Any]:
    """Lines are whole metres from the view's corner, each point as a step from the one before."""
    blocks = results.blocks[results.blocks["no_route"] == 0]
    bounds = results.view_bounds
    lines = shapely.simplify(blocks["geom"], DETAIL_M, preserve_topology=False)
    points = np.rint(shapely.get_coordinates(lines) - bounds[:2]).astype(np.int64)
    names, name = np.unique(blocks["name"].to_numpy(str), return_inverse=True)

    def by_block(folder: str, kind: str, column: str) -> dict[str, list[Any]]:
        columns = results.views[folder][kind].features
        rows = np.searchsorted(blocks["block_id"], columns["block_id"])
        return {"blocks": rows.tolist(), "values": np.round(columns[column], 1).tolist()}

    def sensitive(folder: str) -> list[int]:
        built = results.plans[folder]["cycleways"].features
        return (
            np.searchsorted(blocks["block_id"], built["block_id"][built["chosen"] < SURE]).tolist()
            if "chosen" in built
            else []
        )

    def kinds(folder: str) -> list[int]:
        """The place in the legend of each built block's kind."""
        names = [kind.name for kind in results.treatments]
        return [names.index(name) for name in results.plans[folder]["cycleways"].features["treatment"]]

    def crossings(folder: str) -> list[dict[str, Any]]:
        if "crossings" not in results.plans[folder]:
            return []
        built = results.plans[folder]["crossings"].features
        places = np.rint(shapely.get_coordinates(built["geom"]) - bounds[:2]).tolist()
        return [
            {"east": east, "north": north, "name": name, "project": project}
            for (east, north), name, project in zip(places, built["name"], built["project"].tolist(), strict=True)
        ]

    rated = blocks["is_street"] & (blocks["cost_on"] >= 0)
    return {
        "size": (bounds[2:] - bounds[:2]).tolist(),
        "steps": np.diff(points, axis=0, prepend=0).ravel().tolist(),
        "counts": shapely.get_num_coordinates(lines).tolist(),
        "names": names.tolist(),
        "name": name.tolist(),
        "existing": np.flatnonzero(blocks["existing"]).tolist(),
        "ruledOut": np.flatnonzero(blocks["ruled_out"]).tolist(),
        "candidates": np.flatnonzero(~blocks["is_street"]).tolist(),
        "kinds": [{"label": kind.label, "colour": kind.colour, "pale": kind.pale} for kind in results.treatments],
        "plans": [
            {
                "trips": by_block(folder, "flows", "trips"),
                "project": by_block(folder, "cycleways", "project"),
                "sensitive": sensitive(folder),
                "kinds": kinds(folder),
                "crossings": crossings(folder),
            }
            for folder in results.plans
        ],
        "today": {"trips": by_block(TODAY, "flows", "trips"), "sites": _map_sites(results)},
        "stress": (blocks["stress"] * rated).tolist() if "stress" in results.context else [],
        "stressColours": STRESS_COLOURS,
        "mostTrips": results.most_trips,
        "colours": COLOURS,
        "restColour": REST_COLOUR,
        "zones": access_maps(results),
        "words": results.words.legend | {key: results.words.report[key] for key in ("trips", "trips_one", "unnamed")},
    }


def _map_sites(results: Results) -> list[dict[str, Any]]:
    if "counts" not in results.today:
        return []

    words = results.words
    sites = results.today["counts"].features
    places = np.rint(shapely.get_coordinates(sites["geom"]) - results.view_bounds[:2]).tolist()
    riders = words.report["site_riders"]
    return [
        {
            "east": east,
            "north": north,
            "name": site.name,
            "colour": VERDICT_COLOURS[site.verdict],
            "detail": riders.format(counted=words.number(site.counted), compared=words.number(site.compared)),
        }
        for (east, north), site in zip(places, sites.itertuples(), strict=True)
    ]
