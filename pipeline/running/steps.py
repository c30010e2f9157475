"""The steps of each stage, and the tables that each writes. What a step reads is recorded as it runs.

`load` has a step for each file, so that a fix to one leaves the others alone.
"""

from dataclasses import dataclass

STAGES = ("load", "split", "snap", "optimize", "export")


@dataclass(frozen=True)
class Step:
    """`action` is a function in the `module` of pipeline/stages.

    It gets a transaction and the study, and may give facts for the summary. One that `searches` gets the schema
    instead, holds no transaction while it works, and gives the function that stores its result. One that `resumes`
    may go on from its own stored result, unless it is told to work `afresh`.
    """

    stage: str
    module: str
    action: str
    writes: tuple[str, ...] = ()
    searches: bool = False
    resumes: bool = False


_SNAPPED = ("access_points", "zone_areas", "pairs", "dropped_trips", "zone_problems", "trip_ends", "resample_pairs")
_COSTS = ("block_costs", "block_tags", "block_traits", "crossings", "crossing_blocks", "cost_problems")
_PLANNED = ("plans", "plan_blocks", "plan_crossings", "plan_searches")

STEPS = (
    Step("load", "load_streets", "load_streets", ("streets",)),
    Step("load", "load_zones", "load_zones", ("zones",)),
    Step("load", "load_trips", "load_trips", ("trips", "places")),
    Step("load", "load", "load_existing", ("existing_cycleways",)),
    Step("load", "load", "load_crossings", ("crossing_points",)),
    Step("load", "load", "load_must_build", ("must_build",)),
    Step("load", "load", "load_never_build", ("never_build",)),
    Step("load", "load_candidates", "load_candidates", ("candidates",)),
    Step("load", "load_counts", "load_counts", ("counts",)),
    Step("split", "split", "split", ("vertices", "blocks", "street_nodes", "candidate_blocks", "street_problems")),
    Step("snap", "snap", "snap", _SNAPPED),
    Step("optimize", "costs", "match_existing", ("existing_blocks", "match_problems")),
    Step("optimize", "costs", "match_orders", ("ordered_blocks", "order_problems")),
    Step("optimize", "costs", "read_heights", ("block_heights",)),
    Step("optimize", "costs", "work_out_costs", _COSTS),
    Step("optimize", "treatments", "match_treatments", ("treatments", "block_treatments")),
    Step("optimize", "fit", "fit_counts", ("site_flows", "count_problems", "fitted_pairs", "fitted_resample_pairs")),
    Step("optimize", "weights", "weigh_pairs", ("weighting", "pair_weights", "vertex_priorities")),
    Step("optimize", "fit", "route_today", ("today_blocks",), searches=True),
    Step("optimize", "optimize", "optimize", _PLANNED, searches=True, resumes=True),
    Step("optimize", "projects", "rank_projects", ("projects",), searches=True),
    Step("optimize", "gains", "share_gains", ("project_gains",), searches=True),
    Step("optimize", "resample", "resample", ("resample_plans", "resample_searches"), searches=True, resumes=True),
    Step("optimize", "all_trips", "score_all_trips", searches=True),
    Step("optimize", "access", "measure_access", ("zone_access", "access_areas"), searches=True),
    Step("export", "export", "export"),
)


def steps_before(step: Step) -> tuple[Step, ...]:
    """The steps whose tables this one may read."""
    return STEPS[: STEPS.index(step)]
