"""What a step read, and whether that has changed since.

A step is handed a study that notes each setting, and transactions that note each table. It declares nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from sqlalchemy import Connection

from gis_loader import files
from gis_loader.errors import InputError
from pipeline import __version__
from pipeline.database.queries import execute, value
from pipeline.database.records import TABLE_KEY, Fingerprints, digest, fingerprint, read_facts
from pipeline.database.transactions import StudySchema
from pipeline.database.watching import LOOKUPS, STREET_EXTENT, ZONE_IDS, Lookup, watching
from pipeline.running.steps import Step, steps_before
from pipeline.study.settings import Study
from pipeline.study.watching import SettingRead, watched
from pipeline.words import _

# These keys are stored in the records, so they stay the same in every language and release.
VERSION = "the program's version"
_FRAME = "the coordinate system"
_FACTS = "what the stages found"
_FILE_NAMES = "the name of a file"


class Inputs:
    """Each file and table is fingerprinted once. If one changes after that, the next run finds its step stale."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.file = cache(_file_fingerprint)
        self._tables: Fingerprints = {}

    def table(self, db: Connection, table: str) -> str:
        """A table's fingerprint."""
        if table not in self._tables:
            self._tables[table] = fingerprint(db, table)
        return self._tables[table]

    def setting(self, read: SettingRead) -> str:
        """A setting's fingerprint."""
        return digest(read.state(self.study, self.file))

    def forget(self, *tables: str) -> None:
        """Look at these tables afresh next time."""
        for table in tables:
            self._tables.pop(table, None)

    def forget_written(self, step: Step) -> None:
        """Look afresh at the tables that a step changes."""
        # The streets choose the coordinate system, which every table of geometries carries.
        if "streets" in step.writes:
            self._tables.clear()
        else:
            self.forget(*step.writes)

    def changed(self, db: Connection, step: Step, recorded: Fingerprints) -> list[str]:
        """The keys of the inputs that are no longer as the step read them."""
        return sorted(key for key, state in recorded.items() if self.state(db, step, key) != state)

    def name(self, key: str) -> str:
        """What the user calls one of a step's inputs."""
        if read := SettingRead.of_key(key):
            return read.name(self.study)
        if key.startswith(TABLE_KEY):
            return _("the table {table}").format(table=key.removeprefix(TABLE_KEY))

        names = {
            VERSION: _("the program's version"),
            _FRAME: _("the coordinate system"),
            _FACTS: _("what the stages found"),
            _FILE_NAMES: _("the name of a file"),
            STREET_EXTENT.name: _("the extent of the streets"),
            ZONE_IDS.name: _("the list of zones"),
        }
        return names.get(key, key)

    def state(self, db: Connection, step: Step, key: str) -> str:  # noqa: PLR0911
        """The present fingerprint of one of a step's inputs."""
        if read := SettingRead.of_key(key):
            return self.setting(read)
        if key.startswith(TABLE_KEY):
            return self.table(db, key.removeprefix(TABLE_KEY))
        if key in LOOKUPS:
            return digest(value(db, LOOKUPS[key].query))
        if key == _FRAME:
            return digest(list(execute(db, "SELECT metric_crs, original_crs FROM ciclovias_study").one()))
        if key == _FACTS:
            return digest(read_facts(db, (earlier.action for earlier in steps_before(step))))
        if key == _FILE_NAMES:
            return digest([path.name for path in self.study.files()])
        return __version__


class Recording:
    """One run of a step. `study` is the one to hand to it, and `read` fills as it works."""

    def __init__(self, inputs: Inputs, step: Step) -> None:
        self._inputs = inputs
        self.step = step
        self.study = watched(inputs.study, self._note_setting)
        self.read: Fingerprints = {VERSION: __version__}

    @contextmanager
    def watching(self, db: Connection) -> Iterator[None]:
        """Note what the block reads in this transaction."""
        keys = {table: TABLE_KEY + table for step in steps_before(self.step) for table in step.writes}
        if keys:
            keys |= {"ciclovias_study": _FRAME, "ciclovias_steps": _FACTS}

        # These are taken beforehand, so that an edit made while the step works leaves it stale.
        states = {table: self._inputs.state(db, self.step, key) for table, key in keys.items()}
        if self.step.stage == "export":
            self.read[_FILE_NAMES] = self._inputs.state(db, self.step, _FILE_NAMES)

        def note_table(table: str) -> None:
            if table in keys:
                self.read.setdefault(keys[table], states[table])

        with watching(db, note_table, self._note_answer):
            yield

    def schema(self, schema: StudySchema) -> StudySchema:
        """The same schema, all of whose transactions are watched."""
        return _WatchedSchema(schema.engine, schema.name, self)

    def _note_setting(self, read: SettingRead) -> None:
        if read.key not in self.read:
            self.read[read.key] = self._inputs.setting(read)

    def _note_answer(self, lookup: Lookup, answer: object) -> None:
        self.read.setdefault(lookup.name, digest(answer))


@dataclass(frozen=True)
class _WatchedSchema(StudySchema):
    recording: Recording

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with super().transaction() as db, self.recording.watching(db):
            yield db


def tables_read(step: Step, recorded: Fingerprints) -> set[str]:
    """The tables that a step read. One that has not run may need any before it."""
    if not recorded:
        return {table for earlier in steps_before(step) for table in earlier.writes}

    whole = {key.removeprefix(TABLE_KEY) for key in recorded if key.startswith(TABLE_KEY)}
    looked_up = {LOOKUPS[key].table for key in recorded if key in LOOKUPS}
    return whole | looked_up


def _file_fingerprint(path: Path) -> str:
    try:
        return files.fingerprint(path)
    except InputError:
        # That makes the step stale, and running it reports the cause.
        return "unreadable"
