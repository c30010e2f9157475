"""What the print layouts say: an overview of each plan and of today, and an atlas of each plan's projects.

The template layout.xml places these on an A4 page. An atlas reads its figures from the layer of projects, so that
a copy of the project which a planner has edited still shows the right ones after a rerun.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pipeline.outputs.benefits import RANGE
from pipeline.outputs.colours import COLOURS
from pipeline.outputs.layers import Layer
from pipeline.outputs.qgis_background import printed_credits
from pipeline.outputs.qgis_expressions import embedded, filled, number, percentage, plain_text, quoted
from pipeline.outputs.qgis_rules import Rule, rules_for
from pipeline.outputs.qgis_styles import aliases_of
from pipeline.outputs.ranges import RATIO, Figures, label_of, marked
from pipeline.outputs.reliability import match_with_counts
from pipeline.outputs.results import Results
from pipeline.outputs.sentences import headline, today_headline
from pipeline.outputs.works import is_more_than_cycleways

# The layers that are switched on when the project opens, and that the layouts draw, from the top down.
SHOWN_KINDS = ("counts", "crossings", "cycleways", "projects", "flows", "existing", "ruled_out", "blocks")
HIGHLIGHT_MM = 4.5
# An atlas page has a small map of the whole plan, which draws these layers thinly.
LOCATION_RULES = {
    "projects": [Rule("", COLOURS["cycleway"], 0.4)],
    "blocks": [Rule("", COLOURS["street"], 0.06, '"cost_off" >= 0')],
}
# The room for the paragraph under the title, by the size of its type.
_LETTERS_THAT_FIT = {9: 680, 8: 950, 7: 1300}
_SMALLEST_POINTS = 6
_STREETS_LETTERS = 350
_IS_ATLAS_PROJECT = "\"rank\" = attribute(@atlas_feature, 'rank')"


class LegendPart(NamedTuple):
    """The rules of one layer that a legend lists, by their positions among the layer's rules."""

    layer: Layer
    positions: list[int]


@dataclass(frozen=True)
class Layout:
    """One print layout. Its texts are those of QGIS labels, and may hold expressions.

    Attributes:
        name: Its name in QGIS's list of layouts.
        title: The page's title.
        subtitle: The line over the title.
        description: The paragraph under the title.
        notes: The small print, with the credit for the data.
        layers: Those that the map draws, from the top down.
        legend: What the legend lists.
        projects: The layer of projects, if there are any.
        highlight: In an atlas, the rule that marks the page's project. An overview has none.
        figures: In an atlas, the name and the value of each of the project's figures.

    """

    name: str
    title: str
    subtitle: str
    description: str
    notes: str
    layers: list[Layer]
    legend: list[LegendPart]
    projects: Layer | None = None
    highlight: Rule | None = None
    figures: list[tuple[str, str]] = field(default_factory=list)

    @property
    def description_points(self) -> int:
        """A long paragraph gets smaller type and is never cut, since a claim must not lose its conditions."""
        fitting = [points for points, letters in _LETTERS_THAT_FIT.items() if len(self.description) <= letters]
        return max(fitting, default=_SMALLEST_POINTS)


def layouts_of(results: Results) -> list[Layout]:
    """An overview for each plan, with an atlas if it builds anything, and an overview of today."""
    layouts = []
    for plan in results.summary["plans"]:
        subject = results.words.layer["budget"].format(budget=results.words.budget(plan))
        sentences = headline(plan, results.words)
        if is_more_than_cycleways(plan["by_treatment"]) and plan.get("budget") is None:
            sentences.append(results.qgis_phrases["text"]["budget_note"])

        overview = _overview(results, results.plans[plan["folder"]], subject, sentences)
        layouts.append(overview)
        if overview.projects is not None:
            layouts.append(_atlas(results, overview, overview.projects, subject))

    return [*layouts, _overview_of_today(results)]


def _overview_of_today(results: Results) -> Layout:
    words = results.words
    sentences = [today_headline(results.summary, words)]
    if results.summary["counts"]:
        sentences.append(match_with_counts(results.summary["counts"], words))
    today = _overview(results, results.today, words.layer["today"], sentences)
    today_title = words.report["title_today"].format(name=results.study.name)
    return replace(today, title=plain_text(today_title), subtitle="")


