"""The step of optimize that shares what riders gain among each plan's projects. It reads nothing of [appraisal]."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse
from sqlalchemy import Connection

import optimizer
from pipeline.city.arrays import Flags, Floats, Ints
from pipeline.city.layout import Layout
from pipeline.city.model import Model
from pipeline.city.works import Works
from pipeline.database.queries import execute
from pipeline.database.tables import read_table, replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study

_PROJECTS = "SELECT budget_km, rank, block_ids, crossing_ids FROM projects ORDER BY 1, 2"
_STAND_INS = "SELECT block_id FROM candidate_blocks WHERE no_route"


def share_gains(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Gives the function that stores the table project_gains."""
    with schema.transaction() as db:
        projects = read_table(db, _PROJECTS)
        if projects.empty:
            return lambda db: replace_rows(db, "project_gains", None)
        model = Model.stored(db, weighted=False).unconstrained()
        plans = {budget_km: model.stored_works(db, budget_km) for budget_km in projects["budget_km"].unique().tolist()}
        is_stand_in = np.isin(model.city.block_id, execute(db, _STAND_INS).scalars().all())

    router = _Router(model, study.plan.jump_penalty_m, is_stand_in)
    tables = []
    for budget_km, works in plans.items():
        own = projects[projects["budget_km"] == budget_km]
        tables.append(own[["budget_km", "rank"]].assign(**router.gains(works, own)))
    return lambda db: replace_rows(db, "project_gains", pd.concat(tables))


class _Router:
    """Follows the trips themselves, whatever weights the search gave them."""

    def __init__(self, model: Model, jump_penalty_m: float, is_stand_in: Flags) -> None:
        self._model = model
        self._jump_penalty_m = jump_penalty_m
        self._is_stand_in = is_stand_in
        self._pairs = model.city.pairs[["origin", "destination", "trips"]]
        self._cost_today = model.evaluate(model.committed.none(), jump_penalty_m, self._pairs).pair_cost

    def gains(self, works: Works, projects: pd.DataFrame) -> dict[str, Floats]:
        """The columns of project_gains for one plan's projects."""
        model = self._model
        plan = model.evaluate(works, self._jump_penalty_m, self._pairs)
        sums = optimizer.route_sums(
            model.keeping(works).instance(model.spent_km(works), self._pairs),
            sparse.csr_array(Layout.on_arcs(self._is_stand_in)[:, None].astype(float)),
            jump_penalty=self._jump_penalty_m,
            plan=plan,
            by_saving=_members(model, projects),
        )
        has_route = sums[:, :1].toarray().ravel() == 0
        lowered_m = sums[:, 1:]

        # A trip that still has no route gains nothing from the streets that lead to its link.
        trips = self._pairs["trips"].to_numpy() * has_route
        saved_m = self._cost_today - plan.pair_cost
        relative = np.divide(saved_m, self._cost_today, out=np.zeros_like(saved_m), where=self._cost_today > 0)
        return {
            "relative_saving": _shared(trips * relative, lowered_m),
            "relative_saving_m": _shared(trips * relative * plan.pair_length, lowered_m),
            "saving_m": _shared(trips * saved_m, lowered_m),
            "weighted_saving_m": _shared(trips * relative * saved_m, lowered_m),
        }


def _members(model: Model, projects: pd.DataFrame) -> sparse.csr_array:
    """A row for each arc and then for each crossing, with 1 in the column of its project."""
    of_blocks = _positions(model.city.block_id, projects["block_ids"])
    of_crossings = _positions(model.crossings.crossing_id, projects["crossing_ids"])
    project = np.r_[Layout.on_arcs(of_blocks), of_crossings]
    rows = np.flatnonzero(project >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, project[rows])), shape=(len(project), len(projects)))


def _positions(ids: Ints, lists: pd.Series) -> Ints:
    """For each id, the position of the list that holds it, or -1."""
    position_of = {member: position for position, members in enumerate(lists) for member in members}
    return np.array([position_of.get(member, -1) for member in ids.tolist()], np.int64)


def _shared(of_pairs: Floats, lowered_m: sparse.csr_array) -> Floats:
    """Each pair's amount, shared among the projects on its route by how much each lowers its cost."""
    on_route_m = lowered_m.sum(axis=1)
    per_metre = np.divide(of_pairs, on_route_m, out=np.zeros_like(of_pairs), where=on_route_m > 0)
    of_projects: Floats = lowered_m.T @ per_metre

    # A jump penalty can push a pair off the works altogether. All projects bear that loss, in proportion.
    remainder = of_pairs[on_route_m == 0].sum()
    sizes = np.abs(of_projects) if of_projects.any() else np.ones_like(of_projects)
    shared: Floats = of_projects + remainder * sizes / sizes.sum()
    return shared
