"""Words the faults that TOML's parser and pydantic find in a study file, in the user's language."""

import re
from pathlib import Path
from typing import NamedTuple, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gis_loader.values import one_of, suggestion
from pipeline.study.settings import Section, Study
from pipeline.words import N_, _

_POSITION = re.compile(r"(?P<cause>.*) \(at (?:line (?P<line>\d+), column (?P<column>\d+)|end of document)\)")
# The parser's common complaints, by how they start. Any other is quoted as it comes.
_SYNTAX_CAUSES = {
    "Invalid value": N_("a value is missing, or is not understood"),
    "Invalid statement": N_("a line is no setting, heading or comment"),
    "Expected newline": N_("something more follows a value"),
    "Expected '='": N_("a key is not followed by ="),
    "Expected ']": N_("a heading's brackets are not closed"),
    "Cannot overwrite": N_("a key is given twice"),
    "Cannot declare": N_("a section is given twice"),
    "Unclosed array": N_("a list lacks a comma or its closing bracket"),
    "Unclosed inline table": N_("a table in braces lacks a comma or its closing brace"),
    r"Illegal character '\n'": N_("a quote is never closed"),
    "Unterminated string": N_("a quote is never closed"),
    "Unescaped": N_("a text has a single backslash"),
}

# What a value should be, by pydantic's name for the fault. The placeholders are pydantic's too.
_NUMBER = N_("it should be a number, with no quotes")
_WHOLE_NUMBER = N_("it should be a whole number, with no quotes")
_TRUE_OR_FALSE = N_("it should be true or false")
_LIST = N_("it should be a list, in square brackets")
_SECTION = N_("it should be a section, with its settings under one heading in single brackets")
_VALUE_CAUSES = {
    "float_type": _NUMBER,
    "float_parsing": _NUMBER,
    "int_type": _WHOLE_NUMBER,
    "int_parsing": _WHOLE_NUMBER,
    "int_from_float": _WHOLE_NUMBER,
    "bool_type": _TRUE_OR_FALSE,
    "bool_parsing": _TRUE_OR_FALSE,
    "list_type": _LIST,
    "tuple_type": _LIST,
    "model_type": _SECTION,
    "dict_type": N_("it should be a table in braces, with `=` between each name and its value"),
    "string_type": N_("it should be text, in quotes"),
    "path_type": N_("it should be the path of a file, in quotes"),
    "finite_number": N_("it should be a finite number"),
    "greater_than": N_("it should be greater than {gt:.15g}"),
    "greater_than_equal": N_("it should be greater than or equal to {ge:.15g}"),
    "less_than": N_("it should be less than {lt:.15g}"),
    "less_than_equal": N_("it should be less than or equal to {le:.15g}"),
    "too_short": N_("it has too few values: give at least {min_length}"),
    "too_long": N_("it has too many values: give at most {max_length}"),
    "missing": N_("it has too few values"),
    "string_too_short": N_("it should not be blank"),
    "string_too_long": N_("it should have at most {max_length} characters"),
}


class _Setting(NamedTuple):
    """Where a fault is: under the headings `tables`, at `key`. That is blank if the whole section is at fault."""

    section: type[Section]
    tables: list[str]
    key: str

    @property
    def name(self) -> str:
        if not self.tables:
            return _("`{key}` at the top of the file").format(key=self.key)
        section = ".".join(self.tables)
        return _("`{key}` in [{section}]").format(key=self.key, section=section) if self.key else f"[{section}]"

    def found_in(self, text: str) -> re.Match[str] | None:
        """The line of its key, or else that of its heading."""
        heading = re.search(rf"^[ \t]*\[+{re.escape(self.tables[0])}\b", text, re.MULTILINE) if self.tables else None
        if not self.key:
            return heading
        assignment = re.compile(rf"^[^#\n]*?\b{re.escape(self.key)}\b[ \t]*[=\]]", re.MULTILINE)
        return assignment.search(text, heading.start() if heading else 0) or heading


def section_of(annotation: object) -> type[Section] | None:
    """The section that a setting holds, alone, optional or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def place_of(path: Path, found: re.Match[str] | None) -> str:
    """A file for a message, with the line on which a search of its text succeeded, if it did."""
    if found is None:
        return str(path)
    line = 1 + found.string.count("\n", 0, found.start())
    return _("{path}, line {line}").format(path=path, line=line)


def explain_syntax(path: Path, error: Exception) -> str:
    """The message for a file that is not TOML."""
    position = _POSITION.fullmatch(str(error))
    as_it_came = position["cause"] if position else str(error)
    cause = next((_(plain) for start, plain in _SYNTAX_CAUSES.items() if as_it_came.startswith(start)), as_it_came)

    if position and position["line"]:
        fault = _("{path} is not valid TOML: {cause} (at line {line}, column {column}).")
        details = {"line": position["line"], "column": position["column"]}
    else:
        fault = _("{path} is not valid TOML: {cause}.")
        details = {}

    remedy = _(
        'Put text in plain "double quotes", and write paths with / and numbers with a decimal point and no separator '
        "of thousands, as in 1250000.5."
    )
    return f"{fault.format(path=path, cause=cause, **details)} {remedy}"


def explain_setting(path: Path, text: str, error: ValidationError) -> str:
    """The message for the first of a study's wrong settings. `text` is the study file's."""
    # A misspelt key also leaves the right one missing; the misspelling is the cause.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    if not fault["loc"]:
        return f"{path}: {_cause(fault)}."

    setting = _setting_at(fault["loc"])
    place = place_of(path, setting.found_in(text))

    if fault["type"] == "extra_forbidden":
        keys = list(setting.section.model_fields)
        # Translators: {suggestion} is empty, or a space and the sentence "Did you mean ...?".
        message = _("{place}: {setting} is not a setting.{suggestion} The keys there: {keys}.")
        return message.format(
            place=place, setting=setting.name, suggestion=suggestion(setting.key, keys), keys=", ".join(keys)
        )

    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        return _("{path}: {setting} is missing. Add it.").format(path=path, setting=setting.name)

    if setting.key:
        message = _("{place}: {setting} is {value!r}: {cause}.")
        return message.format(place=place, setting=setting.name, value=fault["input"], cause=_cause(fault))

    if fault["type"] == "list_type":
        message = _("{place}: {section} can be repeated, so it takes double brackets. Write [{section}].")
        return message.format(place=place, section=setting.name)
    return f"{place}: {setting.name}: {_cause(fault)}."


def _setting_at(location: tuple[int | str, ...]) -> _Setting:
    """The setting that pydantic's location leads to. Its numbers are positions in lists, and are passed over."""
    section: type[Section] = Study
    tables: list[str] = []
    for part in location:
        if isinstance(part, int):
            continue
        field = section.model_fields.get(part)
        inner = section_of(field.annotation) if field else None
        if inner is None:
            return _Setting(section, tables, part)
        section = inner
        tables.append(part)
    return _Setting(section, tables, "")


def _cause(fault: ErrorDetails) -> str:
    """What is wrong with a value. The settings' own checks have said it in the user's language already."""
    details = fault.get("ctx", {})
    if fault["type"] == "literal_error":
        choices = re.split(r", | or ", details["expected"])
        return _("it should be {choices}").format(choices=one_of(choices))
    if fault["type"] in _VALUE_CAUSES:
        return _(_VALUE_CAUSES[fault["type"]]).format_map(details)
    return fault["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
