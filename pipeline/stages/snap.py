"""snap: zones onto vertices, and trips into pairs. The method is in sql/snap."""

from gis_loader.values import sample
from pipeline.console import say
from pipeline.database.store import Store
from pipeline.errors import StudyError
from pipeline.workspace import Workspace


def snap(workspace: Workspace) -> None:
    """Give each zone its access point, and account for every trip."""
    study, store = workspace.study, workspace.store
    store.run_folder("snap", study.repair.settings())
    if study.trips.max_km:
        _drop_long_trips(store, 1000 * study.trips.max_km)
    pairs, trips = store.query("SELECT count(*), sum(trips) FROM pairs")[0]
    if not pairs:
        dropped = store.query("SELECT cause, sum(trips) FROM dropped_trips GROUP BY 1 ORDER BY 2 DESC")
        in_trips = store.columns("SELECT origin FROM trips ORDER BY trip_id LIMIT 1000")["origin"]
        in_zones = store.columns("SELECT zone FROM zones ORDER BY feature LIMIT 1000")["zone"]
        raise StudyError(
            f"No trip can be routed ({', '.join(f'{cause}: {count:,.0f}' for cause, count in dropped)}). "
            f"Zones in {study.trips.path} look like {sample(in_trips)}, and those in {study.zones.path} like "
            f"{sample(in_zones)}. Check `id` under [zones], and `origin` and `destination` under [trips]."
        )
    say(f"  {pairs:,} pairs with {trips:,.2f} trips to route")


def _drop_long_trips(store: Store, most_m: float) -> None:
    from optimizer.distances import shortest_lengths  # noqa: PLC0415  (the compiler is slow to load)
    from pipeline.city import City  # noqa: PLC0415

    city = City(store)
    too_long = shortest_lengths(city.instance(city.plain_costs(1.0))) > most_m
    store.query(
        "WITH gone AS (DELETE FROM pairs USING unnest(%s::integer[], %s::integer[]) AS far (origin, destination) "
        "WHERE (origin_vertex, destination_vertex) = (origin, destination) RETURNING pairs.*) "
        "INSERT INTO dropped_trips SELECT origin_zone, destination_zone, 'too_long', trips FROM gone",
        city.origin[too_long].tolist(),
        city.destination[too_long].tolist(),
    )
