"""The warnings: reasons not to believe a result, each with its remedy."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection

from pipeline.database.queries import value
from pipeline.outputs.works import builds_something
from pipeline.study.settings import PlanSettings
from pipeline.words import Words

# There is a warning beyond these shares: of the trips that are left out, and of those that are moved far to a street;
MOST_DROPPED = 0.2
MOST_MOVED = 0.1
# of the riding that is on cycleways;
MOST_COVERED = 0.97
# of the best possible saving that is proved, and of a plan's saving that holds for trips kept aside as a test.
LEAST_PROVED = 0.9
LEAST_HELD_OUT = 2 / 3

# More time is advised by at least this factor, since runs vary by nearly as much.
LEAST_RAISE = 1.5

LEAST_ROWS = 200
# A nearly full matrix is a count and no sample, so fewer rows will do.
LEAST_ROWS_OF_A_MATRIX = 30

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

# A kind of warning, with the values for its message's placeholders.
Finding = tuple[str, dict[str, object]]


def warnings_for(
    db: Connection, summary: Mapping[str, Any], facts: Mapping[str, Any], settings: PlanSettings, words: Words
) -> list[dict[str, str]]:
    """Each warning's `kind` and `message`, those about the data first."""
    findings = [
        *_about_trips(db, summary["trips"], facts, words),
        *((idle["cause"], {"name": idle["name"]}) for idle in facts.get("idle_treatments", ())),
        *_about_plans(db, summary["plans"], settings, words),
    ]
    return [{"kind": kind, "message": words.warning[kind].format(**figures)} for kind, figures in findings]


def _about_trips(db: Connection, trips: Mapping[str, Any], facts: Mapping[str, Any], words: Words) -> Iterator[Finding]:
    if trips["kind"] == "estimated":
        yield "estimated", {}
    if facts.get("bike_share") and trips["kind"] != "fitted":
        yield "bike_share", {}
    if facts.get("counts_ignored"):
        yield "count_ignored", {"columns": ", ".join(facts["counts_ignored"])}

    lost = {cause: count for cause, count in trips["dropped"].items() if cause not in _INTENDED}
    lost_share = sum(lost.values()) / trips["read"]
    if lost_share > MOST_DROPPED:
        main_cause = max(lost, key=lambda cause: lost[cause])
        yield "trips_dropped", {"share": words.percent(lost_share, 0), "cause": words.problem_title(main_cause).lower()}

    moved_share = value(db, _MOVED) / (trips["routed"] - trips["added_by_fit"])
    if moved_share > MOST_MOVED:
        yield "trips_moved", {"share": words.percent(moved_share, 0)}

    rows = trips["sample_rows"]
    if _is_thin_sample(db, rows):
        yield "few_rows", {"rows": words.counted("rows", rows).format(count=words.number(rows))}


def _is_thin_sample(db: Connection, rows: int | None) -> bool:
    zones = value(db, "SELECT count(*) FROM zone_areas WHERE trips_out + trips_in > 0")
    if not rows:
        return False

    is_mostly_full = rows > zones * (zones - 1) / 2
    return rows < (LEAST_ROWS_OF_A_MATRIX if is_mostly_full else LEAST_ROWS)


def _about_plans(
    db: Connection, plans: list[dict[str, Any]], settings: PlanSettings, words: Words
) -> Iterator[Finding]:
    def budgets(some: list[dict[str, Any]]) -> str:
        return "; ".join(map(words.budget, some))

    empty = [plan for plan in plans if not builds_something(plan)]
    too_small = [plan for plan in empty if plan["budget_km"] and plan["share_on_cycleway"] < 1]
    if too_small:
        advice = _why_nothing(db, too_small[-1], settings, words)
        yield "budget_too_small", {"budgets": budgets(too_small), "advice": advice}

    covering_all = [plan for plan in plans if plan["share_on_cycleway"] >= MOST_COVERED]
    if covering_all:
        yield "budget_covers_all", {"budgets": budgets(covering_all)}

    tested = [plan for plan in plans if plan["held_out_saving"] is not None]
    overfitted = [plan for plan in tested if plan["held_out_saving"] < LEAST_HELD_OUT * plan["cost_saved"]]
    if overfitted:
        yield "fits_the_sample", {"budgets": budgets(overfitted)}

    # What phases and the minimum section length cost is stated apart, and more time would not win it back.
    bounded = [plan for plan in plans if plan["share_proved_by_search"] is not None and builds_something(plan)]
    wide_gap = [plan for plan in bounded if plan["share_proved_by_search"] < LEAST_PROVED]
    if wide_gap:
        share = words.at_least(min(plan["share_of_best_saving"] for plan in wide_gap))
        advice = how_to_prove_more(wide_gap, settings, words)
        yield "loose_proof", {"budgets": budgets(wide_gap), "share": share, "advice": advice}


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


def how_to_prove_more(plans: list[dict[str, Any]], settings: PlanSettings, words: Words) -> str:
    """The advice for plans of which too little is proved."""

    def met_its_target(plan: Mapping[str, Any]) -> bool:
        by_share = settings.share is not None and plan["share_proved_by_search"] >= settings.share
        by_gap = settings.gap is not None and plan["gap"] is not None and plan["gap"] <= settings.gap
        return by_share or by_gap

    if any(plan.get("from_stored_plan") for plan in plans):
        return words.advice["full_search"]
    if all(map(met_its_target, plans)):
        return words.advice["tighter_target"]
    if settings.jump_penalty_m and settings.method != "exact":
        return words.advice["jump_penalty"]
    if not settings.seconds or any("seconds_to_prove" not in plan for plan in plans):
        return words.advice["more_time"]

    share = words.percent(LEAST_PROVED, 0)
    estimates_s = [plan["seconds_to_prove"] for plan in plans if plan["seconds_to_prove"] is not None]
    if not estimates_s:
        return words.advice["time_will_not_do"].format(share=share)

    seconds = _rounded_up(max(*estimates_s, LEAST_RAISE * settings.seconds))
    advice = "raise_seconds" if len(estimates_s) == len(plans) else "raise_seconds_for_some"
    return words.advice[advice].format(seconds=seconds, share=share)


def _rounded_up(seconds: float) -> int:
    """To a whole number with two significant digits, as it is only an estimate."""
    digits = len(str(math.ceil(seconds)))
    step: int = 10 ** max(0, digits - 2)
    return step * math.ceil(seconds / step)
