import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from gis_loader import files
from gis_loader.errors import InputError
from gis_loader.trips import TripSource, read_trips

COLUMNS = {"origin": "origen", "destination": "destino", "count": "viajes"}
LIST = "origen,destino,viajes\nPeñarol,Unión,1200.5\nUnión,Colón,30\nColón,Peñarol,4\n"
MATRIX = ",Peñarol,Unión,Colón\nPeñarol,0,1200.5,0\nUnión,0,0,30\nColón,4,0,0\n"
EXPECTED = {("Peñarol", "Unión"): 1200.5, ("Unión", "Colón"): 30, ("Colón", "Peñarol"): 4}


def read(folder, content, **options):
    (folder / "trips.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_file(folder / "trips.csv", **options)


def read_file(path, zones=(), **options):
    found = read_trips(TripSource(path, **options), zones)
    return {(trip.origin, trip.destination): trip.trips for trip in found.itertuples()}


FORMS = {
    "clean": lambda text: text,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "grouped thousands": lambda text: text.replace(",", ";").replace("1200.5", "1.200,50"),
    "quoted": lambda text: text.replace("1200.5", '"1,200.5"'),
    "tabs": lambda text: text.replace(",", "\t"),
    "declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", " , "),
    "exponent": lambda text: text.replace("1200.5", "1.2005E+3"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "title, blanks and a note": lambda text: (
        "Encuesta 2016\n\n" + text.replace("\n", "\n,,\n") + "Fuente: la encuesta\n"
    ),
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(tmp_path, form):
    assert read(tmp_path, FORMS[form](LIST), **COLUMNS) == EXPECTED
    assert read(tmp_path, FORMS[form](MATRIX)) == EXPECTED


@pytest.mark.parametrize("encoding", ["cp850", "mac_roman"])
def test_the_zones_tell_a_rare_code_page(tmp_path, encoding):
    (tmp_path / "trips.csv").write_bytes(LIST.encode(encoding))
    assert read_trips(TripSource(tmp_path / "trips.csv", **COLUMNS), ["Peñarol"]).origin[0] == "Peñarol"


@pytest.mark.parametrize(
    "text",
    [
        "O/D,Colón,Peñarol,Unión\nPeñarol,,,1200.5\nUnión,30,-,\nColón,,4\n",
        "Viajes\n,Peñarol,Unión,Colón,Total\nPeñarol,0,1200.5,0,1200.5\nUnión,0,0,30,30\nColón,4,0,0,4\nTOTAL,4,1200.5,30,1234.5\n",
        ",Peñarol,Unión,Colón,\nPeñarol,0,1200.5,0,1200.5\nUnión,0,0,30,30\nColón,4,0,0,4\n,4,1200.5,30,1234.5\n",
        ",Peñarol,Unión,Colón,Salen\nPeñarol,0,1200.5,0,1200.5\nUnión,0,0,30,30\nColón,4,0,0,4\nLlegan,4,1200.5,30,\n",
        "n,zona,Peñarol,Unión,Colón\n1,Peñarol,0,1200.5,0\n2,Unión,0,0,30\n3,Colón,4,0,0\n",
    ],
)
def test_a_matrix_is_read_by_label(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


def test_numbered_zones_are_not_taken_for_counts(tmp_path):
    assert read(tmp_path, "0,1,2\n1,2,1\n2,1,2\n") == {("1", "1"): 2, ("1", "2"): 1, ("2", "1"): 1, ("2", "2"): 2}


@pytest.mark.parametrize("total", ["Total,,1234.5", "Total,Total,1234.5", ",,1234.5", "Colón Total,,4"])
def test_a_list_with_a_total_and_headers_in_another_case(tmp_path, total):
    assert read(tmp_path, LIST.replace("origen", " ORIGEN") + total, **COLUMNS) == EXPECTED


@pytest.mark.parametrize(("text", "options"), [(LIST, COLUMNS), (MATRIX, {})])
def test_workbooks(tmp_path, text, options):
    rows = [[float(cell) if cell[:1].isdigit() else cell for cell in row.split(",")] for row in text.splitlines()]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.active.append(["Notes only"])
    sheets = new.create_sheet("2016"), old.add_sheet("2016")
    for y, row in enumerate(rows, 2):
        for x, cell in enumerate(row, 1):
            sheets[0].cell(y, x + 1, cell)
            sheets[1].write(y, x, cell)
    new.save(tmp_path / "a.xlsx")
    old.save(tmp_path / "a.xls")
    assert read_file(tmp_path / "a.xlsx", **options) == read_file(tmp_path / "a.xls", **options) == EXPECTED
    new.copy_worksheet(sheets[0])
    new.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_file(tmp_path / "a.xlsx", **options)
    assert read_file(tmp_path / "a.xlsx", sheet="2016", **options) == EXPECTED


def test_a_number_that_could_be_either(tmp_path):
    text = "origen;destino;viajes\nA;B;1.234\nB;A;7\n"
    with pytest.raises(InputError, match=r"row 2, viajes: '1\.234' could be 1\.234 or 1234 .* set decimal"):
        read(tmp_path, text, **COLUMNS)
    assert [read(tmp_path, text, decimal=mark, **COLUMNS)["A", "B"] for mark in ".,"] == [1.234, 1234]
    assert [read(tmp_path, text + f"A;C;0{mark}5", **COLUMNS)["A", "B"] for mark in ".,"] == [1.234, 1234]


def test_keep_and_one_trip_a_row(tmp_path):
    text = "origen,destino,modo\nA,B,2.0\nB,A,13\nB,C,02\n"
    assert read(tmp_path, text, origin="origen", destination="destino", keep={"modo": [2]}) == {
        ("A", "B"): 1,
        ("B", "C"): 1,
    }
    with pytest.raises(InputError, match=r"leaves nothing\. modo holds '2\.0', '13'"):
        read(tmp_path, text, origin="origen", destination="destino", keep={"modo": [9]})


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LIST.replace("30", "-30"), COLUMNS, "row 3, viajes: '-30' is not a number of trips"),
        (LIST.replace("30", "many"), COLUMNS, "row 3, viajes: 'many'"),
        (LIST.replace("30", ""), COLUMNS, "row 3, viajes: ''"),
        (LIST.replace(".", ","), COLUMNS, "row 2: 4 fields under a header of 3"),
        (LIST.replace("Unión,Colón", '"Unión,Colón'), COLUMNS, "row 3: a quote is never closed"),
        (LIST.replace("viajes", "viaje"), COLUMNS, "no column 'viajes'. Did you mean 'viaje'"),
        (MATRIX.replace("30", "x"), {}, "row 3, column 4: 'x'"),
        (MATRIX.replace(",Colón\n", "\n"), {}, "has no zone beside or above it"),
        ("O/D,1,2\n1,0,5\n2,6,0\n" * 2, {}, "row 5: the origin '1' is on row 2 too"),
        (LIST, {}, "set `origin` and `destination`"),
        ("o,d,n\n1,2,3\n2,3,1\n3,1,2\n", {}, "set `origin` and `destination`"),
        ("\n\n", {}, "is empty"),
    ],
)
def test_faults_name_their_place(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr("gis_loader.trips.source.MAX_CELLS", 0)
    with pytest.raises(InputError, match="past 0"):
        read(tmp_path, MATRIX)
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(files.MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="past the limit"):
        read_file(tmp_path / "huge.csv")


@given(
    st.booleans(),
    st.integers(0, 80),
    st.integers(0, 30),
    st.binary(max_size=5) | st.from_regex(rb'[-0-9e.,;"\n]{1,9}', fullmatch=True),
)
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, as_list, at, cut, noise):
    raw = (LIST if as_list else MATRIX).encode()
    try:
        counts = read(
            tmp_path_factory.mktemp("mangled"), raw[:at] + noise + raw[at + cut :], **COLUMNS if as_list else {}
        )
        outcome = all(count > 0 for count in counts.values())
    except InputError as error:
        outcome = "trips.csv" in str(error)
    assert outcome
