"""How the command is started and stopped, seen by small programs in its place."""

import json
import os
import sys

import pytest
from support.remote_qgis import RemoteQgis

pytestmark = pytest.mark.slow
RECORDER = """
import json, os, pathlib, sys
with pathlib.Path(__file__).with_name("calls").open("a") as calls:
    print(json.dumps([sys.argv[1:], dict(os.environ)]), file=calls)
print(json.dumps({"name": "town", "files": [], "has_postgis": False}))
"""
DEAF = """
import os, pathlib, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
pathlib.Path(__file__).with_name("pid").write_text(str(os.getpid()))
time.sleep(600)
"""


def command(folder, source):
    path = folder / "my command"
    path.write_text(f"#!{sys.executable}\n{source}")
    path.chmod(0o755)
    return {"CICLOVIAS_COMMAND": str(path)}


def load_stage(qgis, folder, *interference):
    return qgis.run("ciclovias:run", {"STUDY": folder / "town.toml", "STAGE": 1}, *interference)


def calls(folder):
    return [json.loads(line) for line in (folder / "calls").read_text().splitlines()]


def test_qgis_variables_stay_behind_and_postgis_is_installed_for_the_user(qgis, tmp_path):
    of_qgis = dict.fromkeys(["PYTHONPATH", "PYTHONHOME", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"], "/qgis/share")
    qgis.reset(command(tmp_path, RECORDER) | of_qgis | {"OSGEO4W_ROOT": "/qgis", "PATH": "/qgis/bin:/usr/bin"})
    qgis.set_option("CICLOVIAS_DATABASE_URL", "service=plans")
    assert load_stage(qgis, tmp_path)["succeeded"]

    _describe, (install, _), (_run, variables) = calls(tmp_path)
    assert install == ["db", "install", "--user"]
    assert of_qgis.keys() & variables.keys() == set()
    assert (variables["PATH"], variables["DATABASE_URL"]) == ("/usr/bin", "service=plans")


def test_a_command_that_will_not_stop_is_killed(qgis, tmp_path):
    qgis.reset(command(tmp_path, DEAF))
    assert not load_stage(qgis, tmp_path, tmp_path / "pid", "cancel")["succeeded"]

    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_crash_and_a_missing_command_are_explained(qgis, tmp_path):
    qgis.reset(command(tmp_path, "raise SystemExit('Out of luck')"))
    assert load_stage(qgis, tmp_path)["errors"] == ["ciclovias ended unexpectedly, with the code 1.\nOut of luck"]

    qgis.reset({"CICLOVIAS_COMMAND": str(tmp_path / "absent")})
    assert "CICLOVIAS_COMMAND is" in load_stage(qgis, tmp_path)["errors"][0]


def test_a_spanish_qgis_has_the_plugin_and_the_command_speak_spanish(profile, tmp_path):
    with RemoteQgis(profile, "es_UY") as qgis:
        qgis.reset(command(tmp_path, RECORDER))
        load_stage(qgis, tmp_path)
        assert qgis.algorithm_names()["ciclovias:run"] == "Ejecutar un estudio"
    assert calls(tmp_path)[0][1]["CICLOVIAS_LANGUAGE"] == "es"
