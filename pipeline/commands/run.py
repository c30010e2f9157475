"""`run` and `status`."""

import json
from pathlib import Path

from pipeline.console import show
from pipeline.outputs.summary import print_accounts, print_plans, stored_plans
from pipeline.running.runner import run_stages, stages_between, staleness
from pipeline.running.steps import STEPS
from pipeline.running.workspace import Workspace, in_workspace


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
        elif "optimize" in stages:
            with workspace.schema.transaction() as db:
                print_plans(stored_plans(db))
        if "export" in stages:
            show(f"\nThe layers are in {folder}. Open {workspace.study.name}.qgz in QGIS, or report.html in a browser.")

    in_workspace(study_file, out, work)


def status(study_file: Path, out: Path | None) -> None:
    """Print which stages are stale and why, and which tables were edited by hand."""

    def work(workspace: Workspace) -> None:
        for stage, reasons in staleness(workspace).items():
            show(f"{stage:9}{'stale: ' + '; '.join(reasons) if reasons else 'fresh'}")
        with workspace.schema.transaction() as db:
            edited = ", ".join(table for step in STEPS for table in workspace.edited(db, step))
        show(f"The tables are in the schema {workspace.schema.name}.{f' Edited by hand: {edited}.' if edited else ''}")

    in_workspace(study_file, out, work)
