"""`run` and `status`."""

import csv
import json
from itertools import islice
from pathlib import Path
from typing import Any

from pipeline.console import show
from pipeline.database.records import read_facts
from pipeline.outputs.summary import stored_plans
from pipeline.outputs.terminal import closing_lines, print_accounts, print_plans, print_reliability
from pipeline.running.runner import run_stages, stages_between, staleness
from pipeline.running.steps import STEPS
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.words import _, ngettext, terminal_words

SHOWN_PROJECTS = 5


def run(
    study_file: Path, out: Path | None, only: str | None = None, start: str | None = None, *, force: bool = False
) -> None:
    """Run a study's stages, and print the plans and where the layers are.

    Args:
        study_file: The study.
        out: The output folder, or None for out/<name>.
        only: A stage to run alone, even if it is fresh. Default: none.
        start: A stage to run with those after it, even if they are fresh. Default: none.
        force: Whether to run fresh stages too, and replace tables that were edited by hand. Default: no.
    """
    stages = stages_between(only, start)

    def work(workspace: Workspace) -> None:
        run_stages(workspace, stages, force=force, named=bool(only or start))
        if "export" in stages:
            _print_results(workspace.output.path)
            _print_places(workspace.output.path, workspace.study.name)
        elif "optimize" in stages:
            _print_stored_plans(workspace)

    in_workspace(study_file, out, work)


def _print_results(folder: Path) -> None:
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    plans = summary["plans"]
    print_accounts(summary)
    print_plans(plans)
    print_reliability(summary.get("counts"), plans)

    if plans:
        middle_plan = plans[(len(plans) - 1) // 2]
        _print_projects(folder, middle_plan)
    else:
        show("\n" + terminal_words().report["no_plan"])

    lines = closing_lines(summary, terminal_words())
    if lines:
        show("\n" + "\n".join(lines))


def _print_places(folder: Path, name: str) -> None:
    message = _("The layers are in {folder}. Open {name}.qgz in QGIS, or report.html in a browser.")
    show("\n" + message.format(folder=folder, name=name))

    workbook = folder / f"{name}.xlsx"
    if workbook.exists():
        show(terminal_words().report["workbook"].format(file=workbook.name))


def _print_stored_plans(workspace: Workspace) -> None:
    with workspace.schema.transaction() as db:
        plans = stored_plans(db, workspace.study.plan)
        print_plans(plans)
        print_reliability(read_facts(db).get("counts"), plans)


def _print_projects(folder: Path, plan: dict[str, Any]) -> None:
    with (folder / plan["folder"] / "projects.csv").open(encoding="utf-8-sig", newline="") as file:
        projects = list(islice(csv.DictReader(file), SHOWN_PROJECTS))
    if not projects:
        return

    words = terminal_words()
    heading = ngettext("The project with {budget}:", "The first projects with {budget}:", len(projects))
    show("\n" + heading.format(budget=words.budget(plan)))
    for project in projects:
        if "works" in project:
            show(f"  {project['rank']}. {project['title']}: {project['works']}")
            continue

        details = [f"{words.kilometres(float(project['length_m']), 2)} km"]
        if "cost" in project:
            details.append(words.money(float(project["cost"]), plan["currency"]))
        if "chosen" in project:
            share = f"{float(project['chosen']):.0%}"
            details.append(_("chosen by {share} of the resamples").format(share=share))
        show(f"  {project['rank']}. {project['title']} ({', '.join(details)})")


def status(study_file: Path, out: Path | None) -> None:
    """Print which stages are stale and why, and which tables were edited by hand.

    Args:
        study_file: The study.
        out: The output folder, or None for out/<name>.
    """

    def work(workspace: Workspace) -> None:
        for stage, reasons in staleness(workspace).items():
            state = _("stale: {reasons}").format(reasons="; ".join(reasons)) if reasons else _("fresh")
            show(f"{stage:9}{state}")

        with workspace.schema.transaction() as db:
            edited = [table for step in STEPS for table in workspace.edited(db, step)]

        sentences = [_("The tables are in the schema {schema}.").format(schema=workspace.schema.name)]
        if edited:
            sentences.append(_("Edited by hand: {tables}.").format(tables=", ".join(edited)))
        show(" ".join(sentences))

    in_workspace(study_file, out, work)
