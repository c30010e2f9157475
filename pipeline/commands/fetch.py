"""`fetch`: a city's public data, with study files that use it."""

from pathlib import Path

from gis_loader.downloads import fetch, read_sources
from pipeline import STUDIES
from pipeline.console import command_line, progress_bars, show
from pipeline.errors import StudyError
from pipeline.words import _

_LIST_ENDING = "-sources.tsv"


def fetch_city(city: str, target: Path | None, folder: Path | None) -> None:
    """Put a city's data and its study files in one folder. Files that are there already are left as they are.

    Args:
        city: The name of a shipped study.
        target: Where to put the files, or None for data/<city>.
        folder: A folder from which to copy the files that it has, or None to download them all.
    """
    lists = {path.name.removesuffix(_LIST_ENDING): path for path in STUDIES.glob(f"*{_LIST_ENDING}")}
    if city not in lists:
        message = _("There is no data for {city!r}. Choose one of: {cities}.")
        raise StudyError(message.format(city=city, cities=", ".join(sorted(lists))))
    if folder and not folder.is_dir():
        message = _("{folder} is not a folder. Correct --from, or leave it out to download the files.")
        raise StudyError(message.format(folder=folder))

    target = target or Path("data") / city
    with progress_bars() as bars:
        bar = bars.add_task(city, total=None)
        fetch(
            read_sources(lists[city]),
            target,
            folder,
            lambda file, done: bars.update(bar, description=file.name, total=file.size, completed=done),
        )
    _copy_studies(city, target)

    message = _("The data and its study files are in {folder}. To run one: {command}")
    show(message.format(folder=target, command=command_line("run", target / f"{city}.toml")))


def _copy_studies(city: str, target: Path) -> None:
    """The shipped studies look for their data in the checkout. Their copies find it beside them."""
    for study in STUDIES.glob(f"{city}*.toml"):
        copy = target / study.name
        if not copy.exists():
            text = study.read_text(encoding="utf-8")
            copy.write_text(text.replace(f'"../data/{city}/', '"'), encoding="utf-8")
