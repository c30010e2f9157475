import json

import pytest
from support.drawn_lines import drawn
from support.processes import succeed
from support.towns import line, write_layer


@pytest.mark.slow
def test_a_path_through_a_park(fork):
    fork.trips(("B", "C", 10))
    path = line((400, 0), (0, 400))
    assert fork.run(plan="budgets_km = [0]", more=drawn(fork, "existing", path)).objective() == 12_000
    write_layer(fork.folder / "idea.shp", [path])
    result = json.loads(succeed("evaluate", fork.file, fork.folder / "idea.shp", "--off-street", "--json").stdout)
    assert (result["drawn"]["objective"], len(fork.lengths())) == (pytest.approx(5657, abs=1), 8)
    summary = fork.run(more=drawn(fork, "existing", path, more="off_street = true")).summary()
    assert (fork.objective(), summary["network"]["existing_unmatched_m"]) == (pytest.approx(5657, abs=1), 0)
