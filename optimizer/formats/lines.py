"""An instance file as numbered lines, whose faults name their place."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import chardet

from optimizer.checking import MAX_VALUE
from optimizer.errors import InstanceError
from optimizer.instance import Instance
from optimizer.reachability import pairs_with_no_route
from translation import N_, _, number

MAX_FILE_BYTES = 1024**3
LARGEST_ID = 10**15
# A message quotes at most this much of a file.
QUOTED_CHARACTERS = 60

# Translators: this is the {field} of the messages about a line of a file.
NODE = N_("a node")
# Translators: this is the {field} of the messages about a line of a file.
TRIPS = N_("the number of trips")

_DECIMAL_COMMA = re.compile(r"\d*,\d+([eE][-+]?\d+)?")
_COMMA_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_LINE_END = re.compile(r"\r*\n|\r")
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


@dataclass(frozen=True, slots=True)
class Line:
    """One line that is not blank.

    A `field` says in a message what a word stands for. It is marked with `N_`, and translated only if there is a fault.
    """

    path: Path
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        """What stands between spaces and semicolons."""
        return self.text.replace(";", " ").split()

    @property
    def excerpt(self) -> str:
        """As much of the line as a message quotes."""
        return self.text[:QUOTED_CHARACTERS]

    def fault(self, message: str, **values: object) -> InstanceError:
        """An error at this line. The `values` fill the placeholders of the translated `message`."""
        fault = message.format(**values) if values else message
        return InstanceError(_("{file}, line {line}: {fault}").format(file=self.path, line=self.number, fault=fault))

    def amount(self, word: str, field: str) -> float:
        """`word` as a number from 0 up. It may have a decimal comma, unless that could be a mark of thousands."""
        if "," in word and (_COMMA_OR_THOUSANDS.fullmatch(word) or not _DECIMAL_COMMA.fullmatch(word)):
            message = _("{field} is {word!r}, which is ambiguous. Write it with a decimal point and no grouping.")
            raise self.fault(message, field=_(field), word=word[:QUOTED_CHARACTERS])

        try:
            value = float(word.replace(",", "."))
        except ValueError:
            value = math.nan

        if not 0 <= value <= MAX_VALUE:
            message = _("{field} is {word!r}. Write a number from 0 to {most:g}.")
            raise self.fault(message, field=_(field), word=word[:QUOTED_CHARACTERS], most=MAX_VALUE)
        return value

    def whole(self, word: str, field: str, least: int, most: int) -> int:
        """`word` as a whole number from `least` to `most`."""
        value = self.amount(word, field)
        if not value.is_integer() or not least <= value <= most:
            message = _("{field} is {word}. It must be a whole number from {least} to {most}.")
            raise self.fault(message, field=_(field), word=word[:QUOTED_CHARACTERS], least=least, most=number(most))
        return int(value)


def read_lines(path: Path) -> Iterator[Line]:
    """The lines that hold something, in any encoding and with any line ends."""
    raw = _read_bytes(path)

    # Only ASCII carries meaning here, so all that matters of the encoding is whether it is a wide one.
    wide_encoding = chardet.detect(raw)["encoding"] if b"\0" in raw else None
    text = raw.decode(wide_encoding or "utf-8", errors="replace")

    for line_number, line in enumerate(_LINE_END.split(text), 1):
        content = line.replace(_BYTE_ORDER_MARK, "").replace(_DOS_END_OF_FILE, "").strip()
        if content:
            yield Line(path, line_number, content)


def check_routes(instance: Instance, line_of_pair: list[Line]) -> None:
    """Refuse an instance in which a pair has no route, at the line that the pair came from."""
    for row, message in pairs_with_no_route(instance):
        raise line_of_pair[row].fault(message)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            message = _("{file} is larger than the limit of {most} bytes. Cut the area.")
            raise InstanceError(message.format(file=path, most=number(MAX_FILE_BYTES)))
        return path.read_bytes()
    except OSError as error:
        message = _("{file} cannot be read: {reason}. Check the path.")
        raise InstanceError(message.format(file=path, reason=error.strerror)) from None
