"""One search for a plan, and what is stored of it so that a later run can go on from there."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from optimizer import Instance, Plan
from pipeline.city.model import Model
from pipeline.city.works import NOTHING, Works
from pipeline.database.queries import execute, quoted
from pipeline.database.tables import replace_rows

# The kinds of search behind a budget's plan. That of a resample is its number.
PLAN = "plan"
UNCONSTRAINED = "unconstrained"
PHASE = "phase"


class Search(NamedTuple):
    """A model to solve on a budget, for the city's own pairs unless others are given."""

    kind: str
    budget_km: float
    model: Model
    pairs: pd.DataFrame | None = None

    def instance(self) -> Instance:
        """The optimiser's problem."""
        return self.model.instance(self.budget_km, self.pairs)


class StoredSearch(NamedTuple):
    """A row of plan_searches or resample_searches, whose columns sql/schema.sql explains."""

    kind: str
    budget_km: float
    setup: str
    problem: str
    excluded: list[int]
    committed: list[list[int]]
    built: list[list[int]]
    objective: float
    untidy_objective: float | None
    lower_bound: float | None
    measures: list[float]
    resumed: bool

    @classmethod
    def of(  # noqa: PLR0913
        cls, search: Search, plan: Plan, setup: str, problem: str, measures: list[float], *, resumed: bool
    ) -> "StoredSearch":
        """The row for a search that gave this plan."""
        return cls(
            kind=search.kind,
            budget_km=search.budget_km,
            setup=setup,
            problem=problem,
            excluded=np.flatnonzero(search.model.excluded).tolist(),
            committed=_commitments(search.model),
            built=_listed(Works.of(plan)),
            objective=float(plan.objective),
            untidy_objective=None if plan.untidy_objective is None else float(plan.untidy_objective),
            lower_bound=None if plan.lower_bound is None else float(plan.lower_bound),
            measures=list(map(float, measures)),
            resumed=resumed,
        )

    def covers(self, search: Search) -> bool:
        """Whether it chose among all the plans that another search of the same `problem` may. Then its bound holds."""
        now_committed = set(map(tuple, _commitments(search.model)))
        return (
            search.budget_km <= self.budget_km
            and bool(search.model.excluded[self.excluded].all())
            and now_committed.issuperset(map(tuple, self.committed))
        )

    def works(self, model: Model) -> Works:
        """What its plan builds, in a model of the same `setup`."""
        blocks = len(model.city.block_id)
        kinds = np.full(blocks + len(model.crossings.crossing_id), NOTHING)
        for work, kind in self.built:
            kinds[work] = kind
        return Works(kinds[:blocks], kinds[blocks:] != NOTHING)


def read_searches(db: Connection, table: str) -> list[StoredSearch]:
    """The rows of one of the two tables."""
    rows = execute(db, f"SELECT {quoted(db, *StoredSearch._fields)} FROM {quoted(db, table)} ORDER BY 1, 2")
    return [StoredSearch(*row) for row in rows]


def store_searches(db: Connection, table: str, searches: Iterable[StoredSearch]) -> None:
    """Replace the rows of one of the two tables."""
    replace_rows(db, table, None)
    values = ", ".join(f":{column}" for column in StoredSearch._fields)
    insert = f"INSERT INTO {quoted(db, table)} ({quoted(db, *StoredSearch._fields)}) VALUES ({values})"
    for search in searches:
        execute(db, insert, **search._asdict())


def _listed(works: Works) -> list[list[int]]:
    """The place of each work, with the crossings after the blocks, and its treatment."""
    kinds = np.r_[works.treatment, np.where(works.crossings, 0, NOTHING)]
    return [[work, int(kinds[work])] for work in np.flatnonzero(kinds != NOTHING).tolist()]


def _commitments(model: Model) -> list[list[int]]:
    """The same for the committed works, each with the two flags that say which treatments may take its place."""
    no_crossing = np.zeros_like(model.committed.crossings)
    any_kind = np.r_[model.any_kind, no_crossing]
    buildable = np.r_[model.costs["buildable"].to_numpy(), no_crossing]
    return [[work, kind, int(any_kind[work]), int(buildable[work])] for work, kind in _listed(model.committed)]
