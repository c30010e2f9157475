import pytest
from hypothesis import given
from hypothesis import strategies as st

from gis_loader.errors import InputError
from pipeline.errors import StudyError
from pipeline.study.reading import read_study

STUDY = """name = "Peñarol"
[streets]
path = "calles.shp"
[zones]
path = 'gis\\zonas.shp'
id = "código"
[trips]
path = "viajes.csv"
[plan]
budgets_km = [20, 5]
"""


def read(folder, content):
    (folder / "study.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_study(folder / "study.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_as_editors_save_it(tmp_path, encoding, line_end):
    study = read(tmp_path, STUDY.replace("\n", line_end).encode(encoding))
    assert (study.name, study.zones.id, study.plan.budgets_km) == ("Peñarol", "código", [5, 20])
    assert study.zones.path == tmp_path / "gis" / "zonas.shp"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budgets_km", "budget_km", r"line 10: `budget_km` in \[plan\] is not a setting. Did you mean 'budgets_km'"),
        ("[zones]", "[Zones]", "line 4: .* Did you mean 'zones'"),
        ("[20, 5]", "[20, -5]", "line 10: `budgets_km` in .* is -5: it should be greater than or equal to 0"),
        ("[20, 5]", "[20]\npenalty = 1,5", "line 11.*decimal point"),
        ("[20, 5]", "[20]\npenalty = nan", "line 11: `penalty`"),
        ('id = "código"', "", r"`id` in \[zones\] is missing"),
        ('"viajes.csv"', '"viajes.csv"\norigin = "o"', "needs both `origin` and `destination`"),
        ("Peñarol", "../up", "it names the output folder"),
        ("[zones]", "[[streets.rules]]\nwhere = {}\nridable = false\n[zones]", "line 6: .*Did you mean 'rideable'"),
    ],
)
def test_faults_name_the_line_and_the_remedy(tmp_path, old, new, message):
    with pytest.raises(StudyError, match=message):
        read(tmp_path, STUDY.replace(old, new))


@given(
    st.integers(0, 150),
    st.integers(0, 12),
    st.binary(max_size=4) | st.from_regex(rb'[]["=.{}a0\n]{1,5}', fullmatch=True),
)
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, at, cut, noise):
    raw = STUDY.encode()
    try:
        outcome = read(tmp_path_factory.mktemp("mangled"), raw[:at] + noise + raw[at + cut :]).plan.budgets_km
    except (StudyError, InputError) as error:
        outcome = "study.toml" in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("budgets = [750.000]\ncost_per_km = 300000", "line 10: `budgets` has 750.000.*thousands.*750000.*750.0"),
        ("budgets = [750000]\ncost_per_km = 312.345", "line 11: `cost_per_km`.*312345.*312.3450"),
        ("budgets = [1,250,500]\ncost_per_km = 300000", "write 1250500"),
        ("budgets_km = [\n5,\n1.000]", "line 12: `budgets_km`"),
        ("budgets_km = [5]\nmin_piece_m = 1.500", "`min_piece_m`"),
        ("budgets = [9]\ncost_per_km = 3\n[[streets.rules]]\nwhere = {}\ncost_per_km = 90.000", "line 14"),
    ],
)
def test_a_separator_of_thousands_is_asked_about(tmp_path, plan, message):
    with pytest.raises(StudyError, match=message):
        read(tmp_path, STUDY.replace("budgets_km = [20, 5]", plan))


def test_plain_decimals_are_not(tmp_path):
    plan = "[0.410, 1.125]    # not 1.000\npenalty = 1.500\n[[streets.rules]]\nwhere = { width_m = 1.500 }"
    assert read(tmp_path, STUDY.replace("[20, 5]", plan)).plan.budgets_km == [0.41, 1.125]


@pytest.mark.parametrize(
    ("written", "meant"),
    [(r".\trips.csv", "trips.csv"), (r"data\new\users.csv", "data/new/users.csv"), (r"a\\t\u00f1.csv", "a/tñ.csv")],
)
def test_a_windows_path_in_double_quotes(tmp_path, written, meant):
    study = read(tmp_path, STUDY.replace("viajes.csv", written) + f'[slope]\nraster = "{written}"')
    assert study.trips.path == study.slope.raster == tmp_path / meant
