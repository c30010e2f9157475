"""What exactly is proved of a plan: under which conditions, and how far its searches got."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from pipeline.database.queries import value

# These narrow the plans that the bound covers.
LIMITS = ("must_build", "never_build", "unbuildable_streets")
# With these the bound is for trips times their weights.
WEIGHTS = ("weighted", "for_new_trips", "by_priority")
# With these the bound is for other trips than the file's own.
STAND_INS = ("drawn_pairs", "merged_places")
# The optimiser's own tolerance. It is not imported, because a run with nothing to do must not load the compiler.
PROVED_GAP = 1e-7

_COMMITTED_OR_EXCLUDED = (
    "SELECT FROM ordered_blocks JOIN block_costs USING (block_id) WHERE NOT existing AND ordered = :ordered"
)
_UNBUILDABLE = """
SELECT FROM block_costs JOIN blocks USING (block_id)
WHERE rideable AND NOT buildable AND NOT existing AND block_id NOT IN (SELECT block_id FROM candidate_blocks)
"""


def study_conditions(db: Connection, facts: Mapping[str, Any]) -> list[str]:
    """The conditions that all of a study's plans share."""
    holds = {
        "must_build": value(db, f"SELECT EXISTS ({_COMMITTED_OR_EXCLUDED})", ordered="must"),
        "never_build": value(db, f"SELECT EXISTS ({_COMMITTED_OR_EXCLUDED})", ordered="never"),
        "unbuildable_streets": value(db, f"SELECT EXISTS ({_UNBUILDABLE})"),
        "weighted": value(db, "SELECT EXISTS (TABLE weighting)"),
        "for_new_trips": value(db, "SELECT bool_or(new_trips) FROM weighting"),
        "by_priority": value(db, "SELECT bool_or(priority) FROM weighting"),
        "drawn_pairs": facts.get("drawn_pairs"),
        "merged_places": facts.get("merged"),
    }
    return [condition for condition, applies in holds.items() if applies]


def claims_of(row: Mapping[str, Any], shared_conditions: list[str]) -> dict[str, Any]:
    """The keys of the summary that qualify the proof, for a row of the table plans."""
    holds = {
        "phases": row["free_objective"] is not None,
        "min_piece": row["untidy_objective"] is not None,
        "jump_penalty": row["jump_penalty_m"],
    }
    phase_bound = _bound_in_phases(row)
    return {
        "conditions": shared_conditions + [condition for condition, applies in holds.items() if applies],
        "share_of_best_in_phases": _share_proved(row, row["objective"], phase_bound),
        "share_proved_by_search": _share_proved_by_search(row, phase_bound),
    }


def _bound_in_phases(row: Mapping[str, Any]) -> float | None:
    """No plan that keeps the earlier phases costs less. The least that phases give up was worked out from this."""
    if row["free_objective"] is None or row["lower_bound"] is None:
        return None
    if not row["phasing_cost_least"]:
        return float(row["lower_bound"])
    free_saving = row["baseline"] - row["free_objective"]
    return float(row["free_objective"] + row["phasing_cost_least"] * free_saving)


def _share_proved_by_search(row: Mapping[str, Any], phase_bound: float | None) -> float | None:
    """The least that any search behind the plan proved. More time can raise this, but wins back nothing else."""
    if row["lower_bound"] is None:
        return None

    has_min_section = row["untidy_objective"] is not None
    found = min(row["untidy_objective"], row["objective"]) if has_min_section else row["objective"]
    bound = row["lower_bound"] if phase_bound is None else phase_bound
    shares = [_share_proved(row, found, bound)]

    # What the plan without phases reached before its isolated short sections were removed is not stored.
    if phase_bound is not None and not has_min_section:
        shares.append(_share_proved(row, row["free_objective"], row["lower_bound"]))
    return min(share for share in shares if share is not None)


def _share_proved(row: Mapping[str, Any], objective: float, bound: float | None) -> float | None:
    if bound is None:
        return None
    if objective <= bound * (1 + PROVED_GAP) or row["baseline"] <= bound:
        return 1.0
    return max(0.0, float((row["baseline"] - objective) / (row["baseline"] - bound)))
