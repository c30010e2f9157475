"""Small instances in the optimiser's file formats."""

import pytest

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
def tntp_net(tmp_path):
    saved(tmp_path, TRIPS, "town_trips.tntp")
    return saved(tmp_path, NET, "town_net.tntp")
