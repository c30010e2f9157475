"""The steps of optimize about today's riders: their match with the counts, the fit to those, and their flows."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from sqlalchemy import Connection

from pipeline.city.counts.background import background_pairs
from pipeline.city.counts.demand import Sites, fit_demand
from pipeline.city.counts.fitting import FOLDS
from pipeline.city.counts.sites import agreement, site_weights
from pipeline.city.demand.model import DETOUR
from pipeline.city.model import Model
from pipeline.console import say
from pipeline.database.queries import execute
from pipeline.database.records import Facts
from pipeline.database.tables import add_rows, read_layer, read_table, replace_rows
from pipeline.database.transactions import StudySchema
from pipeline.errors import StudyError
from pipeline.stages.load_counts import DEAD_DAYS
from pipeline.study.settings import Counts, Study
from pipeline.words import _, ngettext, number

_SITES = "SELECT site, name, count, problem, geom FROM counts ORDER BY site"
# New links and their stand-ins are not there to be counted on.
_LINES = """
SELECT geom, block_id NOT IN (SELECT block_id FROM candidate_blocks) AS there
FROM blocks WHERE rideable ORDER BY block_id
"""
_VERTICES = """
SELECT vertex_id, network, ST_X(geom) AS x, ST_Y(geom) AS y,
       CASE WHEN may_start AND NOT on_island THEN coalesce(street_m, 0) ELSE 0 END AS weight
FROM vertices
LEFT JOIN (SELECT vertex_id, sum(length_m::numeric)::float8 AS street_m
           FROM blocks, unnest(ARRAY[source, target]) AS vertex_id
           WHERE rideable AND may_start GROUP BY 1) AS fronts USING (vertex_id)
ORDER BY vertex_id
"""
_RESAMPLED = """
SELECT resample, held_out, origin, destination, ends.trips
FROM resample_pairs,
     unnest(origin_vertices, destination_vertices, resample_pairs.trips) AS ends (origin, destination, trips)
WHERE resample > 0 ORDER BY 1, 2, 3, 4, 5
"""
_INSERT = "INSERT INTO fitted_resample_pairs VALUES (:resample, :held_out, :origin_vertex, :destination_vertex, :trips)"
_FIGURES_OF_A_FIT = ("held_out_spearman", "held_out_r2", "fit", "why_scaled", "cell_m", "new_pairs_share")
_ENDS = {"origin": "origin_vertex", "destination": "destination_vertex"}


def fit_counts(db: Connection, study: Study) -> Facts:
    """Compare today's flows with the counts, and if the study asks for it, fit the trips to them."""
    for table in ("site_flows", "count_problems", "fitted_pairs", "fitted_resample_pairs"):
        replace_rows(db, table, None)
    if study.counts is None:
        return {}

    site_ids, sites = _usable_sites(db, study.counts)
    model = Model.stored(db, fitted=False)
    if study.counts.fit:
        flows, of_the_fit = _fit(db, study, model, sites)
    else:
        flows = pd.DataFrame({"modelled": model.flows_today(study.plan.jump_penalty_m) @ sites.weights})
        of_the_fit = dict.fromkeys(_FIGURES_OF_A_FIT)
    add_rows(db, "site_flows", flows.assign(site=site_ids, counted=sites.counts))

    modelled = flows["modelled"].to_numpy()
    spearman, r2 = agreement(modelled, sites.counts)
    ratio = float(modelled.sum() / sites.counts.sum()) if sites.counts.any() else None
    figures = {"sites": len(site_ids), "spearman": spearman, "r2": r2, "modelled_over_counted": ratio, "folds": FOLDS}
    return {"counts": of_the_fit | figures}


def _usable_sites(db: Connection, settings: Counts) -> tuple[list[int], Sites]:
    """The sites that have a count and a street. The others go to the problems."""
    sites = read_layer(db, _SITES)
    blocks = read_layer(db, _LINES)
    points = sites["geom"].to_numpy()
    weights = site_weights(blocks["geom"].where(blocks["there"]).to_numpy(), points, settings.within_m)

    has_count = sites["count"].notna().to_numpy()
    usable = has_count & (weights.sum(axis=0) > 0)
    kind = np.where(has_count, "count_off_network", sites["problem"].fillna("count_blank"))
    problems = sites[["geom"]].assign(kind=kind, subject=sites["name"])
    add_rows(db, "count_problems", problems[~usable])

    message = ngettext(
        "  {count} of {all} counting sites has a count and a street",
        "  {count} of {all} counting sites have a count and a street",
        int(usable.sum()),
    )
    # A row about dead days is a second one for its site.
    site_count = (kind != DEAD_DAYS).sum()
    say(message.format(count=number(usable.sum()), all=number(site_count)))

    counts = sites["count"][usable].to_numpy(np.float64)
    places = shapely.get_coordinates(points[usable])
    return sites["site"][usable].tolist(), Sites(weights[:, np.flatnonzero(usable)], counts, places)


