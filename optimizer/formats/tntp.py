"""The TNTP format of Transportation Networks for Research."""

import re
from collections.abc import Container, Sequence
from pathlib import Path

import numpy as np

from optimizer.checking import MAX_NODES
from optimizer.errors import InstanceError
from optimizer.formats.lines import Line, read_lines
from optimizer.instance import MAX_ARCS, MAX_PAIRS, Instance
from optimizer.reachability import pairs_with_no_route

_STANDARD_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type".split()  # noqa: SIM905
_METADATA = re.compile(r"<([^>]*)>(.*)")
_LARGEST_ID = 10**15
_TOTAL_TOLERANCE = 1e-3


def read_tntp(path: Path, trips: Path | None, length_column: str, *, one_way: bool) -> Instance:
    """Read a net file and its trips file, which by default lies beside it."""
    metadata, headings, rows = _sections(path)
    nodes = _declared(path, metadata, "NUMBER OF NODES", MAX_NODES)
    if (links := _declared(path, metadata, "NUMBER OF LINKS", MAX_ARCS)) != len(rows):
        raise metadata["NUMBER OF LINKS"].fault(f"{links} links are declared but {len(rows)} follow. Mend either.")
    first_through = _declared(path, metadata, "FIRST THRU NODE", _LARGEST_ID) if "FIRST THRU NODE" in metadata else 1
    column = _column_index(path, headings, length_column)
    arcs = []
    for line in rows:
        words = line.text.replace(";", " ").split()
        if len(words) <= max(column, 1):
            raise line.fault(f"this link has {len(words)} fields, and no {length_column}. Complete the row.")
        ends = [line.whole(word, "a node", 1, _LARGEST_ID) for word in words[:2]]
        arcs.append((*ends, line.amount(words[column], length_column)))
    # Most files number their nodes from 1. Some keep the ids of the model that they came from.
    used = sorted({int(end) for arc in arcs for end in arc[:2]})
    ids: Sequence[int] = range(1, max(nodes, 1) + 1) if max(used, default=0) <= nodes else used
    if len(used) > nodes:
        raise metadata["NUMBER OF NODES"].fault(
            f"{nodes} nodes are declared but the links have {len(used)}. Mend either."
        )
    pairs, pair_lines = _read_trips(trips or _trips_beside(path), ids if isinstance(ids, range) else set(ids))
    arc, pair = np.reshape(arcs, (-1, 3)).T, np.reshape(pairs, (-1, 3)).T
    instance = Instance.from_arrays(
        tail=np.searchsorted(ids, arc[0]),
        head=np.searchsorted(ids, arc[1]),
        length=arc[2],
        origin=np.searchsorted(ids, pair[0]),
        destination=np.searchsorted(ids, pair[1]),
        trips=pair[2],
        one_way=one_way,
        first_through=int(np.searchsorted(ids, first_through)),
        arc_ids=range(1, len(arcs) + 1),
        node_ids=ids,
    )
    for row, message in pairs_with_no_route(instance):
        raise pair_lines[row].fault(message)
    return instance


def _sections(path: Path) -> tuple[dict[str, Line], list[str], list[Line]]:
    metadata, headings, rows = {}, [], []
    for line in read_lines(path):
        if found := _METADATA.match(line.text):
            metadata[found[1].strip().upper()] = Line(path, line.number, found[2].strip())
        elif line.text.startswith("~"):
            headings.append(line.text[1:])
        else:
            rows.append(line)
    return metadata, headings, rows


def _declared(path: Path, metadata: dict[str, Line], key: str, most: int) -> int:
    if key not in metadata:
        raise InstanceError(f"{path}, line 1: <{key}> is missing from the header. Give a TNTP *_net.tntp file.")
    return metadata[key].whole(metadata[key].text, f"<{key}>", 0, most)


def _plain_name(name: str) -> str:
    return re.sub(r"\(.*\)", "", name).strip().lower().replace(" ", "_")


def _column_index(path: Path, headings: list[str], wanted: str) -> int:
    columns = _STANDARD_COLUMNS
    for heading in headings:
        names = [_plain_name(name) for name in heading.strip("; \t").split("\t" if "\t" in heading else None)]
        if names and names[0] in {"init_node", "tail", "from"}:
            columns = [name for name in names if name]
    if _plain_name(wanted) not in columns:
        raise InstanceError(f"{path} has no column {wanted!r}. Choose one of: {', '.join(columns[2:])}.")
    return columns.index(_plain_name(wanted))


def _trips_beside(path: Path) -> Path:
    trips = path.with_name(re.sub(r"_net(?=\.)", "_trips", path.name, flags=re.IGNORECASE))
    if trips == path or not trips.exists():
        raise InstanceError(f"{path} has no *_trips.tntp file beside it. Name one with --trips.")
    return trips


def _read_trips(path: Path, nodes: Container[int]) -> tuple[list[tuple[int, int, float]], list[Line]]:
    metadata, _, rows = _sections(path)
    pairs, lines, origin = [], [], None
    for line in rows:
        if line.text.lower().startswith("origin"):
            origin = line.whole(line.text[len("origin") :].strip(), "the origin", 1, _LARGEST_ID)
            continue
        for entry in filter(str.strip, line.text.split(";")):
            destination, colon, count = entry.partition(":")
            if origin is None or not colon:
                raise line.fault(f"expected 'Origin <n>' or '<destination> : <trips>;', not {entry.strip()[:40]!r}.")
            end = line.whole(destination.strip(), "the destination", 1, _LARGEST_ID)
            if (trips := line.amount(count.strip(), "the trips")) > 0:
                if origin not in nodes or end not in nodes:
                    raise line.fault(
                        f"the net file has no node {end if origin in nodes else origin}. Correct the pair."
                    )
                pairs.append((origin, end, trips))
                lines.append(line)
        if len(pairs) > MAX_PAIRS:
            raise line.fault(f"more than {MAX_PAIRS:,} pairs. Merge zones.")
    _check_total(path, metadata, pairs)
    return pairs, lines


def _check_total(path: Path, metadata: dict[str, Line], pairs: list[tuple[int, int, float]]) -> None:
    if not pairs:
        raise InstanceError(f"{path} holds no trips, so there is nothing to plan for. Give the *_trips.tntp file.")
    if header := metadata.get("TOTAL OD FLOW"):
        total, declared = sum(pair[2] for pair in pairs), header.amount(header.text, "the total")
        if abs(total - declared) > _TOTAL_TOLERANCE * declared + 1:
            raise header.fault(f"the trips add up to {total:,.2f}, not {declared:,.2f}. Is the file cut off? Mend it.")
