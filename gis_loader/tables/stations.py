"""A bike-share feed's stations, such as GBFS's station_information.json, as rows."""

import json
import re
from pathlib import Path

from gis_loader.encodings import decode
from gis_loader.errors import InputError
from gis_loader.files import MAX_TABLE_BYTES, read_bytes
from gis_loader.tables.rows import Row, Sheet
from translation import _

_OPENING_BYTES = 4096
_STATIONS = re.compile(r'"(?:stations|stationBeanList)"\s*:\s*(?=\[)')
_MAP_LAYER = re.compile(r'"(features|geometry|geometries|objects)"\s*:')


def is_station_feed(path: Path) -> bool:
    """Whether a file is JSON that lists stations, and no map layer."""
    if path.suffix.lower() not in {".json", ""} or not path.is_file():
        return False
    with path.open("rb") as file:
        opening = file.read(_OPENING_BYTES).replace(b"\0", b"").decode("latin-1")
    return bool(_STATIONS.search(opening)) and not _MAP_LAYER.search(opening)


def station_sheet(path: Path, encoding: str | None) -> Sheet:
    """A row for each station, numbered from 1, under a header of their fields."""
    text = decode(read_bytes(path, MAX_TABLE_BYTES), path, encoding)
    start = _STATIONS.search(text)
    try:
        stations, _end = json.JSONDecoder().raw_decode(text, start.end() if start else 0)
    except (ValueError, RecursionError) as error:
        message = _("{path} cannot be read as JSON ({cause}). Download it again.")
        raise InputError(message.format(path=path, cause=error)) from None

    records = [station for station in stations if isinstance(station, dict)]
    names = list(dict.fromkeys(name for station in records for name in station))
    if not any(name.lower().startswith("lat") for name in names):
        message = _("{path} has no station with a latitude. Give the feed's station_information.json.")
        raise InputError(message.format(path=path))

    rows = [Row(0, names)]
    for row_number, station in enumerate(records, 1):
        rows.append(Row(row_number, [_cell(station.get(name)) for name in names]))
    return Sheet(str(path), rows.__iter__, len(rows))


def _cell(field: object) -> object:
    """GBFS 3 gives a name in several languages, of which this is the first. Other nested fields are left out."""
    if isinstance(field, list) and field and isinstance(field[0], dict):
        field = field[0].get("text")
    return field if isinstance(field, str | int | float) else ""
