"""What a run prints at its end. It reads only the summary, which an earlier release may have written."""

from collections.abc import Callable, Sequence
from typing import Any

from pipeline.console import say, show, show_table
from pipeline.outputs.first_screen import lacks_stress
from pipeline.outputs.ranges import RATIO, Figures, label_of, with_span
from pipeline.outputs.reliability import match_with_counts, optimality_gap, robustness_to_sample
from pipeline.outputs.sentences import works_sentence
from pipeline.words import Words, _, terminal_words


def print_accounts(summary: Figures) -> None:
    """Give the warnings, say where the trips went, and count the problems by kind."""
    words = terminal_words()
    for warning in summary.get("warnings", ()):
        say("\n" + _("Warning: {message}").format(message=warning["message"]))

    def label(kind: str) -> str:
        """The kinds are English, and are what the layer of problems and the manual use."""
        return kind if words.language == "en" else words.problem_title(kind).lower()

    trips = summary["trips"]
    kinds = {"counted": _("counted"), "scaled": _("scaled"), "estimated": _("estimated"), "fitted": _("fitted")}
    dropped = [f"{label(cause)} {words.number(count, 2)}" for cause, count in trips["dropped"].items() if count]
    accounts = _("Trips ({kind}): {read} read, {routed} routed. Dropped: {dropped}.").format(
        kind=kinds[trips.get("kind", "counted")],
        read=words.number(trips["read"], 2),
        routed=words.number(trips["routed"], 2),
        dropped=", ".join(dropped) or _("none"),
    )
    say(f"\n{accounts}")

    added = trips.get("added_by_fit")
    if added:
        change = words.report["fit_added" if added > 0 else "fit_removed"]
        say(f"{change}: {words.number(abs(added), 2)}.")
    if "description" in trips:
        say(trips["description"])

    counts = ", ".join(f"{label(kind)} {words.number(count)}" for kind, count in summary["problems"].items())
    if counts:
        say(_("Problems, placed in problems.shp: {counts}.").format(counts=counts) + "\n")
    else:
        say(_("No problem was found in the data.") + "\n")


def print_plans(plans: list[dict[str, Any]]) -> None:
    """Print one row for each budget, and what it builds."""
    if not plans:
        return

    words = terminal_words()

    def column(key: str, cell: Callable[[Any], str]) -> list[str]:
        """Empty unless every plan has the figure."""
        figures = [plan.get(key) for plan in plans]
        return [] if None in figures else list(map(cell, figures))

    columns = {
        _("budget"): list(map(words.budget, plans)),
        _("built km"): column("built_m", lambda metres: words.kilometres(metres, 3)),
        _("cost"): column("cost", lambda cost: words.money(cost, plans[0]["currency"])),
        _("riding on cycleways"): column("share_on_cycleway", words.percent),
        _("saved, unseen trips"): column("held_out_saving", words.percent),
        _("cost saved"): column("cost_saved", words.percent),
        _("of the best saving, proved"): list(map(words.proved, plans)),
        _("time"): column("seconds", lambda seconds: f"{words.number(seconds, 1)} s"),
    }
    shown = {title: cells for title, cells in columns.items() if cells}
    show_table(list(shown), list(zip(*shown.values(), strict=True)))

    show("")
    sentences = [(words.budget(plan), works_sentence(plan, words)) for plan in plans]
    works = [f"{budget}: {sentence}" for budget, sentence in sentences if sentence]
    if works:
        show("\n".join(works) + "\n")


def print_reliability(counts: Figures | None, plans: Sequence[Figures]) -> None:
    """Print the match with counts and then, if there are plans, their robustness and their optimality gaps."""
    words = terminal_words()
    text = words.report

    show(f"{text['reliability']}:")
    show(f"1. {text['match_with_counts']}: {match_with_counts(counts, words)}")
    if counts and counts.get("disagree_most"):
        _print_sites(counts, words)
    if not plans:
        return

    if all(plan["held_out_saving"] is None for plan in plans):
        show(f"2. {text['robustness_to_sample']}: {words.claim['sample_untested']}")
    else:
        show(f"2. {text['robustness_to_sample']}:")
        for plan in plans:
            show(f"   {words.budget(plan)}: {robustness_to_sample(plan, words)}")

    show(f"3. {text['optimality_gap']}:")
    for plan in plans:
        show(f"   {words.budget(plan)}: {optimality_gap(plan, words)}")


def closing_lines(summary: Figures, words: Words) -> list[str]:
    """Each plan's added trips, its benefit-cost ratio if it has one, and its share of trips with a low-stress route."""
    appraisal = summary.get("appraisal")
    if not appraisal:
        return []

    lines = []
    if summary["today"]["low_stress_share"] is not None:
        lines.append(f"{words.layer['today']}: {_low_stress(summary['today'], words)}")

    for plan in summary["plans"]:
        known = [name for name in ("new_trips", RATIO) if plan[name] is not None]
        parts = [f"{label_of(name, appraisal, words)}: {with_span(plan['appraisal'], name, words)}." for name in known]
        if plan["low_stress_share"] is not None:
            parts.append(_low_stress(plan, words))
        lines.append(f"{words.budget(plan)}: {' '.join(parts)}")

    if summary["plans"] and appraisal["caveat"]:
        lines.append(appraisal["caveat"])
    if lacks_stress(summary):
        lines.append(words.report["no_stress"])
    return lines


def _print_sites(counts: Figures, words: Words) -> None:
    what_is_compared = words.claim[f"compared_{counts['compared_as']}"]
    show(f"   {words.report['disagree_most']}. {what_is_compared}")
    for site in counts["disagree_most"]:
        riders = {key: words.number(site[key]) for key in ("counted", "compared")}
        show(f"     {site['name']}: {words.report['site_riders'].format(**riders)}")


def _low_stress(figures: Figures, words: Words) -> str:
    return words.report["share_calm"].format(share=words.percent(figures["low_stress_share"], 0))
