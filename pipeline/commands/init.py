"""`init`: a study file for a new city, from a look at its files."""

from collections.abc import Sequence
from pathlib import Path

from gis_loader.errors import InputError
from gis_loader.files import SHAPEFILE_PARTS
from pipeline.commands.init_menu import propose_menu
from pipeline.console import command_line, show
from pipeline.errors import StudyError
from pipeline.study.guesses import propose

_APPRAISAL = (
    "elasticity = 1    # assumed: per cent more trips for each per cent less riding cost",
    "# For a benefit-cost ratio, give `cost_per_km` in [plan], and your country's values in the same money.",
    "# A benefit with no value is not priced. These only show the form:",
    "# value_of_hour = 10",
    "# value_of_life = 3_000_000    # of a statistical life",
    "# value_of_tonne = 100    # of CO2",
    "# discount = 0.035    # a share a year",
)


def init(paths: Sequence[Path], name: str | None, out: Path | None, crs: str | None) -> None:
    """Write a commented study file, and say what was guessed."""
    name = name or (out.stem if out else "study")
    out = out or Path(f"{name}.toml")
    if out.exists() or out.is_symlink():
        raise StudyError(f"{out} exists already. Choose another file with --out.")
    _refuse_an_input(out, paths)

    try:
        study = propose(paths, name, out, crs)
    except InputError as error:
        raise InputError(error.before_study) from None
    propose_menu(study)
    study.note("appraisal", *_APPRAISAL)

    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(study.text(), encoding="utf-8")
    show(f"Wrote {out}. Check the guesses in it, then: {command_line('run', out)}")


def _refuse_an_input(out: Path, paths: Sequence[Path]) -> None:
    """A new file can still change an input: as its namesake in another letter case, or as a part of it."""
    for path in paths:
        parts = [path.name, *(path.stem + suffix for suffix in SHAPEFILE_PARTS)]
        beside = out.resolve().parent == path.resolve().parent
        if beside and out.name.lower() in map(str.lower, parts):
            raise StudyError(f"{out} would be read as a part of {path}. Choose another file with --out.")
