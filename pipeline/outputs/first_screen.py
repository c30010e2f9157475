"""The short answers that open the report: what is built, its cost, the riders, who gains, and how reliable it is."""

from typing import NamedTuple

from pipeline.outputs.ranges import RATIO, Figures, figure_of, label_of, marked, marked_share, span_of, with_span
from pipeline.outputs.reliability import robustness_to_sample, stated_correlation
from pipeline.outputs.sentences import proof
from pipeline.outputs.works import amount, builds_something
from pipeline.words import Words


class Tile(NamedTuple):
    """A question, its answer as one figure, and what that figure means."""

    title: str
    figure: str
    remark: str


def plan_tiles(plan: Figures, summary: Figures, words: Words) -> list[Tile]:
    """What a plan builds, what it costs, how many ride and who gains."""
    return [
        _built(plan, words),
        _cost(plan, summary["appraisal"], words),
        _riders(plan, summary, words),
        _gainers(plan, summary, words),
    ]


def today_tiles(summary: Figures, words: Words) -> list[Tile]:
    """How many ride with nothing built, and how well they are served."""
    text = words.report
    today = summary["today"]
    trips = marked(text["trips_today"], summary["appraisal"], words)
    tiles = [
        Tile(text["how_many_ride"], words.number(summary["trips"]["routed"]), trips),
        Tile(text["on_cycleway"], words.percent(today["share_on_cycleway"], 0), text["of_distance_today"]),
    ]
    if today["low_stress_share"] is not None:
        remark = text["no_stress" if lacks_stress(summary) else "of_trips_calm"]
        tiles.append(Tile(text["low_stress"], words.percent(today["low_stress_share"], 0), remark))
    if today["residents_near_share"] is not None:
        near = text["of_residents_near"].format(metres=words.number(summary["access"]["near_m"]))
        tiles.append(Tile(text["residents_near"], words.percent(today["residents_near_share"], 0), near))

    correlation = stated_correlation(summary["counts"])
    if correlation is not None:
        remark = text["correlation_held_out" if summary["counts"]["fit"] == "fitted" else "correlation_remark"]
        tiles.append(Tile(text["match_with_counts"], words.number(correlation, 2), remark))
    return tiles


def reliability_answers(plan: Figures | None, counts: Figures | None, words: Words) -> list[tuple[str, str]]:
    """The three parts of reliability as plain questions and answers. Today has only the first."""
    text = words.report
    answers = [(text["ask_counts"], _match(counts, words))]
    if plan is None:
        return answers

    is_resampled = plan["held_out_saving"] is not None
    return [
        *answers,
        (text["ask_sample"], robustness_to_sample(plan, words) if is_resampled else text["not_tested"]),
        (text["ask_gap"], proof(plan, words) or words.claim["no_bound"]),
    ]


def lacks_stress(summary: Figures) -> bool:
    """Whether no street has a level of stress, so that each is inferred from its penalty."""
    return bool(summary["access"]) and summary["access"]["stress_from"] == "penalties"


def _built(plan: Figures, words: Words) -> Tile:
    text = words.report
    if not builds_something(plan):
        return Tile(text["what_is_built"], text["nothing"], text["nothing_built"])

    size = words.counted("in_projects", plan["projects"])
    works = words.listed([amount(name, totals, words) for name, totals in plan["by_treatment"].items()])
    return Tile(text["what_is_built"], size.format(km=words.kilometres(plan["built_m"]), count=plan["projects"]), works)


def _cost(plan: Figures, appraisal: Figures, words: Words) -> Tile:
    text = words.report
    if "cost" not in plan:
        spent = text["of_budget"].format(km=words.kilometres(plan["spent_m"]))
        return Tile(text["what_it_costs"], spent, text["no_price"])

    remark = "" if appraisal["priced"] else text["not_priced"]
    if plan[RATIO] is not None:
        returns = text["returns"].format(ratio=with_span(plan["appraisal"], RATIO, words))
        remark = marked(returns, appraisal, words) + "."
    return Tile(text["what_it_costs"], words.money(plan["cost"], plan["currency"]), remark)


def _riders(plan: Figures, summary: Figures, words: Words) -> Tile:
    remark = words.report["riders_remark"].format(
        label=label_of("new_trips", summary["appraisal"], words),
        span=span_of(plan["appraisal"], "new_trips", words),
        routed=words.number(summary["trips"]["routed"]),
    )
    sign = "+" if plan["new_trips"] > 0 else ""
    figure = f"{sign}{figure_of(plan['appraisal'], 'new_trips', words)} {words.report['trips']}"
    return Tile(words.report["how_many_ride"], figure, remark)


def _gainers(plan: Figures, summary: Figures, words: Words) -> Tile:
    text = words.report
    today = summary["today"]
    helped = (plan["trips_helped"] or 0) / (summary["trips"]["routed"] or 1)
    sentences = [marked_share(text["get_better_route"], summary["appraisal"], words) + "."]

    groups = {"calm_change": (today, plan), "priority_change": (today["priority_zones"], plan["priority_zones"])}
    for phrase, (before, after) in groups.items():
        if before and before["low_stress_share"] is not None:
            share_before = words.percent(before["low_stress_share"], 0)
            share_after = words.percent(after["low_stress_share"], 0)
            sentences.append(text[phrase].format(before=share_before, after=share_after))

    if lacks_stress(summary):
        sentences.append(text["no_stress"])
    return Tile(text["who_gains"], text["share_of_trips"].format(share=words.percent(helped, 0)), " ".join(sentences))


def _match(counts: Figures | None, words: Words) -> str:
    text = words.report
    correlation = stated_correlation(counts)
    if not counts or correlation is None:
        return f"{text['not_checked']}: {text['no_score_remark' if counts else 'no_counts_remark']}."

    sites = words.counted("sites", counts["sites"]).format(count=words.number(counts["sites"]))
    phrase = text["agreement_held_out" if counts["fit"] == "fitted" else "agreement"]
    return phrase.format(sites=sites, score=words.number(correlation, 2))
