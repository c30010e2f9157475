"""`init`: a study file for a new city, from a look at its files."""

from collections.abc import Sequence
from pathlib import Path

from gis_loader.errors import InputError
from gis_loader.files import SHAPEFILE_PARTS
from pipeline.commands.init_menu import propose_menu
from pipeline.console import command_line, show
from pipeline.errors import StudyError
from pipeline.study.guesses import propose
from pipeline.study.proposal import Proposal
from pipeline.words import _


def init(paths: Sequence[Path], name: str | None, out: Path | None, crs: str | None) -> None:
    """Write a commented study file, and say what was guessed.

    Args:
        paths: The streets, and then any of the zones, the trips, the counts and rasters.
        name: The study's name, or None for that of `out`, or else "study".
        out: The study file to write, or None for <name>.toml.
        crs: The coordinate system of the files that do not say their own, or None to look for it.
    """
    name = name or (out.stem if out else "study")
    out = out or Path(f"{name}.toml")
    if out.exists() or out.is_symlink():
        raise StudyError(_("{file} exists already. Choose another file with --out.").format(file=out))
    _refuse_an_input(out, paths)

    try:
        study = propose(paths, name, out, crs)
    except InputError as error:
        raise InputError(error.before_study) from None
    propose_menu(study)
    _propose_appraisal(study)

    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(study.text(), encoding="utf-8")
    message = _("Wrote {file}. Check the guesses in it, then: {command}")
    show(message.format(file=out, command=command_line("run", out)))


def _propose_appraisal(study: Proposal) -> None:
    study.set("appraisal", "elasticity", 1, _("assumed: per cent more trips for each per cent less riding cost"))

    comments = [
        _("For a benefit-cost ratio, give `cost_per_km` in [plan], and your country's values in the same money."),
        _("A benefit with no value is not priced. These only show the form:"),
        "value_of_hour = 10",
        "value_of_life = 3_000_000    # " + _("of a statistical life"),
        "value_of_tonne = 100    # " + _("of CO2"),
        "discount = 0.035    # " + _("a share a year"),
    ]
    study.note("appraisal", *(f"# {comment}" for comment in comments))


def _refuse_an_input(out: Path, paths: Sequence[Path]) -> None:
    """A new file can still change an input: as its namesake in another letter case, or as a part of it."""
    for path in paths:
        parts = [path.name, *(path.stem + suffix for suffix in SHAPEFILE_PARTS)]
        is_beside = out.resolve().parent == path.resolve().parent
        if is_beside and out.name.lower() in map(str.lower, parts):
            message = _("{file} would be read as a part of {input}. Choose another file with --out.")
            raise StudyError(message.format(file=out, input=path))
