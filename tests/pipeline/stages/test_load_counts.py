import pandas as pd
from support.init_inputs import degrees


def test_load_gives_a_day_of_trips_and_of_counts(town, capsys):
    (town.folder / "trips.csv").write_text("from,to,trips,bike_id\nA,B,60,7\n")
    places = degrees([(50, 0)] * 3 + [(150, 0), (90_000, 0)])
    rows = {"name": list("AAABC"), "day": [f"2024-05-0{day}" for day in range(1, 6)], "n": [10, 0, 30, "", 8]}
    pd.DataFrame(places | rows).to_csv(town.folder / "counts.csv", index=False)
    town.run("load", trips="days = 30", more='[counts]\npath = "counts.csv"\ncount = "n"\nname = "name"')

    assert town.value("SELECT trips FROM trips") == 2
    assert town.value("SELECT count(*) FROM ciclovias_steps WHERE facts::jsonb ->> 'bike_share' = 'true'") == 1
    assert town.sql("SELECT name, count, problem FROM counts ORDER BY site") == [
        ("A", 20, None),
        ("B", None, "count_blank"),
        ("C", 8, None),
        ("A", None, "count_dead_days"),
    ]
    said = capsys.readouterr().err
    assert "'day' holds days" in said
    assert "Left out, with no count: 1 ('B')" in said
