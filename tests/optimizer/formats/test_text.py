import pytest
from support.instance_files import TEXT, saved
from support.oracle import random_instance

from optimizer import InstanceError, read_instance, solve, write_instance
from translation import set_language


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("á", "a").lower(),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("\n", "\r").replace(" ", "\t"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        "Red de 2016\n\n" + TEXT.replace("\n", "\n \n").replace(".", ",").upper(),
    ],
)
def test_text_as_people_save_it(tmp_path, content):
    plan = solve(read_instance(saved(tmp_path, content)))
    assert (plan.objective, plan.built) == (4 * (10 + 5), (1, 2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 10 20 10 1 2", "1 10 x 10 1 2", "line 3: a cost or length is 'x'"),
        ("1 10 20 10 1 2", "1 10 nan 10 1 2", "line 3"),
        ("1 10 20 10 1 2", "1 10 1,200 10 1 2", "line 3: .* ambiguous"),
        ("1 10 20 10 1 2", "1 10 20 10 1 9", "line 3: a node is 9"),
        ("2 10 20", "1 10 20", "line 4: the arc id 1 is used twice"),
        ("Aristas 4", "Aristas 5", "line 7: row 5 of the 5"),
        ("Aristas 4", "Aristas 3", "line 6: expected 'Viajes"),
        ("Nodos 3", "Nodos 1000000000", "line 1: .* to 5,000,000"),
        ("2.5 2 3", "2.5 3 2", "line 8: no route leads from node 1 to node 3"),
        ("MaxLargo 20\n", "", "line 9: the file ends here"),
    ],
)
def test_a_broken_file_gets_its_line(tmp_path, old, new, message):
    with pytest.raises(InstanceError, match=message):
        read_instance(saved(tmp_path, TEXT.replace(old, new)))


@pytest.mark.parametrize("seed", range(4))
def test_text_goes_there_and_back(tmp_path, seed):
    instance = random_instance(seed)
    write_instance(instance, tmp_path / "copy.txt")
    copy = read_instance(tmp_path / "copy.txt")
    for name in ("tail", "head", "length", "cost_on", "cost_off", "origin", "destination", "trips"):
        assert list(getattr(copy, name)) == list(getattr(instance, name))
    assert copy.budget == instance.budget


def test_a_fault_and_its_field_are_told_in_spanish(tmp_path):
    set_language("es")
    with pytest.raises(InstanceError, match=r"línea 1: la cantidad es 1000000000\. .* de 0 a 5\.000\.000"):
        read_instance(saved(tmp_path, TEXT.replace("Nodos 3", "Nodos 1000000000")))


def test_braces_in_a_file_are_quoted_as_they_are(tmp_path):
    with pytest.raises(InstanceError, match=r"line 3: a cost or length is '\{x\}'"):
        read_instance(saved(tmp_path, TEXT.replace("1 10 20 10 1 2", "1 10 {x} 10 1 2")))
