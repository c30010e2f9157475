"""Changes one section of a study file. No line that the user wrote is lost: what is replaced becomes a comment."""

import json
import re
import shutil
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gis_loader.encodings import decode
from pipeline.errors import StudyError
from pipeline.study.spelling import with_plain_paths
from pipeline.words import _

# It stands on each line that this module writes, so that those lines can be taken out again without a trace.
SIGNATURE = "    # QGIS"
# The text before and after an edit are only compared, so any setting may be read as a Windows path.
_ANY_KEY = r"\w+"
_HEADING = re.compile(r"""\s*\[\[?\s*["']?(?P<section>[A-Za-z_]+)["']?\s*[.\]]""")


def set_section(study_file: Path, section: str, settings: Mapping[str, object] | None) -> None:
    """Give a section these settings, and leave the rest of the study as it is.

    Args:
        study_file: A valid study file.
        section: The name of a section, such as `must_build`.
        settings: Texts and numbers by key, or None to take the section out.

    """
    before = decode(study_file.read_bytes(), study_file)
    newline = "\r\n" if "\r\n" in before else "\n"
    lines = _without(section, re.split(r"\r*\n|\r", before.removesuffix(newline)))

    expected = _parsed(before)
    expected.pop(section, None)
    if settings is not None:
        expected[section] = dict(settings)
        # JSON's strings and numbers are TOML's too.
        written = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in settings.items()]
        lines += ["", *(line + SIGNATURE for line in (f"[{section}]", *written))]

    after = newline.join(lines) + newline
    if _parsed(after) != expected:
        message = _(
            "{file} is left as it is, since [{section}] cannot be changed safely there. "
            "Write that section under a heading of its own, [{section}], with one setting on each line."
        )
        raise StudyError(message.format(file=study_file, section=section))
    replace_file(study_file, after.encode())


def replace_file(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _without(section: str, lines: list[str]) -> list[str]:
    kept: list[str] = []
    is_inside = False
    for line in lines:
        heading = _HEADING.match(line)
        if heading:
            is_inside = heading["section"] == section

        is_setting = line.strip() and not line.lstrip().startswith("#")
        if not (is_inside and is_setting):
            kept.append(line)
        elif not line.endswith(SIGNATURE):
            kept.append(f"# {line}")
        elif heading and kept[-1:] == [""]:
            # The blank line above the heading was added with it.
            kept.pop()
    return kept


def _parsed(text: str) -> dict[str, Any]:
    """The settings in a study's text; none if it is not valid."""
    with_newlines = re.sub(r"\r*\n|\r", "\n", text)
    try:
        return tomllib.loads(with_plain_paths(with_newlines, [_ANY_KEY]))
    except tomllib.TOMLDecodeError:
        return {}
