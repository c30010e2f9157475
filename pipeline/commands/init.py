"""`init`: a study file for a new city, from a look at its files."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.console import command_line, show
from pipeline.errors import StudyError
from pipeline.study.guesses import propose


def init(paths: Sequence[Path], name: str | None, out: Path | None, crs: str | None) -> None:
    """Write a commented study file, and say what was guessed."""
    name = name or (out.stem if out else "study")
    out = out or Path(f"{name}.toml")
    if out.exists():
        raise StudyError(f"{out} exists already. Choose another file with --out.")
    text = propose(paths, name, out, crs).text()
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, encoding="utf-8")
    show(f"Wrote {out}. Check the guesses in it, then: {command_line('run', out)}")
