"""A study with its database and its output folder, and which of its steps are stale there."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import psycopg2
from sqlalchemy import Connection, event

from pipeline.database.connection import configured_url, connect, server
from pipeline.database.records import EMPTY_TABLE, Fingerprints, read_record
from pipeline.database.schema import open_schema
from pipeline.database.transactions import StudySchema
from pipeline.running import declared_inputs
from pipeline.running.inputs import VERSION, Inputs
from pipeline.running.interrupts import interruptibly
from pipeline.running.locks import exclusively
from pipeline.running.output_folder import OutputFolder
from pipeline.running.steps import Step
from pipeline.study.reading import read_study
from pipeline.study.settings import Study
from pipeline.words import _

Result = TypeVar("Result")


class Workspace:
    """Where a study's steps run."""

    def __init__(self, study: Study, study_file: Path, schema: StudySchema, out: Path | None) -> None:
        self.study = study
        self.study_file = study_file
        self.schema = schema
        self.output = OutputFolder(out or Path("out") / study.name, study_file)
        self.inputs = Inputs(study)

    def recorded(self, db: Connection, step: Step) -> Fingerprints:
        """What a step read when it last ran; nothing if it has not."""
        if step.stage == "export":
            return self.output.inputs() or {}
        return read_record(db, step.action).inputs

    def why_stale(self, db: Connection, step: Step) -> list[str]:
        """Reasons to run a step, judged by its inputs as they are now. None if it is fresh."""
        recorded = self.recorded(db, step)
        if not recorded:
            return [_("it has not run yet")]
        if step.stage == "export" and (missing := self.output.missing()):
            return [_("{file} is missing").format(file=missing[0])]

        if not declared_inputs.wrote(recorded):
            changed = self.inputs.changed(db, step, recorded)
        elif self.edited(db, step):
            changed = declared_inputs.changed(db, step, recorded, self.inputs)
        else:
            changed = [VERSION]

        # An upgrade alone is no reason to replace someone's edits.
        if changed == [VERSION] and self.edited(db, step):
            return []

        names = dict.fromkeys(map(self.inputs.name, changed))
        return [_("{name} changed").format(name=name) for name in names]

    def edited(self, db: Connection, step: Step) -> list[str]:
        """The step's tables that are no longer as it left them."""
        recorded = read_record(db, step.action).outputs
        return [table for table in step.writes if self.inputs.table(db, table) != recorded.get(table, EMPTY_TABLE)]

    def outputs(self, db: Connection, step: Step) -> Fingerprints:
        """The state of the tables that a step has just written."""
        self.inputs.forget_written(step)
        return {table: self.inputs.table(db, table) for table in step.writes}


def in_workspace(study_file: Path, out: Path | None, work: Callable[[Workspace], Result]) -> Result:
    """Do some work on a study, with its database up and to itself.

    Args:
        study_file: The study's TOML file.
        out: The output folder, or None for out/<name>.
        work: It runs on another thread, to which Ctrl-C is passed on. Its result is given back.
    """
    study = read_study(study_file)
    full_path = study_file.resolve()
    connections: set[Any] = set()

    def cancel_queries() -> None:
        for connection in list(connections):
            with suppress(psycopg2.Error):
                connection.cancel()

    def connected() -> Result:
        reason = _("Another run of {name} is at work.").format(name=study.name)
        with exclusively(full_path, reason), connect(url) as engine:
            event.listen(engine, "checkout", lambda connection, *_: connections.add(connection))
            schema = open_schema(engine, study.name, full_path, shared=configured_url() is not None)
            return work(Workspace(study, full_path, schema, out))

    with server() as url:
        return interruptibly(connected, cancel_queries)
