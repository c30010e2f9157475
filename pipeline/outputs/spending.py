"""How much to spend: benefit against budget, from the plans and from the largest one's projects in building order."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pipeline.outputs.ranges import RATIO, Figures, marked, rounded
from pipeline.outputs.results import Results
from pipeline.words import Words

Floats = NDArray[np.float64]
# Plans whose spending differs by less than this share are no step apart.
_NO_STEP = 1e-6
_ROUGH_DIGITS = 2


@dataclass(frozen=True)
class Spending:
    """If `is_priced`, spending and gains are present values. Otherwise they are km of budget and added trips.

    `spent`, `gained`, `low` and `high` have a value for each plan. The running totals start from nothing and add the
    largest plan's projects one by one, each with its share of that plan's benefit.
    """

    is_priced: bool
    spent: Floats
    gained: Floats
    low: Floats
    high: Floats
    running_spent: Floats
    running_gained: Floats

    @classmethod
    def of(cls, results: Results) -> Self:
        """For a study that has a plan."""
        plans = results.summary["plans"]
        projects = plans[-1]["appraisal"]["projects"]
        is_priced = plans[-1][RATIO] is not None
        benefit = "pv_benefits" if is_priced else "new_trips"

        if is_priced:
            spent = [plan["appraisal"]["pv_costs"] for plan in plans]
            project_spent = [project["pv_costs"] for project in projects]
        else:
            spent = [plan["spent_m"] / 1000 for plan in plans]
            project_spent = [_spent_km(results, plans[-1]["folder"], project["rank"]) for project in projects]

        def of_plans(name: str) -> Floats:
            return np.array([plan["appraisal"][name] for plan in plans], float)

        return cls(
            is_priced=is_priced,
            spent=np.array(spent, float),
            gained=of_plans(benefit),
            low=of_plans(f"{benefit}_low"),
            high=of_plans(f"{benefit}_high"),
            running_spent=np.cumsum([0.0, *project_spent]),
            running_gained=np.cumsum([0.0, *(project[benefit] for project in projects)]),
        )

    @property
    def step_returns(self) -> list[float | None]:
        """For each plan, its extra gain for each unit spent beyond the plan before it. None if it spends no more."""
        extra_spent = np.diff(self.spent, prepend=0)
        extra_gained = np.diff(self.gained, prepend=0)
        steps = zip(extra_gained, extra_spent, extra_spent > _NO_STEP * self.spent, strict=True)
        return [float(gained / spent) if is_step else None for gained, spent, is_step in steps]

    @property
    def paying_projects(self) -> int:
        """How many projects leave the most benefit over cost. A poor one is kept if later ones make up for it."""
        return int(np.argmax(self.running_gained - self.running_spent))

    @property
    def stops_paying(self) -> bool:
        """Whether some projects pay, and no run of those after them does."""
        return self.is_priced and 0 < self.paying_projects < len(self.running_spent) - 1


def _spent_km(results: Results, folder: str, rank: int) -> float:
    layers = results.plans[folder]
    spent_m = 0.0
    for kind in ("cycleways", "crossings"):
        if kind in layers:
            works = layers[kind].features
            in_project = works["project"].to_numpy() == rank
            spent_m += float(works["spent_m"].to_numpy()[in_project].sum())
    return spent_m / 1000


def advice(spending: Spending, summary: Figures, words: Words) -> list[str]:
    """What the chart shows, and no more."""
    text = words.report
    plans = summary["plans"]
    steps = [(plan, gain) for plan, gain in zip(plans, spending.step_returns, strict=True) if gain is not None]
    if not steps:
        return [text["nothing_built"]]

    if not spending.is_priced:
        figures = {"first": rounded(steps[0][1], words), "last": rounded(steps[-1][1], words)}
        yields = text["yield_steps" if len(steps) > 1 else "yield_step"].format(**figures)
        return [marked(yields, summary["appraisal"], words) + ".", text["stop_unknown"]]

    sentences = [_best_budget(spending, plans, words)]
    if spending.stops_paying:
        count = spending.paying_projects
        rough_amount = float(f"{spending.running_spent[count]:.{_ROUGH_DIGITS}g}")
        cost = words.money(rough_amount, plans[-1]["currency"])
        sentences.append(text["stop_at_project"].format(budget=words.budget(plans[-1]), rank=count, cost=cost))
    return [*sentences, summary["appraisal"]["caveat"]]


def _best_budget(spending: Spending, plans: list[Figures], words: Words) -> str:
    surplus = spending.gained - spending.spent
    best = int(np.argmax(surplus))
    if surplus[best] <= 0:
        return words.report["none_pays"]

    phrase = "largest_pays" if spending.spent[best] >= spending.spent.max() else "best_budget"
    return words.report[phrase].format(budget=words.budget(plans[best]))
