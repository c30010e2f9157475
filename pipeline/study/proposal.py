"""A study file in the making: its lines by section, with the reason for each guess."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from pipeline.console import say


@dataclass
class Proposal:
    """`file` is where it will be written. Sections appear in the order in which they are first used."""

    file: Path
    sections: dict[str, list[str]] = field(default_factory=dict)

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
        say(f"Guessed {key} = {value!r}: {reason}.")
        self.set(section, key, value, f"guessed: {reason}")

    def text(self) -> str:
        """The file."""
        parts = ["\n".join([f"[{name}]"] * bool(name) + lines) for name, lines in self.sections.items()]
        return "\n\n".join(parts) + "\n"
