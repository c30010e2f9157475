"""Which package manager is tried. Every program on PATH is a stand-in that notes how it was called."""

import os
import sys
import tempfile

import pytest

from pipeline.database.installing import for_machine

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither apt nor Homebrew")


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """The file of calls, on a machine where apt and sudo fail, and PostGIS never appears."""
    file = tmp_path / "calls"
    for name in ("apt-get", "env", "id", "rm", "sh", "sudo"):
        program = tmp_path / name
        program.write_text(f'#!/bin/sh\necho "{name} $*" >>"{file}"\necho "{name} failed"\nexit 1\n', encoding="utf-8")
        program.chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(for_machine, "installations", dict)
    return file


def test_a_user_with_no_rights_is_not_asked_for_a_password(calls, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)

    assert not for_machine.install()
    assert calls.read_text(encoding="utf-8").splitlines() == ["sudo -n true", "id -Gn"]


def test_a_failed_install_keeps_its_log_and_removes_its_setting(calls, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(os, "geteuid", lambda: 0)

    assert not for_machine.install()
    (log,) = tmp_path.glob("ciclovias-install-*.log")
    assert f"{log} says why" in capsys.readouterr().err
    assert "env failed" in log.read_text(encoding="utf-8")
    assert calls.read_text(encoding="utf-8").splitlines()[-1].startswith("rm -f /etc/postgresql-common/")
