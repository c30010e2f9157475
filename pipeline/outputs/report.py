"""report.html: one file that works offline."""

import base64
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from xstatic.pkg import leaflet

from pipeline import __version__
from pipeline.city.certainty import SURE
from pipeline.city.osm import stress_penalties
from pipeline.outputs.charts import benefit_chart
from pipeline.outputs.claims import LIMITS, STAND_INS
from pipeline.outputs.colours import STRESS_COLOURS
from pipeline.outputs.first_screen import plan_tiles, reliability_answers, today_tiles
from pipeline.outputs.legends import map_legend, today_legend
from pipeline.outputs.project_sheets import sheets_of
from pipeline.outputs.ranges import benefit_rows, label_of, marked, rounded, with_span
from pipeline.outputs.reliability import (
    match_with_counts,
    notes_on_counts,
    optimality_gap,
    robustness_to_sample,
)
from pipeline.outputs.rendering import render
from pipeline.outputs.report_access import access_note, access_rows
from pipeline.outputs.report_map import map_data
from pipeline.outputs.results import Results
from pipeline.outputs.sentences import effects, today_headline
from pipeline.outputs.spending import Spending, advice
from pipeline.outputs.works import is_more_than_cycleways, treatment_label
from pipeline.words import Words

LISTED_PROJECTS = 60


def write_report(results: Results, path: Path, scatter: Path | None, spending_chart: Path | None) -> None:
    """Write the report, with Leaflet, all data and the charts inside it.

    Args:
        results: What to report.
        path: The HTML file to write.
        scatter: The picture of the counts against the model, if the study has counts.
        spending_chart: The picture of benefit against budget, if the study has a plan.

    """
    plans = results.summary["plans"]
    worst_problems = results.problems.drop_duplicates("kind")
    settings = results.study.model_dump(exclude={"name", "credits"}, exclude_none=True)

    page = render(
        "report.html",
        results=results,
        study=results.study,
        summary=results.summary,
        words=results.words,
        text=results.words.report,
        version=__version__,
        data=map_data(results),
        scatter=_embedded(scatter),
        spending_chart=_embedded(spending_chart),
        access_rows=access_rows(results.summary, results.words),
        access_note=access_note(results.summary, results.words),
        worst=dict(zip(worst_problems["kind"], worst_problems["message"], strict=True)),
        settings=list(_settings("", settings)),
        **_leaflet(),
        **_first_screen(results),
        **_projects(results),
        **_reliability(results),
        **(_appraisal(results) if plans else {}),
    )
    path.write_text(page, encoding="utf-8")


def _leaflet() -> dict[str, str]:
    """The map library. Without its source map and its icons, nothing in it asks for another file."""
    script = Path(leaflet.BASE_DIR, "leaflet.js").read_text(encoding="utf-8")
    style = Path(leaflet.BASE_DIR, "leaflet.css").read_text(encoding="utf-8")
    return {
        "leaflet_js": re.sub(r"//# sourceMappingURL.*", "", script),
        "leaflet_css": re.sub(r"url\(images/[^)]*\)", "none", style),
    }


def _first_screen(results: Results) -> dict[str, Any]:
    """Each list has an entry for each plan, and then one for today."""
    words = results.words
    summary = results.summary
    plans = summary["plans"]
    return {
        "tiles": [plan_tiles(plan, summary, words) for plan in plans] + [today_tiles(summary, words)],
        "trust": [reliability_answers(plan, summary["counts"], words) for plan in [*plans, None]],
        "legends": [map_legend(results) for _plan in plans] + [today_legend(results)],
        "stress_colours": STRESS_COLOURS if "stress" in results.context else (),
    }


def _projects(results: Results) -> dict[str, Any]:
    """Each list has an entry for each plan."""
    plans = results.summary["plans"]
    return {
        "works": [_works_rows(plan, results.words) for plan in plans],
        "projects": [layers["projects"].features.to_dict("list") for layers in results.plans.values()],
        "sheets": [sheets_of(results, plan) for plan in plans],
        "listed": LISTED_PROJECTS,
        "robust_share": SURE,
    }


