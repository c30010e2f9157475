"""Reading and writing the tables of one study."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from psycopg2.extensions import connection as Connection  # noqa: N812
from psycopg2.sql import SQL, Composable, Identifier

from pipeline import resources

_VARIABLE = re.compile(r"(?<!:):('?)([a-z_]+)\1")
_COPY_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"})


class Store:
    """A connection whose search path starts at the study's schema."""

    def __init__(self, connection: Connection, schema: str) -> None:
        self._connection, self.schema = connection, schema

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block is stored, or none. An error ends the run, and closing the connection rolls back."""
        yield
        self._connection.commit()

    def query(self, statement: str | Composable, *values: object) -> list[tuple[Any, ...]]:
        """Run a statement and give its rows, if it has any."""
        with self._connection.cursor() as cursor:
            cursor.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else []

    def value(self, statement: str | Composable, *values: object) -> Any:  # noqa: ANN401
        """The first value of the first row, or None."""
        rows = self.query(statement, *values)
        return rows[0][0] if rows else None

    def columns(self, statement: str, *values: object) -> dict[str, list[Any]]:
        """A query's result by column."""
        with self._connection.cursor() as cursor:
            cursor.execute(statement, values or None)
            rows = cursor.fetchall()
            return {column.name: [row[index] for row in rows] for index, column in enumerate(cursor.description or ())}

    def script(self, name: str, variables: Mapping[str, object] | None = None) -> str:
        """A file of sql/, with its `:variables` bound as psql would."""
        text = re.sub(r"--.*", "", (resources.SQL / name).read_text(encoding="utf-8"))
        with self._connection.cursor() as cursor:
            return _VARIABLE.sub(lambda found: cursor.mogrify("%s", [(variables or {})[found[2]]]).decode(), text)

    def run_folder(self, folder: str, variables: Mapping[str, object]) -> None:
        """Run the files of a folder of sql/, in order."""
        for path in sorted((resources.SQL / folder).glob("*.sql")):
            self.query(self.script(f"{folder}/{path.name}", variables))

    def empty(self, *tables: str) -> None:
        """Remove all rows."""
        self.query(SQL("TRUNCATE {} RESTART IDENTITY").format(SQL(", ").join(map(Identifier, tables))))

    def copy(self, table: str, columns: Mapping[str, Iterable[object]]) -> None:
        """Add rows in bulk. Geometries come as hex EWKB."""
        rows: Iterable[Sequence[object]] = zip(*columns.values(), strict=True)
        text = "".join(
            "\t".join("\\N" if cell is None else str(cell).translate(_COPY_ESCAPES) for cell in row) + "\n"
            for row in rows
        )
        statement = SQL("COPY {} ({}) FROM STDIN").format(Identifier(table), SQL(", ").join(map(Identifier, columns)))
        with self._connection.cursor() as cursor:
            cursor.copy_expert(statement, io.StringIO(text))
        self.query(SQL("ANALYZE {}").format(Identifier(table)))

    def fingerprint(self, table: str) -> str:
        """Changes with a table's contents, and not with the order of its rows."""
        statement = (
            "SELECT count(*) || '/' || coalesce(sum(hashtextextended(whole_row::text, 0)), 0) FROM {} AS whole_row"
        )
        return str(self.value(SQL(statement).format(Identifier(table))))
