"""Runs the stages that are stale, each in one transaction, and says why they are."""

import importlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from psycopg2.sql import SQL, Identifier

from pipeline.console import say
from pipeline.database.connection import connect, server
from pipeline.database.schema import open_store
from pipeline.errors import StudyError
from pipeline.interrupts import interruptibly
from pipeline.steps import STAGES, STEPS, Step
from pipeline.study_file import read_study
from pipeline.workspace import Workspace

Result = TypeVar("Result")


def in_workspace(study_file: Path, out: Path | None, work: Callable[[Workspace], Result]) -> Result:
    """Do `work` on a study, with its database up and to itself."""
    study, study_file = read_study(study_file), study_file.resolve()

    def connected(url: str) -> Result:
        with connect(url) as connection:
            return work(Workspace(study, study_file, open_store(connection, study.name, study_file), out))

    with server() as url:
        return interruptibly(lambda: connected(url))


def staleness(workspace: Workspace) -> dict[str, list[str]]:
    """For each stage, the reasons to run it; none if it is fresh."""
    reasons: dict[str, list[str]] = {stage: [] for stage in STAGES}
    about_to_change: dict[str, str] = {}
    for step in STEPS:
        waiting = [f"{about_to_change[table]} must run first" for table in step.reads if table in about_to_change]
        if found := workspace.why_stale(step) or waiting:
            reasons[step.stage] = list(dict.fromkeys(reasons[step.stage] + found))
            about_to_change |= dict.fromkeys(step.writes, step.stage)
    return reasons


def run_stages(workspace: Workspace, stages: Sequence[str], *, force: bool = False, named: bool = False) -> None:
    """Run consecutive stages where they are stale. If `named`, the user asked for them, and they run even if fresh."""
    _require_fresh_input(workspace, stages[0])
    if "export" in stages:
        workspace.output.check_usable(force=force)
    for stage in stages:
        steps, began = [step for step in STEPS if step.stage == stage], time.perf_counter()
        stale = any(map(workspace.why_stale, steps))
        if not (stale or force or named):
            say(f"{stage:9}fresh")
            continue
        with workspace.store.transaction():
            for step in steps:
                if force or not stale or workspace.why_stale(step):
                    _run_step(workspace, step, force=force)
        say(f"{stage:9}done in {time.perf_counter() - began:.1f} s")


def _require_fresh_input(workspace: Workspace, stage: str) -> None:
    """Refuse to start at a stage if one of the steps that feed it, directly or not, is stale."""
    needed, culprit = {table for step in STEPS if step.stage == stage for table in step.reads}, None
    for step in reversed([step for step in STEPS if STAGES.index(step.stage) < STAGES.index(stage)]):
        if needed.intersection(step.writes):
            needed.update(step.reads)
            culprit = (step.stage, reasons) if (reasons := workspace.why_stale(step)) else culprit
    if culprit:
        raise StudyError(
            f"{stage} needs {culprit[0]}, which is stale: {'; '.join(culprit[1])}. "
            f"Run {culprit[0]} first, or all that is stale with: ciclovias run {workspace.study_file}"
        )


def _run_step(workspace: Workspace, step: Step, *, force: bool) -> None:
    store = workspace.store
    if step.writes:
        store.query(SQL("LOCK {} IN EXCLUSIVE MODE").format(SQL(", ").join(map(Identifier, step.writes))))
        workspace.forget(*step.writes)
    for table in workspace.edited(step):
        if step.stage == "load" and not force:
            raise StudyError(
                f"The table {store.schema}.{table} was edited by hand, and load would overwrite it. Save the edits "
                "into the file, or run with --force, which keeps a copy of the edited table."
            )
        copy = f"{table}_edited_{store.value('SELECT to_char(clock_timestamp(), %s)', 'YYYYMMDD_HH24MISS_MS')}"
        store.query(SQL("CREATE TABLE {} AS TABLE {}").format(Identifier(copy), Identifier(table)))
        say(f"The table {table} was edited by hand. Its rows are kept in {store.schema}.{copy}.")
    inputs = workspace.inputs(step)
    # Imported only now: the GIS libraries and the compiler are slow to load, and a fresh study needs neither.
    getattr(importlib.import_module(f"pipeline.stages.{step.stage}"), step.action)(workspace)
    workspace.record(step, inputs)
