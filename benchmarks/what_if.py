"""How long a planner waits in Oslo: for the score of a drawn line, and for new plans without one street."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import geopandas
import shapely

from benchmarks.measuring import header, percent, row, succeed, summary_in
from benchmarks.real_cities import FOLDER, proposed

LINES = 10


def waiting_times(data: Path) -> None:
    """The lines are the first projects of the middle plan, and the last of them is then excluded."""
    study = FOLDER / "oslo.toml"
    out = FOLDER / "oslo-what-if"
    settings = proposed(data, "oslo")
    shutil.rmtree(out, ignore_errors=True)
    full_run = succeed("run", study, "--out", out, "--force")

    _, middle_plan, _ = summary_in(out)["plans"]
    projects = geopandas.read_file(out / middle_plan["folder"] / "projects.shp").sort_values("rank").to_crs(4326)
    lines = [_longest_line(shape) for shape in projects.geometry[:LINES]]
    first_s, *later_s = _seconds_to_score(study, lines)

    geopandas.GeoSeries.from_wkt(lines[-1:], crs=4326).to_file(FOLDER / "excluded.geojson")
    study.write_text(settings + '\n[never_build]\npath = "excluded.geojson"\n', encoding="utf-8")
    rerun = succeed("run", study, "--out", out)
    quick_plans = summary_in(out)["plans"]
    succeed("run", study, "--out", out, "--from", "optimize")
    pairs = zip(quick_plans, summary_in(out)["plans"], strict=True)
    kept = ", ".join(percent(quick["cost_saved"] / full["cost_saved"], ".1f") for quick, full in pairs)

    header("Work", "Time", "Of a full search's saving")
    row("The first score", f"{first_s:.1f} s", "")
    row("Later scores: median and slowest", f"{median(later_s):.2f} and {max(later_s):.2f} s", "")
    row("From the files to the maps, with three budgets", f"{full_run.seconds:.0f} s", "")
    row("The rerun with a street of the tenth project excluded", f"{rerun.seconds:.0f} s", kept)


def _longest_line(shape: shapely.Geometry) -> str:
    lines = shapely.get_parts(shapely.line_merge(shape))
    return str(max(lines, key=shapely.length).wkt)


def _seconds_to_score(study: Path, lines: list[str]) -> list[float]:
    """Ask as the QGIS plugin does. The first time includes starting the command."""
    command = [sys.executable, "-m", "pipeline", "serve", str(study)]
    seconds = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8") as process:
        if process.stdin is None or process.stdout is None:
            raise BrokenPipeError

        for line in lines:
            began = time.perf_counter()
            process.stdin.write(json.dumps({"action": "score", "shape": line}) + "\n")
            process.stdin.flush()
            answer = json.loads(process.stdout.readline())
            seconds.append(time.perf_counter() - began)
            if "error" in answer:
                raise RuntimeError(answer["error"])
    return seconds
