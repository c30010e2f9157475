"""snap: zones onto vertices, and trips into pairs. The method is in sql/snap."""

from sqlalchemy import Connection

from gis_loader.values import sample
from pipeline.console import say
from pipeline.database.queries import execute, run_scripts, value
from pipeline.database.records import Facts
from pipeline.errors import StudyError
from pipeline.study.settings import Demand, Study
from pipeline.words import N_, _, ngettext, number

_ROUTED_ROWS = """
SELECT sum(rows)::bigint FROM demand
WHERE NOT EXISTS (SELECT FROM dropped_trips AS gone
    WHERE (gone.origin_zone, gone.destination_zone) = (demand.origin_zone, demand.destination_zone))
"""
_DROPPED_BY_CAUSE = "SELECT cause, sum(trips) AS trips FROM dropped_trips GROUP BY 1 ORDER BY 2 DESC"
_ENDS_WERE_MERGED = "SELECT EXISTS (SELECT FROM places WHERE ST_Dimension(geom) = 2)"
_REMEDIES = {
    "too_long": N_("The routes are longer than `max_km` under [trips]. Raise it; it is in kilometres."),
    "outside_network": N_("Their ends lie over `outside_m` from any street. Check that the streets cover the trips."),
    "within_zone": N_("They end in the zone where they start. Check `origin` and `destination`, or use smaller zones."),
    "same_vertex": N_(
        "Their zones share an access point. Check that the streets cover the zones, and each layer's `crs`."
    ),
    "unreachable": N_("No street joins their ends. Mend the streets, or raise `link_m` under [repair]."),
}
_DROP_PAIRS = """
WITH gone AS (
    DELETE FROM pairs USING unnest(CAST(:origins AS integer[]), CAST(:destinations AS integer[]))
        AS far (origin, destination)
    WHERE (origin_vertex, destination_vertex) = (origin, destination) RETURNING pairs.*
)
INSERT INTO dropped_trips SELECT origin_zone, destination_zone, 'too_long', trips FROM gone
"""


def snap(db: Connection, study: Study) -> Facts:
    """Give each zone its access point, and account for every trip."""
    run_scripts(db, "snap/[12]_*.sql", **study.repair.settings("far_m", "outside_m"))

    facts: Facts = {}
    demand = study.demand
    modelled = demand is not None and _needs_a_model(db, study, demand)
    if not modelled:
        run_scripts(db, "snap/3_pairs.sql")
        if study.max_km and value(db, "SELECT EXISTS (TABLE pairs)"):
            _drop_long_trips(db, 1000 * study.max_km)
        facts["sample_rows"] = value(db, _ROUTED_ROWS)

    if demand:
        from pipeline.stages.demand import model_demand  # noqa: PLC0415  (the compiler is slow to load)

        facts |= model_demand(db, study, demand, modelled=modelled)
        run_scripts(db, "demand/trip_ends.sql")

    pairs, trips = execute(db, "SELECT count(*), sum(trips) FROM pairs").one()
    if not pairs:
        raise StudyError(_why_no_trips(db, study))
    message = ngettext(
        "  {pairs} pair with {trips} trips to route", "  {pairs} pairs with {trips} trips to route", pairs
    )
    say(message.format(pairs=number(pairs), trips=number(trips, 2)))

    if value(db, _ENDS_WERE_MERGED) and study.trips:
        from pipeline.stages.own_ends import keep_own_ends  # noqa: PLC0415  (the compiler is slow to load)

        facts |= keep_own_ends(db, study, study.trips)
    return facts


def _needs_a_model(db: Connection, study: Study, demand: Demand) -> bool:
    """Whether the pairs must be drawn, rather than taken from the trips as they are."""
    if demand.spread or demand.smooth or demand.uptake or not study.trips:
        return True
    return bool(value(db, "SELECT count(*) FROM demand") > demand.most_pairs)


def _drop_long_trips(db: Connection, most_m: float) -> None:
    from pipeline.city.instances import City  # noqa: PLC0415  (the compiler is slow to load)

    city = City(db)
    too_long = city.pairs[city.shortest_routes_m() > most_m]
    execute(db, _DROP_PAIRS, origins=too_long["origin"].tolist(), destinations=too_long["destination"].tolist())


def _why_no_trips(db: Connection, study: Study) -> str:
    dropped = {row.cause: row.trips for row in execute(db, _DROPPED_BY_CAUSE)}
    counts = ", ".join(f"{cause}: {number(trips)}" for cause, trips in dropped.items())
    fault = _("No trip can be routed ({counts}).").format(counts=counts)

    # A trip that is too long has passed every other test.
    main_cause = "too_long" if "too_long" in dropped else next(iter(dropped), "")
    return f"{fault} {_remedy(db, study, main_cause)}"


def _remedy(db: Connection, study: Study, cause: str) -> str:
    if cause in _REMEDIES:
        return _(_REMEDIES[cause])
    if study.trips is None:
        return _("Check that the zones with residents lie on the streets.")
    if study.zones is None:
        return _("Check the columns of `origin` and `destination` under [trips].")

    in_trips = execute(db, "SELECT origin FROM trips ORDER BY trip_id LIMIT 1000").scalars()
    in_zones = execute(db, "SELECT zone FROM zones ORDER BY feature LIMIT 1000").scalars()
    message = _(
        "Zones in {trips} look like {in_trips}, and those in {zones} like {in_zones}. "
        "Check `id` under [zones], and `origin` and `destination` under [trips]."
    )
    return message.format(
        trips=study.trips.path, in_trips=sample(in_trips), zones=study.zones.path, in_zones=sample(in_zones)
    )
