"""An instance file as numbered lines, whose faults name their place."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import chardet

from optimizer.checking import MAX_VALUE
from optimizer.errors import InstanceError

MAX_FILE_BYTES = 1024**3
_DECIMAL_COMMA = re.compile(r"\d*,\d+([eE][-+]?\d+)?")
_COMMA_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, slots=True)
class Line:
    """One line that is not blank."""

    path: Path
    number: int
    text: str

    def fault(self, message: str) -> InstanceError:
        """An error at this line."""
        return InstanceError(f"{self.path}, line {self.number}: {message}")

    def amount(self, word: str, what: str) -> float:
        """`word` as a number from 0 up."""
        if "," in word:
            if _COMMA_OR_THOUSANDS.fullmatch(word) or not _DECIMAL_COMMA.fullmatch(word):
                raise self.fault(f"{what} {word!r} is ambiguous. Write it with a decimal point and no grouping.")
            word = word.replace(",", ".")
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not 0 <= value <= MAX_VALUE:
            raise self.fault(f"{what} is {word[:40]!r}. Write a number from 0 to {MAX_VALUE:g}.")
        return value

    def whole(self, word: str, what: str, least: int, most: int) -> int:
        """`word` as a whole number in a range."""
        value = self.amount(word, what)
        if value % 1 or not least <= value <= most:
            raise self.fault(f"{what} is {word[:40]}. It must be a whole number from {least} to {most:,}.")
        return int(value)


def read_lines(path: Path) -> Iterator[Line]:
    """The lines that hold something, in any encoding and with any line ends."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InstanceError(f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes. Cut the area.")
        raw = path.read_bytes()
    except OSError as error:
        raise InstanceError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    # Only ASCII carries meaning here, so all that matters of the encoding is whether it is a wide one.
    wide = chardet.detect(raw)["encoding"] if b"\0" in raw else None
    text = raw.decode(wide or "utf-8", errors="replace")
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        if content := line.replace("\ufeff", "").replace("\x1a", "").strip():
            yield Line(path, number, content)
