"""What a study's trips are, and for which period. Every figure that counts trips rests on this."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pipeline.study.settings import Study
from pipeline.words import Words


@dataclass(frozen=True)
class TripBasis:
    """`source` is "counted", "scaled" (a scenario) or "estimated", before any fit.

    `fit` is None, "fitted", or "scaled" where the counts gave only the trips' total.
    """

    source: str
    days: float | None = None
    scenario: str | None = None
    is_bike_share: bool = False
    fit: str | None = None

    @classmethod
    def of(cls, study: Study, facts: Mapping[str, Any]) -> Self:
        """From the settings, and what the stages found."""
        return cls(
            source=study.kind_of_trips,
            days=study.trips.days if study.trips else None,
            scenario=study.demand.uptake if study.demand else None,
            is_bike_share=bool(facts.get("bike_share")),
            fit=(facts.get("counts") or {}).get("fit"),
        )

    @property
    def kind(self) -> str:
        """The summary's name for the trips."""
        return "fitted" if self.fit == "fitted" else self.source

    @property
    def is_one_day(self) -> bool:
        """Otherwise the trips are those of the file's whole period, or an estimate with no period."""
        return self.days is not None or self.fit is not None

    @property
    def is_daily_riders(self) -> bool:
        """Whether the trips stand for all who really ride on one day, as a counter would see them."""
        return self.fit is not None or (self.source == "counted" and self.is_one_day and not self.is_bike_share)

    def described(self, words: Words) -> str:
        """What the trips are and their period, in a few short sentences."""
        text = words.report
        sentences = [text[self.kind]]
        if self.scenario and self.fit != "fitted":
            sentences.append(text["uptake"].format(scenario=self.scenario))
        if self.fit == "scaled":
            sentences.append(text["scaled_to_counts"])

        if self.is_one_day:
            sentences.append(text["one_day"])
        elif self.source != "estimated":
            sentences.append(text["whole_period"])
        return " ".join(sentences)
