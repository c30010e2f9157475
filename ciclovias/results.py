"""An output folder as Python objects. It needs no database."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from gis_loader.errors import InputError
from gis_loader.layers import read_features
from pipeline.outputs.summary import FORMAT


@dataclass(frozen=True, eq=False)
class PlanLayers:
    """One budget's entry in the summary, and its layers. `zone_access` is None if the folder has none."""

    budget_km: float
    summary: dict[str, Any] = field(repr=False)
    cycleways: GeoDataFrame = field(repr=False)
    flows: GeoDataFrame = field(repr=False)
    projects: GeoDataFrame = field(repr=False)
    zone_access: GeoDataFrame | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Result:
    """A study's results, as they were when read. `plans` are in the order of the budgets.

    `today` has the flows with nothing built, and is None for a folder from an earlier release.
    `counts` has the counting sites, and is None for a study without them.
    `zone_access` has today's access by zone, and is None if the folder has none.
    """

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    blocks: GeoDataFrame = field(repr=False)
    problems: GeoDataFrame = field(repr=False)
    plans: list[PlanLayers]
    today: GeoDataFrame | None = field(default=None, repr=False)
    counts: GeoDataFrame | None = field(default=None, repr=False)
    zone_access: GeoDataFrame | None = field(default=None, repr=False)


def read(out: str | os.PathLike[str]) -> Result:
    """The results in an output folder."""
    folder = Path(out)
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise InputError(
            f"{folder} has no summary.json to read. Name the output folder of a study that has run."
        ) from None
    if summary["format"] > FORMAT:
        raise InputError(f"{folder} was written by a newer release. Upgrade ciclovias.")

    def layer(*place: str) -> GeoDataFrame:
        return read_features(folder.joinpath(*place).with_name(f"{place[-1]}.shp"))

    def zone_access(view: str) -> GeoDataFrame | None:
        return layer(view, "zone_access") if (folder / view / "zone_access.shp").exists() else None

    plans = [
        PlanLayers(
            budget_km=plan["budget_km"],
            summary=plan,
            cycleways=layer(plan["folder"], "cycleways"),
            flows=layer(plan["folder"], "flows"),
            projects=layer(plan["folder"], "projects"),
            zone_access=zone_access(plan["folder"]),
        )
        for plan in summary["plans"]
    ]
    today = layer("today", "flows") if "today" in summary else None
    counts = layer("counts") if summary.get("counts") else None
    return Result(folder, summary, layer("blocks"), layer("problems"), plans, today, counts, zone_access("today"))
