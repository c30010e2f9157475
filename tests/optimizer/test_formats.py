import re
import shutil
import subprocess

import highspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.oracle import brute_force, random_instance

from optimizer import InstanceError, read_instance, solve, write_instance

TEXT = """Nodos 3
Aristas 4
1 10 20 10 1 2
2 10 20 10 2 1
3 2.5 5 2.5 2 3
4 2.5 5 2.5 3 2
Viajes 1
1 4 1 3
Parámetros
MaxLargo 20
"""
# Zone 3 is a free short cut from 4 to 5, which routes may not take.
NET = """<NUMBER OF ZONES> 3
<NUMBER OF NODES> 5
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 7
<END OF METADATA>
~\tInit node\tTerm node\tCapacity\tLength (ft)\t;
1 4 9 1 ;
4 1 9 1 ;
4 3 9 0 ;
3 5 9 0 ;
4 5 7 10 ;
4 5 1 12 ;
5 2 9 0 ;
"""
TRIPS = "<TOTAL OD FLOW> 3\n<END OF METADATA>\nOrigin 1\n 1 : 0.0; 2 : 3.0;\n"


def saved(folder, content, name="instance.txt"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.fixture
def net(tmp_path):
    saved(tmp_path, TRIPS, "town_trips.tntp")
    return saved(tmp_path, NET, "town_net.tntp")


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


def test_tntp_routes_do_not_cross_zones(net):
    assert solve(read_instance(net), budget=0).objective == 3 * 2 * 11
    assert solve(read_instance(net, penalty=3), budget=10).objective == 3 * (3 + 10)
    assert solve(read_instance(net, length_column="capacity"), budget="100%").objective == 3 * (9 + 1 + 9)


def test_tntp_faults(net):
    with pytest.raises(InstanceError, match="Choose one of: capacity, length"):
        read_instance(net, length_column="speed")
    with pytest.raises(InstanceError, match=r"line 1: the trips add up to 3\.00, not 30\.00"):
        read_instance(net, trips=saved(net.parent, TRIPS.replace("> 3", "> 30"), "cut.tntp"))
    with pytest.raises(InstanceError, match="line 4: 7 links are declared but 6 follow"):
        read_instance(saved(net.parent, NET.replace("4 3 9 0 ;\n", ""), net.name))


def test_conversion_to_text_keeps_zones_closed_or_refuses(net, tmp_path):
    write_instance(read_instance(net, one_way=True).with_budget(0), tmp_path / "split.txt")
    assert solve(read_instance(tmp_path / "split.txt", one_way=True)).objective == 66
    with pytest.raises(InstanceError, match="connectors are built together"):
        write_instance(read_instance(net).with_budget(0), tmp_path / "split.txt")


@pytest.mark.parametrize("seed", range(4))
def test_text_goes_there_and_back(tmp_path, seed):
    instance = random_instance(seed)
    write_instance(instance, tmp_path / "copy.txt")
    copy = read_instance(tmp_path / "copy.txt")
    for name in ("tail", "head", "length", "cost_on", "cost_off", "origin", "destination", "trips"):
        assert list(getattr(copy, name)) == list(getattr(instance, name))
    assert copy.budget == instance.budget


def glpk_optimum(instance, folder, jump_penalty):
    if not shutil.which("glpsol"):
        pytest.skip("glpsol (glpk-utils) is not installed")
    write_instance(instance, folder / "case.dat", jump_penalty=jump_penalty)
    command = ["glpsol", "--model", "ciclovias.mod", "--data", "case.dat", "--output", "result.txt"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    result = (folder / "result.txt").read_text()
    assert "INTEGER OPTIMAL" in result
    return float(re.search(r"cost = (\S+)", result)[1])


@pytest.mark.parametrize("seed", range(10))
def test_glpk_reaches_the_optimum_of_exact(tmp_path, seed):
    instance, jump_penalty = random_instance(seed, nodes=8, extra=5, fixed=seed > 5), 4 * (seed % 2)
    optimum = solve(instance, method="exact", iterations=1, jump_penalty=jump_penalty).objective
    assert glpk_optimum(instance, tmp_path, jump_penalty) == pytest.approx(optimum)


def test_glpk_builds_a_zones_connectors_together(net, tmp_path):
    # One metre would do for the connector alone; with its reverse it takes two.
    assert [glpk_optimum(read_instance(net).with_budget(budget), tmp_path, 0) for budget in (1, 2)] == [66, 63]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("seed", range(6))
def test_solver_files_hold_the_optimum(tmp_path, suffix, seed):
    instance, jump_penalty, highs = random_instance(seed, extra=2, fixed=seed > 3), 4 * (seed % 2), highspy.Highs()
    write_instance(instance, tmp_path / f"case{suffix}", jump_penalty=jump_penalty)
    highs.silent()
    highs.readModel(str(tmp_path / f"case{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(brute_force(instance, jump_penalty))


@given(
    st.sampled_from([TEXT, NET, TRIPS]),
    st.integers(0, 150),
    st.integers(0, 8),
    st.binary(max_size=4) | st.from_regex(rb"[-0-9e.,;: \n]{1,9}", fullmatch=True),
)
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, victim, at, cut, noise):
    folder = tmp_path_factory.mktemp("mangled")
    for name, text in {"a.txt": TEXT, "a_net.tntp": NET, "a_trips.tntp": TRIPS}.items():
        raw = text.encode()
        saved(folder, raw[:at] + noise + raw[at + cut :] if text is victim else raw, name)
    try:
        outcome = len(read_instance(folder / ("a.txt" if victim is TEXT else "a_net.tntp")).tail) in {4, 7}
    except InstanceError as error:
        outcome = str(folder) in str(error)
    assert outcome


def sparse_ids(folder, trips):
    links = "".join(f"{a} {b} 1 5 ;\n" for a, b in ((70, 2146236900), (2146236900, 70)))
    (folder / "x_net.tntp").write_text(f"<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 2\n{links}")
    (folder / "x_trips.tntp").write_text(f"Origin 70\n{trips}")
    return read_instance(folder / "x_net.tntp")


def test_tntp_nodes_may_keep_their_models_ids(tmp_path):
    instance = sparse_ids(tmp_path, "2146236900 : 3;")
    assert (list(instance.node_ids), solve(instance, budget=0).objective) == ([70, 2146236900], 3 * 2 * 5)
    with pytest.raises(InstanceError, match="line 2: the net file has no node 71"):
        sparse_ids(tmp_path, "71 : 3;")
    with pytest.raises(InstanceError, match="holds no trips"):
        sparse_ids(tmp_path, "2146236900 : 0;")
