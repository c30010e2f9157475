"""The install, with real venv and pip, of a small product that needs no download."""

import shutil

import pytest
from support.remote_qgis import RemoteQgis

pytestmark = pytest.mark.slow
BACKEND = """
import os, pathlib, time, zipfile

def build_wheel(folder, *_, **__):
    if os.environ.get("STALL"):
        pathlib.Path(os.environ["STALL"]).touch()
        time.sleep(600)
    name = "ciclovias-1-py3-none-any.whl"
    with zipfile.ZipFile(pathlib.Path(folder, name), "w") as wheel:
        wheel.write("main.py", "pipeline/__main__.py")
        wheel.writestr("pipeline/cli.py", "")
        wheel.writestr("ciclovias-1.dist-info/METADATA", "Metadata-Version: 2.1\\nName: ciclovias\\nVersion: 1\\n")
        wheel.writestr("ciclovias-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n")
        wheel.writestr("ciclovias-1.dist-info/RECORD", "")
    return name
"""
MAIN = """
import sys
print("{release} in", sys.prefix, file=sys.stderr)
print('{{"name": "town", "files": [], "has_postgis": true}}')
"""


def carry(profile, release, backend=BACKEND):
    product = profile.plugins / "ciclovias_qgis" / "product"
    shutil.rmtree(product)
    product.mkdir()
    (product / "pyproject.toml").write_text('[build-system]\nrequires = []\nbuild-backend = "b"\nbackend-path = ["."]')
    (product / "b.py").write_text(backend)
    (product / "main.py").write_text(MAIN.format(release=release))
    (product / "constraints.txt").touch()


def use(qgis, *interference, **variables):
    qgis.reset({"CICLOVIAS_COMMAND": "", "PIP_NO_INDEX": "1", **variables})
    return qgis.run("ciclovias:run", {"STUDY": "town.toml", "STAGE": 1}, *interference)


def test_an_install_is_whole_or_absent_and_a_newer_plugin_replaces_it(profile, tmp_path):
    home = profile.folder / "data" / "ciclovias-qgis"

    carry(profile, "first")
    with RemoteQgis(profile) as qgis:
        assert not use(qgis, tmp_path / "stalled", "cancel", STALL=tmp_path / "stalled")["succeeded"]
        assert list(home.iterdir()) == []

        # This is what a power cut would leave.
        (home / "env-unfinished" / "bin").mkdir(parents=True)
        seen = use(qgis)
        (first,) = home.iterdir()
        assert f"first in {first}" in seen["log"]
        assert use(qgis)["texts"] == []

    carry(profile, "broken", backend="raise SystemExit('No wheel today')")
    with RemoteQgis(profile) as qgis:
        assert "could not be installed" in use(qgis)["errors"][0]
        assert list(home.iterdir()) == [first]

    carry(profile, "second")
    with RemoteQgis(profile) as qgis:
        seen = use(qgis)
    (second,) = home.iterdir()
    assert second != first and f"second in {second}" in seen["log"]
