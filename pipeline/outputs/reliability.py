"""How reliable a plan is: its match with counts, its robustness to the sample, and its optimality gap."""

from collections.abc import Mapping
from typing import Any

from pipeline.outputs.sentences import robust_length, verdicts
from pipeline.words import Words

Figures = Mapping[str, Any]


def stated_correlation(counts: Figures | None) -> float | None:
    """The rank correlation of the flows that are shown. After a fit it is that of the held-out areas."""
    if not counts:
        return None
    correlation: float | None = counts["held_out_spearman" if counts["fit"] == "fitted" else "spearman"]
    return correlation


def match_with_counts(counts: Figures | None, words: Words) -> str:
    """How well today's flows match the counts, or that they were never checked."""
    claim = words.claim
    if not counts:
        return claim["never_checked"]
    if not counts["sites"]:
        return claim["no_site"]

    def score(key: str) -> str:
        return "-" if counts.get(key) is None else words.number(counts[key], 2)

    figures = {key: score(key) for key in ("spearman", "r2", "held_out_spearman", "held_out_r2")}
    figures["sites"] = words.counted("sites", counts["sites"]).format(count=words.number(counts["sites"]))

    if stated_correlation(counts) is None:
        sentences = [claim["no_score"]]
    else:
        sentences = [claim["match_held_out" if counts["fit"] == "fitted" else "match"]]
    if counts["fit"] == "scaled":
        sentences.append(claim[f"scaled_{counts['why_scaled']}"])
    return " ".join(sentences).format(**figures)


def notes_on_counts(counts: Figures, words: Words) -> str:
    """What is compared with the counts, and what the fit did to the trips."""
    sentences = [words.claim[f"compared_{counts['compared_as']}"]]
    share = counts.get("modelled_over_counted")
    if share is not None:
        sentences.append(words.claim["own_level"].format(share=words.percent(share)))
    if counts["fit"] == "fitted" and counts.get("cell_m"):
        sentences.append(words.claim["areas"].format(metres=words.number(counts["cell_m"]), folds=counts["folds"]))
    if counts["fit"] == "fitted" and counts.get("new_pairs_share"):
        sentences.append(words.claim["new_pairs"].format(share=words.percent(counts["new_pairs_share"], 0)))
    return " ".join(sentences)


def robustness_to_sample(plan: Figures, words: Words) -> str:
    """How much of a plan holds for other halves of the sample, or that this was not tested."""
    if plan["held_out_saving"] is None:
        return words.claim["sample_untested"]

    saving = words.claim["sample_saving"].format(
        unseen=words.percent(plan["held_out_saving"]), saved=words.percent(plan["cost_saved"])
    )
    return f"{robust_length(plan, words)} {saving}".strip()


def optimality_gap(plan: Figures, words: Words) -> str:
    """What is proved of a plan, or that its method proves nothing."""
    sentences = verdicts(plan, words)
    if plan["share_of_best_saving"] is None and not plan["proved_optimal"]:
        sentences.insert(0, words.claim["no_bound"])
    return " ".join(sentences)
