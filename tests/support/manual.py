"""The manual's pages, and the examples in them."""

import re
import shlex
import textwrap

from support.processes import ROOT

_FILES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = {path: path.read_text(encoding="utf-8") for path in _FILES}


def page(name):
    return PAGES[ROOT / "docs" / name]


def examples(text):
    """The language and the code of each example, in order."""
    found = re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)
    return [(language, textwrap.dedent(example)) for language, example in found]


def code(language, text):
    return [example for its_language, example in examples(text) if its_language == language]


def command_lines(example):
    """The words of each command in an example for the shell."""
    lines = [shlex.split(line, comments=True) for line in example.replace("\\\n", " ").splitlines()]
    return [words for words in lines if words]


def merged(settings, added):
    """A study's settings once a reader has put each added line under its heading."""
    result = dict(settings)
    for key, value in added.items():
        both_sections = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_sections else value
    return result
