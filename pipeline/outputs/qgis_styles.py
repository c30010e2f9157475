"""All that QGIS is told about one layer: its legend, labels, field aliases and map tip."""

import html
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.outputs.colours import VERDICT_COLOURS
from pipeline.outputs.layers import Layer
from pipeline.outputs.qgis_expressions import as_html, embedded, number, percentage, plain_text, quoted
from pipeline.outputs.qgis_rules import Rule, rules_for
from pipeline.outputs.results import Results

# A feature is known by the first of these fields that its layer has.
_NAMING_FIELDS = ("title", "message", "name", "zone", "origin", "vertex")
# The fields of a map tip, in its order. The rest are identifiers and details, which the attribute table has.
_TIP_FIELDS = (
    "rank", "dest", "treatment", "works", "project", "phase", "length_m", "cost", "trips", "trips_out", "trips_in",
    "cycleway", "stress", "signals", "cost_m", "distance_m", "low_stress", "cost_saved", "near", "chosen", "counted",
    "compared", "verdict",
)  # fmt: skip
_SHARES = {"low_stress", "cost_saved", "near", "chosen"}
_YES_OR_NO = {"cycleway", "signals"}


class Label(NamedTuple):
    """How a layer is labelled.

    Attributes:
        field: The field that holds the text.
        placement: "badge" for a number in a circle, "street" for a name along a line, or "point".
        farthest_scale: The denominator of the farthest scale at which it shows, or 0 for every scale.
        priority: From 0 to 10. Of two labels that collide, QGIS keeps the higher.
        closest_scale: The denominator of the closest scale at which it shows, or 0 for no limit.

    """

    field: str
    placement: str
    farthest_scale: int
    priority: int
    closest_scale: int = 0


# Closer than this, every street has its name, so the cycleways do not repeat theirs.
_STREET_SCALE = 12_000
_LABELS = {
    "projects": Label("rank", "badge", farthest_scale=0, priority=10),
    "cycleways": Label("name", "street", farthest_scale=30_000, priority=4, closest_scale=_STREET_SCALE),
    "counts": Label("name", "point", farthest_scale=30_000, priority=5),
    "blocks": Label("name", "street", farthest_scale=_STREET_SCALE, priority=2),
    "zones": Label("zone", "point", farthest_scale=50_000, priority=3),
    "zone_access": Label("zone", "point", farthest_scale=50_000, priority=3),
}


@dataclass(frozen=True)
class LayerStyle:
    """What the project and the .qml file both say of a layer. `aliases` are by field, and `tip` is HTML."""

    layer: Layer
    rules: list[Rule]
    label: Label | None
    aliases: dict[str, str]
    naming_field: str
    tip: str


def style_of(layer: Layer, results: Results) -> LayerStyle:
    """A layer's style, in the study's language."""
    aliases = aliases_of(layer, results)
    naming_field = next(field for field in _NAMING_FIELDS if field in aliases)
    return LayerStyle(
        layer=layer,
        rules=rules_for(layer, results),
        label=_LABELS.get(layer.kind),
        aliases=aliases,
        naming_field=naming_field,
        tip=_map_tip(layer, naming_field, aliases, results),
    )


def aliases_of(layer: Layer, results: Results) -> dict[str, str]:
    """The name that a reader sees for each of a layer's fields. Where it is empty, QGIS shows the field's own."""
    phrases = results.qgis_phrases
    aliases = phrases["field"] | phrases["field_of"].get(layer.kind, {})

    # A scenario's trips are not called new, so the appraisal has the last word on these two.
    aliases |= {field: results.appraiser.labels[field] for field in ("new_trips", "new_km")}
    currency = results.study.plan.currency
    if currency:
        aliases |= {field: f"{aliases[field]} ({currency})" for field in ("cost", "benefits")}
    return {field: aliases.get(field, "") for field in layer.features if field != "geom"}


def _map_tip(layer: Layer, naming_field: str, aliases: dict[str, str], results: Results) -> str:
    """The feature's name, over a table of its main figures."""
    name = f"coalesce(nullif(to_string(\"{naming_field}\"), ''), {quoted(results.words.layer[layer.kind])})"
    heading = embedded(as_html(name))
    if naming_field in {"zone", "origin", "vertex"}:
        heading = f"{_tip_text(aliases[naming_field])} {heading}"

    rows = []
    for field in _TIP_FIELDS:
        if field in aliases:
            value = as_html(f"coalesce({_readable(field, layer, results)}, '-')")
            rows.append(f"<tr><td>{_tip_text(aliases[field])}:&nbsp;</td><td>{embedded(value)}</td></tr>")
    return f"<b>{heading}</b><table>{''.join(rows)}</table>"


def _tip_text(text: str) -> str:
    return plain_text(html.escape(text, quote=False))


def _readable(field: str, layer: Layer, results: Results) -> str:
    """An expression for a field's value as a person would write it."""
    words = results.words
    column = f'"{field}"'

    if field in _SHARES:
        return percentage(column, words.language)
    if field in _YES_OR_NO:
        text = results.qgis_phrases["text"]
        return f"if({column} = 1, {quoted(text['yes'])}, {quoted(text['no'])})"
    if field == "treatment":
        return _translated(column, {treatment.name: treatment.label for treatment in results.treatments})
    if field == "verdict":
        return _translated(column, {verdict: words.legend[verdict] for verdict in VERDICT_COLOURS})
    if layer.features[field].dtype.kind == "f":
        return number(column, words.language)
    return f"to_string({column})"


def _translated(column: str, labels: dict[str, str]) -> str:
    cases = " ".join(f"WHEN {column} = {quoted(value)} THEN {quoted(label)}" for value, label in labels.items())
    return f"CASE {cases} ELSE {column} END"
