"""The step of optimize that finds the blocks which each of the study's treatments is for."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.city.arrays import Flags
from pipeline.city.street_rules import StreetAttributes
from pipeline.city.treatments import lowers_cost, treated_costs
from pipeline.console import say
from pipeline.database.records import Facts
from pipeline.database.tables import add_rows, read_table, replace_rows
from pipeline.errors import StudyError
from pipeline.study.settings import Study, Treatment
from pipeline.words import _, terminal_words

_LEVELS = {"1", "2", "3", "4"}
_BLOCKS = """
SELECT block_costs.*, length_m, coalesce(street_id, -1) AS street_id, coalesce(stress, 0) AS stress,
       coalesce(one_way_forth, false) AS one_way_forth, coalesce(one_way_back, false) AS one_way_back
FROM block_costs JOIN blocks USING (block_id) LEFT JOIN block_traits USING (block_id) ORDER BY block_id
"""


def match_treatments(db: Connection, study: Study) -> Facts:
    """Store the menu, and warn of any treatment that can never be built."""
    replace_rows(db, "treatments", None)
    replace_rows(db, "block_treatments", None)
    if not study.treatments:
        return {}

    kinds = pd.DataFrame([_row(study, number, kind) for number, kind in enumerate(study.treatments)])
    add_rows(db, "treatments", kinds)

    blocks = read_table(db, _BLOCKS)
    streets = StreetAttributes(db, study.streets)
    open_to_works = (blocks["buildable"] & ~blocks["existing"]).to_numpy()
    helps = lowers_cost(blocks, *treated_costs(blocks, kinds)) & open_to_works[:, None]

    idle = []
    for number, kind in enumerate(study.treatments):
        matched = _matched(kind, blocks, streets)
        add_rows(db, "block_treatments", blocks.loc[matched, ["block_id"]].assign(treatment=number))
        if not helps[matched, number].any():
            cause = "treatment_never_helps" if matched.any() else "treatment_matches_nothing"
            idle.append({"name": kind.name, "cause": cause})
            say("  " + terminal_words().warning[cause].format(name=kind.name))
    return {"idle_treatments": idle}


def _row(study: Study, number: int, kind: Treatment) -> dict[str, object]:
    if kind.cost_per_km is not None and study.plan.cost_per_km:
        build_cost = kind.cost_per_km / study.plan.cost_per_km
    else:
        build_cost = 1.0 if kind.build_cost is None else kind.build_cost

    promised = study.must_build.treatment if study.must_build else None
    return {
        "treatment": number,
        "name": kind.name,
        "penalty": kind.penalty,
        "build_cost": build_cost,
        "two_way": kind.two_way,
        "alone": kind.alone,
        "committed": (promised or "").casefold() == kind.name.casefold(),
    }


def _matched(kind: Treatment, blocks: pd.DataFrame, streets: StreetAttributes) -> Flags:
    """`stress` is the block's level. Any other name is a column or a tag of its street."""
    matched = np.ones(len(blocks), np.bool_)
    columns = {}
    for name, values in kind.where.items():
        if name.strip().lower() != "stress":
            columns[name] = values
            continue
        levels = {str(level).strip().removesuffix(".0") for level in values}
        if not levels <= _LEVELS:
            message = _("The treatment {name} is for `stress` {levels}. Give levels from 1 to 4.")
            raise StudyError(message.format(name=repr(kind.name), levels=values))
        matched &= blocks["stress"].isin(list(map(int, levels))).to_numpy()
    if columns:
        matched &= np.isin(blocks["street_id"], streets.ids[streets.matches(columns)])
    return matched
