"""The step of optimize that plans for halves of the sample, and scores each plan on the other half."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Connection

from pipeline.city.model import Model, Solver
from pipeline.city.planning import Searcher, quick_options
from pipeline.city.searches import Search, read_searches, store_searches
from pipeline.city.solving import side_by_side
from pipeline.city.what_if import WhatIf, is_switched_on
from pipeline.city.works import Works
from pipeline.database.queries import execute
from pipeline.database.tables import replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.study.settings import Study
from pipeline.words import _

_INSERT = "INSERT INTO resample_plans VALUES (:budget_km, :resample, :saving, :block_ids)"


class _Halves(NamedTuple):
    """The pairs of one resample: those to plan for, and those held out."""

    number: int
    used: pd.DataFrame
    unseen: pd.DataFrame


def resample(schema: StudySchema, study: Study, *, afresh: bool) -> Callable[[Connection], None]:
    """Gives the function that stores the plans. Each starts only from plans for the same resample."""
    settings = study.plan
    with schema.transaction() as db:
        resamples = _resamples(db)
        if not resamples or not settings.kilometres:
            return _store_nothing
        model = Model.stored(db)
        stored = [] if afresh else read_searches(db, "resample_searches")

    options = quick_options(settings)
    what_if = WhatIf(model, settings, options, stored) if is_switched_on(settings) else None

    def plans_of(turn: int, solve: Solver) -> list[dict[str, object]]:
        halves = resamples[turn]
        searcher = Searcher(what_if)
        rows: list[dict[str, object]] = []
        for budget_km in settings.kilometres:
            search = Search(str(halves.number), budget_km, model, halves.used)
            works = Works.of(searcher.run(search, partial(solve, **options)))
            saving = model.evaluate(works, settings.jump_penalty_m, halves.unseen).cost_saved
            block_ids = model.city.block_id[works.blocks].tolist()
            rows.append({"budget_km": budget_km, "resample": halves.number, "saving": saving, "block_ids": block_ids})
        return rows

    found = side_by_side(plans_of, len(resamples), _("Planning for halves of the sample"))

    def store(db: Connection) -> None:
        replace_rows(db, "resample_plans", None)
        for row in chain.from_iterable(found):
            execute(db, _INSERT, **row)
        store_searches(db, "resample_searches", what_if.done if what_if else ())

    return store


def _resamples(db: Connection) -> list[_Halves]:
    """Those that have both halves, fitted to the counts if the trips are."""
    rows = execute(db, "TABLE fitted_resample_pairs").all() or execute(db, "TABLE resample_pairs").all()
    used: dict[int, pd.DataFrame] = {}
    unseen: dict[int, pd.DataFrame] = {}
    for number, held_out, origins, destinations, trips in rows:
        half = unseen if held_out else used
        half[number] = pd.DataFrame({"origin": origins, "destination": destinations, "trips": trips})
    return [_Halves(number, used[number], unseen[number]) for number in sorted(used.keys() & unseen.keys())]


def _store_nothing(db: Connection) -> None:
    for table in ("resample_plans", "resample_searches"):
        replace_rows(db, table, None)
