"""Transactions on a study's schema. Nothing rests on the connection between two, so a pooler may stand in between."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, exc

from pipeline.console import say
from pipeline.database.queries import execute, run_scripts, value

PATIENCE_S = 2.0
_BLOCKERS = """
SELECT coalesce(nullif(holder.application_name, ''), 'a program'), holder.pid, wanted.relation::regclass::text
FROM pg_locks AS wanted JOIN pg_stat_activity AS holder ON holder.pid = ANY(pg_blocking_pids(wanted.pid))
WHERE wanted.pid = :pid AND NOT wanted.granted
"""


@dataclass(frozen=True)
class StudySchema:
    """Where a study's tables are."""

    engine: Engine
    name: str

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """All of the block is stored, or none. It has the schema to itself, and first on its search path."""
        with self.engine.begin() as db, self._naming_waits(value(db, "SELECT pg_backend_pid()")):
            run_scripts(db, "begin.sql", schema=self.name)
            yield db

    @contextmanager
    def _naming_waits(self, pid: int) -> Iterator[None]:
        ended = threading.Event()

        def watch() -> None:
            told = None
            while not ended.wait(PATIENCE_S):
                with suppress(exc.SQLAlchemyError), self.engine.connect() as db:
                    if (blocker := execute(db, _BLOCKERS, pid=pid).first()) and blocker != told:
                        program, process, table = told = blocker
                        what = f"the table {table}" if table else f"the schema {self.name}"
                        say(
                            f"Waiting for {what}, which {program} (server process {process}) holds. "
                            "Save or discard its edits, or let it finish; Ctrl-C gives up."
                        )

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
