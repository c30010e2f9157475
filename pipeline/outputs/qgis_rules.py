"""How QGIS draws each layer: the rules of its legend."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pipeline.city.certainty import SURE
from pipeline.outputs.colours import ACCESS_SHADES, COLOURS, STRESS_COLOURS, VERDICT_COLOURS, ZONE_SHADES
from pipeline.outputs.layers import Layer
from pipeline.outputs.qgis_expressions import quoted
from pipeline.outputs.results import Results
from pipeline.outputs.summary import CAUSES
from pipeline.outputs.today import TODAY

THINNEST_MM = 0.08
WIDEST_MM = 1.7
FIRST_PROJECTS = 10
_REPAIRS = (
    "ends_joined",
    "duplicate_street",
    "gap_linked",
    "carriageways_linked",
    "zone_repaired",
    "zone_merged",
    "tiny_street",
)
_DROPS = (*CAUSES, "blank_zone")


@dataclass(frozen=True)
class Rule:
    """One entry of a layer's legend in QGIS.

    Attributes:
        label: What the legend says.
        colour: As "#rrggbb".
        size_mm: The width of a line or an outline, or the size of a marker.
        where: A QGIS expression for the features that it draws. By default it draws all.
        most_trips: If set, the size grows with the root of the field `trips`, and is `size_mm` at this many.
        least_mm: The size at no trips.
        shape: A marker's shape, by its name in QGIS.
        opacity: From 0 to 1.
        is_printed: Whether a layout's legend lists it. That leaves out what is unused or said elsewhere.

    """

    label: str
    colour: str
    size_mm: float
    where: str = ""
    most_trips: float = 0.0
    least_mm: float = THINNEST_MM
    shape: str = "circle"
    opacity: float = 1.0
    is_printed: bool = True

    @property
    def size_expression(self) -> str:
        """The size, for QGIS."""
        return f'scale_linear(sqrt("trips"), 0, {math.sqrt(self.most_trips):.6g}, {self.least_mm}, {self.size_mm})'


def rules_for(layer: Layer, results: Results) -> list[Rule]:
    """A layer's legend. Later rules are drawn over earlier ones."""
    rules_of_kind = {
        "blocks": _block_rules,
        "cycleways": _cycleway_rules,
        "flows": _flow_rules,
        "projects": _project_rules,
        "zones": _zone_rules,
        "zone_access": _access_rules,
    }
    return rules_of_kind.get(layer.kind, _fixed_rules)(layer, results)


def _fixed_rules(layer: Layer, results: Results) -> list[Rule]:
    """The legend of a layer that has the same entries in every study."""
    legend = results.words.legend
    title = results.words.layer[layer.kind]
    most_trips = float(layer.features["trips"].to_numpy().max(initial=0)) if "trips" in layer.features else 0.0
    purple = COLOURS["purple"]

    return {
        "counts": [
            Rule(legend[verdict], colour, 2.6, f'"verdict" = {quoted(verdict)}')
            for verdict, colour in VERDICT_COLOURS.items()
        ],
        "crossings": [Rule(legend["crossing"], COLOURS["crossing"], 2.6)],
        "crossings_today": [
            Rule(legend["signals"], STRESS_COLOURS[1], 1.4, '"signals" = 1', shape="square"),
            Rule(legend["no_signals"], STRESS_COLOURS[3], 1.6, '"signals" = 0', shape="triangle"),
        ],
        "existing": [Rule(legend["existing"], COLOURS["existing"], 0.3)],
        "ruled_out": [Rule(legend["ruled_out"], COLOURS["ruled_out"], 2.2)],
        "stress": [
            Rule(legend[f"stress_{level}"], colour, 0.1 + 0.15 * level, f'"stress" = {level}')
            for level, colour in enumerate(STRESS_COLOURS, 1)
        ],
        "trip_ends": [Rule(title, purple, 3, most_trips=most_trips, least_mm=0.3, opacity=0.6)],
        "access": [Rule(title, COLOURS["existing"], 1.2)],
        "desire_lines": [Rule(title, purple, WIDEST_MM, most_trips=most_trips, least_mm=0.05, opacity=0.45)],
        "jumps": [Rule(title, COLOURS["highlight"], 4, most_trips=most_trips, least_mm=1.2)],
        "problems": [
            Rule(legend["dropped"], purple, 1.8, f'"kind" IN {_DROPS}', shape="square"),
            Rule(legend["repaired"], COLOURS["repaired"], 2, f'"kind" IN {_REPAIRS}'),
            Rule(legend["attention"], COLOURS["highlight"], 3, f'"kind" NOT IN {_DROPS + _REPAIRS}', shape="triangle"),
        ],
    }[layer.kind]


def _block_rules(layer: Layer, results: Results) -> list[Rule]:
    legend = results.words.legend
    is_street = '"cost_off" >= 0'
    if "no_route" in layer.features:
        is_street += ' AND "no_route" = 0'

    rules = [Rule(legend["street"], COLOURS["street"], 0.18, is_street)]
    if (results.blocks["cost_on"] < 0).any():
        rules.append(Rule(legend["barred"], COLOURS["barred"], 0.5, '"cost_on" < 0', is_printed=False))
    return rules


