"""Tells OpenStreetMap's own files from others, without loading a GIS library."""

import re
from pathlib import Path


def is_osm_file(path: Path) -> bool:
    """Whether a file is in one of OpenStreetMap's own formats."""
    return bool(re.search(r"\.(pbf|osm|osm\.(gz|bz2|xml))$", path.name, re.IGNORECASE))
