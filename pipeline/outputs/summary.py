"""summary.json: the figures of a study and of its plans."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from pipeline.database.queries import execute, value
from pipeline.database.records import read_facts
from pipeline.outputs.claims import claims_of, study_conditions
from pipeline.outputs.counts import counts_summary
from pipeline.outputs.study_warnings import warnings_for
from pipeline.outputs.trip_basis import TripBasis
from pipeline.outputs.works import stored_works
from pipeline.study.settings import PlanSettings, Study
from pipeline.words import Words

FORMAT = 1
CAUSES = ("unknown_zone", "within_zone", "same_vertex", "unreachable", "too_long", "outside_network")
# A plan's folder is named by its budget in kilometres, which is seldom round when it comes from money.
_DIGITS_OF_ASKED_KM = 15
_DIGITS_OF_BOUGHT_KM = 8
# A saving of nothing counts as this, so that it can divide.
_LEAST_SAVING = 1e-300

_PLANS = """
SELECT *, (SELECT avg(saving) FROM resample_plans WHERE budget_km = plans.budget_km) AS held_out_saving,
       (SELECT sum(coalesce(trips, 0)) FROM candidate_blocks
        LEFT JOIN plan_blocks ON plan_blocks.block_id = candidate_blocks.block_id AND budget_km = plans.budget_km
        WHERE no_route) AS trips_without_route
FROM plans ORDER BY budget_km
"""
_NETWORK = """
SELECT count(*) AS blocks, (SELECT count(*) FROM vertices) AS vertices, sum(length_m) AS length_m,
       coalesce(sum(length_m) FILTER (WHERE existing), 0) AS existing_m,
       (SELECT coalesce(sum(metres), 0) FROM match_problems WHERE kind = 'cycleway_unmatched') AS existing_unmatched_m
FROM blocks LEFT JOIN block_costs USING (block_id)
WHERE block_id NOT IN (SELECT block_id FROM candidate_blocks)
"""
Summary = dict[str, Any]


def planned_pairs(db: Connection) -> str:
    """The name of the table with the trips that are planned for."""
    return "fitted_pairs" if value(db, "SELECT EXISTS (TABLE fitted_pairs)") else "pairs"


def summarise(db: Connection, study: Study, basis: TripBasis, problem_kinds: Iterable[str]) -> Summary:
    """The figures of a study."""
    network = execute(db, _NETWORK).mappings().one()
    causes = execute(db, "SELECT cause, sum(trips::numeric)::float8 AS trips FROM dropped_trips GROUP BY 1")
    dropped = {row.cause: row.trips for row in causes}
    facts = read_facts(db)
    words = Words(study.language)
    before_fit = _total_trips(db, "pairs")
    routed = _total_trips(db, planned_pairs(db))

    summary: Summary = {
        "format": FORMAT,
        "study": study.name,
        "warnings": [],
        "network": dict(network) | {"left_out": facts.get("left_out", {})},
        "trips": {
            "read": _total_trips(db, "trips") or before_fit + sum(dropped.values()),
            "added_by_fit": routed - before_fit,
            "routed": routed,
            "dropped": dict.fromkeys(CAUSES, 0.0) | dropped,
            "sample_rows": facts.get("sample_rows"),
            "merged": facts.get("merged"),
            "kind": basis.kind,
            "days": basis.days,
            "daily_riders": basis.is_daily_riders,
            "description": basis.described(words),
            "model": facts.get("demand"),
            "unknown_residents": facts.get("unknown_residents"),
            "unknown_attractions": facts.get("unknown_attractions"),
        },
        "counts": counts_summary(db, facts, basis),
        "problems": dict(sorted(Counter(problem_kinds).items())),
        "plans": stored_plans(db, study.plan),
    }
    return summary | {"warnings": warnings_for(db, summary, facts, study.plan, words)}


def _total_trips(db: Connection, table: str) -> float:
    return float(value(db, f"SELECT coalesce(sum(trips::numeric), 0)::float8 FROM {table}"))


def stored_plans(db: Connection, settings: PlanSettings) -> list[dict[str, Any]]:
    """The plans' figures, smallest budget first."""
    plans = list(map(dict, execute(db, _PLANS).mappings()))
    facts = read_facts(db)
    conditions = study_conditions(db, facts)
    all_trips_savings = {found["budget_km"]: found["saving"] for found in facts.get("all_trips_savings", ())}
    searches = {search["budget_km"]: search for search in facts.get("searches", ())}

    for plan in plans:
        plan["by_treatment"] = stored_works(db, plan["budget_km"], settings.cost_per_km)
        plan["spent_m"] = float(sum(figures["spent_m"] for figures in plan["by_treatment"].values()))
        if plan["trips_without_route"] is None:
            del plan["trips_without_route"]

        plan.update(searches.get(plan["budget_km"], {}))
        plan.update(claims_of(plan, conditions))
        plan["all_trips_saving"] = all_trips_savings.get(plan["budget_km"])
        plan["all_trips_sampled"] = facts.get("all_trips_sampled")

        plan["folder"] = _folder_name(plan["budget_km"], settings)
        if settings.cost_per_km:
            plan.update(_in_money(plan, settings, settings.cost_per_km))
        _add_savings(plan)
    return plans


def _folder_name(budget_km: float, settings: PlanSettings) -> str:
    digits = _DIGITS_OF_BOUGHT_KM if settings.budgets else _DIGITS_OF_ASKED_KM
    return f"{budget_km:.{digits}g}km"


def _in_money(plan: Mapping[str, Any], settings: PlanSettings, cost_per_km: float) -> dict[str, Any]:
    """`budget` is None unless the study gave its budgets in money."""
    budget_of_km = dict(zip(settings.kilometres, settings.budgets or (), strict=False))
    return {
        "budget": budget_of_km.get(plan["budget_km"]),
        "cost": plan["spent_m"] / 1000 * cost_per_km,
        "currency": settings.currency,
    }


def _add_savings(plan: dict[str, Any]) -> None:
    """Add the share of riding cost saved, and the shares that the minimum section length and the phases give up."""
    objective = plan["objective"]
    baseline = plan["baseline"]

    def share_given_up(objective_without: float) -> float:
        return float((objective - objective_without) / max(baseline - objective_without, _LEAST_SAVING))

    with_short_sections = plan.pop("untidy_objective")
    plan["tidiness_cost"] = None if with_short_sections is None else max(0.0, share_given_up(with_short_sections))

    plan["cost_saved"] = 1 - objective / baseline if baseline else 0.0
    unweighted = plan.pop("unweighted_cost_saved")
    if unweighted is not None:
        plan["weighted_cost_saved"] = plan["cost_saved"]
        plan["cost_saved"] = unweighted

    without_phases = plan["free_objective"]
    plan["phasing_cost"] = None if without_phases is None else share_given_up(without_phases)


def write_summary(summary: Summary, path: Path) -> None:
    """Write the figures."""
    path.write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
