"""What each project's printable sheet says. The browser draws its map."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.city.certainty import SURE
from pipeline.outputs.colours import COLOURS
from pipeline.outputs.ranges import RATIO, BenefitRow, Figures, benefit_rows, marked, rounded
from pipeline.outputs.results import Results
from pipeline.outputs.works import amount, columns_of, rows_where, spending, works_of
from pipeline.words import Words

_NO_CROSSINGS = {"project": np.empty(0), "spent_m": np.empty(0)}


class WorksRow(NamedTuple):
    """One treatment in a project, with its colour on the map."""

    colour: str
    is_point: bool
    amount: str
    spending: str


class Sheet(NamedTuple):
    """`facts` are labels with their figures, and `robustness` is a few sentences."""

    rank: int
    title: str
    streets: str
    works: list[WorksRow]
    facts: list[tuple[str, str]]
    benefits: list[BenefitRow]
    robustness: str


def sheets_of(results: Results, plan: Figures) -> list[Sheet]:
    """A sheet for each of a plan's projects, in building order."""
    words = results.words
    appraisal = results.summary["appraisal"]
    currency = results.study.plan.currency
    colours = {treatment.name: treatment.colour for treatment in results.treatments}

    layers = results.plans[plan["folder"]]
    blocks = columns_of(layers["cycleways"].features)
    crossings = columns_of(layers["crossings"].features) if "crossings" in layers else _NO_CROSSINGS
    benefits_of = {benefits["rank"]: benefits for benefits in plan["appraisal"]["projects"]}

    sheets = []
    for project in layers["projects"].features.to_dict("records"):
        rank = project["rank"]
        own_blocks = rows_where(blocks, "project", rank)
        own_crossings = rows_where(crossings, "project", rank)
        works = works_of(own_blocks, own_crossings, results.study.plan.cost_per_km)
        rows = [
            WorksRow(
                colour=COLOURS["crossing"] if "count" in totals else colours[name],
                is_point="count" in totals,
                amount=amount(name, totals, words),
                spending=spending(totals, currency, words),
            )
            for name, totals in works.items()
        ]
        sheet = Sheet(
            rank=rank,
            title=project["title"],
            streets=project["streets"],
            works=rows,
            facts=_facts(project, sum(totals["spent_m"] for totals in works.values()), results),
            benefits=benefit_rows(benefits_of[rank], appraisal, currency, words),
            robustness=" ".join(filter(None, _robustness(project, benefits_of[rank], appraisal, words))),
        )
        sheets.append(sheet)
    return sheets


def _facts(project: dict[str, Any], spent_m: float, results: Results) -> list[tuple[str, str]]:
    words = results.words
    text = words.report
    totals = {"spent_m": spent_m} | ({"cost": project["cost"]} if "cost" in project else {})
    facts = [
        (text["cost"], spending(totals, results.study.plan.currency, words)),
        (marked(text["trips_along"], results.summary["appraisal"], words), rounded(project["trips"], words)),
    ]
    if "phase" in project:
        facts.append((text["phase"], str(project["phase"])))
    return facts


def _robustness(project: dict[str, Any], benefits: Figures, appraisal: Figures, words: Words) -> list[str]:
    """How a project stands up to another sample, to the rest not being built, and to the range of its benefits."""
    text = words.report
    sample = text["robust_untested"]
    if pd.notna(project.get("chosen")):
        verdict = text["robust" if project["chosen"] >= SURE else "not_robust"]
        sample = verdict.format(share=words.percent(project["chosen"], 0))

    others = ""
    if pd.notna(project["alone_km"]):
        savings = {"alone": rounded(project["alone_km"], words), "last": rounded(project["last_km"], words)}
        others = text["alone_or_not"].format(**savings)

    pays = ""
    if benefits[RATIO] is not None:
        pays = marked(text[_whether_it_pays(benefits)], appraisal, words) + "."
    return [sample, others, pays]


def _whether_it_pays(benefits: Figures) -> str:
    """The key of the phrase that says in how much of its range the benefit-cost ratio reaches 1."""
    pays_at_ends = [benefits[f"{RATIO}_{end}"] >= 1 for end in ("low", "high")]
    if all(pays_at_ends):
        return "pays_always"
    return "pays_partly" if any(pays_at_ends) else "pays_never"
