"""The data behind the report's maps."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray

from gis_loader.geometries import Geometries
from pipeline.city.certainty import SURE
from pipeline.outputs.colours import COLOURS, STRESS_COLOURS, VERDICT_COLOURS
from pipeline.outputs.layers import Layer
from pipeline.outputs.report_access import access_maps
from pipeline.outputs.results import Results

DETAIL_M = 1.5
POINTS_OF_A_STRAIGHT_LINE = 2
# On a project's sheet, the plan's other projects.
REST_COLOUR = "#b9a7d1"


def map_data(results: Results) -> dict[str, Any]:
    """What report.js draws. Places are whole metres from the view's corner, and a block is known by its row."""
    blocks = results.blocks[results.blocks["no_route"] == 0]
    bounds = results.view_bounds
    lines = _simplified(blocks["geom"].to_numpy())
    points = _from_corner(lines, results)
    names, name_of_block = np.unique(blocks["name"].to_numpy(str), return_inverse=True)

    is_rated = blocks["is_street"] & (blocks["cost_on"] >= 0)
    stress = blocks["stress"].where(is_rated, 0)
    today_trips = _by_block(blocks, results.today["flows"].features, "trips")
    phrases = {key: results.words.report[key] for key in ("trips", "trips_one", "unnamed")}
    return {
        "size": (bounds[2:] - bounds[:2]).tolist(),
        # Each point is a step from the one before, which takes fewer digits.
        "steps": np.diff(points, axis=0, prepend=0).ravel().tolist(),
        "counts": shapely.get_num_coordinates(lines).tolist(),
        "names": names.tolist(),
        "name": name_of_block.tolist(),
        "existing": np.flatnonzero(blocks["existing"]).tolist(),
        "ruledOut": np.flatnonzero(blocks["ruled_out"]).tolist(),
        "candidates": np.flatnonzero(~blocks["is_street"]).tolist(),
        "treatments": [asdict(treatment) | {"pale": treatment.pale} for treatment in results.treatments],
        "plans": [_plan(results, blocks, layers) for layers in results.plans.values()],
        "today": {"trips": today_trips, "sites": _counting_sites(results)},
        "stress": stress.tolist() if "stress" in results.context else [],
        "stressColours": STRESS_COLOURS,
        "mostTrips": results.most_trips,
        "colours": COLOURS,
        "restColour": REST_COLOUR,
        "zones": access_maps(results),
        "words": results.words.legend | phrases,
    }


def _simplified(lines: Geometries) -> Geometries:
    """Most blocks are straight already, and passing them by saves time."""
    is_bent = shapely.get_num_coordinates(lines) > POINTS_OF_A_STRAIGHT_LINE
    simplified = lines.copy()
    simplified[is_bent] = shapely.simplify(lines[is_bent], DETAIL_M, preserve_topology=False)
    return simplified


def _plan(results: Results, blocks: GeoDataFrame, layers: Mapping[str, Layer]) -> dict[str, Any]:
    built = layers["cycleways"].features
    treatment_names = [treatment.name for treatment in results.treatments]
    return {
        "trips": _by_block(blocks, layers["flows"].features, "trips"),
        "project": _by_block(blocks, built, "project"),
        "sensitive": _rows(blocks, built[built["chosen"] < SURE]) if "chosen" in built else [],
        "treatments": [treatment_names.index(name) for name in built["treatment"]],
        "crossings": _crossings(layers["crossings"].features, results) if "crossings" in layers else [],
    }


def _by_block(blocks: GeoDataFrame, features: GeoDataFrame, column: str) -> dict[str, list[Any]]:
    return {"blocks": _rows(blocks, features), "values": np.round(features[column], 1).tolist()}


def _rows(blocks: GeoDataFrame, features: GeoDataFrame) -> list[int]:
    """The row among the blocks of each feature."""
    return list(np.searchsorted(blocks["block_id"], features["block_id"]).tolist())


def _from_corner(geometries: GeoSeries | Geometries, results: Results) -> NDArray[np.int64]:
    metres = shapely.get_coordinates(geometries) - results.view_bounds[:2]
    return np.asarray(np.rint(metres), np.int64)


def _crossings(built: GeoDataFrame, results: Results) -> list[dict[str, Any]]:
    places = _from_corner(built["geom"], results).tolist()
    return [
        {"east": east, "north": north, "name": name, "project": project}
        for (east, north), name, project in zip(places, built["name"], built["project"].tolist(), strict=True)
    ]


def _counting_sites(results: Results) -> list[dict[str, Any]]:
    if "counts" not in results.today:
        return []

    words = results.words
    sites = results.today["counts"].features
    places = _from_corner(sites["geom"], results).tolist()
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
