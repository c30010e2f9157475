"""The terminal's catalogue against the messages that the code marks, and against GNU gettext's reading of it."""

import ast
import gettext
import shutil
import subprocess
from pathlib import Path
from string import Formatter

import pytest
from pipeline.words.terminal import catalogue

import pipeline

SOURCE = Path(pipeline.__file__).parent


def marked_messages():
    """The English forms of each marked message."""
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in {"_", "ngettext"}:
                yield [ast.literal_eval(form) for form in node.args[:2]]


def placeholders(message):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(message) if name is not None}


def test_every_marked_message_is_translated_with_the_same_placeholders():
    spanish = catalogue("es")
    messages = list(marked_messages())

    assert {forms[0] for forms in messages} == set(spanish)
    for forms in messages:
        assert list(map(placeholders, spanish[forms[0]])) == list(map(placeholders, forms)), forms


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="GNU gettext is not installed")
def test_the_catalogue_is_read_as_gettext_reads_it(tmp_path):
    subprocess.run(["msgfmt", "-o", tmp_path / "es.mo", SOURCE / "words" / "es.po"], check=True)
    with (tmp_path / "es.mo").open("rb") as file:
        compiled = gettext.GNUTranslations(file)

    for message, forms in catalogue("es").items():
        if len(forms) == 1:
            assert forms == [compiled.gettext(message)]
        else:
            assert forms == [compiled.ngettext(message, "", count) for count in (1, 2)]
