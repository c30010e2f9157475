"""Real QGIS with the plugin installed from its zip. It is Debian's, or that of the prefix in CICLOVIAS_TEST_QGIS."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import pytest

from support.processes import ROOT, need

PREFIX = Path(os.environ.get("CICLOVIAS_TEST_QGIS", "/usr"))
# The plugin passes no PYTHONPATH on, so the command names this checkout itself.
COMMAND = shlex.join(["env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "pipeline"])


def program(name):
    """Debian's `qgis` and `qgis_process` are scripts around the programs."""
    found = [path for path in (PREFIX / "bin" / f"{name}.bin", PREFIX / "bin" / name) if path.exists()]
    need(name, found and (PREFIX / "share" / "qgis" / "python").exists())
    return found[0]


class Profile:
    """A user's QGIS settings and plugins, in a folder of their own."""

    def __init__(self, folder, plugin_zip):
        self.folder = folder
        self.default = folder / "profiles" / "default"
        self.plugins = self.default / "python" / "plugins"
        with zipfile.ZipFile(plugin_zip) as archive:
            archive.extractall(self.plugins)

        (self.default / "QGIS").mkdir()
        settings = "[PythonPlugins]\nciclovias_qgis=true\nprocessing=true\n"
        # QGIS would otherwise ask the internet for news and for new versions.
        settings += "[qgis]\ncheckVersion=false\n[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
        settings += "httpsfeedqgisorg\\disabled=true\n"
        settings += "[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
        settings += "plugin_installer\\checkOnStart=false\n[plugin-manager]\nautomatically-check-for-updates=false\n"
        (self.default / "QGIS" / "QGIS3.ini").write_text(settings)

    def variables(self):
        own = PREFIX / "share" / "qgis" / "python"
        variables = {name: value for name, value in os.environ.items() if not name.startswith(("GDAL_", "PROJ_"))}
        variables |= {
            "CICLOVIAS_COMMAND": COMMAND,
            "PATH": f"{PREFIX / 'bin'}:{os.environ['PATH']}",
            "PYTHONPATH": f"{own}:{own / 'plugins'}",
            "QGIS_CUSTOM_CONFIG_PATH": str(self.folder),
            "QGIS_PREFIX_PATH": str(PREFIX),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_CONFIG_HOME": str(self.folder / "config"),
            "XDG_DATA_HOME": str(self.folder / "data"),
            "XDG_CACHE_HOME": str(self.folder / "cache"),
        }
        if (PREFIX / "conda-meta").exists():
            variables |= {"GDAL_DATA": str(PREFIX / "share" / "gdal"), "PROJ_DATA": str(PREFIX / "share" / "proj")}
        return variables


class RemoteQgis:
    """Its methods are the functions of support/qgis_side.py."""

    def __init__(self, profile, locale="en"):
        program("qgis_process")
        command = [PREFIX / "bin" / "python3", Path(__file__).with_name("qgis_side.py"), profile.plugins, locale]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, env=profile.variables(), stdin=pipe, stdout=pipe, text=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def __getattr__(self, function):
        return partial(self._call, function)

    def _call(self, function, /, *arguments, **options):
        self._process.stdin.write(json.dumps([function, arguments, options], default=str) + "\n")
        self._process.stdin.flush()
        answer = json.loads(self._process.stdout.readline() or '{"fault": "QGIS has crashed"}')
        assert "fault" not in answer, answer["fault"]
        return answer["result"]


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    path = tmp_path_factory.mktemp("dist") / "ciclovias_qgis.zip"
    subprocess.run([sys.executable, "-m", "scripts.make_plugin", "--out", path], cwd=ROOT, check=True)
    return path


@pytest.fixture
def profile(tmp_path_factory, plugin_zip):
    return Profile(tmp_path_factory.mktemp("qgis"), plugin_zip)


@pytest.fixture(scope="module")
def running_qgis(tmp_path_factory, plugin_zip, database):  # noqa: ARG001
    with RemoteQgis(Profile(tmp_path_factory.mktemp("qgis"), plugin_zip)) as remote:
        yield remote


@pytest.fixture
def qgis(running_qgis):
    """QGIS with an empty project."""
    running_qgis.reset({})
    return running_qgis


def through_the_window(profile, folder, **asked):
    """Start QGIS's real window under Xvfb, and give what support/window_pass.py saw there."""
    need("Xvfb", shutil.which("xvfb-run"))
    (folder / "asked.json").write_text(json.dumps({"folder": folder, **asked}, default=str))
    variables = profile.variables() | {"WINDOW_PASS": str(folder / "asked.json"), "QT_QPA_PLATFORM": "xcb"}

    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x860x24"]
    options = ["--nologo", "--noversioncheck", "--lang", "en", "--profiles-path", profile.folder]
    script = Path(__file__).with_name("window_pass.py")
    subprocess.run([*screen, program("qgis"), *options, "--code", script], env=variables, timeout=1800, check=True)
    return json.loads((folder / "seen.json").read_text())
