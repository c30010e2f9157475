"""Small files of trips, read back as plain values."""

from gis_loader.trips import TripSource, read_trips

LIST_COLUMNS = {"origin": "o", "destination": "d", "count": "n"}


def trips_in(path, **options):
    trips = read_trips(TripSource(path, **options), ["1", "2"])
    return [(row.origin, row.destination, row.trips) for row in trips.itertuples()]


ZONES, COLUMNS = ["4", "7", "31"], {"origin": "o", "destination": "d", "count": "n"}
LIST, EXPECTED = "o,d,n\n7,31,10.5\n4,7,4\n", {("7", "31"): 10.5, ("4", "7"): 4}


def read(path, content=None, zones=ZONES, **options):
    if content is not None:
        path = path / "trips.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return {
        (row.origin, row.destination): row.trips for row in read_trips(TripSource(path, **options), zones).itertuples()
    }
