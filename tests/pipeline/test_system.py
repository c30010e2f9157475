"""What every system must offer alike. `make test-windows` runs these on Windows Python too."""

import os
import subprocess
import sys

import psutil
from filelock import lock_descriptor, unlock_descriptor
from support.processes import ROOT, wait_until

from pipeline import system

SHARE_A_LOCK = """
import os, pathlib, sys
from pipeline import system
system.share_lock(system.open_lock_file(pathlib.Path(sys.argv[1])))
print(os.getpid(), flush=True)
sys.stdin.read()
"""


def test_a_shared_lock_lasts_until_its_last_holder_is_gone(tmp_path):
    file = tmp_path / "users.lock"
    command = [sys.executable, "-c", SHARE_A_LOCK, file]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        holder = psutil.Process(int(other.stdout.readline()))
        mine = system.open_lock_file(file)
        system.share_lock(mine)
        unlock_descriptor(mine)
        assert not lock_descriptor(mine, blocking=False)

        holder.kill()
        wait_until(lambda: lock_descriptor(mine, blocking=False))
        os.close(mine)


def test_a_rename_replaces_a_file(tmp_path):
    old = tmp_path / "año viejo.txt"
    new = tmp_path / "Łódź.txt"
    old.write_bytes(b"old")
    new.write_bytes(b"new")

    system.rename(new, old)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_a_suggested_command_can_be_pasted_into_the_shell(tmp_path):
    script = tmp_path / "arguments.py"
    script.write_text("import sys; print(ascii(sys.argv[1:]))", encoding="ascii")
    words = [str(tmp_path / "Mis estudios" / "R&D (año 2).toml"), "--out", "plain"]

    command = system.quote_command([sys.executable, str(script), *words])
    pasted = subprocess.run(command, shell=True, capture_output=True, text=True, check=True)  # noqa: S602
    assert pasted.stdout.strip() == ascii(words)
