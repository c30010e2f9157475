"""The text format of the thesis by Mercadante, Rabaza and Toledo (2016).

A file has the headings Nodos, Aristas, Viajes and MaxLargo in that order, each with a number. The rows of the arcs and
of the pairs follow their headings. Nodes count from 1.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from optimizer.blocks import pair_with_reverses
from optimizer.checking import MAX_ARCS, MAX_NODES, MAX_PAIRS
from optimizer.errors import InstanceError
from optimizer.formats.lines import LARGEST_ID, NODE, TRIPS, Line, check_routes, read_lines
from optimizer.formats.plain import PlainInstance
from optimizer.instance import Instance
from translation import N_, _

_KEYWORDS = ("nodos", "aristas", "viajes", "maxlargo")
# "Parámetros", whatever an encoding has made of its accent.
_PARAMETERS = re.compile(r"par\S{1,3}metros:?", re.IGNORECASE)
_WORDS_IN_HEADING = 2
_ARC_FIELDS = "id c c' length from to"
_PAIR_FIELDS = "id trips origin destination"

# Translators: this is the {field} of the messages about a line of a file.
_COUNT = N_("the count")
# Translators: this is the {field} of the messages about a line of a file.
_ARC_ID = N_("the arc's id")
# Translators: this is the {field} of the messages about a line of a file.
_COST = N_("a cost or length")
# Translators: this is the {field} of the messages about a line of a file.
_BUDGET = N_("the budget")


def read_text(path: Path, *, one_way: bool) -> Instance:
    """Read an instance, or raise an error with the line at fault."""
    reader = _Reader(path)
    nodes = reader.count("Nodos", MAX_NODES)
    arcs = _read_arcs(reader, nodes)
    pairs, line_of_pair = _read_pairs(reader, nodes)
    budget = reader.amount("MaxLargo", _BUDGET)
    reader.expect_end()

    cost_on, cost_off, length, tail, head = np.reshape(list(arcs.values()), (-1, 5)).T
    trips, origin, destination = np.reshape(pairs, (-1, 3)).T
    instance = Instance.from_arrays(
        cost_on=cost_on,
        cost_off=cost_off,
        length=length,
        tail=tail - 1,
        head=head - 1,
        trips=trips,
        origin=origin - 1,
        destination=destination - 1,
        budget=budget,
        one_way=one_way,
        arc_ids=list(arcs),
        node_ids=range(1, max(nodes, 1) + 1),
    )
    check_routes(instance, line_of_pair)
    return instance


def write_text(plain: PlainInstance, path: Path) -> None:
    """Write an instance, or refuse where the format cannot hold its meaning."""
    if plain.jump_penalty:
        message = _("{file}: the text format has no jump penalty. Write .dat, .lp or .mps, or leave it out.")
        raise InstanceError(message.format(file=path))

    if not plain.one_way and plain.differs_from(pair_with_reverses(plain.tail, plain.head, plain.price)):
        message = _(
            "{file}: routes may not pass through this instance's zones, so each zone is split in two, and the text "
            "format cannot then say that an arc into a zone and its reverse are built together. "
            "Write .dat, .lp or .mps, or convert with --one-way."
        )
        raise InstanceError(message.format(file=path))

    pair_ids = np.arange(1, len(plain.trips) + 1)
    lines = [
        f"Nodos {plain.nodes}",
        f"Aristas {len(plain.tail)}",
        *_rows(np.array(plain.arc_ids), plain.cost_on, plain.cost_off, plain.price, plain.tail + 1, plain.head + 1),
        f"Viajes {len(plain.trips)}",
        *_rows(pair_ids, plain.trips, plain.origin + 1, plain.destination + 1),
        "Parámetros",
        f"MaxLargo {plain.budget!r}",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


class _Reader:
    """Goes through a file once, from heading to heading. Lines that start with # are comments."""

    def __init__(self, path: Path) -> None:
        self._lines = (line for line in read_lines(path) if line.words and not line.text.startswith("#"))
        self._last_line = Line(path, 1, "")

    def amount(self, keyword: str, field: str) -> float:
        """The number in the next heading."""
        line = self._heading(keyword)
        return line.amount(line.words[1], field)

    def count(self, keyword: str, most: int) -> int:
        """The whole number in the next heading."""
        line = self._heading(keyword)
        return line.whole(line.words[1], _COUNT, 0, most)

    def rows(self, keyword: str, most: int, fields: str) -> Iterator[tuple[Line, list[str]]]:
        """As many lines as the next heading counts, each with its words: one for each of `fields`."""
        count = self.count(keyword, most)
        width = len(fields.split())

        for row in range(1, count + 1):
            line = self._next_line()
            if line is None:
                message = _("the file ends here, before row {row} of the {count} under {keyword}. Add what is missing.")
                raise self._last_line.fault(message, row=row, count=count, keyword=keyword)

            words = line.words
            if len(words) != width:
                message = _(
                    "row {row} of the {count} under {keyword} must be '{fields}', not {text!r}. "
                    "Mend the row or the count."
                )
                raise line.fault(message, row=row, count=count, keyword=keyword, fields=fields, text=line.excerpt)
            yield line, words

    def expect_end(self) -> None:
        """Refuse a file that has more lines."""
        line = self._next_line()
        if line is not None:
            raise line.fault(_("nothing may follow MaxLargo, but {text!r} does. Remove it."), text=line.excerpt)

    def _heading(self, keyword: str) -> Line:
        """The next line, which must be `keyword` and a value."""
        line = self._next_line()
        while line is not None and _is_title(line, keyword):
            line = self._next_line()

        if line is None:
            message = _("the file ends here, before the line '{keyword} <number>'. Add what is missing.")
            raise self._last_line.fault(message, keyword=keyword)

        if len(line.words) != _WORDS_IN_HEADING or _keyword_of(line) != keyword.lower():
            message = _(
                "expected '{keyword} <number>' but found {text!r}. "
                "Check this line, and that the count above matches its rows."
            )
            raise line.fault(message, keyword=keyword, text=line.excerpt)
        return line

    def _next_line(self) -> Line | None:
        line = next(self._lines, None)
        if line is not None:
            self._last_line = line
        return line


