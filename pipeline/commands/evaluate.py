"""`evaluate`: a network that someone drew, beside the best plan of the same length."""

import json
from pathlib import Path
from typing import Any

import numpy as np

import optimizer
from gis_loader.geometries import LINES
from gis_loader.layers import LayerSource, read_layer
from pipeline.city.costs import block_costs
from pipeline.city.instances import stored_costs
from pipeline.city.matching import match_lines
from pipeline.city.model import Model
from pipeline.city.paths import add_paths
from pipeline.city.planning import search_options
from pipeline.city.solving import with_bars
from pipeline.console import say, show, show_table
from pipeline.errors import StudyError
from pipeline.running.runner import run_preparation
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.stages.load import place_on_streets
from pipeline.study.settings import Existing
from pipeline.words import Words

UNBUILT_PATH_FACTOR = 1000


def evaluate(study_file: Path, source: LayerSource, *, from_scratch: bool, off_street: bool, as_json: bool) -> None:
    """Score the lines of a layer as cycleways, added to the study's existing ones unless `from_scratch`."""
    result = in_workspace(
        study_file,
        None,
        lambda workspace: _compare(workspace, source, from_scratch=from_scratch, off_street=off_street),
    )
    if as_json:
        show(json.dumps(result))
        return
    words, (drawn, best) = Words("en"), (result["drawn"], result["optimised"])
    priced = "cost" in drawn
    rows = [
        (
            name,
            f"{plan['built_m'] / 1000:.2f}",
            *([words.money(plan["cost"], plan["currency"])] if priced else []),
            words.percent(plan["share_on_cycleway"]),
            words.percent(plan["cost_saved"]),
            f"{plan['objective']:.2f}",
        )
        for name, plan in (("drawn", drawn), ("optimised", best))
    ]
    show_table(("network", "built km", *["cost"] * priced, "riding on cycleways", "cost saved", "objective"), rows)
    if best["cost_saved"] > 0:
        share = words.percent(drawn["cost_saved"] / best["cost_saved"])
        show(f"\nThe drawn network achieves {share} of the optimised plan's saving.")
    show(f"Of {result['drawn_m'] / 1000:.2f} km drawn, {result['unmatched_m'] / 1000:.2f} km matched no street.")


def _compare(workspace: Workspace, source: LayerSource, *, from_scratch: bool, off_street: bool) -> dict[str, Any]:
    study, layer = workspace.study, read_layer(source)
    layer.expect("a drawn network", LINES)
    run_preparation(workspace)
    tolerances = study.existing or Existing(path=source.path)
    # The paths are blocks only for as long as it takes to price them.
    with workspace.schema.transaction() as db, db.begin_nested() as trial:
        lines = place_on_streets(db, layer, LINES)
        paths = add_paths(db, lines, tolerances) if off_street or tolerances.off_street else []
        match = match_lines(db, lines, tolerances.within_m, tolerances.angle_deg)
        costs = block_costs(db, study).blocks if paths else stored_costs(db)
        # Until it is built, a path is not there to ride.
        costs.loc[costs["block_id"].isin(paths), ["cost_off", "back_off"]] *= UNBUILT_PATH_FACTOR
        costs["existing"] &= not from_scratch
        model = Model.stored(db, costs)
        trial.rollback()

    city = model.city
    new = np.isin(city.block_id, match.block_ids + paths) & ~costs["existing"].to_numpy()
    if not new.any():
        raise StudyError(
            f"{source.path} adds no cycleway: its lines follow no street, or only existing cycleways. "
            "Draw along the streets, add --off-street, or score it against a city with none with --from-scratch."
        )
    if barred_m := city.length_m[new & ~model.committed & (model.excluded | ~costs["buildable"])].sum():
        say(f"Warning: {barred_m / 1000:.2f} km are drawn where the study allows no cycleway. They count all the same.")
    if model.committed.any():
        say("Both networks include the committed schemes of [must_build].")

    budget_km = costs["budget_m"][new | model.committed].sum() / 1000
    solver = with_bars(**search_options(study.plan))("The best plan of that length")
    plans = {"drawn": model.evaluate(new, study.plan.jump_penalty_m), "optimised": model.solve(budget_km, solver)}

    def money(plan: optimizer.Plan) -> dict[str, Any]:
        spent_km, rate = float(costs["budget_m"][plan.is_built[::2]].sum()) / 1000, study.plan.cost_per_km
        return {"cost": spent_km * rate, "currency": study.plan.currency} if rate else {}

    figures = ("objective", "lower_bound", "share_of_best_saving", "gap", "share_on_cycleway", "jumps")
    return {"drawn_m": match.drawn_m, "unmatched_m": match.unmatched_m} | {
        name: {"built_m": plan.built_length / 2, "cost_saved": plan.cost_saved}
        | {key: getattr(plan, key) for key in figures}
        | money(plan)
        for name, plan in plans.items()
    }
