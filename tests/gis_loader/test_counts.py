"""Counts as cities publish them. Every expected value is worked by hand."""

import pytest
import shapely

from gis_loader.counts.layout import Layout
from gis_loader.counts.places import points_of
from gis_loader.counts.sites import read_sites
from gis_loader.errors import InputError
from gis_loader.layers import LayerSource, read_layer

PLACES = {"A": "1000,50", "A2": "1020,50", "B": "2000,50", "C": "3000,50", "D": "4000,50", "E": "-,n/a", "F": "0,0"}


@pytest.fixture
def read(tmp_path):
    def sites(header, rows, count=("n",), **settings):
        """Each row starts with its place, whose letter is its name."""
        cells = [row.split(",", 1) for row in rows.split("|")]
        lines = [f"name,x,y,{header}", *(f"{place[0]},{PLACES[place]},{rest}" for place, rest in cells)]
        (tmp_path / "counts.csv").write_text("\n".join(lines))
        layer = points_of(read_layer(LayerSource(tmp_path / "counts.csv")))
        return read_sites(Layout(count, name=["name"], **settings), layer, layer.geometries)

    return sites


def outcome(sites):
    table = sites.table
    return dict(zip(table["name"], table["problem"].fillna(table["count"]), strict=True))


def test_what_is_unknown_is_never_zero(read):
    assert outcome(read("n", 'A,"1,200"|B,-999|C,0|D,9999|E,5|F,7')) == {
        "A": 1200,
        "B": "count_blank",
        "C": "count_dead",
        "D": "count_blank",
        "E": "count_no_position",
        "F": "count_no_position",
    }


@pytest.mark.parametrize("settings", [{}, {"direction": "way", "site": "name"}])
def test_directions_are_added(read, settings):
    sites = read("way,n", "A,N,10|A2,S,30|B,E,7|B,W,|C,N,4|D,N,1|D,S,2|D,Both,3", **settings)
    assert outcome(sites) == {"A": 40, "B": "count_one_direction", "C": "count_one_direction", "D": 3}
    assert sites.table["geom"][0] == shapely.Point(1010, 50)


def test_equal_directions_are_no_repeat_and_an_empty_one_is_one_way(read):
    sites = read("sentido,n", "A,1,10|A,2,10|B,1,7|B,2,0")
    assert outcome(sites) == {"A": 20, "B": 7}
    assert sites.one_way == ["B"]


def test_directions_that_cannot_be_paired_are_pointed_out(read):
    assert read("direction,n", "A,N,10|B,S,7").unpaired == "direction"


@pytest.mark.parametrize(
    ("years", "expected"), [(None, [30, 8]), ([2018, 2019], [15, 8]), ([2021], [30, "count_blank"])]
)
def test_years_in_rows_and_in_columns(read, years, expected):
    long = read("year,n", "A,2021,30|A,2018,10|A,2019,20|B,2019,8|B,2021,-", years=years)
    wide = read("2018,2019,2021", "A,10,20,30|B,,8,-", ["2018", "2019", "2021"], years=years)
    assert list(outcome(long).values()) == list(outcome(wide).values()) == expected


def test_days_are_averaged_without_the_dead_ones(read):
    rows = "A,30/05/2024,100|A,31/05/2024,0|A,01/06/2024,0|A,02/06/2024,200|A,02/06/2020,900|B,30/05/2024,0"
    sites = read("when,n", rows)
    assert outcome(sites) == {"A": 150, "B": "count_dead"}
    assert sites.table["dead_days"].tolist() == [2, 0]


def test_a_spreadsheets_numbers_are_days(read):
    assert outcome(read("d,n", "A,45425,10|A,45426,30|A,44000,99", date="d")) == {"A": 20}


def test_a_day_needs_both_directions(read):
    rows = "A,2024-05-01,50,70|A,2024-05-02,60,|A,2024-05-03,0,80|A,2024-05-04,40,40"
    assert outcome(read("day,in,out", rows, ["in", "out"])) == {"A": 100}


def test_hours_are_added_on_whole_days(read):
    rows = [
        f"A,2024-05-0{day} {hour:02}:00,{day}" for day, hours in ((1, 24), (2, 24), (3, 5)) for hour in range(hours)
    ]
    assert outcome(read("time,n", "|".join(rows))) == {"A": 36}


@pytest.mark.parametrize(
    ("header", "expected"), [("Mon,Tue", 20), ("2024-05-01,2024-05-02", 20), ("NB,SB", 40), ("N 2019,S 2019", 40)]
)
def test_columns_by_their_names(read, header, expected):
    assert outcome(read(header, "A,10,30", header.split(","))) == {"A": expected}


def test_a_repeat_counts_once(read):
    sites = read("row,n", "A,1,10|A,2,10|A,3,")
    assert outcome(sites) == {"A": 10}
    assert sites.repeats == 1


@pytest.mark.parametrize(
    ("header", "rows", "settings", "message"),
    [
        ("lane,n", "A,1,10|A,2,30", {}, r"features 1, 2 are all at 'A'.*'lane'.*`direction`"),
        ("p,q", "A,1,2", {"count": ["p", "q"]}, "set `across`"),
        ("n", "A,10|B,many", {}, "feature 2, n: 'many'"),
        ("n", "A,10", {"years": [2020]}, "set `year` or `date`"),
        ("year,n", "A,2019,10", {"years": [2020]}, "no count within `years`. It has '2019'"),
        ("d,n", "A,soon,10", {"date": "d"}, "'soon' is not clearly a date"),
        ("id,n", "A,1,10|B,1,10", {"site": "id"}, "1,000 m apart"),
    ],
)
def test_what_is_unclear_is_refused(read, header, rows, settings, message):
    with pytest.raises(InputError, match=message):
        read(header, rows, **settings)


@pytest.mark.parametrize(
    ("column", "cell"), [("Lat-Long", "45.5, -122.25"), ("where", "(45.5 -122.25)"), ("lon_lat", "-122.25;45.5")]
)
def test_one_column_may_hold_both_coordinates(tmp_path, column, cell):
    (tmp_path / "c.csv").write_text(f'name,{column},n\nA,"{cell}",4\nB,,5\n')
    layer = read_layer(LayerSource(tmp_path / "c.csv"))
    assert layer.geometries.tolist() == [shapely.Point(-122.25, 45.5), None]
    assert layer.crs == "EPSG:4326"
