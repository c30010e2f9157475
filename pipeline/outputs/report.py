"""report.html: one file that works offline."""

import base64
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from xstatic.pkg import leaflet

from pipeline import __version__
from pipeline.city.certainty import SURE
from pipeline.city.osm import stress_penalties
from pipeline.outputs.charts import benefit_chart
from pipeline.outputs.claims import LIMITS, STAND_INS
from pipeline.outputs.how_sure import (
    dependence_on_sample,
    match_with_counts,
    notes_on_counts,
    optimality_gap,
    stated_correlation,
)
from pipeline.outputs.rendering import render
from pipeline.outputs.results import Results
from pipeline.outputs.sentences import effects, today_headline
from pipeline.outputs.styles import COLOURS, STRESS_COLOURS, VERDICT_COLOURS, map_legend, today_legend
from pipeline.outputs.today import TODAY
from pipeline.outputs.works import is_more_than_cycleways, kind_label
from pipeline.words import Words

LISTED_PROJECTS = 60
DETAIL_M = 1.5


def write_report(results: Results, path: Path, scatter: Path | None) -> None:
    """Write the report, with Leaflet, all data and the picture `scatter` inside it."""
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
        correlation=stated_correlation(counts),
        match=match_with_counts(counts, words),
        samples=[dependence_on_sample(plan, words) for plan in plans],
        gaps=[optimality_gap(plan, words) for plan in plans],
        counts_note=notes_on_counts(counts, words) if counts else "",
        scatter=base64.b64encode(scatter.read_bytes()).decode() if scatter else "",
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
        data=_map_data(results),
    )
    path.write_text(page, encoding="utf-8")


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
        figures | {"label": words.layer["crossings"] if "count" in figures else kind_label(name, words)}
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


def _map_data(results: Results) -> dict[str, Any]:
    """Lines are whole metres from the view's corner, each point as a step from the one before."""
    blocks = results.blocks[results.blocks["no_route"] == 0]
    bounds = results.view_bounds
    lines = shapely.simplify(blocks["geom"], DETAIL_M, preserve_topology=False)
    points = np.rint(shapely.get_coordinates(lines) - bounds[:2]).astype(np.int64)
    names, name = np.unique(blocks["name"].to_numpy(str), return_inverse=True)

    def by_block(folder: str, kind: str, column: str) -> dict[str, list[Any]]:
        columns = results.views[folder][kind].features
        rows = np.searchsorted(blocks["block_id"], columns["block_id"])
        return {"blocks": rows.tolist(), "values": np.round(columns[column], 1).tolist()}

    def doubtful(folder: str) -> list[int]:
        built = results.plans[folder]["cycleways"].features
        return (
            np.searchsorted(blocks["block_id"], built["block_id"][built["chosen"] < SURE]).tolist()
            if "chosen" in built
            else []
        )

    def kinds(folder: str) -> list[int]:
        """The place in the legend of each built block's kind."""
        names = [kind.name for kind in results.kinds]
        return [names.index(name) for name in results.plans[folder]["cycleways"].features["treatment"]]

    def crossings(folder: str) -> list[dict[str, Any]]:
        if "crossings" not in results.plans[folder]:
            return []
        built = results.plans[folder]["crossings"].features
        places = np.rint(shapely.get_coordinates(built["geom"]) - bounds[:2]).tolist()
        return [
            {"east": east, "north": north, "name": name, "project": project}
            for (east, north), name, project in zip(places, built["name"], built["project"].tolist(), strict=True)
        ]

    rated = blocks["is_street"] & (blocks["cost_on"] >= 0)
    return {
        "size": (bounds[2:] - bounds[:2]).tolist(),
        "steps": np.diff(points, axis=0, prepend=0).ravel().tolist(),
        "counts": shapely.get_num_coordinates(lines).tolist(),
        "names": names.tolist(),
        "name": name.tolist(),
        "existing": np.flatnonzero(blocks["existing"]).tolist(),
        "ruledOut": np.flatnonzero(blocks["ruled_out"]).tolist(),
        "candidates": np.flatnonzero(~blocks["is_street"]).tolist(),
        "kinds": [{"label": kind.label, "colour": kind.colour, "pale": kind.pale} for kind in results.kinds],
        "plans": [
            {
                "trips": by_block(folder, "flows", "trips"),
                "project": by_block(folder, "cycleways", "project"),
                "doubtful": doubtful(folder),
                "kinds": kinds(folder),
                "crossings": crossings(folder),
            }
            for folder in results.plans
        ],
        "today": {"trips": by_block(TODAY, "flows", "trips"), "sites": _map_sites(results)},
        "stress": (blocks["stress"] * rated).tolist() if "stress" in results.context else [],
        "stressColours": STRESS_COLOURS,
        "mostTrips": results.most_trips,
        "colours": COLOURS,
        "words": results.words.legend | {key: results.words.report[key] for key in ("trips", "trips_one", "unnamed")},
    }


def _map_sites(results: Results) -> list[dict[str, Any]]:
    if "counts" not in results.today:
        return []

    words = results.words
    sites = results.today["counts"].features
    places = np.rint(shapely.get_coordinates(sites["geom"]) - results.view_bounds[:2]).tolist()
    riders = words.report["site_riders"]
    return [
        {
            "east": east,
            "north": north,
            "name": site.name,
            "colour": VERDICT_COLOURS[site.verdict],
            "detail": riders.format(counted=words.number(site.counted), compared=words.number(site.compared)),
        }
        for (east, north), site in zip(places, sites.itertuples(), strict=True)
    ]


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
