"""Whether the projects of the middle budget from `init` are of a size to tender, judged from the exported layers."""

import json
import re
import tempfile
from pathlib import Path

import geopandas

from benchmarks.growth import drop_schema
from benchmarks.measuring import header, percent, row, succeed

CITIES = {
    "Oslo": ("oslo/oslo-east.osm.pbf", "oslo/trips-2022-02.csv"),
    "Portland": ("portland/portland.osm.pbf", "portland/trips-2016-09.csv.gz"),
    "Las Palmas": ("las-palmas/las-palmas.osm.pbf",),
}
SMALL_M = 300


def size_to_tender(data: Path) -> None:
    """The demo and three real cities."""
    header("City", "Budget", "Projects", "Named length in its title", f"Under {SMALL_M} m", "Largest, of the plan")
    with tempfile.TemporaryDirectory() as scratch:
        demo = Path(scratch) / "demo"
        succeed("demo", "--out", demo)
        row("The demo", *figures(demo))

        study = Path(scratch) / "city.toml"
        for city, files in CITIES.items():
            study.unlink(missing_ok=True)
            paths = [(data / file).resolve(strict=True) for file in files]
            succeed("init", *paths, "--name", "ciclovias_benchmark_0", "--out", study)

            text = study.read_text(encoding="utf-8")
            study.write_text(re.sub(r"(?m)^(budgets_km = \[)[^,]*, ([^,]*),[^]]*", r"\1\2", text), encoding="utf-8")
            succeed("run", study, "--out", Path(scratch) / city)
            row(city, *figures(Path(scratch) / city))
            drop_schema(0)


def figures(out: Path) -> list[object]:
    """A row's cells, for the middle plan in an output folder."""
    plans = json.loads((out / "summary.json").read_text(encoding="utf-8"))["plans"]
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
