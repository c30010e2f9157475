"""Real QGIS, which Debian installs for the system's Python."""

import json
import subprocess
from pathlib import Path

from support.processes import ROOT, need

PYTHON = "/usr/bin/python3"


def seen_in_qgis(outputs, scratch):
    """What open_in_qgis.py finds in an output folder. It leaves its pictures in `scratch`."""
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(scratch), "LANG": "C.UTF-8"}
    probe = [PYTHON, "-c", "import qgis.core"]
    need("QGIS", Path(PYTHON).exists() and subprocess.run(probe, env=environment, check=False).returncode == 0)

    command = [PYTHON, ROOT / "tests" / "support" / "open_in_qgis.py", outputs, scratch]
    result = subprocess.run(command, env=environment, check=False, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)
