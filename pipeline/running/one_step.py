"""Runs one step, records what it read, and keeps what was edited by hand in its tables."""

import importlib
from collections.abc import Callable
from enum import Enum, auto
from typing import Any

from sqlalchemy import Connection

from pipeline.console import say, tell_driver
from pipeline.database.queries import execute, quoted, value
from pipeline.database.records import Facts, Record, read_record, write_record
from pipeline.errors import StudyError
from pipeline.running.inputs import Recording
from pipeline.running.steps import STEPS, Step
from pipeline.running.workspace import Workspace
from pipeline.words import _


class Cause(Enum):
    """Why a step runs: its inputs changed, the user named its stage, or the user gave --force."""

    STALE = auto()
    ASKED = auto()
    FORCED = auto()


def run_step(workspace: Workspace, db: Connection, step: Step, cause: Cause) -> None:
    """Run a step within its stage's transaction."""
    recording = Recording(workspace.inputs, step)
    if step.stage == "export":
        with workspace.output.replacing(recording.read, workspace.study.files()) as folder, recording.watching(db):
            _action(step)(db, recording.study, folder)
        return
    _store(workspace, db, recording, cause, lambda db: _action(step)(db, recording.study))


def run_search(workspace: Workspace, step: Step, cause: Cause, *, afresh: bool) -> None:
    """Run a step that holds no transaction while it works. `afresh` bars it from going on from its stored result."""
    recording = Recording(workspace.inputs, step)
    options = {"afresh": afresh} if step.resumes else {}
    write = _action(step)(recording.schema(workspace.schema), recording.study, **options)
    with workspace.schema.transaction() as db:
        _store(workspace, db, recording, cause, write)


def _action(step: Step) -> Any:  # noqa: ANN401
    """Imported only now: the GIS libraries and the compiler are slow to load, and a fresh study needs neither."""
    tell_driver(stage=step.stage, step=step.action, steps_done=STEPS.index(step), steps=len(STEPS))
    return getattr(importlib.import_module(f"pipeline.stages.{step.module}"), step.action)


def _store(
    workspace: Workspace,
    db: Connection,
    recording: Recording,
    cause: Cause,
    write: Callable[[Connection], Facts | None],
) -> None:
    """Let `write` fill the step's tables. Edits by hand stay if it has nothing new to write, or else are copied."""
    step = recording.step
    if step.writes:
        execute(db, f"LOCK {quoted(db, *step.writes)} IN EXCLUSIVE MODE")
    workspace.inputs.forget(*step.writes)
    edited = workspace.edited(db, step)
    last_outputs = read_record(db, step.action).outputs

    with db.begin_nested() as attempt:
        copies = {table: _copy_aside(db, table) for table in edited}
        with recording.watching(db):
            facts = write(db) or {}
        outputs = workspace.outputs(db, step)

        if edited and cause == Cause.STALE and outputs == last_outputs:
            attempt.rollback()
            workspace.inputs.forget_written(step)
            copies = {}

    _tell_of_copies(workspace.schema.name, copies, step, cause)
    write_record(db, step.action, Record(recording.read, outputs), facts)


def _tell_of_copies(schema: str, copies: dict[str, str], step: Step, cause: Cause) -> None:
    """Say where edited rows are kept. Edits to the user's own data are replaced only by force."""
    for table, copy in copies.items():
        if step.stage == "load" and cause != Cause.FORCED:
            message = _(
                "The table {schema}.{table} was edited by hand, and load would overwrite it. Save the edits into the "
                "file, or run with --force, which keeps a copy of the edited table."
            )
            raise StudyError(message.format(schema=schema, table=table))

        message = _("The table {table} was edited by hand. Its rows are kept in {schema}.{copy}.")
        say(message.format(table=table, schema=schema, copy=copy))


def _copy_aside(db: Connection, table: str) -> str:
    now = value(db, "SELECT to_char(clock_timestamp(), 'YYYYMMDD_HH24MISS_MS')")
    copy = f"{table}_edited_{now}"
    execute(db, f"CREATE TABLE {quoted(db, copy)} AS TABLE {quoted(db, table)}")
    return copy
