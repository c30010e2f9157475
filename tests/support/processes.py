"""The command as a user runs it."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def new_home():
    """A folder that the server's account can reach when the tests run as root."""
    folder = Path(tempfile.mkdtemp(prefix="ciclovias-test-"))
    folder.chmod(0o755)
    return folder


def start(*arguments, prelude="", **options):
    """`prelude` is Python that runs first, to bring about a fault at an exact point."""
    program = f"{prelude}\nfrom pipeline.cli import main\nmain()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8", **options)


def finish(process):
    output, errors = process.communicate(timeout=900)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def succeed(*arguments, **options):
    result = finish(start(*arguments, **options))
    assert result.returncode == 0, result.stderr
    return result


def message_of(result):
    assert result.returncode == 1 and "Traceback" not in result.stderr, result.stderr
    assert result.stderr.count("Error: ") == 1
    return result.stderr


def fail(*arguments, **options):
    return message_of(finish(start(*arguments, **options)))


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def check_plan(real_data, *arguments, checker="check_plan.py"):
    """The verdict of the independent checker that lies beside the real data."""
    checker = real_data.parent / "tools" / checker
    if not checker.exists():
        pytest.skip("the checker is not beside the real data")
    return subprocess.run(
        [sys.executable, checker, *arguments], capture_output=True, text=True, check=False
    ).stdout.strip()


def need(what, found):
    """CI installs everything, so there a missing program is a failure."""
    assert found or not os.environ.get("CI"), f"{what} is not installed"
    if not found:
        pytest.skip(f"{what} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
