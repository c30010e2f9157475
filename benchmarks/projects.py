"""Whether the projects of the middle budget from `init` are of a size to tender, judged from the exported layers."""

import tempfile
from pathlib import Path

import geopandas

from benchmarks.measuring import header, percent, row, succeed, summary_in
from benchmarks.real_cities import FOLDER, proposed, with_middle_budget

SMALL_M = 300


def size_to_tender(data: Path) -> None:
    """The demo and three real cities."""
    header("City", "Budget", "Projects", "Named length in its title", f"Under {SMALL_M} m", "Largest, of the plan")
    with tempfile.TemporaryDirectory() as scratch:
        demo = Path(scratch) / "demo"
        succeed("demo", "--out", demo)
        row("The demo", *figures(demo))

        for city in ("oslo", "portland", "las-palmas"):
            study = FOLDER / f"{city}.toml"
            study.write_text(with_middle_budget(proposed(data, city)), encoding="utf-8")
            succeed("run", study, "--out", Path(scratch) / city)
            row(city, *figures(Path(scratch) / city))


def figures(out: Path) -> list[object]:
    """A row's cells, for the middle plan in an output folder."""
    plans = summary_in(out)["plans"]
    plan = plans[len(plans) // 2]
    projects = geopandas.read_file(out / plan["folder"] / "projects.shp").set_index("rank")
    named = geopandas.read_file(out / plan["folder"] / "cycleways.shp").dropna(subset="name")

    titles = named["project"].map(projects["title"])
    in_title = [name.lower() in title.lower() for name, title in zip(named["name"], titles, strict=True)]
    length_m = projects["length_m"]
    shares = (
        named["length_m"][in_title].sum() / named["length_m"].sum(),
        (length_m < SMALL_M).mean(),
        length_m.max() / length_m.sum(),
    )
    return [f"{plan['budget_km']:g} km", len(projects), *(percent(share, ".0f") for share in shares)]
