"""Sphinx, with the manual's own configuration, on a manual of two pages."""

import importlib.util
import re
import subprocess
import sys

import pytest
from support.processes import ROOT, need

pytestmark = pytest.mark.slow


def build(folder, first_page):
    need("Sphinx, which `make docs` installs,", importlib.util.find_spec("sphinx"))
    (folder / "index.md").write_text(f"# Manual\n\n{first_page}\n")
    (folder / "other.md").write_text("# Other\n\n## A part\n")

    options = re.search(r"-m sphinx (.*) --doctree-dir", (ROOT / "Makefile").read_text())[1].split()
    command = [sys.executable, "-m", "sphinx", *options, "--conf-dir", "docs", folder, folder / "site"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)


def test_a_link_to_a_missing_page_heading_or_picture_fails_the_build(tmp_path):
    result = build(tmp_path, "[a](no-page.md) [b](other.md#no-heading) ![c](no-picture.png)")

    assert result.returncode == 1
    for missing in ("no-page", "no-heading", "no-picture"):
        assert missing in result.stderr


def test_the_site_loads_nothing_from_another_host(tmp_path):
    result = build(tmp_path, "[a](other.md#a-part)")
    assert result.returncode == 0, result.stderr

    html = (tmp_path / "site" / "index.html").read_text(encoding="utf-8")
    loaded = re.findall(r"<(?:link|script|img)\b[^>]*\b(?:href|src)=\"([^\"?]+)", html)
    assert loaded
    assert [file for file in loaded if not (tmp_path / "site" / file).is_file()] == []
    for style in (tmp_path / "site").rglob("*.css"):
        assert not re.search(r"(url\(|@import )['\"]?(https?:)?//", style.read_text(encoding="utf-8"))
