"""`run` and `status`."""

import csv
import json
from itertools import islice
from pathlib import Path
from typing import Any

from pipeline.console import show
from pipeline.outputs.summary import print_accounts, print_plans, stored_plans
from pipeline.running.runner import run_stages, stages_between, staleness
from pipeline.running.steps import STEPS
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.words import Words

SHOWN_PROJECTS = 5


def run(
    study_file: Path, out: Path | None, only: str | None = None, start: str | None = None, *, force: bool = False
) -> None:
    """Run a study's stages, and print the plans and where the layers are."""
    stages = stages_between(only, start)

    def work(workspace: Workspace) -> None:
        run_stages(workspace, stages, force=force, named=bool(only or start))
        folder = workspace.output.path
        if "export" in stages:
            summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
            print_accounts(summary)
            print_plans(summary["plans"])
            _print_projects(folder, summary["plans"][(len(summary["plans"]) - 1) // 2])
        elif "optimize" in stages:
            with workspace.schema.transaction() as db:
                print_plans(stored_plans(db, workspace.study.plan))
        if "export" in stages:
            show(f"\nThe layers are in {folder}. Open {workspace.study.name}.qgz in QGIS, or report.html in a browser.")

    in_workspace(study_file, out, work)


def _print_projects(folder: Path, plan: dict[str, Any]) -> None:
    with (folder / plan["folder"] / "projects.csv").open(encoding="utf-8-sig", newline="") as file:
        projects = list(islice(csv.DictReader(file), SHOWN_PROJECTS))
    if projects:
        show(f"\nThe first projects with {Words('en').budget(plan)}:")
    for project in projects:
        chosen = f", chosen by {float(project['chosen']):.0%} of the resamples" if "chosen" in project else ""
        show(f"  {project['rank']}. {project['title']} ({float(project['length_m']) / 1000:.2f} km{chosen})")


def status(study_file: Path, out: Path | None) -> None:
    """Print which stages are stale and why, and which tables were edited by hand."""

    def work(workspace: Workspace) -> None:
        for stage, reasons in staleness(workspace).items():
            show(f"{stage:9}{'stale: ' + '; '.join(reasons) if reasons else 'fresh'}")
        with workspace.schema.transaction() as db:
            edited = ", ".join(table for step in STEPS for table in workspace.edited(db, step))
        show(f"The tables are in the schema {workspace.schema.name}.{f' Edited by hand: {edited}.' if edited else ''}")

    in_workspace(study_file, out, work)
