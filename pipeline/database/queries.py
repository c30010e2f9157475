"""Statements and the files of sql/, with their parameters bound."""

from __future__ import annotations

from typing import Any

from sqlalchemy import Connection, CursorResult, text

import pipeline


def execute(db: Connection, statement: str, /, **parameters: object) -> CursorResult[*tuple[Any, ...]]:
    """Run SQL whose parameters are written `:name`."""
    return db.execute(text(statement), parameters)


def value(db: Connection, statement: str, /, **parameters: object) -> Any:  # noqa: ANN401
    """The first value of the first row, or None."""
    return execute(db, statement, **parameters).scalar()


def take_turns(db: Connection) -> None:
    """Wait for any other run that is adding PostGIS or a schema. The turn lasts until the transaction ends."""
    execute(db, "SELECT pg_advisory_xact_lock(hashtext('ciclovias'))")


def script(name: str) -> str:
    """The text of a file of sql/."""
    return (pipeline.SQL / name).read_text(encoding="utf-8")


def run_scripts(db: Connection, pattern: str, /, **variables: object) -> None:
    """Run the files of sql/ that match, in order."""
    for path in sorted(pipeline.SQL.glob(pattern)):
        statement = path.read_text(encoding="utf-8")
        for name in variables:
            # psql quotes a variable only when asked to; a bound parameter always is.
            statement = statement.replace(f":'{name}'", f":{name}")
        execute(db, statement, **variables)


def quoted(db: Connection, *names: str) -> str:
    """Names of tables, columns or schemas as a list that is safe in SQL."""
    listed = ", ".join(map(db.dialect.identifier_preparer.quote_identifier, names))

    # A bare colon would start a parameter.
    return listed.replace(":", r"\:")
