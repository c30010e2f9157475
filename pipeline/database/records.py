"""The record of what each step last read, wrote and found. Staleness and edits by hand are judged against it."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import Connection

from pipeline.database.queries import execute, quoted, value

Fingerprints = dict[str, str]
Facts = dict[str, Any]
EMPTY_TABLE = "0/0"
# Among a step's inputs, a table's name follows this.
TABLE_KEY = "the table "


class Record(NamedTuple):
    """The fingerprints of a step's inputs, and of its tables as it left them."""

    inputs: Fingerprints
    outputs: Fingerprints


def fingerprint(db: Connection, table: str) -> str:
    """Changes with a table's contents, and not with the order of its rows."""
    total = "count(*) || '/' || coalesce(sum(hashtextextended(whole_row::text, 0)), 0)"
    return str(value(db, f"SELECT {total} FROM {quoted(db, table)} AS whole_row"))


def digest(plain: object) -> str:
    """The fingerprint of plain values."""
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def read_record(db: Connection, step: str) -> Record:
    """A step's record, which is empty if it has not run."""
    found = execute(db, "SELECT inputs, outputs FROM ciclovias_steps WHERE step = :step", step=step).first()
    return Record(*found) if found else Record(inputs={}, outputs={})


def write_record(db: Connection, step: str, record: Record, facts: Facts) -> None:
    """Note that a step has run. `facts` are figures for the summary that no table holds."""
    execute(
        db,
        "INSERT INTO ciclovias_steps (step, inputs, outputs, facts) VALUES (:step, :inputs, :outputs, :facts) "
        "ON CONFLICT (step) DO UPDATE "
        "SET inputs = excluded.inputs, outputs = excluded.outputs, facts = excluded.facts, finished = now()",
        step=step,
        inputs=json.dumps(record.inputs),
        outputs=json.dumps(record.outputs),
        facts=json.dumps(facts),
    )


def read_facts(db: Connection, steps: Iterable[str] | None = None) -> Facts:
    """The facts of some steps, or of all. Lists or tables of one name are joined."""
    found: Facts = {}
    wanted = None if steps is None else set(steps)
    for step, facts in execute(db, "SELECT step, facts FROM ciclovias_steps ORDER BY step"):
        if wanted is not None and step not in wanted:
            continue
        for name, fact in facts.items():
            if name in found and isinstance(fact, list):
                found[name] = found[name] + fact
            elif name in found and isinstance(fact, dict):
                found[name] = found[name] | fact
            else:
                found[name] = fact
    return found


@contextmanager
def reshaping(db: Connection, tables: Iterable[str]) -> Iterator[None]:
    """Within the block these tables change form but not meaning: no step turns stale, and no edit appears or hides."""
    before = {table: fingerprint(db, table) for table in tables}
    yield

    for table, old in before.items():
        new = fingerprint(db, table)
        for column, key in (("outputs", table), ("inputs", TABLE_KEY + table)):
            change = f"UPDATE ciclovias_steps SET {column} = {column} || :new WHERE {column} ->> :key = :old"
            execute(db, change, new=json.dumps({key: new}), key=key, old=old)
