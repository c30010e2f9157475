"""The TNTP format of Transportation Networks for Research. What it calls a link is an arc."""

import re
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optimizer.checking import MAX_ARCS, MAX_NODES, MAX_PAIRS
from optimizer.errors import InstanceError
from optimizer.formats.lines import LARGEST_ID, NODE, QUOTED_CHARACTERS, TRIPS, Line, check_routes, read_lines
from optimizer.instance import Instance
from translation import N_, _, number

_STANDARD_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type".split()  # noqa: SIM905
_NAMES_OF_FIRST_COLUMN = {"init_node", "tail", "from"}
_METADATA = re.compile(r"<([^>]*)>(.*)")
# The trips may differ from their declared total by this share, and by one trip more.
_TOTAL_TOLERANCE = 1e-3

# Translators: this is the {field} of the messages about a line of a file.
_DECLARED = N_("the declared value")
# Translators: this is the {field} of the messages about a line of a file.
_LENGTH = N_("the length")
# Translators: this is the {field} of the messages about a line of a file.
_ORIGIN = N_("the origin")
# Translators: this is the {field} of the messages about a line of a file.
_DESTINATION = N_("the destination")


class _File:
    """A file's lines by their kind: `<KEY> value` in the header, comments that start with ~, and rows."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.metadata: dict[str, Line] = {}
        self.comments: list[str] = []
        self.rows: list[Line] = []

        for line in read_lines(path):
            declaration = _METADATA.match(line.text)
            if declaration:
                key, value = declaration.groups()
                self.metadata[key.strip().upper()] = Line(path, line.number, value.strip())
            elif line.text.startswith("~"):
                self.comments.append(line.text.removeprefix("~"))
            else:
                self.rows.append(line)

    def declared(self, key: str, most: int) -> int:
        """The whole number that the header gives for a key."""
        if key not in self.metadata:
            message = _("<{key}> is missing from the header. Give a TNTP *_net.tntp file.")
            raise Line(self.path, 1, "").fault(message, key=key)

        line = self.metadata[key]
        return line.whole(line.text, _DECLARED, 0, most)


class _Arc(NamedTuple):
    tail_id: int
    head_id: int
    length: float


class _Pair(NamedTuple):
    origin_id: int
    destination_id: int
    trips: float
    line: Line


def read_tntp(path: Path, trips_path: Path | None, length_column: str, *, one_way: bool) -> Instance:
    """Read a net file and its trips file, which by default lies beside it."""
    net = _File(path)
    nodes = net.declared("NUMBER OF NODES", MAX_NODES)
    arcs = _read_arcs(net, length_column)
    node_ids = _node_ids(net, nodes, arcs)
    first_through_id = net.declared("FIRST THRU NODE", LARGEST_ID) if "FIRST THRU NODE" in net.metadata else 1

    # A range answers `in` at once, and a list does not.
    known_ids = node_ids if isinstance(node_ids, range) else set(node_ids)
    pairs = _read_pairs(_File(trips_path or _trips_beside(path)), known_ids)

    instance = Instance.from_arrays(
        tail=np.searchsorted(node_ids, [arc.tail_id for arc in arcs]),
        head=np.searchsorted(node_ids, [arc.head_id for arc in arcs]),
        length=[arc.length for arc in arcs],
        origin=np.searchsorted(node_ids, [pair.origin_id for pair in pairs]),
        destination=np.searchsorted(node_ids, [pair.destination_id for pair in pairs]),
        trips=[pair.trips for pair in pairs],
        one_way=one_way,
        first_through=int(np.searchsorted(node_ids, first_through_id)),
        arc_ids=range(1, len(arcs) + 1),
        node_ids=node_ids,
    )
    check_routes(instance, [pair.line for pair in pairs])
    return instance


def _read_arcs(net: _File, length_column: str) -> list[_Arc]:
    declared = net.declared("NUMBER OF LINKS", MAX_ARCS)
    if declared != len(net.rows):
        message = _("{declared} links are declared but {found} follow. Mend either.")
        raise net.metadata["NUMBER OF LINKS"].fault(message, declared=declared, found=len(net.rows))

    length_index = _column_index(net, length_column)
    arcs = []
    for line in net.rows:
        words = line.words
        if len(words) <= max(length_index, 1):
            message = _("this row has too few fields to hold two nodes and {column}. Complete it.")
            raise line.fault(message, column=length_column)

        tail_id = line.whole(words[0], NODE, 1, LARGEST_ID)
        head_id = line.whole(words[1], NODE, 1, LARGEST_ID)
        arcs.append(_Arc(tail_id, head_id, line.amount(words[length_index], _LENGTH)))
    return arcs


def _node_ids(net: _File, nodes: int, arcs: list[_Arc]) -> Sequence[int]:
    """The ids of the nodes, sorted. Most files number them from 1, and some keep the ids of their transport model."""
    used = sorted({arc.tail_id for arc in arcs} | {arc.head_id for arc in arcs})
    if len(used) > nodes:
        message = _("{declared} nodes are declared but the links have {found}. Mend either.")
        raise net.metadata["NUMBER OF NODES"].fault(message, declared=nodes, found=len(used))

    numbered_from_one = max(used, default=0) <= nodes
    return range(1, max(nodes, 1) + 1) if numbered_from_one else used


def _column_index(net: _File, wanted: str) -> int:
    """Where a column stands: by the last comment that lists the columns, or else in the standard order."""
    columns = _STANDARD_COLUMNS
    for comment in net.comments:
        separator = "\t" if "\t" in comment else None
        names = [_plain_name(name) for name in comment.strip("; \t").split(separator)]
        if names and names[0] in _NAMES_OF_FIRST_COLUMN:
            columns = [name for name in names if name]

    if _plain_name(wanted) not in columns:
        after_the_ends = ", ".join(columns[2:])
        message = _("{file} has no column {column!r}. Choose one of: {columns}.")
        raise InstanceError(message.format(file=net.path, column=wanted, columns=after_the_ends))
    return columns.index(_plain_name(wanted))


def _plain_name(name: str) -> str:
    """A column's name in one spelling: "Free Flow Time (min)" is free_flow_time."""
    without_unit = re.sub(r"\(.*\)", "", name)
    return without_unit.strip().lower().replace(" ", "_")