def _flow_rules(layer: Layer, results: Results) -> list[Rule]:
    legend = results.words.legend
    # Under a plan they are paler, or a whole city's flows would drown what is to be built.
    untreated_colour = COLOURS["no_cycleway" if layer.folder == TODAY else "pale_no_cycleway"]
    rules = [Rule(legend["no_cycleway"], untreated_colour, WIDEST_MM, '"cycleway" = 0', results.most_trips)]
    on_cycleway = replace(_cycleway_rule(results), is_printed=False)

    is_new = '"cycleway" = 1'
    if "existing" in layer.features:
        is_new += ' AND "existing" = 0'
        rules.append(replace(on_cycleway, label=legend["existing"], colour=COLOURS["existing"], where='"existing" = 1'))

    if layer.folder != TODAY:
        # Which treatment a block gets is for the layer of cycleways to show.
        label = legend["to_build" if len(results.treatments) > 1 else "cycleway"]
        rules.append(replace(on_cycleway, label=label, where=is_new))
    return rules


def _project_rules(layer: Layer, results: Results) -> list[Rule]:
    legend = results.words.legend
    first = Rule(legend["top_projects"], COLOURS["project"], 3.2, f'"rank" <= {FIRST_PROJECTS}')
    later = Rule(legend["later_projects"], COLOURS["later_project"], 2.6, f'"rank" > {FIRST_PROJECTS}')
    return [first, replace(later, is_printed=len(layer.features) > FIRST_PROJECTS)]


def _cycleway_rule(results: Results) -> Rule:
    label = results.words.legend["cycleway"]
    return Rule(label, COLOURS["cycleway"], WIDEST_MM, most_trips=results.most_trips, least_mm=0.35)


def _cycleway_rules(layer: Layer, results: Results) -> list[Rule]:
    legend = results.words.legend
    # What is to be built must stand out even where few ride.
    cycleway = replace(_cycleway_rule(results), least_mm=0.8)
    is_the_only_treatment = len(results.treatments) == 1
    built_names = set(layer.features["treatment"])

    rules = []
    for treatment in results.treatments:
        rule = replace(
            cycleway,
            label=treatment.label,
            colour=treatment.colour,
            where="" if is_the_only_treatment else f'"treatment" = {quoted(treatment.name)}',
            is_printed=treatment.name in built_names,
        )
        if "chosen" not in layer.features:
            rules.append(rule)
            continue

        phrase = legend["sensitive" if is_the_only_treatment else "sensitive_treatment"]
        pale = replace(rule, label=phrase.format(treatment=treatment.label), colour=treatment.pale, is_printed=False)
        rules.append(_narrowed(pale, f'"chosen" < {SURE}'))
        rules.append(_narrowed(rule, f'"chosen" >= {SURE}'))
    return rules


def _narrowed(rule: Rule, condition: str) -> Rule:
    return replace(rule, where=f"{rule.where} AND {condition}" if rule.where else condition)


def _zone_limits(layer: Layer) -> list[float]:
    """The upper limits of the zones' shades: none, then rounded quartiles of the trips that start or end there."""
    trips = layer.features["trips_out"] + layer.features["trips_in"]
    most = float(math.ceil(trips.max()))
    quartiles = np.quantile(trips[trips > 0], [0.25, 0.5, 0.75]).tolist() if trips.any() else []
    rounded = [min(float(f"{quartile:.2g}"), most) for quartile in quartiles]
    return sorted({0.0, *rounded, most})


def _zone_rules(layer: Layer, results: Results) -> list[Rule]:
    words = results.words
    trips = '"trips_out" + "trips_in"'
    size_mm = 3 if layer.geometry_type == "Point" else 0.1
    limits = _zone_limits(layer)

    rules = []
    for below, limit, shade in zip([-1, *limits], limits, ZONE_SHADES, strict=False):
        label = words.legend["up_to"].format(trips=words.number(limit, None)) if limit else words.legend["no_trips"]
        rules.append(Rule(label, shade, size_mm, f"{trips} > {below} AND {trips} <= {limit}"))
    return rules


def _access_rules(_layer: Layer, results: Results) -> list[Rule]:
    """Equal steps of the share of trips with a low-stress route, so that today and the plans compare."""
    words = results.words
    rules = [Rule(words.legend["no_trips"], ZONE_SHADES[0], 0.1, '"trips" = 0')]
    for step, shade in enumerate(ACCESS_SHADES):
        least = step / len(ACCESS_SHADES)
        most = (step + 1) / len(ACCESS_SHADES)
        label = words.legend["low_stress"].format(least=words.number(100 * least), most=words.number(100 * most))
        below = f' AND "low_stress" < {most}' if most < 1 else ""
        rules.append(Rule(label, shade, 0.1, f'"low_stress" >= {least}{below}'))
    return rules
