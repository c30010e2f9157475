"""The phrases and numbers of the outputs and the terminal, in the study's language.

The outputs' English phrases are in the TOML files of this folder. The package `translation` holds every translation.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from translation import N_, _, language, ngettext, number, set_language
from translation.catalogues import find_language, format_number, languages
from translation.phrases import Phrase, english_phrases, read_phrases

__all__ = ["N_", "Words", "_", "known_language", "language", "ngettext", "number", "set_language", "terminal_words"]

_FOLDER = Path(__file__).parent
_WHOLE_MONEY_FROM = 1000
_MOST_KM_DECIMALS = 5


class Words:
    """One language. `layer`, `legend`, `report`, `claim`, `warning` and `advice` map keys to phrases.

    `tables` has every table of en.toml by its name.
    """

    def __init__(self, language: str) -> None:
        self.language = language
        self.tables = read_phrases(_FOLDER / "en.toml", language)

        self.layer: dict[str, str] = self.tables["layer"]
        self.legend: dict[str, str] = self.tables["legend"]
        self.report: dict[str, str] = self.tables["report"]
        self.claim: dict[str, str] = self.tables["claim"]
        self.advice: dict[str, str] = self.tables["advice"]
        self.warning: dict[str, str] = self.tables["warning"]
        # Each kind of problem has a title and a message.
        self._problems: dict[str, list[str]] = self.tables["problem"]

    def phrases(self, subject: str) -> dict[str, Any]:
        """The tables of another file of phrases, such as appraisal_en.toml for "appraisal"."""
        return read_phrases(_FOLDER / f"{subject}_en.toml", self.language)

    def number(self, value: float, decimals: int | None = 0) -> str:
        """A number. With `decimals` None, it keeps the decimals that it has."""
        return format_number(value, decimals, self.language)

    def percent(self, share: float, decimals: int = 1) -> str:
        """A share as a percentage."""
        return f"{self.number(100 * share, decimals)} %"

    def budget(self, plan: Mapping[str, Any]) -> str:
        """A plan's budget with its unit."""
        if plan.get("budget") is not None:
            return self.money(plan["budget"], plan["currency"])
        return f"{self.number(plan['budget_km'], None)} km"

    def money(self, amount: float, currency: str) -> str:
        """An amount with its currency. A small one keeps two decimals, since its unit may be millions."""
        figure = self.number(amount) if amount >= _WHOLE_MONEY_FROM else self.number(round(amount, 2), None)
        return f"{figure} {currency}".strip()

    def kilometres(self, metres: float, decimals: int = 1) -> str:
        """A length in kilometres, with more decimals if it would otherwise read as zero."""
        while metres and decimals < _MOST_KM_DECIMALS and not round(metres / 1000, decimals):
            decimals += 1
        return self.number(metres / 1000, decimals)

    def listed(self, items: Sequence[str]) -> str:
        """Items as in "a, b and c"."""
        *others, last = items
        return self.report["and"].format(others=", ".join(others), last=last) if others else last

    def counted(self, key: str, count: float) -> str:
        """The form of a phrase of the report that suits a count, as the count reads when rounded."""
        return _phrases_by_key()[f"report.{key}"].translated(self.language, round(count))

    def at_least(self, share: float) -> str:
        """A percentage that is a promise, and so is rounded down."""
        return self.percent(math.floor(share * 1000) / 1000)

    def proved(self, plan: Mapping[str, Any]) -> str:
        """The share of the best possible saving that a plan is proved to achieve, for a table."""
        share = plan["share_of_best_saving"]
        return "-" if share is None else self.at_least(share)

    def guarantee(self, plan: Mapping[str, Any]) -> str:
        """How close to the best a plan is proved to be, or nothing if it has no bound."""
        if plan["proved_optimal"]:
            return self.report["optimal"]
        if plan["share_of_best_saving"] is None:
            return ""
        return self.report["guarantee"].format(share=self.at_least(plan["share_of_best_saving"]))

    def problem_title(self, kind: str) -> str:
        """The name of a kind of problem, or of a cause for dropping trips."""
        return self._problems[kind][0] if kind in self._problems else kind

    def problem_message(self, kind: str, subject: str | None, metres: float | None) -> str:
        """What happened and what to do."""
        # A length has at least two significant digits.
        decimals = max(0, 1 - math.floor(math.log10(metres))) if metres else 0
        length = self.number(metres or 0, decimals)

        message = self._problems[kind][-1] if kind in self._problems else "{subject}"
        return message.format(subject=subject or "", metres=length).strip()


@cache
def _phrases_by_key() -> dict[str, Phrase]:
    return {phrase.key: phrase for phrase in english_phrases(_FOLDER / "en.toml")}


_words_of = cache(Words)


def terminal_words() -> Words:
    """The phrases and numbers of the language that the terminal speaks."""
    return _words_of(language())


def known_language(code: str) -> str:
    """A language's code as its catalogues spell it. Raises ValueError for a language that has none."""
    found = find_language(code)
    if found is None:
        raise ValueError(_("it should be one of {choices}").format(choices=", ".join(map(repr, languages()))))
    return found