def _trips_beside(path: Path) -> Path:
    trips_path = path.with_name(re.sub(r"_net(?=\.)", "_trips", path.name, flags=re.IGNORECASE))
    if trips_path == path or not trips_path.exists():
        raise InstanceError(_("{file} has no *_trips.tntp file beside it. Name one with --trips.").format(file=path))
    return trips_path


def _read_pairs(file: _File, node_ids: Container[int]) -> list[_Pair]:
    """The pairs that have trips."""
    pairs = []
    for pair in _entries(file):
        if pair.trips == 0:
            continue
        for node_id in (pair.origin_id, pair.destination_id):
            if node_id not in node_ids:
                raise pair.line.fault(_("the net file has no node {node}. Correct the pair."), node=node_id)

        pairs.append(pair)
        if len(pairs) > MAX_PAIRS:
            raise pair.line.fault(_("there are more than {most} pairs. Merge zones."), most=number(MAX_PAIRS))

    if not pairs:
        message = _("{file} holds no trips, so there is nothing to plan for. Give the *_trips.tntp file.")
        raise InstanceError(message.format(file=file.path))
    _check_total(file, sum(pair.trips for pair in pairs))
    return pairs


def _entries(file: _File) -> Iterator[_Pair]:
    """Each `destination : trips;` of a trips file, with the origin that was last named above it."""
    origin_id = None
    for line in file.rows:
        if line.text.lower().startswith("origin"):
            origin_id = line.whole(line.text[len("origin") :].strip(), _ORIGIN, 1, LARGEST_ID)
            continue

        for entry in filter(str.strip, line.text.split(";")):
            destination, colon, trips = entry.partition(":")
            if origin_id is None or not colon:
                message = _("expected 'Origin <n>' or '<destination> : <trips>;', not {text!r}.")
                raise line.fault(message, text=entry.strip()[:QUOTED_CHARACTERS])

            destination_id = line.whole(destination.strip(), _DESTINATION, 1, LARGEST_ID)
            yield _Pair(origin_id, destination_id, line.amount(trips.strip(), TRIPS), line)


def _check_total(file: _File, total: float) -> None:
    line = file.metadata.get("TOTAL OD FLOW")
    if line is None:
        return

    declared = line.amount(line.text, _DECLARED)
    if abs(total - declared) > _TOTAL_TOLERANCE * declared + 1:
        message = _("the trips add up to {total}, not {declared}. Is the file cut off? Mend it.")
        raise line.fault(message, total=number(total, 2), declared=number(declared, 2))
