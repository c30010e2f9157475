"""The shipped catalogues against the messages in the code, and the code against messages that it forgot to mark."""

import ast
import re
import symtable
from functools import cache
from string import Formatter

import pytest

from translation import catalogues, extraction
from translation.extraction import CHECKOUT, DOMAINS, forms_of, read_catalogue, untranslated

english_messages = cache(extraction.english_messages)
TRANSLATED = catalogues.languages()[1:]
SOURCES = [
    path
    for folders in extraction.SOURCE_FOLDERS.values()
    for folder in folders
    for path in sorted((CHECKOUT / folder).rglob("*.py"))
]
MARKERS = {"_", "N_", "ngettext"}
SHOWN_TO_USERS = {"InputError", "InstanceError", "ServerError", "StudyError", "BadParameter", "say", "show", "warn"}


def entries(catalogue):
    return {(message.context, forms_of(message.id)) for message in catalogue if message.id}


def placeholders(text):
    return {(name, spec, conversion) for _, name, spec, conversion in Formatter().parse(text) if name is not None}


def called_name(node):
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def unmarked_text(node):
    """The literal words that an expression puts in a message without passing them through the catalogue."""
    if isinstance(node, ast.Constant):
        return (
            [node.value]
            if isinstance(node.value, str) and re.search(r"[A-Za-z]{2,} | [A-Za-z]{2,}", node.value)
            else []
        )
    if called_name(node) in MARKERS | {"command_line"}:
        return []
    return [text for child in ast.iter_child_nodes(node) for text in unmarked_text(child)]


def unmarked_messages(source):
    calls = [node for node in ast.walk(ast.parse(source)) if called_name(node) in SHOWN_TO_USERS]
    return [(call.lineno, text) for call in calls for argument in call.args for text in unmarked_text(argument)]


@pytest.mark.parametrize("domain", DOMAINS)
def test_spanish_has_every_message_and_no_other(domain):
    spanish = read_catalogue("es", domain)

    assert entries(spanish) == entries(english_messages(domain)), "Run `make translations`."
    assert [message.id for message in untranslated(spanish)] == []
    assert not spanish.obsolete


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("language", TRANSLATED)
def test_a_translation_has_the_placeholders_of_its_message(language, domain):
    for message in read_catalogue(language, domain):
        if not message.id or message.fuzzy:
            continue
        english = [placeholders(form) for form in forms_of(message.id)]
        # A language's singular may show a count that the English singular leaves out.
        required = set.intersection(*english)
        allowed = set.union(*english)
        for form in filter(None, forms_of(message.string)):
            assert required <= placeholders(form) <= allowed, message.id


def test_the_check_for_unmarked_messages_finds_them():
    source = """
raise InputError(f"{path} has no rows.")
say(_("Done.") + " Now open it.")
say(_("Read {file}.").format(file=row["file"] or "the table"))
show(f"  {_('Fine, then')}: {command_line('db stop')}")
"""
    assert unmarked_messages(source) == [(2, " has no rows."), (3, " Now open it."), (4, "the table")]


def test_errors_and_printed_lines_are_marked():
    found = {
        path.relative_to(CHECKOUT).as_posix(): unmarked_messages(path.read_text(encoding="utf-8")) for path in SOURCES
    }
    assert {place: texts for place, texts in found.items() if texts} == {}


def test_marks_hold_whole_literal_messages_and_are_not_evaluated_on_import():
    for path in SOURCES:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for call in (node for node in ast.walk(tree) if called_name(node) in MARKERS):
            assert not any(isinstance(text, ast.JoinedStr | ast.BinOp) for text in call.args[:2]), (path, call.lineno)

        constants = [node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)]
        for node in (node for constant in constants for node in ast.walk(constant)):
            assert called_name(node) not in {"_", "ngettext"}, f"{path}, line {node.lineno}: use N_ in a constant"


def test_no_function_that_translates_uses_the_underscore_as_a_variable():
    def shadowing(scope):
        if "_" in scope.get_identifiers():
            underscore = scope.lookup("_")
            if underscore.is_referenced() and (underscore.is_assigned() or underscore.is_parameter()):
                yield scope.get_name()
        for inner in scope.get_children():
            yield from shadowing(inner)

    for path in SOURCES:
        assert list(shadowing(symtable.symtable(path.read_text(encoding="utf-8"), str(path), "exec"))) == [], path