def _read_arcs(reader: _Reader, nodes: int) -> dict[int, tuple[float, ...]]:
    """For each arc's id: its two costs, its length and its two ends."""
    arcs: dict[int, tuple[float, ...]] = {}
    for line, (name, cost_on, cost_off, length, tail, head) in reader.rows("Aristas", MAX_ARCS, _ARC_FIELDS):
        arc_id = line.whole(name, _ARC_ID, 0, LARGEST_ID)
        if arc_id in arcs:
            raise line.fault(_("the arc id {id} is used twice. Give each arc its own."), id=arc_id)

        arcs[arc_id] = (
            line.amount(cost_on, _COST),
            line.amount(cost_off, _COST),
            line.amount(length, _COST),
            line.whole(tail, NODE, 1, nodes),
            line.whole(head, NODE, 1, nodes),
        )
    return arcs


def _read_pairs(reader: _Reader, nodes: int) -> tuple[list[tuple[float, int, int]], list[Line]]:
    """For each pair its trips and its two ends, and the line of each."""
    pairs = []
    line_of_pair = []
    for line, (_name, trips, origin, destination) in reader.rows("Viajes", MAX_PAIRS, _PAIR_FIELDS):
        pair = (
            line.amount(trips, TRIPS),
            line.whole(origin, NODE, 1, nodes),
            line.whole(destination, NODE, 1, nodes),
        )
        pairs.append(pair)
        line_of_pair.append(line)
    return pairs, line_of_pair


def _keyword_of(line: Line) -> str:
    return line.words[0].lower().rstrip(":")


def _is_title(line: Line, next_keyword: str) -> bool:
    """Whether a line can be passed over: "Parámetros" above any heading, and any other words above the first."""
    if _PARAMETERS.fullmatch(line.text.strip(";, ")):
        return True

    is_heading = _keyword_of(line) in _KEYWORDS
    is_row = all(word[0].isdigit() for word in line.words)
    return next_keyword == "Nodos" and not is_heading and not is_row


def _rows(*columns: np.ndarray) -> Iterator[str]:
    # The `repr` of a Python number reads back exactly.
    for row in zip(*(column.tolist() for column in columns), strict=True):
        yield " ".join(map(repr, row))
