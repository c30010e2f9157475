"""Runs the stages that are stale, and says why they are."""

import importlib
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext
from typing import Any

from sqlalchemy import Connection

from pipeline.console import command_line, say
from pipeline.database.queries import execute, quoted, value
from pipeline.errors import StudyError
from pipeline.running.compiling import compiling
from pipeline.running.preloading import preloading
from pipeline.running.steps import STAGES, STEPS, Step
from pipeline.running.workspace import Workspace


def staleness(workspace: Workspace) -> dict[str, list[str]]:
    """For each stage, the reasons to run it; none if it is fresh."""
    reasons: dict[str, list[str]] = {stage: [] for stage in STAGES}
    about_to_change: dict[str, str] = {}
    with workspace.schema.transaction() as db:
        for step in STEPS:
            first = (about_to_change.get(table, step.stage) for table in step.reads)
            waiting = [f"{stage} must run first" for stage in first if stage != step.stage]
            found = workspace.why_stale(db, step) or waiting
            reasons[step.stage] = list(dict.fromkeys(reasons[step.stage] + found))
            if found or about_to_change.keys() & step.reads:
                about_to_change |= dict.fromkeys(step.writes, step.stage)
    return reasons


def stages_between(only: str | None, start: str | None) -> Sequence[str]:
    """The stages that --only and --from ask for."""
    if only and start:
        raise StudyError("--only and --from do not go together. Give one of them.")
    if (first := only or start or STAGES[0]) not in STAGES:
        raise StudyError(f"There is no stage {first!r}. Choose one of: {', '.join(STAGES)}.")
    return [only] if only else STAGES[STAGES.index(first) :]


def run_stages(workspace: Workspace, stages: Sequence[str], *, force: bool = False, named: bool = False) -> None:
    """Run consecutive stages where they are stale. If `named`, the user asked for them, and they run even if fresh."""
    require_fresh_input(workspace, stages[0])
    with ExitStack() as held:
        if "export" in stages:
            held.enter_context(workspace.output.claimed(force=force))
        finish_compiling = held.enter_context(compiling()) if "optimize" in stages else lambda: None
        for place, stage in enumerate(stages):
            began = time.perf_counter()
            ran = _run_stage(workspace, stages[place:], finish_compiling, force=force, named=named)
            say(f"{stage:9}done in {time.perf_counter() - began:.1f} s" if ran else f"{stage:9}fresh")


def require_fresh_input(workspace: Workspace, stage: str) -> None:
    """Refuse to start at a stage if one of the steps that feed it, directly or not, is stale."""
    needed, culprit = {table for step in STEPS if step.stage == stage for table in step.reads}, None
    with workspace.schema.transaction() as db:
        for step in reversed([step for step in STEPS if STAGES.index(step.stage) < STAGES.index(stage)]):
            if needed.intersection(step.writes):
                needed.update(step.reads)
                culprit = (step.stage, reasons) if (reasons := workspace.why_stale(db, step)) else culprit
    if culprit:
        raise StudyError(
            f"{stage} needs {culprit[0]}, which is stale: {'; '.join(culprit[1])}. "
            f"Run {culprit[0]} first, or all that is stale with: {command_line('run', workspace.study_file)}"
        )


def run_preparation(workspace: Workspace) -> None:
    """Run whatever is stale of the steps that come before the search."""
    run_stages(workspace, STAGES[: STAGES.index("optimize")])
    with workspace.schema.transaction() as db:
        for step in STEPS:
            if step.stage == "optimize" and not step.searches and workspace.why_stale(db, step):
                _run_step(workspace, db, step, force=False)


def _run_stage(
    workspace: Workspace, stages: Sequence[str], finish_compiling: Callable[[], None], *, force: bool, named: bool
) -> bool:
    """Run the first of the stages. Its steps share one transaction, but a search holds none. Gives whether any ran."""
    stage, *later = stages
    steps = [step for step in STEPS if step.stage == stage]
    with workspace.schema.transaction() as db:
        stale = any(workspace.why_stale(db, step) for step in steps)
        if not (stale or force or named):
            return False
        everything = force or not stale
        for step in steps:
            if not step.searches and (everything or workspace.why_stale(db, step)):
                with preloading(stage, later) if stage == "split" else nullcontext():
                    _run_step(workspace, db, step, force=force)
    for step in (step for step in steps if step.searches):
        with workspace.schema.transaction() as db:
            inputs = workspace.inputs(db, step)
            if not (everything or workspace.why_stale(db, step)):
                continue
        finish_compiling()
        store = _action(step)(workspace.schema, workspace.study)
        with workspace.schema.transaction() as db:
            _keep_edits(workspace, db, step, force=force)
            workspace.record(db, step, inputs, store(db) or {})
    return True


def _run_step(workspace: Workspace, db: Connection, step: Step, *, force: bool) -> None:
    if step.stage == "export":
        with workspace.output.replacing(workspace.inputs(db, step), workspace.study.files()) as folder:
            _action(step)(db, workspace.study, folder)
        return
    _keep_edits(workspace, db, step, force=force)
    inputs = workspace.inputs(db, step)
    workspace.record(db, step, inputs, _action(step)(db, workspace.study) or {})


def _action(step: Step) -> Any:  # noqa: ANN401
    """Imported only now: the GIS libraries and the compiler are slow to load, and a fresh study needs neither."""
    return getattr(importlib.import_module(f"pipeline.stages.{step.module or step.stage}"), step.action)


def _keep_edits(workspace: Workspace, db: Connection, step: Step, *, force: bool) -> None:
    """Lock the step's tables, and copy aside those that were edited by hand."""
    execute(db, f"LOCK {quoted(db, *step.writes)} IN EXCLUSIVE MODE")
    workspace.forget(*step.writes)
    for table in workspace.edited(db, step):
        schema = workspace.schema.name
        if step.stage == "load" and not force:
            raise StudyError(
                f"The table {schema}.{table} was edited by hand, and load would overwrite it. Save the edits "
                "into the file, or run with --force, which keeps a copy of the edited table."
            )
        copy = f"{table}_edited_" + value(db, "SELECT to_char(clock_timestamp(), 'YYYYMMDD_HH24MISS_MS')")
        execute(db, f"CREATE TABLE {quoted(db, copy)} AS TABLE {quoted(db, table)}")
        say(f"The table {table} was edited by hand. Its rows are kept in {schema}.{copy}.")
