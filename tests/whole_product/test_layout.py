"""The tests mirror the modules, so that one finds a file's tests by its name."""

from pathlib import Path

from support.processes import ROOT

TESTS = ROOT / "tests"


def names_something(test_file):
    """Whether a/test_b.py, as a path below tests/, stands for a module a/b.py or a folder a/b."""
    subject = ROOT / test_file.with_name(test_file.stem.removeprefix("test_"))
    return subject.with_suffix(".py").is_file() or subject.is_dir()


def test_every_test_file_names_a_module():
    files = [path.relative_to(TESTS) for path in TESTS.rglob("test_*.py")]
    mirroring = [path for path in files if path.parts[0] != "whole_product"]

    assert Path("pipeline/stages/test_split.py") in mirroring
    assert [path for path in mirroring if not names_something(path)] == []


def test_a_misplaced_file_would_be_noticed():
    assert not names_something(Path("pipeline/test_split.py"))
