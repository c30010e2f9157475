import ctypes
import threading
import winreg
from ctypes import wintypes

import pytest

from pipeline.system import windows, windows_calls


def access_list(path):
    """Who may use a file, as Windows itself reports it."""
    security = ctypes.WinDLL("advapi32")
    only_the_list = 4
    descriptor = ctypes.create_string_buffer(4096)
    assert security.GetFileSecurityW(str(path), only_the_list, descriptor, 4096, ctypes.byref(wintypes.DWORD()))

    text = wintypes.LPWSTR()
    convert = security.ConvertSecurityDescriptorToStringSecurityDescriptorW
    assert convert(descriptor, 1, only_the_list, ctypes.byref(text), None)
    return text.value


def test_a_private_folder_lets_no_other_user_in(tmp_path):
    folder = tmp_path / "server"
    assert windows.make_private(folder, None)

    entries = access_list(folder).split("(")[1:]
    allowed = {entry.rstrip(")").split(";")[-1] for entry in entries}
    # Wine keeps the list as the folder's mode, and reports the system's own account with the user's.
    assert allowed - {"SY"} == {windows_calls.user_id()}


def test_names_that_no_file_can_have():
    names = ["Plan: 2030", "¿Dónde?", "etc.", "aux", "CON.old", "Concepción", "Plan 2.0"]
    assert list(filter(windows.is_file_name, names)) == ["Concepción", "Plan 2.0"]


def test_only_open_files_are_held(tmp_path):
    shown = tmp_path / "shown.csv"
    closed = tmp_path / "closed.csv"
    closed.touch()
    with shown.open("wb"):
        assert windows.held_open([shown, closed, tmp_path / "missing.csv"]) == [shown]
    assert windows.held_open([shown, closed]) == []


def test_a_rename_waits_for_a_scanner_but_not_for_ever(tmp_path):
    file = tmp_path / "new.csv"
    scanner = file.open("wb")
    with pytest.raises(PermissionError):
        windows.rename(file, tmp_path / "placed.csv")

    threading.Timer(0.2, scanner.close).start()
    windows.rename(file, tmp_path / "placed.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["placed.csv"]


def test_postgresql_is_found_in_program_files_and_by_the_registry(tmp_path, monkeypatch):
    usual = tmp_path / "Archivos de programa" / "PostgreSQL" / "17" / "bin"
    usual.mkdir(parents=True)
    monkeypatch.setenv("ProgramFiles", str(usual.parents[2]))
    monkeypatch.delenv("ProgramW6432", raising=False)

    # The user's part of the registry stands in for the machine's, which a test must not change.
    user = winreg.HKEY_CURRENT_USER
    installations = r"Software\ciclovias-test"
    monkeypatch.setattr(winreg, "HKEY_LOCAL_MACHINE", user)
    monkeypatch.setattr(windows, "_INSTALLATIONS_KEY", installations)
    with winreg.CreateKey(user, rf"{installations}\postgresql-x64-16") as key:
        winreg.SetValueEx(key, "Base Directory", 0, winreg.REG_SZ, str(tmp_path / "elsewhere"))

    try:
        assert windows.postgres_folders() == [usual, tmp_path / "elsewhere" / "bin"]
    finally:
        winreg.DeleteKey(user, rf"{installations}\postgresql-x64-16")
        winreg.DeleteKey(user, installations)
