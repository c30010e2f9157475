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
from pipeline.words import _


@dataclass(frozen=True, eq=False)
class PlanLayers:
    """The plan for one budget.

    Attributes:
        budget_km: The budget, in kilometres of cycleway.
        summary: The plan's entry in summary.json.
        cycleways: The blocks that it builds on.
        flows: The trips on each block once it is built.
        projects: Its works in groups, in the order in which to build them.
        zone_access: Each zone's access once it is built, or None if the folder has no such layer.
    """

    budget_km: float
    summary: dict[str, Any] = field(repr=False)
    cycleways: GeoDataFrame = field(repr=False)
    flows: GeoDataFrame = field(repr=False)
    projects: GeoDataFrame = field(repr=False)
    zone_access: GeoDataFrame | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Result:
    """A study's results, as they were when read.

    Attributes:
        folder: The output folder.
        summary: The contents of summary.json.
        blocks: Every block, with its costs.
        problems: The places where the input had to be repaired or left out.
        plans: The plan for each budget, from the smallest up.
        today: The trips on each block with nothing built, or None for a folder from an earlier release.
        counts: The counting sites, or None for a study without them.
        zone_access: Each zone's access today, or None if the folder has no such layer.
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
    """Read the results of an earlier run.

    Args:
        out: The output folder.

    Raises:
        InputError: The folder holds no results, or those of a newer release.
    """
    folder = Path(out)
    summary = _read_summary(folder)
    return Result(
        folder=folder,
        summary=summary,
        blocks=read_features(folder / "blocks.shp"),
        problems=read_features(folder / "problems.shp"),
        plans=[_read_plan(folder / plan["folder"], plan) for plan in summary["plans"]],
        today=read_features(folder / "today" / "flows.shp") if "today" in summary else None,
        counts=read_features(folder / "counts.shp") if summary.get("counts") else None,
        zone_access=_read_zone_access(folder / "today"),
    )


def _read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        message = _("{folder} has no summary.json to read. Name the output folder of a study that has run.")
        raise InputError(message.format(folder=folder)) from None

    if summary["format"] > FORMAT:
        raise InputError(_("{folder} was written by a newer release. Upgrade ciclovias.").format(folder=folder))
    return summary


def _read_plan(folder: Path, summary: dict[str, Any]) -> PlanLayers:
    return PlanLayers(
        budget_km=summary["budget_km"],
        summary=summary,
        cycleways=read_features(folder / "cycleways.shp"),
        flows=read_features(folder / "flows.shp"),
        projects=read_features(folder / "projects.shp"),
        zone_access=_read_zone_access(folder),
    )


def _read_zone_access(folder: Path) -> GeoDataFrame | None:
    path = folder / "zone_access.shp"
    return read_features(path) if path.exists() else None