def _overview(results: Results, own_layers: dict[str, Layer], subject: str, sentences: list[str]) -> Layout:
    text = results.qgis_phrases["text"]
    by_kind = results.context | own_layers
    layers = [by_kind[kind] for kind in SHOWN_KINDS if kind in by_kind and len(by_kind[kind].features)]

    notes = [results.words.legend["wider"]]
    if any("chosen" in layer.features for layer in layers):
        notes.append(results.words.legend["paler"])

    return Layout(
        name=text["overview"].format(subject=subject),
        title=plain_text(results.title),
        subtitle=plain_text(subject),
        description=plain_text(" ".join(sentences)),
        notes=f"{plain_text('. '.join(notes))}. {printed_credits(results)}",
        layers=layers,
        legend=_legend(layers, results),
        projects=next((layer for layer in layers if layer.kind == "projects"), None),
    )


def _atlas(results: Results, overview: Layout, projects: Layer, subject: str) -> Layout:
    words = results.words
    text = results.qgis_phrases["text"]
    page_of = filled(
        text["page_of"],
        name=quoted(results.study.name),
        subject=quoted(subject),
        rank='"rank"',
        count="layer_property(@atlas_layerid, 'feature_count')",
    )

    works = ""
    if "works" in projects.features:
        works = embedded(filled(words.report["it_builds"], works='"works"')) + " "
    cut_short = f'if(length("streets") > {_STREETS_LETTERS}, left("streets", {_STREETS_LETTERS}) || \'..\', "streets")'
    streets = f"{quoted(words.report['streets'] + ': ')} || nullif({cut_short}, '') || '.'"

    # On these pages the layer of projects has one rule, which marks the page's own.
    legend = [LegendPart(projects, [0]), *(part for part in overview.legend if part.layer is not projects)]
    notes = [text["benefits_note"], results.summary["appraisal"]["caveat"]]
    return replace(
        overview,
        name=text["atlas"].format(subject=subject),
        title=embedded('"title"'),
        subtitle=embedded(page_of),
        description=works + embedded(f"coalesce({streets}, '')"),
        notes=f"{plain_text(' '.join(filter(None, notes)))} {overview.notes}",
        legend=legend,
        highlight=Rule(text["this_project"], COLOURS["project"], HIGHLIGHT_MM, _IS_ATLAS_PROJECT),
        figures=[(plain_text(name), embedded(value)) for name, value in _project_figures(results, projects)],
    )


def _legend(layers: list[Layer], results: Results) -> list[LegendPart]:
    """The rules of each layer that are printed."""
    parts = []
    for layer in layers:
        positions = [position for position, rule in enumerate(rules_for(layer, results)) if rule.is_printed]
        parts.append(LegendPart(layer, positions))
    return parts


def _project_figures(results: Results, projects: Layer) -> list[tuple[str, str]]:
    """The name of each figure, with an expression for its value."""
    words = results.words
    language = words.language
    aliases = aliases_of(projects, results)
    appraisal: Figures = results.summary["appraisal"]

    def with_range(central: str, low: str, high: str, decimals: int | None = None) -> str:
        least = number(f"min({low}, {high})", language, decimals)
        most = number(f"max({low}, {high})", language, decimals)
        span = filled(words.report["span"], least=least, most=most)
        return f"{number(central, language, decimals)} || ' (' || {span} || ')'"

    figures = [(aliases["length_m"], number('"length_m"', language, 0))]
    if "cost" in aliases:
        figures.append((aliases["cost"], number('"cost"', language)))
    elif "spent_m" in aliases:
        figures.append((aliases["spent_m"], number('"spent_m"', language, 0)))
    if "phase" in aliases:
        figures.append((aliases["phase"], '"phase"'))
    figures.append((marked(aliases["trips"], appraisal, words), number('"trips"', language)))

    # These two are in proportion to the elasticity, so their ranges need no fields of their own.
    for benefit in ("new_trips", "co2_t"):
        ends = [f'{factor} * "{benefit}"' for factor in RANGE.values()]
        figures.append((label_of(benefit, appraisal, words), with_range(f'"{benefit}"', ends[0], ends[1])))

    if "bcr" in aliases:
        ratio = with_range('"bcr"', '"bcr_low"', '"bcr_high"', decimals=2)
        figures.append((label_of(RATIO, appraisal, words), ratio))
    if "chosen" in aliases:
        figures.append((aliases["chosen"], percentage('"chosen"', language)))
    return [(name, f"coalesce({value}, '-')") for name, value in figures]
