"""The one place where a study becomes the optimiser's problem. Every command takes its instances from here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

import optimizer
from optimizer import Instance, Plan
from pipeline.city.arrays import Flags
from pipeline.city.instances import City, arcs_of, instance_budget, stored_costs
from pipeline.database.queries import execute

Solver = Callable[..., Plan]


@dataclass(frozen=True)
class Model:
    """A city with its costs, its committed schemes and its excluded streets."""

    city: City
    costs: pd.DataFrame
    committed: Flags
    excluded: Flags

    @classmethod
    def stored(cls, db: Connection, costs: pd.DataFrame | None = None) -> "Model":
        """The model in a study's tables; under other `costs`, if they are given."""
        ordered = stored_costs(db) if costs is None else with_orders(db, costs)
        committed = (ordered["ordered"] == "must") & ~ordered["existing"]
        return cls(City(db), ordered, committed.to_numpy(), (ordered["ordered"] == "never").to_numpy())

    @property
    def has_orders(self) -> bool:
        """Whether anything is committed or excluded."""
        return bool(self.committed.any() or self.excluded.any())

    @property
    def committed_km(self) -> float:
        """The budget that the committed schemes use."""
        return float(self.costs["budget_m"][self.committed].sum()) / 1000

    def without_orders(self) -> "Model":
        """The same city with nothing committed or excluded."""
        none = np.zeros_like(self.committed)
        return replace(self, committed=none, excluded=none)

    def keeping(self, plan: Plan) -> "Model":
        """The model of a later phase, which keeps what `plan` builds."""
        return replace(self, committed=plan.is_built[::2])

    def instance(self, budget_km: float, pairs: pd.DataFrame | None = None) -> Instance:
        """What is left to choose once the committed schemes are built and paid for."""
        costs = self.costs.assign(
            existing=self.costs["existing"] | self.committed, buildable=self.costs["buildable"] & ~self.excluded
        )
        return self.city.instance(costs, max(budget_km - self.committed_km, 0), pairs)

    def solve(self, budget_km: float, solver: Solver, pairs: pd.DataFrame | None = None, **options: Any) -> Plan:  # noqa: ANN401
        """The best plan that follows the orders, with the bound on those that do."""
        rest = solver(self.instance(budget_km, pairs), **options)
        if not self.committed.any():
            return rest
        return replace(
            self.evaluate(rest.is_built[::2], rest.jump_penalty, pairs),
            lower_bound=rest.lower_bound,
            untidy_objective=rest.untidy_objective,
            seconds=rest.seconds,
            budget=instance_budget(budget_km),
        )

    def evaluate(self, built: Flags, jump_penalty_m: float, pairs: pd.DataFrame | None = None) -> Plan:
        """The plan of these blocks and the committed ones."""
        instance = self.city.instance(self.costs, pairs=pairs)
        return optimizer.evaluate(instance, arcs_of(built | self.committed), jump_penalty=jump_penalty_m)


def with_orders(db: Connection, costs: pd.DataFrame) -> pd.DataFrame:
    """A table like block_costs, with what is `ordered` for each block."""
    ordered = {row.block_id: row.ordered for row in execute(db, "TABLE ordered_blocks")}
    return costs.assign(ordered=costs["block_id"].map(ordered).fillna(""))
