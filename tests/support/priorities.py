"""A town in which the priority of the zones decides the plan."""

from support.towns import line, square, write_layer

PRIORITY = 'priority = "need"'


def zones(town, shapes, **columns):
    write_layer(town.folder / "zones.gpkg", list(shapes.values()), zone=list(shapes), **columns)


def two_trips(town, need=(1, 1, 1, 1)):
    """Ten trips over 100 m and twelve over 400 m. A budget of 100 m saves 50 m for each rider of one block."""
    ends = range(0, 600, 100)
    town.streets([line((x, 0), (x + 100, 0)) for x in ends], name=["short", "between", *["long"] * 4])
    zones(town, {"A": square(0, 0), "B": square(100, 0), "C": square(200, 0), "D": square(600, 0)}, need=list(need))
    town.trips(("A", "B", 10), ("C", "D", 12))
    town.sections["plan"] = "budgets_km = [0.1]"
    return town
