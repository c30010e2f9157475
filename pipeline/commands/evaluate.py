"""`evaluate`: a network that someone drew, alone or beside the best plan on the same budget."""

import json
from pathlib import Path
from typing import Any

from gis_loader.geometries import LINES
from gis_loader.layers import LayerSource, read_layer
from optimizer import Plan
from pipeline.city.drawn import drawn_kinds
from pipeline.city.planning import search_options
from pipeline.city.solving import solve_with_bar
from pipeline.commands.scoring import Drawing, Reading, describe_added, lay_on_streets
from pipeline.console import say, show, show_table
from pipeline.errors import StudyError
from pipeline.running.runner import run_preparation
from pipeline.running.workspace import Workspace, in_workspace
from pipeline.words import _, terminal_words


def evaluate(  # noqa: PLR0913
    study_file: Path,
    source: LayerSource,
    *,
    from_scratch: bool,
    off_street: bool,
    as_json: bool,
    treatment_column: str | None = None,
    compare: bool = True,
) -> None:
    """Score the lines of a layer as cycleways, and print the result.

    Args:
        study_file: The study.
        source: The layer of lines.
        from_scratch: Whether to leave out the study's existing cycleways.
        off_street: Whether a line that follows no street is a new path.
        as_json: Whether to print JSON in place of a table.
        treatment_column: The column that names each line's treatment. Default: `treatment`, if there is one.
        compare: Whether to search for the best plan on the same budget too. Default: yes.

    """
    reading = Reading(from_scratch, off_street, treatment_column)
    result = in_workspace(study_file, None, lambda workspace: _score(workspace, source, reading, compare=compare))
    if as_json:
        show(json.dumps(result))
    else:
        _print_table(result)
        show("\n" + "\n".join(result["sentences"]))


def _score(workspace: Workspace, source: LayerSource, reading: Reading, *, compare: bool) -> dict[str, Any]:
    study = workspace.study
    layer = read_layer(source)
    layer.expect(_("a drawn network"), LINES)
    # A misspelt treatment is reported before the long work.
    drawn_kinds(layer, study, reading.treatment_column)

    run_preparation(workspace)
    with workspace.schema.transaction() as db:
        drawing = lay_on_streets(db, study, layer, reading)
    _check(drawing, source, compare=compare)

    scorer = drawing.scorer
    plan = scorer.plan_with(drawing.works)
    result: dict[str, Any] = {
        "drawn_m": drawing.drawn_m,
        "unmatched_m": drawing.unmatched_m,
        "weighted": scorer.model.weighting is not None,
        "drawn": scorer.figures(plan),
        "added": scorer.added(drawing.works, plan),
    }
    if compare:
        result["optimised"] = scorer.figures(_best_plan(drawing))

    result["sentences"] = [*describe_added(result["added"], study), *_remarks(result)]
    return result


def _check(drawing: Drawing, source: LayerSource, *, compare: bool) -> None:
    if not drawing.works.any():
        message = _(
            "{file} adds no cycleway: its lines follow no street, or only existing cycleways. "
            "Draw along the streets, add --off-street, or score it against a city with none with --from-scratch."
        )
        raise StudyError(message.format(file=source.path))

    for warning in drawing.scorer.warnings(drawing.works):
        say(warning)

    if drawing.scorer.model.committed.any():
        if compare:
            say(_("Both networks include the committed schemes of [must_build]."))
        else:
            say(_("The drawn network includes the committed schemes of [must_build]."))


def _best_plan(drawing: Drawing) -> Plan:
    """The optimised plan on the budget that the drawing and the committed schemes use."""
    model = drawing.scorer.model
    works = drawing.works.added_to(model.committed)
    budget_km = max(model.spent_km(works), model.committed_km)

    options = search_options(drawing.scorer.settings)
    best = solve_with_bar(model.instance(budget_km), _("The best plan on that budget"), **options)
    return model.for_riders(best)


def _remarks(result: dict[str, Any]) -> list[str]:
    words = terminal_words()
    remarks = []

    best = result.get("optimised")
    if best and result["weighted"]:
        remarks.append(_("The optimised plan is for the weighted objective. The cost saved counts every trip alike."))
    if best and best["cost_saved"] > 0:
        share = words.percent(result["drawn"]["cost_saved"] / best["cost_saved"])
        remarks.append(_("The drawn network achieves {share} of the optimised plan's saving.").format(share=share))

    drawn_km = words.number(result["drawn_m"] / 1000, 2)
    unmatched_km = words.number(result["unmatched_m"] / 1000, 2)
    matching = _("Of {drawn} km drawn, {unmatched} km matched no street.")
    return [*remarks, matching.format(drawn=drawn_km, unmatched=unmatched_km)]


def _print_table(result: dict[str, Any]) -> None:
    words = terminal_words()
    titles = {"drawn": _("drawn"), "optimised": _("optimised")}
    names = [name for name in titles if name in result]
    plans = [result[name] for name in names]

    columns = {
        _("network"): [titles[name] for name in names],
        _("built km"): [words.number(plan["built_m"] / 1000, 2) for plan in plans],
        _("cost"): [words.money(plan["cost"], plan["currency"]) for plan in plans if "cost" in plan],
        _("riding on cycleways"): [words.percent(plan["share_on_cycleway"]) for plan in plans],
        _("cost saved"): [words.percent(plan["cost_saved"]) for plan in plans],
        _("objective"): [f"{plan['objective']:.2f}" for plan in plans],
    }
    shown = {title: cells for title, cells in columns.items() if cells}
    show_table(list(shown), list(zip(*shown.values(), strict=True)))
