"""The generated references are complete, so nothing public goes undocumented."""

import inspect

import pytest
from support.manual import page

import ciclovias
import optimizer
from docs import references
from pipeline.study.faults import section_of
from pipeline.study.settings import Section, Study
from pipeline.study.settings.base import Amount, setting

NUMBERS_WITH_NO_UNIT = {"elasticity", "iterations", "most_pairs", "resamples", "seed", "stress", "yen_routes"}


def faults_of(model):
    schemas = model.model_json_schema()["properties"]
    for name, key in model.model_fields.items():
        if section_of(key.annotation):
            continue

        if not (key.description or "").endswith("."):
            yield f"{name} has no meaning"

        kinds = {option.get("type") for option in schemas[name].get("anyOf", [schemas[name]])} - {"null"}
        if kinds <= {"number", "integer"} and not schemas[name].get("unit") and name not in NUMBERS_WITH_NO_UNIT:
            yield f"{name} has no unit"


@pytest.mark.parametrize("model", [Study, *(table.model for table in references.tables())])
def test_every_setting_has_a_meaning_and_every_number_a_unit(model):
    assert model.__doc__
    assert list(faults_of(model)) == [], "Declare it with setting()."


def test_an_undocumented_setting_would_be_noticed():
    class Careless(Section):
        bare: bool = False
        width: Amount | None = setting("The width.", default=None)
        depth: Amount = setting("The depth.", default=1.0, unit="m")

    assert list(faults_of(Careless)) == ["bare has no meaning", "width has no unit"]


def test_the_page_of_settings_is_up_to_date():
    assert page("study-file.md") == references.inserted_into(page("study-file.md")), "Run `make references`."


def test_a_setting_is_shown_under_its_section_with_its_default_unit_and_range():
    sections = {part.splitlines()[0]: part for part in references.settings_reference().split("\n## ")}

    assert "| `join_m` | `0.5` | m, 0 to 10 | Ends " in sections["`[repair]`"]
    assert "| `where` | required |  | " in sections["`[[streets.rules]]`"]
    assert "| `speed_kmh` | `14.0` | km/h, 6 to 45 | " in sections["`[appraisal]`"]
    assert "| `fit` | `false` |" in sections["`[counts]`"]
    # A key that every layer has is listed once, unless a section gives it another meaning.
    assert "`encoding`" in sections["Layers"] and "`encoding`" not in sections["`[zones]`"]
    assert "| `path` |  |" in sections["`[boundary]`"]


def test_every_command_has_help():
    assert [name for name, command in references.commands() if not command.help] == []


def test_the_commands_reference_reaches_the_inner_commands_and_their_options():
    sections = {part.splitlines()[0]: part for part in references.inserted_into(page("commands.md")).split("\n## ")}

    assert "`--force`" in sections["ciclovias run"]
    assert "`--port" in sections["ciclovias db start"]


@pytest.mark.parametrize("package", [ciclovias, optimizer])
def test_every_public_name_has_a_docstring_and_is_in_the_reference(package):
    shown = references.inserted_into(page("python-reference.md"))
    for name in package.__all__:
        assert inspect.getdoc(getattr(package, name)), name
        assert f":: {package.__name__}.{name}\n" in shown
