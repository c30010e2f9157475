"""Streams an OpenStreetMap file. Only the nodes' places are kept, on disk, so a country's extract can be read."""

import sys
import tempfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import osmium
from osmium.osm import NODE, WAY

from gis_loader.errors import InputError
from gis_loader.files import MAX_EXTRACT_BYTES, existing, unreadable, utf8_file_names
from gis_loader.osm import dialects, versions
from gis_loader.osm.formats import format_of
from translation import _

# An id, a longitude and a latitude. It is a plain tuple, since a city has millions.
Node = tuple[int, float, float]
# West, south, east and north, in degrees.
Bounds = tuple[float, float, float, float]
DEGREE_M = 111_200
# A way with both ends this far outside an area is taken not to enter it.
_REACH_DEG = 0.15
_SAMPLED_NODES = 50_000
# A larger .pbf file is trusted to say in its header whether it has several versions of its ways.
_MOST_CHECKED_BYTES = 100 * 1024**2


class Extract:
    """The map as it stands, with no old or deleted object. Nodes have a pass of their own, so any order will do."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path = path
        self._scratch = scratch
        self._file = _plain_file(path, scratch)

    def objects(self, kinds: Any, *filters: Any) -> Iterator[Any]:  # noqa: ANN401
        """The objects that pass the filters. Each is valid only until the next."""
        return versions.read_objects(self._file, kinds, *filters)

    def ways_by_id(self, ids: Collection[int]) -> Iterator[Any]:
        """The ways with these ids, with their nodes placed."""
        wanted = set(ids)
        if wanted:
            # Osmium's filter cannot hold the ids below zero that an editor gives to new ways.
            filters = [osmium.filter.IdFilter(wanted)] if min(wanted) > 0 else []
            yield from (way for way in self.ways(*filters) if way.id in wanted)

    def ways(self, *filters: Any) -> Iterator[Any]:  # noqa: ANN401
        """The ways that pass the filters, with their nodes placed."""
        return self.objects(WAY, *filters, self._places)

    def runs(self, way: Any) -> list[list[Node]]:  # noqa: ANN401
        """The stretches of a way whose nodes the file has, each node with its longitude and latitude."""
        runs: list[list[Node]] = [[]]
        for node in way.nodes:
            place = node.location
            if place.valid():
                runs[-1].append((node.ref, place.lon, place.lat))
            elif node.ref < 0 and node.ref in self._drafts:
                runs[-1].append(self._drafts[node.ref])
            elif runs[-1]:
                runs.append([])
        return [run for run in runs if len(run) > 1]

    @cached_property
    def _places(self) -> Any:  # noqa: ANN401
        """A filter that gives ways their nodes' places."""
        # Osmium never closes this file, so Windows could not delete it. One with no name goes when the process ends.
        store_file = "" if sys.platform == "win32" else f",{self._scratch / 'nodes'}"
        self._store = osmium.index.create_map(f"sparse_file_array{store_file}")
        places = osmium.NodeLocationsForWays(self._store)
        places.ignore_errors()

        # The store fills as the nodes pass through it. The last filter lets none reach Python, which would be slow.
        for _node in self.objects(NODE, places, osmium.filter.EntityFilter(WAY)):
            pass
        return places

    @cached_property
    def _drafts(self) -> dict[int, Node]:
        """An editor gives new nodes ids below zero, which osmium does not store."""
        return {
            node.id: (node.id, node.lon, node.lat)
            for node in self.objects(NODE)
            if node.id < 0 and node.location.valid()
        }


def places_of(run: list[Node]) -> list[tuple[float, float]]:
    """The longitude and latitude of each node."""
    return [(longitude, latitude) for _id, longitude, latitude in run]


@contextmanager
def open_extract(path: Path) -> Iterator[Extract]:
    """An extract. Osmium's errors within the block become messages."""
    path = existing(path, MAX_EXTRACT_BYTES)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, utf8_file_names():
        try:
            yield Extract(path, Path(scratch))
        except (RuntimeError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
            message = _("{path} cannot be read as OpenStreetMap data ({cause}). Download it again.")
            raise InputError(message.format(path=path, cause=error)) from None
        except OSError as error:
            # A damaged archive is an OSError with no number.
            if error.errno is None:
                message = _("{path} cannot be unpacked ({cause}). Download it again.")
                raise InputError(message.format(path=path, cause=error)) from None
            if isinstance(error, PermissionError | IsADirectoryError):
                raise unreadable(path, error) from None
            raise


def _plain_file(path: Path, scratch: Path) -> osmium.io.File:
    """The file itself if osmium reads it rightly, or else a copy that has each object once."""
    form = format_of(path)
    if form.is_change:
        message = _(
            "{path} is a change file: it lists edits to OpenStreetMap, and is no map. Get an extract of the city, or "
            "apply the changes to one with `osmium apply-changes`."
        )
        raise InputError(message.format(path=path))

    file = osmium.io.File(str(path.resolve()), form.for_osmium)
    places_on_ways = form.syntax == "pbf" and versions.has_places_on_ways(file)
    if form.syntax == "json" or (form.syntax == "osm" and dialects.is_dialect(path)):
        file = osmium.io.File(str(scratch / "converted.osh.pbf"))
        dialects.convert(path, file, is_json=form.syntax == "json")
    elif form.syntax == "pbf":
        if not (places_on_ways or versions.declares_history(file) or _repeats_a_way(path, form.for_osmium)):
            return file
    elif not versions.has_old_objects(file):
        return file

    newest = osmium.io.File(str(scratch / "newest.osm.pbf"))
    versions.write_newest(file, newest, places_on_ways=places_on_ways)
    return newest


def _repeats_a_way(path: Path, form: str) -> bool:
    status = path.stat()
    state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return status.st_size <= _MOST_CHECKED_BYTES and _checked_once(path.resolve(), form, state)


@cache
def _checked_once(path: Path, form: str, _state: tuple[int, ...]) -> bool:
    """The check reads every way, and a run opens its extract several times. A changed file has another `_state`."""
    return versions.repeats_a_way(osmium.io.File(str(path), form))


def far_from(way: Any, bounds: Bounds | None) -> bool:  # noqa: ANN401
    """A quick test that spares reading all the nodes of most ways in a large region."""
    if bounds is None or not len(way.nodes):
        return False

    west, south, east, north = bounds
    for end in (way.nodes[0].location, way.nodes[-1].location):
        if not end.valid():
            return False
        if west - _REACH_DEG < end.lon < east + _REACH_DEG and south - _REACH_DEG < end.lat < north + _REACH_DEG:
            return False
    return True


def sampled_bounds(path: Path) -> Bounds | None:
    """Roughly where an extract is, by its first nodes."""
    with open_extract(path) as extract:
        first_nodes = islice(extract.objects(NODE), _SAMPLED_NODES)
        places = [(node.lon, node.lat) for node in first_nodes if node.location.valid()]
    if not places:
        return None

    longitudes, latitudes = zip(*places, strict=True)
    return min(longitudes), min(latitudes), max(longitudes), max(latitudes)
