"""The layers of today's picture: the flows with nothing built, and the counting sites."""

from geopandas import GeoDataFrame
from sqlalchemy import Connection

from pipeline.database.tables import read_layer, read_table
from pipeline.outputs.counts import compared_sites
from pipeline.outputs.layers import Layer
from pipeline.outputs.plan_layers import ridden_blocks
from pipeline.outputs.trip_basis import TripBasis

TODAY = "today"

_SITES = "SELECT counted, modelled, fitted, held_out, geom FROM site_flows JOIN counts USING (site) ORDER BY site"


def today_flows(db: Connection, blocks: GeoDataFrame, *, has_existing: bool) -> Layer:
    """As a plan's flows, with nothing built."""
    trips = read_table(db, "SELECT block_id, trips FROM today_blocks").astype({"block_id": int, "trips": float})
    used = blocks.merge(trips, on="block_id").sort_values(["trips", "block_id"], ignore_index=True)
    return Layer("flows", "LineString", ridden_blocks(used.assign(built=False), has_existing=has_existing), TODAY)


def share_on_cycleway(flows: GeoDataFrame) -> float:
    """The share of the distance ridden."""
    riding_m = flows["trips"] * flows.length
    return float(riding_m[flows["cycleway"] == 1].sum() / (riding_m.sum() or 1))


def counts_layer(db: Connection, basis: TripBasis) -> Layer:
    """The sites that have a count and a street. The others are among the problems."""
    sites = compared_sites(db, basis)
    features = read_layer(db, _SITES).assign(
        name=[site.name for site in sites],
        compared=[site.compared for site in sites],
        verdict=[site.verdict for site in sites],
    )

    figures = ["counted", "modelled", *(("fitted", "held_out") if basis.fit else ()), "compared"]
    types = {"name": object, **dict.fromkeys(figures, float), "verdict": object}
    return Layer("counts", "Point", features.astype(types)[[*types, "geom"]])
