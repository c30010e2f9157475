"""A study file in the making: its lines by section, with the reason for each guess."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gis_loader.values import sample
from pipeline import system
from pipeline.console import say
from pipeline.words import _

SHOWN_CANDIDATES = 12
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
    """The study that `init` is about to write. Remarks and reasons are given in the user's language.

    Attributes:
        file: Where it will be written. Its paths are relative to this.
        crs: The coordinate system that the user gave for files that lack one. Default: none.
        sections: The lines of each section so far. The top of the file is the section "".
        street_tags: The tags of each street, if the streets come from OpenStreetMap.
    """

    file: Path
    crs: str | None = None
    sections: dict[str, list[str]] = field(default_factory=dict)
    street_tags: list[dict[str, str]] | None = None

    def note(self, section: str, *lines: str) -> None:
        """Add lines as they are."""
        self.sections.setdefault(section, []).extend(lines)

    def comment(self, section: str, text: str) -> None:
        """Add a line of prose."""
        self.note(section, f"# {text}")

    def example(self, section: str, setting: str, remark: str) -> None:
        """Add a setting that the user may switch on, as a comment. `setting` is TOML, such as `days = 30`."""
        self.comment(section, _with_remark(setting, remark))

    def set(self, section: str, key: str, value: object, remark: str = "") -> None:
        """Add a setting."""
        if isinstance(value, Path):
            value = system.path_from(self.file.resolve().parent, value.resolve())
        self.note(section, _with_remark(_as_toml(key, value), remark))

    def guess(self, section: str, key: str, value: object, reason: str) -> None:
        """Add a setting that the user should check, and say so."""
        shown = list(value) if isinstance(value, tuple) else value
        say(_("Guessed {key} = {value!r}: {reason}.").format(key=key, value=shown, reason=reason))
        self.set(section, key, value, _guessed(reason))

    def remark(self, section: str, guess: str) -> None:
        """Add a guess that needs no setting, and say so."""
        say(_("Guessed that {guess}.").format(guess=guess))
        self.comment(section, _guessed(guess))

    def offer(self, section: str, key: str, value: object, doubt: str) -> None:
        """Add a setting that is probably wrong, as a comment, and say so."""
        say(_("Unsure of {key} = {value!r}, so it is left out: {doubt}.").format(key=key, value=value, doubt=doubt))
        self.example(section, _as_toml(key, value), _("unsure, so left out: {doubt}").format(doubt=doubt))

    def text(self) -> str:
        """The file."""
        parts = []
        for name in _ORDER:
            if name in self.sections:
                heading = [] if name in _UNHEADED else [f"[{name}]"]
                parts.append("\n".join([*heading, *self.sections[name]]))
        return "\n\n".join(parts) + "\n"


def with_doubt(reason: str, doubt: str | None) -> str:
    """The reason for a guess, followed by what speaks against it, if anything does."""
    if not doubt:
        return reason
    return _("{reason}. Unsure: {doubt}").format(reason=reason, doubt=doubt)


def with_others(reason: str, others: Sequence[str]) -> str:
    """The reason for choosing a column, followed by the other candidates, if there are any."""
    if not others:
        return reason
    return _("{reason}. Other candidates: {columns}").format(reason=reason, columns=sample(others, SHOWN_CANDIDATES))


def _guessed(reason: str) -> str:
    return _("guessed: {reason}").format(reason=reason)


def _as_toml(key: str, value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too."""
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"


def _with_remark(setting: str, remark: str) -> str:
    return f"{setting}    # {remark}" if remark else setting
