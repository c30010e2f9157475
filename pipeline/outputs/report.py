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
from pipeline.outputs.first_screen import plan_tiles, reliability_answers, today_tiles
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
from pipeline.outputs.styles import STRESS_COLOURS, map_legend, today_legend
from pipeline.outputs.works import is_more_than_cycleways, treatment_label
from pipeline.words import Words

LISTED_PROJECTS = 60


def write_report(results: Results, path: Path, scatter: Path | None, spending_chart: Path | None) -> None:
    """Write the report, with Leaflet, all data and the two pictures inside it."""
    words = results.words
    plans = results.summary["plans"]
    counts = results.summary["counts"]
    library = {kind: (Path(leaflet.BASE_DIR) / f"leaflet.{kind}").read_text(encoding="utf-8") for kind in ("js", "css")}
    worst = results.problems.drop_duplicates("kind")
    page = render(
        "report.html",
        study=results.study,
        words=words,
        text=words.report,
        summary=results.summary,
        legends=[*[map_legend(results)] * len(plans), today_legend(results)],
        works=[_works_rows(plan, words) for plan in plans],
        results=results,
        stress_colours=STRESS_COLOURS if "stress" in results.context else (),
        headlines=[effects(plan, words) for plan in plans],
        today_headline=today_headline(results.summary, words),
        tiles=[*(plan_tiles(plan, results.summary, words) for plan in plans), today_tiles(results.summary, words)],
        trust=[reliability_answers(plan, counts, words) for plan in [*plans, None]],
        access_rows=access_rows(results.summary, words),
        access_note=access_note(results.summary, words),
        sheets=[sheets_of(results, plan) for plan in plans],
        match=match_with_counts(counts, words),
        samples=[robustness_to_sample(plan, words) for plan in plans],
        gaps=[optimality_gap(plan, words) for plan in plans],
        counts_note=notes_on_counts(counts, words) if counts else "",
        scatter=_embedded(scatter),
        spending_chart=_embedded(spending_chart),
        projects=[results.plans[plan["folder"]]["projects"].features.to_dict("list") for plan in plans],
        sure=SURE,
        curve_note=_curve_note(results),
        listed=LISTED_PROJECTS,
        worst=dict(zip(worst["kind"], worst["message"], strict=True)),
        settings=list(_settings("", results.study.model_dump(exclude={"name", "credits"}, exclude_none=True))),
        chart=_benefit_curve(results) if plans else "",
        version=__version__,
        # Without its source map and its icons, nothing in the library asks for another file.
        leaflet_js=re.sub(r"//# sourceMappingURL.*", "", library["js"]),
        leaflet_css=re.sub(r"url\(images/[^)]*\)", "none", library["css"]),
        data=map_data(results),
        **(_appraisal(results) if plans else {}),
    )
    path.write_text(page, encoding="utf-8")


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
    """A row for each kind that the plan builds, unless it has only cycleways."""
    if not is_more_than_cycleways(plan["by_treatment"]):
        return []
    return [
        figures | {"label": words.layer["crossings"] if "count" in figures else treatment_label(name, words)}
        for name, figures in plan["by_treatment"].items()
    ]


def _curve_note(results: Results) -> str:
    words, penalty, osm = results.words, results.study.plan.penalty, results.study.streets.osm_rules
    if osm is None and "stress" in results.context:
        return words.report["curve_note_stress"]
    if osm is None:
        return words.report["curve_note"].format(penalty=words.number(penalty, None))
    penalties = stress_penalties(osm, penalty).round(2)
    factors = {"least": penalties.min(), "most": penalties.max(), "walked": osm.walk_factor}
    return words.report["curve_note_osm"].format(**{key: words.number(factor, None) for key, factor in factors.items()})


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
