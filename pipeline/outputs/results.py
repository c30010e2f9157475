"""Gathers a study's results from its tables, as the layers that every output is drawn from."""

from functools import cached_property

import numpy as np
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


class Results:
    """`context` holds the layers that do not depend on the budget, and `plans` those of each plan, by folder.

    `today` holds the flows with nothing built, and the counts if there are any.
    `tables` holds each plan's CSV files, by folder and then by name.
    """

    def __init__(self, db: Connection, study: Study) -> None:
        self.study = study
        self.words = Words(study.language)
        self.qgis_phrases = self.words.phrases("qgis")
        self.frame = stored_frame(db)
        self.blocks = read_blocks(db, study)
        self.problems = read_problems(db, self.blocks, self.words)
        self.basis = TripBasis.of(study, read_facts(db))
        self.summary = summarise(db, study, self.basis, self.problems["kind"])
        self.pairs = read_table(db, f"SELECT * FROM {planned_pairs(db)} ORDER BY 1, 2, 3, 4")
        if len(weighted := read_table(db, "SELECT * FROM pair_weights ORDER BY 1, 2, 3, 4")):
            self.pairs = weighted.drop(columns="priority")
        self.context = {layer.kind: layer for layer in context_layers(db, study, self.blocks, self.problems)}

        self.today = {"counts": counts_layer(db, self.basis)} if self.summary["counts"] else {}
        self.today["flows"] = today_flows(db, self.blocks, has_existing="existing" in self.context)
        self.summary["today"] = {"share_on_cycleway": share_on_cycleway(self.today["flows"].features)}
        self.summary["today"] |= access_figures(db, None)
        self.summary["access"] = access_method(db)
        self.today |= access_layers(db, None, TODAY)

        self.appraiser = Appraiser(db, study, self.basis, self.words)
        self.plans = {}
        self.tables = {}
        for plan in self.summary["plans"]:
            found = read_plan(db, study, self.blocks, plan, has_existing="existing" in self.context)
            found = self.appraiser.added_to(found, plan)
            plan.update(found.figures)
            self.plans[plan["folder"]] = {layer.kind: layer for layer in found.layers}
            self.tables[plan["folder"]] = found.tables
            plan.update(access_figures(db, plan["budget_km"]))
            self.plans[plan["folder"]] |= access_layers(db, plan["budget_km"], plan["folder"])

        self.summary["appraisal"] = self.appraiser.summary()
        self.summary["warnings"] += self.appraiser.warnings(self.summary["plans"], self.summary["trips"]["routed"])

        built = [name for layers in self.plans.values() for name in layers["cycleways"].features["treatment"].unique()]
        self.treatments = treatment_styles(study, built, self.words)

    @property
    def title(self) -> str:
        """That of the report and of the QGIS project."""
        return self.words.report["title" if self.plans else "title_today"].format(name=self.study.name)

    @property
    def credits(self) -> str:
        """What every map must say of its data."""
        streets, text = self.study.streets, self.words.report
        from_osm = streets.osm_rules or streets.is_osm_file
        return " ".join(
            filter(None, [self.basis.described(self.words), text["odbl"] if from_osm else "", self.study.credits])
        )

    @property
    def views(self) -> dict[str, dict[str, Layer]]:
        """The layers of each plan and then of today, by folder."""
        return self.plans | {TODAY: self.today}

    @cached_property
    def view_bounds(self) -> NDArray[np.float64]:
        """West, south, east and north of all that is to be built and of most riding, with a margin."""
        built = [layer.features["geom"].to_numpy() for layer in self.layers if layer.kind in {"cycleways", "crossings"}]
        bounds = shapely.total_bounds(np.concatenate([[self._most_riding()], *built]))
        padded: NDArray[np.float64] = bounds + 0.07 * max(*(bounds[2:] - bounds[:2]), 100) * np.array([-1, -1, 1, 1])
        return padded

    @cached_property
    def most_trips(self) -> float:
        """The busiest block today or in any plan, so that widths compare between budgets."""
        return max(float(plan["flows"].features["trips"].to_numpy().max(initial=1e-9)) for plan in self.views.values())

    @property
    def layers(self) -> list[Layer]:
        """All layers."""
        return [layer for group in (self.context, *self.views.values()) for layer in group.values()]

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
