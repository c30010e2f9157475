"""Transactions on a study's schema. Nothing rests on the connection between two, so a pooler may stand in between."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, exc

from pipeline.console import say
from pipeline.database.queries import execute, run_scripts, value
from pipeline.words import _

PATIENCE_S = 2.0
_BLOCKERS = """
SELECT holder.application_name, holder.pid, wanted.relation::regclass::text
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
        with self.engine.begin() as db:
            server_process = value(db, "SELECT pg_backend_pid()")
            with self._telling_of_waits(server_process):
                run_scripts(db, "begin.sql", schema=self.name)
                yield db

    @contextmanager
    def _telling_of_waits(self, server_process: int) -> Iterator[None]:
        """If the block has to wait for a lock, say who holds it."""
        ended = threading.Event()

        def watch() -> None:
            last_message = None
            while not ended.wait(PATIENCE_S):
                message = self._reason_to_wait(server_process)
                if message and message != last_message:
                    say(message)
                    last_message = message

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()

    def _reason_to_wait(self, server_process: int) -> str | None:
        blocker = None
        with suppress(exc.SQLAlchemyError), self.engine.connect() as db:
            blocker = execute(db, _BLOCKERS, pid=server_process).first()
        if blocker is None:
            return None

        program, process, table = blocker
        if table:
            message = _(
                "Waiting for the table {name}, which {program} (server process {process}) holds. Save or discard its "
                "edits, or let it finish; Ctrl-C gives up."
            )
        else:
            message = _(
                "Waiting for the schema {name}, which {program} (server process {process}) holds. Save or discard its "
                "edits, or let it finish; Ctrl-C gives up."
            )
        return message.format(name=table or self.name, program=program or _("a program"), process=process)
