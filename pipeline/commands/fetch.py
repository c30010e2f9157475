"""`fetch`: a city's public data, with study files that use it."""

from pathlib import Path

from gis_loader.downloads import fetch, read_sources
from pipeline import STUDIES
from pipeline.console import progress_bars, show
from pipeline.errors import StudyError


def fetch_city(city: str, target: Path | None, folder: Path | None) -> None:
    """Put the data and the study files in one folder. Files that are there already are left as they are."""
    sources = {path.name.removesuffix("-sources.tsv"): path for path in STUDIES.glob("*-sources.tsv")}
    if city not in sources:
        raise StudyError(f"There is no data for {city!r}. Choose one of: {', '.join(sources)}.")
    if folder and not folder.is_dir():
        raise StudyError(f"{folder} is not a folder. Correct --from, or leave it out to download the files.")
    target = target or Path("data") / city
    with progress_bars() as bars:
        bar = bars.add_task(city, total=None)
        fetch(
            read_sources(sources[city]),
            target,
            folder,
            lambda file, done: bars.update(bar, description=file.name, total=file.size, completed=done),
        )
    for study in STUDIES.glob(f"{city}*.toml"):
        if not (target / study.name).exists():
            (target / study.name).write_text(study.read_text("utf-8").replace(f'"../data/{city}/', '"'), "utf-8")
    show(f"The data and its study files are in {target}. To run one: ciclovias run {target / city}.toml")
