"""The settings of a study, with one class for each section of its file.

`make references` writes docs/study-file.md from the docstrings of these classes and the descriptions of their keys.
"""

from pipeline.study.settings.base import CYCLEWAY, LONGEST_NAME, NEW_LINK, LayerFile, Section, is_raster
from pipeline.study.settings.demand import Counts, Demand, Trips, Zones
from pipeline.study.settings.plan import Appraisal, PlanSettings
from pipeline.study.settings.streets import (
    Boundary,
    CrossingPoints,
    Crossings,
    OneWay,
    Osm,
    Repair,
    Rule,
    Slope,
    Streets,
)
from pipeline.study.settings.study import Study
from pipeline.study.settings.works import Candidates, Drawn, Existing, MustBuild, Treatment

__all__ = [
    "CYCLEWAY",
    "LONGEST_NAME",
    "NEW_LINK",
    "Appraisal",
    "Boundary",
    "Candidates",
    "Counts",
    "CrossingPoints",
    "Crossings",
    "Demand",
    "Drawn",
    "Existing",
    "LayerFile",
    "MustBuild",
    "OneWay",
    "Osm",
    "PlanSettings",
    "Repair",
    "Rule",
    "Section",
    "Slope",
    "Streets",
    "Study",
    "Treatment",
    "Trips",
    "Zones",
    "is_raster",
]
