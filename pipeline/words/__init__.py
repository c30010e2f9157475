"""The phrases and numbers of the outputs and the terminal, in the study's language."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from pipeline.words.terminal import _, language, ngettext, set_language

__all__ = ["Words", "_", "ngettext", "number", "set_language", "terminal_words"]

_WHOLE_MONEY_FROM = 1000
_MOST_KM_DECIMALS = 5


class Words:
    """One language. `layer`, `legend`, `report`, `claim`, `warning` and `advice` map keys to phrases."""

    def __init__(self, language: str) -> None:
        phrases = tomllib.loads(Path(__file__).with_name(f"{language}.toml").read_text(encoding="utf-8"))
        self.layer: dict[str, str] = phrases["layer"]
        self.legend: dict[str, str] = phrases["legend"]
        self.report: dict[str, str] = phrases["report"]
        self.language = language
        self.claim: dict[str, str] = phrases["claim"]
        self.advice: dict[str, str] = phrases["advice"]
        self.warning: dict[str, str] = phrases["warning"]
        self._problems: dict[str, list[str]] = phrases["problem"]
        self._marks = str.maketrans({",": phrases["thousands"], ".": phrases["decimal"]})

    def number(self, value: float, decimals: int | None = 0) -> str:
        """A number; with `decimals` None, as many as it has."""
        return format(value, ",.10g" if decimals is None else f",.{decimals}f").translate(self._marks)

    def percent(self, share: float, decimals: int = 1) -> str:
        """A share as a percentage."""
        return f"{self.number(100 * share, decimals)} %"

    def budget(self, plan: Mapping[str, Any]) -> str:
        """A plan's budget with its unit."""
        return (
            self.money(plan["budget"], plan["currency"])
            if plan.get("budget") is not None
            else f"{self.number(plan['budget_km'], None)} km"
        )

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
        """The report's phrase that suits a count, as it reads when rounded."""
        return self.report[f"{key}_one" if round(count) == 1 else key]

    def at_least(self, share: float) -> str:
        """A percentage that is a promise, and so is rounded down."""
        return self.percent(math.floor(share * 1000) / 1000)

    def proved(self, plan: Mapping[str, Any]) -> str:
        """The share of the best possible saving that a plan is proved to achieve, for a table."""
        return "-" if plan["share_of_best_saving"] is None else self.at_least(plan["share_of_best_saving"])

    def guarantee(self, plan: Mapping[str, Any]) -> str:
        """How close to the best a plan is proved to be, or nothing if it has no bound."""
        if plan["proved_optimal"] or plan["share_of_best_saving"] is None:
            return self.report["optimal"] if plan["proved_optimal"] else ""
        return self.report["guarantee"].format(share=self.at_least(plan["share_of_best_saving"]))

    def problem_title(self, kind: str) -> str:
        """The name of a kind of problem, or of a cause for dropping trips."""
        return self._problems.get(kind, [kind])[0]

    def problem_message(self, kind: str, subject: str | None, metres: float | None) -> str:
        """What happened and what to do."""
        size = metres or 0
        length = self.number(size, max(0, 1 - math.floor(math.log10(size))) if size else 0)
        return self._problems.get(kind, ["{subject}"])[-1].format(subject=subject or "", metres=length).strip()


_words_of = cache(Words)


def terminal_words() -> Words:
    """The phrases and numbers of the language that the terminal speaks."""
    return _words_of(language())


def number(value: float, decimals: int | None = 0) -> str:
    """A number for a message of the terminal."""
    return terminal_words().number(value, decimals)
