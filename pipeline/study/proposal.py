"""A study file in the making: its lines by section, with the reason for each guess."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.console import say

_ORDER = (
    "",
    "streets",
    "streets.osm",
    "boundary",
    "zones",
    "trips",
    "repair",
    "demand",
    "counts",
    "slope",
    "plan",
    "treatments",
    "crossings",
    "appraisal",
)
# These have no single heading: their lines bring their own.
_UNHEADED = ("", "treatments")


@dataclass
class Proposal:
    """`file` is where it will be written. `crs` is for files that lack one. `street_tags` are OpenStreetMap's."""

    file: Path
    crs: str | None = None
    sections: dict[str, list[str]] = field(default_factory=dict)
    street_tags: list[dict[str, str]] | None = None

    def note(self, section: str, *lines: str) -> None:
        """Add lines as they are."""
        self.sections.setdefault(section, []).extend(lines)

    def set(self, section: str, key: str, value: object, remark: str = "") -> None:
        """Add a setting."""
        if isinstance(value, Path):
            value = os.path.relpath(value.resolve(), self.file.resolve().parent)
        # JSON's strings, numbers and lists are TOML's too.
        self.note(section, f"{key} = {json.dumps(value, ensure_ascii=False)}" + (f"    # {remark}" if remark else ""))

    def guess(self, section: str, key: str, value: object, reason: str) -> None:
        """Add a setting that the user should check, and say so."""
        say(f"Guessed {key} = {list(value) if isinstance(value, tuple) else value!r}: {reason}.")
        self.set(section, key, value, f"guessed: {reason}")

    def remark(self, section: str, guess: str) -> None:
        """Add a guess that needs no setting, and say so."""
        say(f"Guessed that {guess}.")
        self.note(section, f"# guessed: {guess}")

    def offer(self, section: str, key: str, value: object, doubt: str) -> None:
        """Add a setting that is probably wrong, as a comment, and say so."""
        say(f"Unsure of {key} = {value!r}, so it is left out: {doubt}.")
        self.note(section, f"# {key} = {json.dumps(value, ensure_ascii=False)}    # unsure, so left out: {doubt}")

    def text(self) -> str:
        """The file."""
        parts = [
            "\n".join([f"[{name}]"] * (name not in _UNHEADED) + self.sections[name])
            for name in _ORDER
            if name in self.sections
        ]
        return "\n\n".join(parts) + "\n"
