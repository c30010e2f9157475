import json

import pytest
from support.processes import succeed


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_the_demo(tmp_path):
    result = succeed("demo", cwd=tmp_path)
    assert "generated" in result.stderr and "of the saving that any plan on this budget could" in result.stdout
    summary = json.loads((tmp_path / "out" / "demo" / "summary.json").read_text())
    objectives = [plan["objective"] for plan in summary["plans"]]
    assert (
        objectives == sorted(objectives, reverse=True) and summary["trips"]["routed"] > 0.9 * summary["trips"]["read"]
    )
    assert summary["warnings"] == []
    assert succeed("demo", cwd=tmp_path).stderr.count("fresh") == 5
