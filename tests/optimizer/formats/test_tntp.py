import pytest
from support.instance_files import NET, TRIPS, saved

from optimizer import InstanceError, read_instance, solve, write_instance


def sparse_ids(folder, trips):
    links = "".join(f"{a} {b} 1 5 ;\n" for a, b in ((70, 2146236900), (2146236900, 70)))
    (folder / "x_net.tntp").write_text(f"<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 2\n{links}")
    (folder / "x_trips.tntp").write_text(f"Origin 70\n{trips}")
    return read_instance(folder / "x_net.tntp")


def test_tntp_routes_do_not_cross_zones(tntp_net):
    assert solve(read_instance(tntp_net), budget=0).objective == 3 * 2 * 11
    assert solve(read_instance(tntp_net, penalty=3), budget=10).objective == 3 * (3 + 10)
    assert solve(read_instance(tntp_net, length_column="capacity"), budget="100%").objective == 3 * (9 + 1 + 9)


def test_tntp_faults(tntp_net):
    with pytest.raises(InstanceError, match="Choose one of: capacity, length"):
        read_instance(tntp_net, length_column="speed")
    with pytest.raises(InstanceError, match=r"line 1: the trips add up to 3\.00, not 30\.00"):
        read_instance(tntp_net, trips=saved(tntp_net.parent, TRIPS.replace("> 3", "> 30"), "cut.tntp"))
    with pytest.raises(InstanceError, match="line 4: 7 links are declared but 6 follow"):
        read_instance(saved(tntp_net.parent, NET.replace("4 3 9 0 ;\n", ""), tntp_net.name))


def test_conversion_to_text_keeps_zones_closed_or_refuses(tntp_net, tmp_path):
    write_instance(read_instance(tntp_net, one_way=True).with_budget(0), tmp_path / "split.txt")
    assert solve(read_instance(tmp_path / "split.txt", one_way=True)).objective == 66
    with pytest.raises(InstanceError, match="its reverse are built together"):
        write_instance(read_instance(tntp_net).with_budget(0), tmp_path / "split.txt")


def test_tntp_nodes_may_keep_their_models_ids(tmp_path):
    instance = sparse_ids(tmp_path, "2146236900 : 3;")
    assert (list(instance.node_ids), solve(instance, budget=0).objective) == ([70, 2146236900], 3 * 2 * 5)
    with pytest.raises(InstanceError, match="line 2: the net file has no node 71"):
        sparse_ids(tmp_path, "71 : 3;")
    with pytest.raises(InstanceError, match="holds no trips"):
        sparse_ids(tmp_path, "2146236900 : 0;")
