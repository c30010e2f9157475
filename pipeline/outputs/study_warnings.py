"""The warnings: reasons not to believe a result, each with its remedy."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection

from pipeline.database.queries import value
from pipeline.outputs.works import builds_something
from pipeline.study.settings import PlanSettings
from pipeline.words import Words

MOST_DROPPED, MOST_MOVED, MOST_COVERED, LEAST_PROVED = 0.2, 0.1, 0.97, 0.9
LEAST_HELD_OUT = 2 / 3
# A nearly full matrix is a count and no sample, so fewer rows will do.
LEAST_ROWS, LEAST_ROWS_OF_A_MATRIX = 200, 30
# Trips that the study leaves out on purpose.
_INTENDED = ("too_long", "not_cycled")
_MOVED = """
WITH far AS (SELECT subject FROM zone_problems WHERE kind = 'far_zone')
SELECT coalesce(sum(trips), 0) FROM pairs WHERE origin_zone IN (TABLE far) OR destination_zone IN (TABLE far)
"""
_CHEAPEST = """
SELECT least(min(budget_m * coalesce(build_cost, 1)), (SELECT min(budget_m) FROM crossings))
FROM block_costs LEFT JOIN block_treatments USING (block_id) LEFT JOIN treatments USING (treatment)
WHERE buildable AND NOT existing AND (treatment IS NOT NULL OR cost_off < 0 OR NOT EXISTS (TABLE block_treatments))
"""

Finding = tuple[str, dict[str, object]]


def warnings_for(
    db: Connection, summary: Mapping[str, Any], facts: Mapping[str, Any], settings: PlanSettings, words: Words
) -> list[dict[str, str]]:
    """Each warning's `kind` and `message`, those about the data first."""
    doubts = [
        *_about_trips(db, summary["trips"], facts, words),
        *((idle["cause"], {"name": idle["name"]}) for idle in facts.get("idle_treatments", ())),
        *_about_plans(db, summary["plans"], settings, words),
    ]
    return [{"kind": kind, "message": words.warning[kind].format(**figures)} for kind, figures in doubts]


def _about_trips(db: Connection, trips: Mapping[str, Any], facts: Mapping[str, Any], words: Words) -> Iterator[Finding]:
    if trips["kind"] == "estimated":
        yield "estimated", {}
    if facts.get("bike_share") and trips["kind"] != "fitted":
        yield "bike_share", {}
    if ignored := facts.get("counts_ignored"):
        yield "count_ignored", {"columns": ", ".join(ignored)}
    lost = {cause: count for cause, count in trips["dropped"].items() if cause not in _INTENDED}
    if (share := sum(lost.values()) / trips["read"]) > MOST_DROPPED:
        cause = words.problem_title(max(lost, key=lost.__getitem__)).lower()
        yield "trips_dropped", {"share": words.percent(share, 0), "cause": cause}
    if (share := value(db, _MOVED) / (trips["routed"] - trips["added_by_fit"])) > MOST_MOVED:
        yield "trips_moved", {"share": words.percent(share, 0)}
    rows, zones = trips["sample_rows"], value(db, "SELECT count(*) FROM zone_areas WHERE trips_out + trips_in > 0")
    if rows and rows < (LEAST_ROWS_OF_A_MATRIX if 2 * rows > zones * (zones - 1) else LEAST_ROWS):
        yield "few_rows", {"rows": words.counted("rows", rows).format(count=words.number(rows))}


def _about_plans(
    db: Connection, plans: list[dict[str, Any]], settings: PlanSettings, words: Words
) -> Iterator[Finding]:
    def budgets(some: list[dict[str, Any]]) -> str:
        return "; ".join(map(words.budget, some))

    empty = [plan for plan in plans if not builds_something(plan)]
    if small := [plan for plan in empty if plan["budget_km"] and plan["share_on_cycleway"] < 1]:
        yield "budget_too_small", {"budgets": budgets(small), "advice": _why_nothing(db, small[-1], settings, words)}
    if large := [plan for plan in plans if plan["share_on_cycleway"] >= MOST_COVERED]:
        yield "budget_covers_all", {"budgets": budgets(large)}

    held_out = [plan for plan in plans if plan["held_out_saving"] is not None]
    if fitted := [plan for plan in held_out if plan["held_out_saving"] < LEAST_HELD_OUT * plan["cost_saved"]]:
        yield "fits_the_sample", {"budgets": budgets(fitted)}

    # What phases and tidiness cost is stated apart, and more time would not win it back.
    proved = [plan for plan in plans if plan["share_proved_by_search"] is not None and builds_something(plan)]
    if loose := [plan for plan in proved if plan["share_proved_by_search"] < LEAST_PROVED]:
        share = words.at_least(min(plan["share_of_best_saving"] for plan in loose))
        advice = words.advice[_how_to_prove_more(loose, settings)]
        yield "loose_proof", {"budgets": budgets(loose), "share": share, "advice": advice}


def _why_nothing(db: Connection, plan: Mapping[str, Any], settings: PlanSettings, words: Words) -> str:
    if plan["tidiness_cost"]:
        return words.advice["lower_min_piece"]
    if plan["orders_cost_least"]:
        return words.advice["exclude_less"]

    cheapest_m = value(db, _CHEAPEST) or 0
    if settings.budgets and settings.cost_per_km:
        least = words.money(cheapest_m / 1000 * settings.cost_per_km, settings.currency)
    else:
        least = f"{words.number(cheapest_m, 1)} m"
    return words.advice["raise_budget"].format(least=least)


def _how_to_prove_more(plans: list[dict[str, Any]], settings: PlanSettings) -> str:
    def met_its_target(plan: Mapping[str, Any]) -> bool:
        by_share = settings.share is not None and plan["share_proved_by_search"] >= settings.share
        by_gap = settings.gap is not None and plan["gap"] is not None and plan["gap"] <= settings.gap
        return by_share or by_gap

    if all(map(met_its_target, plans)):
        return "tighter_target"
    return "jump_penalty" if settings.jump_penalty_m and settings.method != "exact" else "more_time"