def _fit(db: Connection, study: Study, model: Model, sites: Sites) -> tuple[pd.DataFrame, Facts]:
    """The sites' flows, and the figures of the fit."""
    if not sites.counts.any():
        message = _(
            "No counting site with riders lies on the streets, so there is nothing to fit to. "
            "Under [counts], check `count` and `crs`, raise `within_m`, or set `fit = false`."
        )
        raise StudyError(message)

    vertices = read_table(db, _VERTICES)
    longest_m = 1000 * (study.max_km or np.inf) / DETOUR
    added = background_pairs(vertices[vertices["weight"] > 0], longest_m)

    parts = {"own": model.city.pairs, "added": added, "resampled": read_table(db, _RESAMPLED)}
    pairs = pd.concat([part.assign(part=name) for name, part in parts.items() if len(part)], ignore_index=True)
    pairs = pairs.assign(own=pairs["part"] == "own", added=pairs["part"] == "added")

    demand = fit_demand(model, sites, pairs, vertices.set_index("vertex_id"), study.plan.jump_penalty_m)
    fit = demand.fit
    if not demand.fitted.any():
        message = _(
            "No trip passes any counting site, so the trips cannot be scaled to the counts. "
            "Check that both cover the same streets, or set `fit = false` under [counts]."
        )
        raise StudyError(message)

    pairs["factor"] = fit.factors
    fitted = _store_pairs(db, pairs)

    held_out_spearman, held_out_r2 = (None, None) if fit.held_out is None else agreement(fit.held_out, sites.counts)
    added_trips = (pairs["trips"] * pairs["factor"])[pairs["added"]].sum()
    figures = {
        "held_out_spearman": held_out_spearman,
        "held_out_r2": held_out_r2,
        "fit": "scaled" if fit.why_scaled else "fitted",
        "why_scaled": fit.why_scaled,
        "cell_m": fit.cell_m,
        "new_pairs_share": float(added_trips) / float(fitted["trips"].sum()),
    }
    flows = pd.DataFrame({"modelled": demand.modelled, "fitted": demand.fitted, "held_out": fit.held_out})
    return flows, figures


def _store_pairs(db: Connection, pairs: pd.DataFrame) -> pd.DataFrame:
    """Write the study's pairs and its resamples with their factors, each with the added pairs. Give fitted_pairs."""
    pairs = pairs.rename(columns=_ENDS)
    ends = list(_ENDS.values())
    added = pairs[pairs["added"] & (pairs["factor"] > 0)]
    added = added[ends].assign(trips=added["trips"] * added["factor"])

    own = read_table(db, "SELECT * FROM pairs ORDER BY 1, 2, 3, 4").merge(pairs.loc[pairs["own"], [*ends, "factor"]])
    own["trips"] *= own.pop("factor")
    fitted = pd.concat([own, added.assign(origin_zone="", destination_zone="")])
    add_rows(db, "fitted_pairs", fitted)

    resampled = pairs[pairs["part"] == "resampled"]
    if len(resampled):
        _store_resamples(db, resampled, added, own_trips=pairs["trips"][pairs["own"]].sum())
    return fitted


def _store_resamples(db: Connection, resampled: pd.DataFrame, added: pd.DataFrame, own_trips: float) -> None:
    for (resample, held_out), half in resampled.groupby(["resample", "held_out"]):
        fitted_half = half.assign(trips=half["trips"] * half["factor"])
        # The added pairs weigh as much beside a half of the sample as they do beside all of it.
        share = half["trips"].sum() / own_trips
        both = pd.concat([fitted_half, added.assign(trips=added["trips"] * share)])

        columns = {name: both[name].tolist() for name in (*_ENDS.values(), "trips")}
        execute(db, _INSERT, resample=int(resample), held_out=bool(held_out), **columns)


def route_today(schema: StudySchema, study: Study) -> Callable[[Connection], None]:
    """Work out each block's trips with nothing built, and give the function that stores them."""
    with schema.transaction() as db:
        model = Model.stored(db, weighted=False)
    flows = pd.DataFrame({"block_id": model.city.block_id, "trips": model.flows_today(study.plan.jump_penalty_m)})
    return lambda db: replace_rows(db, "today_blocks", flows[flows["trips"] > 0])
