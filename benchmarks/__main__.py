"""Runs the benchmark's parts and prints their tables in Markdown."""

import argparse
import os
import platform
from pathlib import Path

from benchmarks import (
    extracts,
    growth,
    holdout,
    methods,
    projects,
    quality,
    real_cities,
    relaxation,
    routing,
    treatments,
    what_if,
)
from pipeline.console import show

PARTS = {
    "sioux-falls": methods.sioux_falls,
    "methods": methods.side_by_side,
    "release": methods.beside_the_release,
    "head-start": methods.head_start,
    "jumps": methods.jumps,
    "routing": routing.one_pass,
    "montevideo": growth.montevideo,
    "all-streets": growth.all_streets,
    "shipped": growth.shipped,
    "growth": growth.growth,
    "zones": growth.many_zones,
    "extracts": extracts.load_and_split,
    "matrix": extracts.large_matrix,
    "holdout": holdout.by_household,
    "quality": quality.against_time,
    "quick": quality.quick_plans,
    "quality-jumps": quality.with_jumps,
    "long": quality.ten_minutes,
    "ten-times": quality.ten_times,
    "relaxation": relaxation.own_gap,
    "real-grid": relaxation.real_grid,
    "tidy": quality.tidy_cities,
    "cities": real_cities.from_init,
    "steadiness": real_cities.steadiness,
    "what-if": what_if.waiting_times,
    "menu-saving": real_cities.menu_against_tracks,
    "counts": real_cities.against_counts,
    "fit-change": real_cities.change_with_fit,
    "projects": projects.size_to_tender,
    "correa": treatments.correa,
    "menu": treatments.pass_with_menu,
}


def main() -> None:
    """Run the parts named, or all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path, default=Path("data"), help="the folder with tntp/ and instances/")
    arguments = parser.parse_args()
    for name in arguments.parts:
        if name not in PARTS:
            parser.error(f"there is no part {name}")

    show(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in arguments.parts or PARTS:
        show(f"\n## {name}\n")
        try:
            PARTS[name](arguments.data)
        except FileNotFoundError as error:
            show(f"Not run: {error.filename} is missing. docs/benchmarks.md says where the data comes from.")


main()
