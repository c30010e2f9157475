"""Reduces a history file, or extracts of different dates that were merged, to the newest version of each object."""

from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np
import osmium
import pandas as pd
from osmium.osm import NODE, NOTHING, RELATION, WAY, mutable

_KINDS = (NODE, WAY, RELATION)
# A header numbers its optional features from 0, and has only a few.
_MOST_HEADER_FEATURES = 4


def read_objects(file: osmium.io.File, kinds: Any, *filters: Any) -> Iterator[Any]:  # noqa: ANN401
    """The objects that pass the filters. Each is valid only until the next."""
    with osmium.io.Reader(file, kinds) as reader:
        yield from osmium.OsmFileIterator(reader, *filters)


def declares_history(file: osmium.io.File) -> bool:
    """Whether the file's header says that it has several versions of its objects."""
    with osmium.io.Reader(file, NOTHING) as reader:
        return bool(reader.header().has_multiple_object_versions)


def has_places_on_ways(file: osmium.io.File) -> bool:
    """Whether the header says that the ways hold their nodes' places, so that untagged nodes may be left out."""
    with osmium.io.Reader(file, NOTHING) as reader:
        header = reader.header()
    features = [header.get(f"pbf_optional_feature_{number}") for number in range(_MOST_HEADER_FEATURES)]
    return "LocationsOnWays" in features


def repeats_a_way(file: osmium.io.File) -> bool:
    """Whether some way is there twice."""
    ids = pd.Index([way.id for way in read_objects(file, WAY)])
    return not ids.is_unique


def has_old_objects(file: osmium.io.File) -> bool:
    """Whether any object is there twice, or is deleted."""
    # Osmium's letters for nodes, ways and relations. Arrays of 64-bit numbers take far less memory than lists.
    ids = {kind: array("q") for kind in "nwr"}
    for thing in read_objects(file, NODE | WAY | RELATION):
        if thing.deleted:
            return True
        ids[thing.type_str()].append(thing.id)
    return any(len(np.unique(numbers)) < len(numbers) for numbers in ids.values())


def write_newest(file: osmium.io.File, target: osmium.io.File, *, places_on_ways: bool = False) -> None:
    """Write the newest version of each object, unless it is deleted, in any order of ids."""
    with osmium.SimpleWriter(target) as writer:
        for kind in _KINDS:
            for thing, is_kept in zip(read_objects(file, kind), _is_current(file, kind), strict=True):
                if is_kept:
                    writer.add(thing)
                if is_kept and places_on_ways and kind == WAY:
                    _add_nodes(writer, thing)


def _add_nodes(writer: osmium.SimpleWriter, way: Any) -> None:  # noqa: ANN401
    for node in way.nodes:
        if node.location.valid():
            writer.add_node(mutable.Node(id=node.ref, location=node.location))


def _is_current(file: osmium.io.File, kind: Any) -> list[bool]:  # noqa: ANN401
    """For each object of a kind, in the file's order, whether it is the one to keep.

    Of copies with one version, that with tags wins, since Overpass repeats objects without them; and then the last.
    """
    columns = ["id", "version", "deleted", "tagged"]
    numbers = array("q")
    for thing in read_objects(file, kind):
        numbers.extend((thing.id, thing.version, thing.deleted, len(thing.tags) > 0))
    copies = pd.DataFrame(np.reshape(numbers, (-1, len(columns))), columns=columns)

    newest = copies.rename_axis("place").sort_values([*columns, "place"]).drop_duplicates("id", keep="last")
    return list(copies.index.isin(newest.index[newest["deleted"] == 0]))
