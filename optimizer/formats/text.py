"""The thesis's text format."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from optimizer.checking import MAX_NODES
from optimizer.errors import InstanceError
from optimizer.formats.lines import Line, read_lines
from optimizer.formats.plain import PlainInstance
from optimizer.instance import MAX_ARCS, MAX_PAIRS, Instance, pair_with_reverses
from optimizer.reachability import pairs_with_no_route

_PARAMETERS = re.compile(r"par\S{1,3}metros:?", re.IGNORECASE)
_KEYWORDS = ("nodos", "aristas", "viajes", "maxlargo")


class _Reader:
    def __init__(self, path: Path) -> None:
        self._lines = (line for line in read_lines(path) if _words(line) and not line.text.startswith("#"))
        self.line = Line(path, 1, "")

    def next_words(self, expected: str) -> list[str]:
        line = next(self._lines, None)
        if line is None:
            raise self.line.fault(f"the file ends here, before {expected}. Add what is missing.")
        self.line = line
        return _words(line)

    def heading(self, keyword: str) -> str:
        """The value on the next line, which must start with `keyword`. Titles may stand above the first."""
        words = self.next_words(f"the line '{keyword} <number>'")
        while _PARAMETERS.fullmatch(self.line.text.strip(";, ")) or (keyword == "Nodos" and _is_title(words)):
            words = self.next_words(f"the line '{keyword} <number>'")
        if len(words) != 2 or words[0].lower().rstrip(":") != keyword.lower():  # noqa: PLR2004
            raise self.line.fault(
                f"expected '{keyword} <number>' but found {self.line.text[:60]!r}. "
                "Check this line, and that the count above matches its rows."
            )
        return words[1]

    def count(self, keyword: str, most: int) -> int:
        word = self.heading(keyword)
        return self.line.whole(word, f"the count of {keyword}", 0, most)

    def rows(self, keyword: str, most: int, fields: str) -> Iterator[tuple[Line, list[str]]]:
        count, width = self.count(keyword, most), len(fields.split())
        for index in range(count):
            words = self.next_words(f"row {index + 1} of the {count} under {keyword}")
            if len(words) != width:
                raise self.line.fault(
                    f"row {index + 1} of the {count} under {keyword} must be '{fields}', "
                    f"not {self.line.text[:60]!r}. Mend the row or the count."
                )
            yield self.line, words

    def expect_end(self) -> None:
        if line := next(self._lines, None):
            raise line.fault(f"nothing may follow MaxLargo, but {line.text[:60]!r} does. Remove it.")


def _words(line: Line) -> list[str]:
    return line.text.replace(";", " ").split()


def _is_title(words: list[str]) -> bool:
    return words[0].lower().rstrip(":") not in _KEYWORDS and not all(word[0].isdigit() for word in words)


def read_text(path: Path, *, one_way: bool) -> Instance:
    """Read an instance, or raise an error with the line at fault."""
    reader = _Reader(path)
    nodes = reader.count("Nodos", MAX_NODES)
    arcs: dict[int, tuple[float, ...]] = {}
    for line, (name, *amounts, tail, head) in reader.rows("Aristas", MAX_ARCS, "id c c' length from to"):
        arc_id = line.whole(name, "the arc's id", 0, 10**15)
        if arc_id in arcs:
            raise line.fault(f"the arc id {arc_id} is used twice. Give each arc its own.")
        arcs[arc_id] = (
            *(line.amount(word, "a cost or length") for word in amounts),
            *(line.whole(word, "a node", 1, nodes) - 1 for word in (tail, head)),
        )
    pairs, pair_lines = [], []
    for line, (_, trips, *ends) in reader.rows("Viajes", MAX_PAIRS, "id trips origin destination"):
        pairs.append((line.amount(trips, "the trips"), *(line.whole(word, "a node", 1, nodes) - 1 for word in ends)))
        pair_lines.append(line)
    budget = reader.heading("MaxLargo")
    arc, pair = np.reshape(list(arcs.values()), (-1, 5)).T, np.reshape(pairs, (-1, 3)).T
    instance = Instance.from_arrays(
        cost_on=arc[0],
        cost_off=arc[1],
        length=arc[2],
        tail=arc[3],
        head=arc[4],
        trips=pair[0],
        origin=pair[1],
        destination=pair[2],
        budget=reader.line.amount(budget, "the budget"),
        one_way=one_way,
        arc_ids=list(arcs),
        node_ids=range(1, max(nodes, 1) + 1),
    )
    reader.expect_end()
    for row, message in pairs_with_no_route(instance):
        raise pair_lines[row].fault(message)
    return instance


def write_text(plain: PlainInstance, path: Path) -> None:
    """Write an instance, or refuse where the format cannot hold its meaning."""
    if plain.jump_penalty:
        raise InstanceError(f"{path}: the text format has no jump penalty. Write .dat, .lp or .mps, or leave it out.")
    if not plain.one_way and plain.differs_from(pair_with_reverses(plain.tail, plain.head, plain.price)):
        raise InstanceError(
            f"{path}: routes may not pass through this instance's zones, so each zone is split in two, and the text "
            "format cannot then say that a zone's two connectors are built together. "
            "Write .dat, .lp or .mps, or convert with --one-way."
        )
    arcs = zip(plain.arc_ids, *plain.listed("cost_on", "cost_off", "price", "tail", "head"), strict=True)
    pairs = zip(*plain.listed("trips", "origin", "destination"), strict=True)
    lines = [
        f"Nodos {plain.nodes}",
        f"Aristas {len(plain.tail)}",
        *(f"{name} {on!r} {off!r} {price!r} {tail + 1} {head + 1}" for name, on, off, price, tail, head in arcs),
        f"Viajes {len(plain.trips)}",
        *(f"{name} {trips!r} {origin + 1} {end + 1}" for name, (trips, origin, end) in enumerate(pairs, 1)),
        "Parámetros",
        f"MaxLargo {plain.budget!r}",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
