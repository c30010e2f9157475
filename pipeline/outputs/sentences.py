"""What is said of a plan, in a planner's words."""

from collections.abc import Mapping
from typing import Any

from pipeline.words import Words


def headline(plan: Mapping[str, Any], words: Words) -> list[str]:
    """What a plan does, and what is proved of it."""
    figures = {"share": words.percent(plan["share_on_cycleway"], 0), "saved": words.percent(plan["cost_saved"])}
    figures["built"] = words.number(plan["built_m"] / 1000, 1)
    if plan["held_out_saving"] is None:
        return [words.report["lead"].format(**figures), *verdicts(plan, words)]
    return [
        words.report["lead_held_out"].format(unseen=words.percent(plan["held_out_saving"]), **figures),
        *verdicts(plan, words),
    ]


def verdicts(plan: Mapping[str, Any], words: Words) -> list[str]:
    """What is proved of a plan, and what phasing costs it, in a planner's words."""
    cost = plan["phasing_cost"]
    phasing = "" if cost is None else words.report["phasing"].format(share=words.percent(cost, 2))
    unproved = plan["method"] == "exact" and not plan["proved_optimal"] and words.report["not_proved"]
    sure = plan.get("sure_m") is not None and words.report["sure"].format(
        sure=words.number(plan["sure_m"] / 1000, 1),
        doubtful=words.number(max(plan["built_m"] - plan["sure_m"], 0) / 1000, 1),
    )
    return [sentence for sentence in (sure, unproved, words.guarantee(plan), phasing) if sentence]
