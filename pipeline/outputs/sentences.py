"""What is said of a plan, in a planner's words."""

import math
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
    """What is proved of a plan, and what phases, orders and tidiness cost it, in a planner's words."""
    costs = [_given_up(plan, cause, words) for cause in ("phasing", "orders")]
    if plan["tidiness_cost"] is not None:
        costs.append(words.report["tidiness"].format(share=words.percent(plan["tidiness_cost"])))
    unproved = plan["method"] == "exact" and not plan["proved_optimal"] and words.report["not_proved"]
    sure = plan.get("sure_m") is not None and words.report["sure"].format(
        sure=words.number(plan["sure_m"] / 1000, 1),
        doubtful=words.number(max(plan["built_m"] - plan["sure_m"], 0) / 1000, 1),
    )
    return [sentence for sentence in (sure, unproved, words.guarantee(plan), *costs) if sentence]


def _given_up(plan: Mapping[str, Any], cause: str, words: Words) -> str:
    """Only as much as the bounds prove, so the range is rounded outwards."""
    least, most = plan[f"{cause}_cost_least"], plan[f"{cause}_cost_most"]
    if most is None:
        return ""
    low, high = math.floor(least * 1000 + 1e-3) / 1000, math.ceil(most * 1000 - 1e-3) / 1000
    share = (
        words.percent(high)
        if low >= high
        else words.report["between_shares" if low else "at_most"].format(
            least=words.percent(low), most=words.percent(high)
        )
    )
    return words.report[cause].format(share=share)
