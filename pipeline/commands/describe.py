"""`describe`: what the QGIS plugin must know before a run. QGIS's Python may be too old to read TOML."""

import json
from pathlib import Path
from typing import Any

from pipeline.console import show
from pipeline.database import programs
from pipeline.database.connection import configured_url
from pipeline.study.reading import read_study


def describe(study_file: Path | None) -> None:
    """Print whether there is a PostGIS to use and, given a study, its name and the files that it reads."""
    description: dict[str, Any] = {}
    if study_file:
        study = read_study(study_file)
        description["name"] = study.name
        description["files"] = [str(path) for path in study.files()]

    description["has_postgis"] = bool(configured_url() or programs.installations())
    show(json.dumps(description))
