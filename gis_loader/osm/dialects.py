"""What editors and Overpass write beyond plain OpenStreetMap data, which osmium refuses or misreads.

Both XML and JSON are read into elements shaped like those of Overpass's JSON.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as ET

import osmium
from osmium.osm import mutable

from gis_loader.errors import InputError
from gis_loader.files import MAX_FILE_BYTES
from gis_loader.osm.formats import opened
from translation import _, number

Element = dict[str, Any]
# A zero byte marks UTF-16, in which the other marks would not be found.
_MARKS = (b"action=", b"<remark", b"<error", b"<center", b"<count", b"<area", b"</member>", b"\0")
_PLACE_IN_A_WAY = re.compile(rb"<nd [^>]*lat=")
_CHUNK_BYTES = 4 * 1024**2
_OVERLAP_BYTES = 200
_FAILURE = re.compile(r"error|timed out|out of memory", re.IGNORECASE)
# An object known only from the geometry of another gives way to the file's own, whose versions start at 1.
_IMPLIED_VERSION = 0
# Far above the ids of real nodes.
_FIRST_MADE_ID = 10**12
_UNPLACED_ID = _FIRST_MADE_ID - 1
_SHOWN_REMARK_LETTERS = 200


def is_dialect(path: Path) -> bool:
    """Whether an XML file may hold something that osmium cannot be trusted with."""
    text = b""
    with opened(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            text = text[-_OVERLAP_BYTES:] + chunk
            if any(mark in text for mark in _MARKS) or _PLACE_IN_A_WAY.search(text):
                return True
    return False


def convert(path: Path, target: osmium.io.File, *, is_json: bool) -> None:
    """Write a file's objects to one that can hold several versions of each, and deleted ones."""
    with osmium.SimpleWriter(target) as writer:
        elements = _ElementWriter(writer)
        try:
            for element in _json_elements(path) if is_json else _xml_elements(path):
                elements.add(element)
        except InputError:
            raise
        except (ET.ParseError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            message = _("{path} is cut off or damaged ({cause}). Download it again.")
            raise InputError(message.format(path=path, cause=error)) from None

    if elements.has_only_centres:
        message = _(
            "{path} has only the centres of its streets. End the Overpass query with `out geom;`, not `out center;`."
        )
        raise InputError(message.format(path=path))


class _ElementWriter:
    """Writes elements, and gives nodes to the ways that carry their own geometry."""

    def __init__(self, writer: osmium.SimpleWriter) -> None:
        self._writer = writer
        self._made_ids: dict[tuple[float, float], int] = {}
        self._has_centred_street = False
        self._has_way_nodes = False

    @property
    def has_only_centres(self) -> bool:
        return self._has_centred_street and not self._has_way_nodes

    def add(self, element: Element) -> None:
        if element["type"] not in {"node", "way", "relation"}:
            return
        tags = {key: str(value) for key, value in element.get("tags", {}).items()}
        common: dict[str, Any] = {
            "id": int(element["id"]),
            "version": max(int(element.get("version", 1)), 1),
            "visible": element.get("action") != "delete" and element.get("visible") not in {False, "false"},
            "tags": tags,
        }

        if element["type"] == "node":
            self._has_way_nodes |= not tags
            self._writer.add_node(mutable.Node(location=_place(element), **common))
        elif element["type"] == "way":
            self._has_centred_street |= "center" in element and "highway" in tags
            self._writer.add_way(mutable.Way(nodes=self._nodes(element), **common))
        else:
            members = [self._member(member) for member in element.get("members", ())]
            self._writer.add_relation(mutable.Relation(members=members, **common))

    def _member(self, member: Element) -> tuple[str, int, str]:
        member_id = int(member["ref"])
        if member["type"] == "way" and member.get("geometry"):
            self._writer.add_way(mutable.Way(id=member_id, version=_IMPLIED_VERSION, nodes=self._nodes(member)))
        return member["type"][0], member_id, member.get("role", "")

    def _nodes(self, way: Element) -> list[int]:
        """The ids of a way's nodes. Where the file gives none, the same place is the same node."""
        places = [_place(point or {}) for point in way.get("geometry", ())]
        node_ids = list(map(int, way.get("nodes", ()))) or list(map(self._made_id, places))
        for node_id, place in zip(node_ids, places, strict=False):
            if place:
                self._has_way_nodes = True
                self._writer.add_node(mutable.Node(id=node_id, version=_IMPLIED_VERSION, location=place))
        return node_ids

    def _made_id(self, place: tuple[float, float] | None) -> int:
        if place is None:
            return _UNPLACED_ID
        return self._made_ids.setdefault(place, _FIRST_MADE_ID + len(self._made_ids))


def _place(point: Element) -> tuple[float, float] | None:
    return (float(point["lon"]), float(point["lat"])) if "lat" in point else None


def _json_elements(path: Path) -> Iterator[Element]:
    with opened(path) as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        message = _("{path} is past the limit of {limit} bytes for JSON. Get the city as a .pbf file.")
        raise InputError(message.format(path=path, limit=number(MAX_FILE_BYTES)))

    answer = json.loads(content)
    remark = answer.get("remark", "")
    if _FAILURE.search(remark):
        raise _incomplete(path, remark)
    yield from answer["elements"]


def _xml_elements(path: Path) -> Iterator[Element]:
    with opened(path) as file:
        # Expat loads no outside entity, and limits how far inner ones expand.
        events = ET.iterparse(file, ("start", "end"))  # nosec B314  # noqa: S314
        _event, root = next(events)
        for event, item in events:
            if event == "start":
                continue
            if item.tag == "error" or (item.tag == "remark" and _FAILURE.search(item.text or "")):
                raise _incomplete(path, item.text or "")
            if item.tag in {"node", "way", "relation"}:
                yield _xml_element(item)
                root.clear()


def _xml_element(item: ET.Element) -> Element:
    points = [point.attrib for point in item.findall("nd")]
    element: Element = {
        "type": item.tag,
        **item.attrib,
        "tags": {tag.attrib["k"]: tag.get("v", "") for tag in item.findall("tag")},
        "nodes": [point["ref"] for point in points if "ref" in point],
        "geometry": points,
        "members": [_xml_element(member) for member in item.findall("member")],
    }
    return element if item.find("center") is None else element | {"center": True}


def _incomplete(path: Path, remark: str) -> InputError:
    message = _(
        "{path} is incomplete: the server stopped with {remark!r}. Download it again, with a longer [timeout:...] or "
        "a smaller area."
    )
    on_one_line = " ".join(remark.split())
    return InputError(message.format(path=path, remark=on_one_line[:_SHOWN_REMARK_LETTERS]))