def _reliability(results: Results) -> dict[str, Any]:
    words = results.words
    plans = results.summary["plans"]
    counts = results.summary["counts"]
    return {
        "headlines": [effects(plan, words) for plan in plans],
        "today_headline": today_headline(results.summary, words),
        "match": match_with_counts(counts, words),
        "counts_note": notes_on_counts(counts, words) if counts else "",
        "samples": [robustness_to_sample(plan, words) for plan in plans],
        "gaps": [optimality_gap(plan, words) for plan in plans],
        "chart": _benefit_curve(results) if plans else "",
        "curve_note": _riding_cost_note(results),
    }


def _embedded(picture: Path | None) -> str:
    return base64.b64encode(picture.read_bytes()).decode() if picture else ""


def _appraisal(results: Results) -> dict[str, Any]:
    """What the templates need to show the plans' benefits."""
    words = results.words
    plans = results.summary["plans"]
    appraisal = results.summary["appraisal"]
    spending = Spending.of(results)
    meanings = results.appraiser.phrases["assumption"]
    return {
        "benefits": [benefit_rows(plan["appraisal"], appraisal, results.study.plan.currency, words) for plan in plans],
        "assumptions": [(key, meaning, appraisal["assumptions"].get(key)) for key, meaning in meanings.items()],
        "spending": spending,
        "advice": advice(spending, results.summary, words),
        "label_of": partial(label_of, appraisal=appraisal, words=words),
        "marked": partial(marked, appraisal=appraisal, words=words),
        "rounded": partial(rounded, words=words),
        "with_span": partial(with_span, words=words),
    }


def _benefit_curve(results: Results) -> str:
    """As SVG, in base 64."""
    words = results.words
    plans = results.summary["plans"]
    axis = ("budget_km", words.report["budget_km"])
    if results.study.plan.budgets:
        axis = ("budget", f"{words.report['budget']} {results.study.plan.currency}")
    is_conditional = any(condition in LIMITS + STAND_INS for condition in plans[0]["conditions"])
    bound = "bound_if" if is_conditional else "bound"

    chart = io.BytesIO()
    benefit_chart({words.report["plan"]: plans}, *axis, words, bound).savefig(chart, format="svg")
    return base64.b64encode(chart.getvalue()).decode()


def _works_rows(plan: dict[str, Any], words: Words) -> list[dict[str, Any]]:
    """A row for each treatment that the plan builds, unless it has only cycleways."""
    if not is_more_than_cycleways(plan["by_treatment"]):
        return []

    rows = []
    for name, figures in plan["by_treatment"].items():
        label = words.layer["crossings"] if "count" in figures else treatment_label(name, words)
        rows.append(figures | {"label": label})
    return rows


def _riding_cost_note(results: Results) -> str:
    """What riding cost means in this study."""
    words = results.words
    penalty = results.study.plan.penalty
    osm = results.study.streets.osm_rules
    if osm is None and "stress" in results.context:
        return words.report["curve_note_stress"]
    if osm is None:
        return words.report["curve_note"].format(penalty=words.number(penalty, None))

    penalties = stress_penalties(osm, penalty).round(2)
    return words.report["curve_note_osm"].format(
        least=words.number(penalties.min(), None),
        most=words.number(penalties.max(), None),
        walked=words.number(osm.walk_factor, None),
    )


def _settings(prefix: str, value: object) -> Iterator[tuple[str, str]]:
    """Settings as dotted keys. Files show only their names, since the report is passed around."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _settings(f"{prefix}.{key}" if prefix else key, inner)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, inner in enumerate(value, 1):
            yield from _settings(f"{prefix}.{number}", inner)
    elif value != []:
        yield prefix, value.name if isinstance(value, Path) else str(value)
