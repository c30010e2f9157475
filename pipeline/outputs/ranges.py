"""A benefit in words: its figure, its range, and a mark where the trips are not a day's real riders."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pipeline.words import Words

Figures = Mapping[str, Any]

IN_KIND = ("new_trips", "new_km", "hours", "deaths_avoided", "co2_t")
IN_MONEY = ("pv_time", "pv_health", "pv_carbon", "pv_benefits", "pv_costs")
RATIO = "benefit_cost_ratio"
MOST_DECIMALS = 5


class BenefitRow(NamedTuple):
    """A line of a table of benefits. `span` is empty for a figure with no range."""

    name: str
    label: str
    figure: str
    span: str


def rounded(value: float, words: Words) -> str:
    """A whole number, or a small one with two significant digits."""
    decimals = 1 - math.floor(math.log10(abs(value))) if value else 0
    return words.number(value, min(max(decimals, 0), MOST_DECIMALS))


def figure_of(benefits: Figures, name: str, words: Words) -> str:
    """One of a plan's or a project's benefits, with no unit."""
    return words.number(benefits[name], 2) if name.startswith(RATIO) else rounded(benefits[name], words)


def span_of(benefits: Figures, name: str, words: Words) -> str:
    """As in "5 to 20", or nothing for a figure that has no range."""
    if f"{name}_low" not in benefits:
        return ""
    ends = sorted((f"{name}_low", f"{name}_high"), key=lambda end: benefits[end])
    least, most = (figure_of(benefits, end, words) for end in ends)
    return words.report["span"].format(least=least, most=most)


def with_span(benefits: Figures, name: str, words: Words) -> str:
    """As in "10 (5 to 20)"."""
    return f"{figure_of(benefits, name, words)} ({span_of(benefits, name, words)})"


def marked(phrase: str, appraisal: Figures, words: Words) -> str:
    """A figure's label, with what its trips are unless they are a day's real riders."""
    if appraisal["basis"] == "riders":
        return phrase
    return f"{phrase} ({words.report['basis_' + appraisal['basis']]})"


def marked_share(phrase: str, appraisal: Figures, words: Words) -> str:
    """The same for a share of the trips, which holds whatever their period."""
    return phrase if appraisal["basis"] == "period" else marked(phrase, appraisal, words)


def label_of(name: str, appraisal: Figures, words: Words) -> str:
    """A benefit's label. Costs do not rest on the trips, and so need no mark."""
    label: str = appraisal["labels"][name]
    return label if name == "pv_costs" else marked(label, appraisal, words)


def benefit_rows(benefits: Figures, appraisal: Figures, currency: str, words: Words) -> list[BenefitRow]:
    """Every benefit that is known, with the costs and the ratio."""
    rows = []
    for name in (*IN_KIND, *IN_MONEY, RATIO):
        if benefits[name] is not None:
            unit = currency if name in IN_MONEY else ""
            figure = f"{figure_of(benefits, name, words)} {unit}".strip()
            rows.append(BenefitRow(name, label_of(name, appraisal, words), figure, span_of(benefits, name, words)))
    return rows
