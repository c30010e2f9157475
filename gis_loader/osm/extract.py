"""Streams an OpenStreetMap file. Only the nodes' places are kept, on disk, so a country's extract can be read."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import osmium
from osmium.osm import NODE, WAY

from gis_loader.errors import InputError
from gis_loader.files import MAX_EXTRACT_BYTES, existing, unreadable

Node = tuple[int, float, float]
Bounds = tuple[float, float, float, float]
# A way with both ends this far outside an area is taken not to enter it.
_REACH_DEG = 0.15
_SAMPLED_NODES = 50_000
_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2", b"\0\0\0": "pbf"}


class Extract:
    """The nodes are read in a pass of their own, so the file need not be sorted."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self._scratch = path, scratch
        with path.open("rb") as file:
            start = file.read(3)
        self._format = next((name for mark, name in _FORMATS.items() if start.startswith(mark)), "osm")

    def objects(self, kinds: Any, *filters: Any) -> Iterator[Any]:  # noqa: ANN401
        """The objects that pass the filters. Each is valid only until the next."""
        with osmium.io.Reader(osmium.io.File(str(self.path.resolve()), self._format), kinds) as reader:
            yield from osmium.OsmFileIterator(reader, *filters)

    def ways(self, *filters: Any) -> Iterator[Any]:  # noqa: ANN401
        """The ways that pass the filters, with their nodes placed."""
        return self.objects(WAY, *filters, self._places)

    def runs(self, way: Any) -> list[list[Node]]:  # noqa: ANN401
        """The stretches of a way whose nodes the file has, each node with its longitude and latitude."""
        runs: list[list[Node]] = [[]]
        for node in way.nodes:
            place, number = node.location, node.ref
            if place.valid():
                runs[-1].append((number, place.lon, place.lat))
            elif number < 0 and number in self._drafts:
                runs[-1].append(self._drafts[number])
            elif runs[-1]:
                runs.append([])
        return [run for run in runs if len(run) > 1]

    @cached_property
    def _places(self) -> Any:  # noqa: ANN401
        self._store = osmium.index.create_map(f"sparse_file_array,{self._scratch / 'nodes'}")
        places = osmium.NodeLocationsForWays(self._store)
        places.ignore_errors()
        for _ in self.objects(NODE, places, osmium.filter.EntityFilter(WAY)):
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


@contextmanager
def open_extract(path: Path) -> Iterator[Extract]:
    """An extract. Osmium's errors within the block become messages."""
    path = existing(path, MAX_EXTRACT_BYTES)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            yield Extract(path, Path(scratch))
        except (RuntimeError, osmium.InvalidLocationError) as error:
            raise InputError(f"{path} cannot be read as OpenStreetMap data ({error}). Download it again.") from None
        except (PermissionError, IsADirectoryError) as error:
            raise unreadable(path, error) from None


def far_from(way: Any, bounds: Bounds | None) -> bool:  # noqa: ANN401
    """A quick test that spares reading all the nodes of most ways in a large region."""
    if bounds is None or not len(way.nodes):
        return False
    west, south, east, north = bounds
    for place in (way.nodes[0].location, way.nodes[-1].location):
        if not place.valid() or (
            west - _REACH_DEG < place.lon < east + _REACH_DEG and south - _REACH_DEG < place.lat < north + _REACH_DEG
        ):
            return False
    return True


def sampled_bounds(path: Path) -> Bounds | None:
    """Roughly where an extract is, by its first nodes."""
    with open_extract(path) as extract:
        places = [
            (node.lon, node.lat) for node in islice(extract.objects(NODE), _SAMPLED_NODES) if node.location.valid()
        ]
    if not places:
        return None
    east, north = zip(*places, strict=True)
    return min(east), min(north), max(east), max(north)
