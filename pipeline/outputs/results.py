"""Gathers a study's results from its tables, as the layers that every output is drawn from."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from sqlalchemy import Connection

from pipeline.database.records import read_facts
from pipeline.database.tables import read_table, stored_frame
from pipeline.outputs.access import access_figures, access_layers, access_method
from pipeline.outputs.appraisal import Appraiser
from pipeline.outputs.context_layers import context_layers, read_blocks, read_problems
from pipeline.outputs.layers import Layer
from pipeline.outputs.plan_layers import read_plan
from pipeline.outputs.summary import planned_pairs, summarise
from pipeline.outputs.today import TODAY, counts_layer, share_on_cycleway, today_flows
from pipeline.outputs.treatments import treatment_styles
from pipeline.outputs.trip_basis import TripBasis
from pipeline.study.settings import Study
from pipeline.words import Words

# The share of riding that may lie beyond each edge of the view, so that one long trip does not shrink the city.
STRAY_RIDING = 0.003
# A share of the view's longer side.
VIEW_MARGIN = 0.07
LEAST_VIEW_M = 100
# Widths are divided by the most trips, which must not be zero.
_FEWEST_TRIPS = 1e-9


class Results:
    """All that the outputs show of a study.

    Attributes:
        summary: The contents of summary.json.
        pairs: The trips that are planned for.
        context: The layers that do not depend on the budget, by kind.
        today: The layers with nothing built, by kind.
        plans: Each plan's layers, by folder and then by kind.
        tables: Each plan's CSV files, by folder and then by name.
        treatments: The label and the colour of each treatment.

    """

    def __init__(self, db: Connection, study: Study) -> None:
        self.study = study
        self.words = Words(study.language)
        self.qgis_phrases = self.words.phrases("qgis")
        self.frame = stored_frame(db)
        self.basis = TripBasis.of(study, read_facts(db))
        self.appraiser = Appraiser(db, study, self.basis, self.words)

        self.blocks = read_blocks(db, study)
        self.problems = read_problems(db, self.blocks, self.words)
        self.summary = summarise(db, study, self.basis, self.problems["kind"])
        self.pairs = _read_pairs(db)
        self.context = {layer.kind: layer for layer in context_layers(db, study, self.blocks, self.problems)}

        self.today: dict[str, Layer] = {}
        self._add_today(db)

        self.plans: dict[str, dict[str, Layer]] = {}
        self.tables: dict[str, dict[str, pd.DataFrame]] = {}
        for plan in self.summary["plans"]:
            self._add_plan(db, plan)

        self.summary["appraisal"] = self.appraiser.summary()
        self.summary["warnings"] += self.appraiser.warnings(self.summary["plans"], self.summary["trips"]["routed"])

        built_names: set[str] = set()
        for layers in self.plans.values():
            built_names.update(layers["cycleways"].features["treatment"].unique())
        self.treatments = treatment_styles(study, built_names, self.words)

    @property
    def title(self) -> str:
        """That of the report and of the QGIS project."""
        return self.words.report["title" if self.plans else "title_today"].format(name=self.study.name)

    @property
    def credits(self) -> str:
        """What every map must say of its data."""
        sentences = [self.basis.described(self.words)]
        if self.study.streets.osm_rules or self.study.streets.is_osm_file:
            sentences.append(self.words.report["odbl"])
        if self.study.credits:
            sentences.append(self.study.credits)
        return " ".join(sentences)

    @property
    def views(self) -> dict[str, dict[str, Layer]]:
        """The layers of each plan and then of today, by folder."""
        return self.plans | {TODAY: self.today}

    @cached_property
    def view_bounds(self) -> NDArray[np.float64]:
        """West, south, east and north of all that is to be built and of most riding, with a margin."""
        built = [layer.features["geom"].to_numpy() for layer in self.layers if layer.kind in {"cycleways", "crossings"}]
        bounds = shapely.total_bounds(np.concatenate([[self._most_riding()], *built]))

        west, south, east, north = bounds
        margin_m = VIEW_MARGIN * max(east - west, north - south, LEAST_VIEW_M)
        return np.array([west - margin_m, south - margin_m, east + margin_m, north + margin_m])

    @cached_property
    def most_trips(self) -> float:
        """The busiest block today or in any plan, so that widths compare between budgets."""
        trips = [layers["flows"].features["trips"].to_numpy() for layers in self.views.values()]
        return float(np.concatenate(trips).max(initial=_FEWEST_TRIPS))

    @property
    def layers(self) -> list[Layer]:
        """All layers."""
        layers = list(self.context.values())
        for view in self.views.values():
            layers += view.values()
        return layers

    def _add_today(self, db: Connection) -> None:
        if self.summary["counts"]:
            self.today["counts"] = counts_layer(db, self.basis)
        self.today["flows"] = today_flows(db, self.blocks, has_existing="existing" in self.context)
        self.today |= access_layers(db, None, TODAY)

        self.summary["today"] = {"share_on_cycleway": share_on_cycleway(self.today["flows"].features)}
        self.summary["today"] |= access_figures(db, None)
        self.summary["access"] = access_method(db)

    def _add_plan(self, db: Connection, plan: dict[str, Any]) -> None:
        """Add a plan's layers and tables, and complete its entry in the summary."""
        stored = read_plan(db, self.study, self.blocks, plan, has_existing="existing" in self.context)
        appraised = self.appraiser.added_to(stored, plan)
        plan.update(appraised.figures)
        plan.update(access_figures(db, plan["budget_km"]))

        folder = plan["folder"]
        self.plans[folder] = {layer.kind: layer for layer in appraised.layers}
        self.plans[folder] |= access_layers(db, plan["budget_km"], folder)
        self.tables[folder] = appraised.tables

    def _most_riding(self) -> shapely.Geometry:
        flows = next(iter(self.views.values()))["flows"].features
        if flows.empty:
            return shapely.box(*self.blocks.total_bounds)

        riding = flows["trips"] * flows.length
        shares = (STRAY_RIDING, STRAY_RIDING, 1 - STRAY_RIDING, 1 - STRAY_RIDING)
        sides = [
            np.quantile(side, share, weights=riding, method="inverted_cdf")
            for side, share in zip(flows.bounds.to_numpy().T, shares, strict=True)
        ]
        return shapely.box(*sides)


def _read_pairs(db: Connection) -> pd.DataFrame:
    """With their weights, if the study weighs them."""
    weighted = read_table(db, "SELECT * FROM pair_weights ORDER BY 1, 2, 3, 4")
    if len(weighted):
        return weighted.drop(columns="priority")
    return read_table(db, f"SELECT * FROM {planned_pairs(db)} ORDER BY 1, 2, 3, 4")
