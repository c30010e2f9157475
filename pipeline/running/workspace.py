"""A study with its database and its output folder, and which of its steps are stale there."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import psycopg2
from sqlalchemy import Connection, event

from gis_loader import files
from gis_loader.errors import InputError
from gis_loader.values import is_total
from pipeline import __version__
from pipeline.database.connection import configured_url, connect, server
from pipeline.database.queries import execute, value
from pipeline.database.records import (
    EMPTY_TABLE,
    Facts,
    Fingerprints,
    Record,
    fingerprint,
    read_facts,
    read_record,
    write_record,
)
from pipeline.database.schema import open_schema
from pipeline.database.transactions import StudySchema
from pipeline.running.interrupts import interruptibly
from pipeline.running.locks import exclusively
from pipeline.running.output_folder import OutputFolder
from pipeline.running.steps import FRAME, FRAME_OF_PLACES, OFF_STREET_PATHS, ZONES_LIKE_TOTALS, Step
from pipeline.study.reading import read_study
from pipeline.study.settings import Study

Result = TypeVar("Result")
_VERSION = "the program's version"


class Workspace:
    """Each file and table is fingerprinted once. If one changes after that, the next run finds its step stale."""

    def __init__(self, study: Study, study_file: Path, schema: StudySchema, out: Path | None) -> None:
        self.study, self.study_file, self.schema = study, study_file, schema
        self.output = OutputFolder(out or Path("out") / study.name, study_file)
        self._tables: Fingerprints = {}
        self._file = cache(_file_fingerprint)

    def inputs(self, db: Connection, step: Step) -> Fingerprints:
        """The present state of all that a step depends on, each under the name by which the user knows it."""
        state = {
            name: self._file(source) if isinstance(source, Path) else _digest(source)
            for name, source in step.sources(self.study).items()
        }
        state[_VERSION] = __version__
        for table in step.reads:
            if table in {FRAME, FRAME_OF_PLACES}:
                used = table == FRAME or bool(self.study.trips and self.study.trips.located)
                state[table] = _digest(value(db, "SELECT metric_crs FROM ciclovias_study") if used else None)
            elif table == OFF_STREET_PATHS:
                used = bool(self.study.existing and self.study.existing.off_street)
                state[table] = self._table(db, "existing_cycleways") if used else _digest(None)
            elif table == ZONES_LIKE_TOTALS:
                zones = execute(db, "SELECT DISTINCT zone FROM zones ORDER BY 1").scalars()
                state[table] = _digest(list(filter(is_total, zones)) or None)
            else:
                state[f"the table {table}"] = self._table(db, table)
        if step.stage == "export":
            state[FRAME] = _digest(value(db, "SELECT original_crs FROM ciclovias_study"))
            state["what the stages found"] = _digest(read_facts(db))
        return state

    def why_stale(self, db: Connection, step: Step) -> list[str]:
        """Reasons to run a step, judged by its inputs as they are now. None if it is fresh."""
        recorded = self.output.inputs() if step.stage == "export" else read_record(db, step.action).inputs
        if not recorded:
            return ["it has not run yet"]
        if step.stage == "export" and (missing := self.output.missing()):
            return [f"{missing[0]} is missing"]
        # An input that an earlier release did not know has not changed for as long as it is empty.
        changed = [
            name
            for name, state in self.inputs(db, step).items()
            if (recorded[name] != state if name in recorded else state not in {EMPTY_TABLE, _digest(None)})
        ]
        # An upgrade alone is no reason to replace someone's edits.
        if changed == [_VERSION] and self.edited(db, step):
            return []
        return [f"{name} changed" for name in changed]

    def edited(self, db: Connection, step: Step) -> list[str]:
        """The step's tables that are no longer as it left them."""
        recorded = read_record(db, step.action).outputs
        return [table for table in step.writes if self._table(db, table) != recorded.get(table, EMPTY_TABLE)]

    def record(self, db: Connection, step: Step, inputs: Fingerprints, facts: Facts) -> None:
        """Note that a step has run on these inputs."""
        # The streets choose the coordinate system, which every table of geometries carries.
        self.forget(*(list(self._tables) if "streets" in step.writes else step.writes))
        write_record(db, step.action, Record(inputs, {table: self._table(db, table) for table in step.writes}), facts)

    def forget(self, *tables: str) -> None:
        """Look at these tables afresh next time."""
        for table in tables:
            self._tables.pop(table, None)

    def _table(self, db: Connection, table: str) -> str:
        if table not in self._tables:
            self._tables[table] = fingerprint(db, table)
        return self._tables[table]


def in_workspace(study_file: Path, out: Path | None, work: Callable[[Workspace], Result]) -> Result:
    """Do `work` on a study, with its database up and to itself."""
    study, study_file = read_study(study_file), study_file.resolve()
    connections: set[Any] = set()

    def cancel_queries() -> None:
        for connection in list(connections):
            with suppress(psycopg2.Error):
                connection.cancel()

    def connected() -> Result:
        with exclusively(study_file, f"Another run of {study.name} is at work."), connect(url) as engine:
            event.listen(engine, "checkout", lambda connection, *_: connections.add(connection))
            schema = open_schema(engine, study.name, study_file, shared=configured_url() is not None)
            return work(Workspace(study, study_file, schema, out))

    with server() as url:
        return interruptibly(connected, cancel_queries)


def _digest(setting: object) -> str:
    return hashlib.sha256(json.dumps(setting, sort_keys=True).encode()).hexdigest()


def _file_fingerprint(path: Path) -> str:
    try:
        return files.fingerprint(path)
    except InputError:
        # That makes the step stale, and running it reports the cause.
        return "unreadable"
