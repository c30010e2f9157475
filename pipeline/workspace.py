"""A study with its database and its output folder, and the record of what each step has done there."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gis_loader import files
from gis_loader.errors import InputError
from pipeline import __version__
from pipeline.database.store import Store
from pipeline.output_folder import OutputFolder
from pipeline.steps import FRAME, Step
from pipeline.study import Study

Fingerprints = dict[str, str]


class Workspace:
    """What a stage works on."""

    def __init__(self, study: Study, study_file: Path, store: Store, out: Path | None) -> None:
        self.study, self.study_file, self.store = study, study_file, store
        self.output = OutputFolder(out or Path("out") / study.name, study_file)
        self._tables: Fingerprints = {}

    def inputs(self, step: Step) -> Fingerprints:
        """The present state of all that a step depends on, each under the name by which the user knows it."""
        state = {name: _fingerprint(source) for name, source in step.sources(self.study).items()}
        if step.stage != "load":
            state["the program's version"] = __version__
        for table in step.reads:
            if table == FRAME:
                state[FRAME] = _fingerprint(self.store.value("SELECT metric_crs FROM ciclovias_study"))
            else:
                state[f"the table {table}"] = self._table(table)
        if step.stage == "export":
            state[FRAME] = _fingerprint(self.store.value("SELECT original_crs FROM ciclovias_study"))
        return state

    def why_stale(self, step: Step) -> list[str]:
        """Reasons to run a step, judged by its inputs as they are now. None if it is fresh."""
        if step.stage == "export":
            recorded = self.output.inputs()
            if recorded and (missing := self.output.missing()):
                return [f"{missing[0]} is missing"]
        else:
            recorded = self.store.value("SELECT inputs FROM ciclovias_steps WHERE step = %s", step.action)
        if not recorded:
            return ["it has not run yet"]
        return [f"{name} changed" for name, state in self.inputs(step).items() if recorded.get(name) != state]

    def edited(self, step: Step) -> list[str]:
        """The step's tables that are no longer as it left them."""
        recorded = self.store.value("SELECT outputs FROM ciclovias_steps WHERE step = %s", step.action) or {}
        return [table for table in step.writes if self._table(table) != recorded.get(table, "0/0")]

    def record(self, step: Step, inputs: Fingerprints) -> None:
        """Note that a step has run on these inputs."""
        if step.stage == "export":
            self.output.record(inputs)
            return
        self.forget(*step.writes)
        self.store.query(
            "INSERT INTO ciclovias_steps VALUES (%s, %s, %s) ON CONFLICT (step) "
            "DO UPDATE SET inputs = excluded.inputs, outputs = excluded.outputs, finished = now()",
            step.action,
            json.dumps(inputs),
            json.dumps({table: self._table(table) for table in step.writes}),
        )

    def forget(self, *tables: str) -> None:
        """Look at these tables afresh next time."""
        for table in tables:
            self._tables.pop(table, None)

    @contextmanager
    def rewriting(self, table: str) -> Iterator[None]:
        """Within the block a table is changed by the program, which must not count as an edit by hand."""
        before = self.store.fingerprint(table)
        yield
        self.forget(table)
        self.store.query(
            "UPDATE ciclovias_steps SET outputs = outputs || %s WHERE outputs ->> %s = %s",
            json.dumps({table: self._table(table)}),
            table,
            before,
        )

    def _table(self, table: str) -> str:
        if table not in self._tables:
            self._tables[table] = self.store.fingerprint(table)
        return self._tables[table]


def _fingerprint(source: object) -> str:
    if not isinstance(source, Path):
        return hashlib.sha256(json.dumps(source, sort_keys=True).encode()).hexdigest()
    try:
        return files.fingerprint(source)
    except InputError:
        # That makes the step stale, and running it reports the cause.
        return "unreadable"
