"""What is said of a plan, in a planner's words."""

import math
from collections.abc import Mapping
from typing import Any

from pipeline.outputs.claims import LIMITS, STAND_INS, WEIGHTS
from pipeline.outputs.works import amount, builds_something, described, is_more_than_cycleways
from pipeline.words import Words

# A share is shown to a tenth of a per cent, which makes this many steps.
_STEPS = 1000
# In steps. A share this close to a step is on it.
_ROUNDING_NOISE = 1e-3


def headline(plan: Mapping[str, Any], words: Words) -> list[str]:
    """What a plan does, how much of it is robust to the sample, and what is proved of it."""
    return list(filter(None, [*effects(plan, words), robust_length(plan, words), *verdicts(plan, words)]))


def today_headline(summary: Mapping[str, Any], words: Words) -> str:
    """How much is ridden with nothing built, and how much of it on cycleways."""
    share = words.percent(summary["today"]["share_on_cycleway"], 0)
    return words.report["lead_today"].format(trips=words.number(summary["trips"]["routed"]), share=share)


def effects(plan: Mapping[str, Any], words: Words) -> list[str]:
    """What a plan builds, saves and costs."""
    if not builds_something(plan):
        return []

    figures = {
        "share": words.percent(plan["share_on_cycleway"], 0),
        "saved": words.percent(plan["cost_saved"]),
        "built": words.kilometres(plan["built_m"]),
    }
    works = plan.get("by_treatment", {})
    lead = "lead"
    if is_more_than_cycleways(works):
        lead = "lead_works"
        figures["works"] = words.listed([amount(name, totals, words) for name, totals in works.items()])

    if plan["held_out_saving"] is None:
        sentences = [words.report[lead].format(**figures)]
    else:
        sentences = [words.report[f"{lead}_held_out"].format(unseen=words.percent(plan["held_out_saving"]), **figures)]

    if "cost" in plan:
        sentences.append(words.report["it_costs"].format(cost=words.money(plan["cost"], plan["currency"])))
    return sentences


def verdicts(plan: Mapping[str, Any], words: Words) -> list[str]:
    """What is proved of a plan, and what each of the study's conditions costs it. Each item can be read alone."""
    if not builds_something(plan):
        sentences = [words.report["nothing_built"], proof(plan, words) if plan["proved_optimal"] else ""]
    else:
        sentences = [
            proof(plan, words),
            _given_up("phasing", plan["phasing_cost_least"], plan["phasing_cost_most"], words),
            _given_up("commitments", plan["orders_cost_least"], plan["orders_cost_most"], words),
            _short_sections(plan, words),
        ]
    return list(filter(None, [*sentences, _without_route(plan, words)]))


def works_sentence(plan: Mapping[str, Any], words: Words) -> str:
    """The length and the spending of each kind, unless the plan has only cycleways."""
    works = plan.get("by_treatment", {})
    if not is_more_than_cycleways(works):
        return ""
    return words.report["it_builds"].format(works=described(works, plan.get("currency", ""), words))


def _without_route(plan: Mapping[str, Any], words: Words) -> str:
    trips = plan.get("trips_without_route")
    if trips is None:
        return ""
    if not trips:
        return words.report["all_have_route"]
    return words.counted("without_route", trips).format(count=words.number(trips, 0 if trips >= 1 else 2))


def proof(plan: Mapping[str, Any], words: Words) -> str:
    """The proof together with its conditions, so that no output shows one without the other."""
    stopped_early = plan["method"] == "exact" and (plan.get("share_proved_by_search") or 0) < 1
    sentences = [
        words.report["not_proved"] if stopped_early and not plan["proved_optimal"] else "",
        _guarantee(plan, words),
        _in_phases(plan, words),
        _jump_penalty(plan, words),
        _which_trips(plan, words),
    ]
    return " ".join(filter(None, sentences))


def _guarantee(plan: Mapping[str, Any], words: Words) -> str:
    limits = [words.claim[condition] for condition in plan.get("conditions", ()) if condition in LIMITS]
    if not limits or plan["share_of_best_saving"] is None:
        return words.guarantee(plan)

    sentence = words.claim["optimal_among" if plan["proved_optimal"] else "guarantee_among"]
    return sentence.format(limits=words.listed(limits), share=words.at_least(plan["share_of_best_saving"]))


def _in_phases(plan: Mapping[str, Any], words: Words) -> str:
    share = plan.get("share_of_best_in_phases")
    if share is None or share <= plan["share_of_best_saving"]:
        return ""
    return words.claim["optimal_in_phases" if share == 1 else "guarantee_in_phases"].format(share=words.at_least(share))


def _jump_penalty(plan: Mapping[str, Any], words: Words) -> str:
    if not plan["jump_penalty_m"] or plan["share_of_best_saving"] is None:
        return ""
    return words.claim["jump_penalty"].format(metres=words.number(plan["jump_penalty_m"], None))


def _which_trips(plan: Mapping[str, Any], words: Words) -> str:
    conditions = plan.get("conditions", ())
    sentences = [words.claim[condition] for condition in WEIGHTS + STAND_INS if condition in conditions]
    if plan.get("all_trips_saving") is not None:
        scored = words.claim["on_sample" if plan["all_trips_sampled"] else "on_all"]
        sentences.append(scored.format(saved=words.percent(plan["all_trips_saving"])))
    return " ".join(sentences)


def robust_length(plan: Mapping[str, Any], words: Words) -> str:
    """How much of a plan the resamples agree on, if there are any."""
    if plan.get("sure_m") is None or not plan["built_m"]:
        return ""
    sensitive_m = max(round(plan["built_m"] - plan["sure_m"]), 0)
    return words.report["robust_length"].format(
        robust=words.kilometres(plan["sure_m"]), sensitive=words.kilometres(sensitive_m)
    )


def _short_sections(plan: Mapping[str, Any], words: Words) -> str:
    """What the minimum section length cost the plan."""
    share = plan["tidiness_cost"]
    if share is None:
        return ""
    if round(share * _STEPS) == 0:
        return words.report["short_sections_little"]
    return words.report["short_sections"].format(share=words.percent(share))


def _given_up(phrase: str, least: float | None, most: float | None, words: Words) -> str:
    """The share of the saving that a condition costs. The range is a proof, so it is rounded outwards."""
    if least is None or most is None:
        return ""

    low = math.floor(least * _STEPS + _ROUNDING_NOISE) / _STEPS
    high = math.ceil(most * _STEPS - _ROUNDING_NOISE) / _STEPS
    if low >= high:
        share = words.percent(high)
    elif low:
        share = words.report["between_shares"].format(least=words.percent(low), most=words.percent(high))
    else:
        share = words.report["at_most"].format(most=words.percent(high))
    return words.report[phrase].format(share=share)
