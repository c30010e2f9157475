"""What the study's rules say about each street."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gis_loader.values import Filter, find_column, matching
from pipeline.console import say
from pipeline.database.store import Store
from pipeline.study import Streets


class StreetAttributes:
    """The columns of the streets table, in order of `ids`. Each is fetched when a rule first asks for it."""

    def __init__(self, store: Store, section: Streets) -> None:
        self._store, self._section = store, section
        self.ids = np.array(store.columns("SELECT street_id FROM streets ORDER BY 1")["street_id"], np.int64)
        self._names: list[str] = []
        self._columns: dict[str, list[str]] = {}

    def matches(self, where: Filter) -> NDArray[np.bool_]:
        """Which streets have one of the given values in every given column."""
        columns = {name: self._column(name) for name in where}
        found = np.array(matching(columns, where, len(self.ids), self._section.path), np.bool_)
        if not found.any() and all(where.values()):
            say(f"  Warning: no street has {dict(where)}. Check the spelling in the study file.")
        return found

    def ruled(self, setting: str, default: float) -> NDArray[np.float64]:
        """A setting's value for each street: that of the last rule that matches and sets it."""
        values = np.full(len(self.ids), float(default))
        for rule in self._section.rules:
            if getattr(rule, setting) is not None:
                values[self.matches(rule.where)] = getattr(rule, setting)
        return values

    def look_up(self, values: NDArray[Any], street_ids: NDArray[Any], default: float) -> NDArray[np.float64]:
        """The values of these streets, and `default` for an id that is none."""
        row = np.minimum(np.searchsorted(self.ids, street_ids), len(self.ids) - 1)
        return np.where(self.ids[row] == street_ids, values[row], float(default))

    def _column(self, name: str) -> list[str]:
        store = self._store
        if name not in self._columns:
            self._names = (
                self._names or store.columns("SELECT DISTINCT jsonb_object_keys(attributes) AS n FROM streets")["n"]
            )
            column = self._names[find_column(name, self._names, self._section.path)]
            # A name typed in QGIS is in the `name` column, and not among the attributes.
            statement = (
                "SELECT CASE WHEN %s THEN name ELSE attributes ->> %s END AS value FROM streets ORDER BY street_id"
            )
            self._columns[name] = store.columns(statement, column == self._section.name, column)["value"]
        return self._columns[name]
