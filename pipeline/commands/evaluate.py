"""`evaluate`: a network that someone drew, beside the best plan on the same budget."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gis_loader.geometries import LINES
from gis_loader.layers import LayerSource, read_layer
from optimizer import Plan
from pipeline.city.costs import block_costs
from pipeline.city.drawn import drawn_kinds, drawn_works
from pipeline.city.matching import match_lines
from pipeline.city.model import Model, stored_costs
from pipeline.city.paths import add_paths
from pipeline.city.planning import search_options
from pipeline.city.solving import solve_with_bar
from pipeline.city.works import Works
from pipeline.console import say, show, show_table
from pipeline.errors import StudyError
from pipeline.running.runner import run_preparation
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.stages.load import place_on_streets
from pipeline.study.settings import Existing, PlanSettings
from pipeline.words import _, number, terminal_words

_FIGURES = ("objective", "lower_bound", "share_of_best_saving", "gap", "share_on_cycleway", "jumps")


class _Reading(NamedTuple):
    """How the drawn lines are to be taken."""

    from_scratch: bool
    off_street: bool
    treatment_column: str | None


def evaluate(  # noqa: PLR0913
    study_file: Path,
    source: LayerSource,
    *,
    from_scratch: bool,
    off_street: bool,
    as_json: bool,
    treatment_column: str | None = None,
) -> None:
    """Score the lines of a layer as cycleways, added to the study's existing ones unless `from_scratch`."""
    drawing = _Reading(from_scratch, off_street, treatment_column)
    result = in_workspace(study_file, None, lambda workspace: _compare(workspace, source, drawing))
    if as_json:
        show(json.dumps(result))
    else:
        _print(result)


def _print(result: dict[str, Any]) -> None:
    words = terminal_words()
    drawn, best = plans = result["drawn"], result["optimised"]
    columns = {
        _("network"): [_("drawn"), _("optimised")],
        _("built km"): [words.number(plan["built_m"] / 1000, 2) for plan in plans],
        _("cost"): [words.money(plan["cost"], plan["currency"]) for plan in plans if "cost" in plan],
        _("riding on cycleways"): [words.percent(plan["share_on_cycleway"]) for plan in plans],
        _("cost saved"): [words.percent(plan["cost_saved"]) for plan in plans],
        _("objective"): [f"{plan['objective']:.2f}" for plan in plans],
    }
    shown = {title: cells for title, cells in columns.items() if cells}
    show_table(list(shown), list(zip(*shown.values(), strict=True)))

    if result["weighted"]:
        show("\n" + _("The optimised plan is for the weighted objective. The cost saved counts every trip alike."))
    if best["cost_saved"] > 0:
        share = words.percent(drawn["cost_saved"] / best["cost_saved"])
        show("\n" + _("The drawn network achieves {share} of the optimised plan's saving.").format(share=share))
    drawn_km, unmatched_km = (words.number(result[key] / 1000, 2) for key in ("drawn_m", "unmatched_m"))
    show(_("Of {drawn} km drawn, {unmatched} km matched no street.").format(drawn=drawn_km, unmatched=unmatched_km))


def _compare(workspace: Workspace, source: LayerSource, drawing: _Reading) -> dict[str, Any]:
    study, layer = workspace.study, read_layer(source)
    layer.expect("a drawn network", LINES)
    kinds = drawn_kinds(layer, study, drawing.treatment_column)
    run_preparation(workspace)
    tolerances = study.existing or Existing(path=source.path)

    # The paths are blocks only for as long as it takes to price them.
    with workspace.schema.transaction() as db, db.begin_nested() as trial:
        lines = place_on_streets(db, layer, LINES)
        paths = add_paths(db, lines, tolerances) if drawing.off_street or tolerances.off_street else []
        matches = {
            kind: match_lines(db, lines[kinds == kind], tolerances.within_m, tolerances.angle_deg)
            for kind in np.unique(kinds).tolist()
        }
        costs = block_costs(db, study).blocks if paths else stored_costs(db)
        # Until it is built, a path is not there to ride.
        costs.loc[costs["block_id"].isin(paths), ["cost_off", "back_off"]] = -1.0
        costs["existing"] &= not drawing.from_scratch
        model = Model.stored(db, costs)
        trial.rollback()

    drawn = drawn_works(model, {kind: match.block_ids for kind, match in matches.items()}, paths)
    _check(model, drawn, source)
    works = drawn.added_to(model.committed)
    budget_km = max(model.spent_km(works), model.committed_km)
    best = solve_with_bar(model.instance(budget_km), _("The best plan on that budget"), **search_options(study.plan))
    plans = {"drawn": model.plan_of(works, study.plan.jump_penalty_m), "optimised": model.for_riders(best)}
    return {
        "drawn_m": sum(match.drawn_m for match in matches.values()),
        "unmatched_m": sum(match.unmatched_m for match in matches.values()),
        "weighted": model.weighting is not None,
        **{name: _figures(model, plan, study.plan) for name, plan in plans.items()},
    }


def _check(model: Model, drawn: Works, source: LayerSource) -> None:
    if not drawn.any():
        raise StudyError(
            f"{source.path} adds no cycleway: its lines follow no street, or only existing cycleways. "
            "Draw along the streets, add --off-street, or score it against a city with none with --from-scratch."
        )
    on_offer = (drawn.as_table(len(model.menu.names)) & model.menu.offered).any(axis=1)
    allowed = on_offer & model.costs["buildable"].to_numpy() & ~model.excluded
    if barred_m := model.city.length_m[drawn.blocks & ~allowed & ~model.committed.blocks].sum():
        message = _(
            "Warning: {km} km are drawn where the study allows no cycleway of that kind. They count all the same."
        )
        say(message.format(km=number(barred_m / 1000, 2)))
    if model.committed.any():
        say(_("Both networks include the committed schemes of [must_build]."))


def _figures(model: Model, plan: Plan, settings: PlanSettings) -> dict[str, Any]:
    works = Works.of(plan)
    spent_km = model.spent_km(works)
    lengths_m = pd.Series(model.city.length_m).groupby(model.menu.names_of(works.treatment)).sum()
    figures = {
        "built_m": float(model.city.length_m[works.blocks].sum()),
        "spent_m": 1000 * spent_km,
        "length_m_by_treatment": lengths_m.to_dict(),
        "crossings": int(works.crossings.sum()),
        "cost_saved": plan.cost_saved,
        **{key: getattr(plan, key) for key in _FIGURES},
    }
    if settings.cost_per_km:
        figures |= {"cost": spent_km * settings.cost_per_km, "currency": settings.currency}
    return figures
