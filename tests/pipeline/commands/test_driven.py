import json
import os
import subprocess

import pytest
from support.processes import start

pytestmark = pytest.mark.slow
NEVER_SPLITS = """
import time, pipeline.stages.split
def split(*_):
    while True: time.sleep(0.05)
pipeline.stages.split.split = split
"""


def start_driven(*arguments, **options):
    return start(*arguments, stdin=subprocess.PIPE, env=os.environ | {"CICLOVIAS_DRIVEN": "1"}, **options)


def records(process):
    return (json.loads(line[1:]) for line in process.stderr if line.startswith("\x1e"))


# Windows has no pthread_kill.
@pytest.mark.parametrize("system", ["", "import signal; vars(signal).pop('pthread_kill', None)"])
def test_closing_the_input_stops_a_run_and_keeps_the_finished_stages(fork, system):
    with start_driven("run", fork.file, "--out", fork.out, prelude=NEVER_SPLITS + system) as process:
        next(record for record in records(process) if record.get("stage") == "split")
        process.stdin.close()
        assert process.wait() == 130

    stale = fork.stale()
    assert "load" not in stale and "split" in stale


def test_a_mistake_is_sent_as_a_record(tmp_path):
    with start_driven("describe", tmp_path / "absent.toml") as process:
        (record,) = records(process)
        assert process.wait() == 1
    assert "absent.toml" in record["error"]
