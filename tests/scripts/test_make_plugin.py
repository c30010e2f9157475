"""The zip against the rules of QGIS's plugin repository."""

import ast
import configparser
import re
import subprocess
import sys
import zipfile
from pathlib import PurePosixPath

import pytest
from support.processes import ROOT

from pipeline import __version__

REQUIRED = ["name", "description", "about", "version", "author", "email", "repository", "tracker", "homepage"]
PLUGIN_SOURCES = sorted((ROOT / "qgis_plugin").glob("*.py"))


@pytest.fixture(scope="module")
def files(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_it_is_one_small_folder_of_text(plugin_zip, files):
    assert plugin_zip.stat().st_size < 25e6
    assert {PurePosixPath(name).parts[0] for name in files} == {"ciclovias_qgis"}
    assert [name for name in files if re.search(r"/\.|__pycache__|\.(sh|bat)$", name)] == ["ciclovias_qgis/.bandit"]
    assert all("\0" not in content.decode() for content in files.values())

    assert files["ciclovias_qgis/LICENSE"] == (ROOT / "LICENSE").read_bytes()
    for needed in ("__init__.py", "product/pipeline/cli.py", "product/sql/schema.sql", "product/pyproject.toml"):
        assert f"ciclovias_qgis/{needed}" in files


def test_the_metadata_is_complete(files):
    parser = configparser.ConfigParser()
    parser.read_string(files["ciclovias_qgis/metadata.txt"].decode())
    metadata = parser["general"]

    assert [key for key in REQUIRED if not metadata.get(key) or "$" in metadata[key]] == []
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert (metadata["version"], metadata["hasProcessingProvider"]) == (__version__, "yes")
    assert "PostGIS" in metadata["about"]
    assert f"ciclovias_qgis/{metadata['icon']}" in files


@pytest.mark.slow
def test_bandit_finds_nothing_of_medium_severity_or_above(plugin_zip, tmp_path):
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(tmp_path)
    command = [sys.executable, "-m", "bandit", "--recursive", "--severity-level=medium", "--quiet", tmp_path]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stdout


def test_the_plugin_is_python_3_8_and_imports_only_qgis_and_the_standard_library():
    imported = set()
    for path in PLUGIN_SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 8))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)

    # `processing` is a part of QGIS.
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"qgis", "processing"}


def test_enums_are_scoped_as_qt_6_requires():
    # A capital after a class is an enum or a nested class. The one must go on to a member, and the other be called.
    unscoped = re.compile(r"\b(?:Qt|Q[A-Z]\w+|Qgs\w+)\.[A-Z]\w+\b(?![.(])")
    assert unscoped.findall("Qt.LeftButton, Qt.MouseButton.LeftButton") == ["Qt.LeftButton"]

    found = {name for path in PLUGIN_SOURCES for name in unscoped.findall(path.read_text(encoding="utf-8"))}
    # This one is the enum itself.
    assert found == {"QgsProcessing.SourceType"}
