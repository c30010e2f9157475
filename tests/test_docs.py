"""The manual stays true."""

import json
import re
import shlex

import pytest
import typer
from support.processes import ROOT

import optimizer
from gis_loader import elevation, files
from optimizer import checking, instance
from pipeline import cli
from pipeline.city import osm, street_nodes
from pipeline.study.reading import read_study, section_of
from pipeline.study.settings import LayerFile, Study
from pipeline.words import Words

PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def page(name):
    return PAGES[ROOT / "docs" / name]


def code(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def sections(name="top", model=Study):
    own = {key: field for key, field in model.model_fields.items() if not section_of(field.annotation)}
    shared = LayerFile.model_fields if issubclass(model, LayerFile) and model is not LayerFile else ()
    yield name, {key: field.default for key, field in own.items() if key not in shared}
    for key, field in model.model_fields.items():
        if inner := section_of(field.annotation):
            yield from sections(key if name == "top" else f"{name}.{key}", inner)


def test_the_study_file_reference_has_every_key_and_default():
    documented = {
        part.split("\n")[0]: dict(re.findall(r"^\| `(\w+)` \| ?`?(.*?)`? ?\|", part, re.MULTILINE))
        for part in page("study-file.md").split("\n## ")[1:]
    }
    assert documented == {
        name: {
            key: json.dumps(value) if isinstance(value, str | int | float | list) else "" for key, value in keys.items()
        }
        for name, keys in (*sections(), *sections("layers", LayerFile))
    }


def test_the_studies_shown_and_shipped_are_valid(tmp_path):
    (tmp_path / "least.toml").write_text(code("toml", page("study-file.md"))[0])
    studies = [tmp_path / "least.toml", *sorted((ROOT / "studies").glob("*.toml"))]
    assert [read_study(path).name for path in studies] == [
        "mycity",
        "montevideo-streets",
        "montevideo",
        "oslo",
        "portland",
    ]


def commands(command):
    yield command
    for inner in getattr(command, "commands", {}).values():
        yield from commands(inner)


def test_every_command_shown_parses():
    root = typer.main.get_command(cli.app)
    examples = [command.epilog.splitlines()[-1] for command in commands(root)]
    shown = [line for text in PAGES.values() for block in code("sh", text) for line in block.strip().splitlines()]
    assert all(example.strip().startswith("ciclovias ") for example in examples)
    for program, *words in (shlex.split(line, comments=True) for line in examples + shown):
        if program == "make":
            assert re.search(rf"^(\.PHONY:|STAGES :=).* {words[0]}( |$)", (ROOT / "Makefile").read_text(), re.MULTILINE)
        elif program.endswith("ciclovias"):
            command = root
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            command.make_context(command.name, words)


def test_the_python_example(capsys):
    (example,) = code("python", page("instances.md"))
    exec(example, {})  # noqa: S102
    assert capsys.readouterr().out.strip() == example.rsplit("# ", 1)[1].strip()
    assert all(f"`{name}`" in page("instances.md") for name in optimizer.__all__)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[path]):
        file = (path.parent / target).resolve() if target else path
        headings = re.findall(r"^#+ (.*)", PAGES.get(file, ""), re.MULTILINE)
        assert file.exists()
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]


def test_the_limits_stated_are_the_limits_kept():
    for limit in (
        files.MAX_FEATURES,
        files.MAX_PAIRS,
        files.MAX_CELLS,
        files.MAX_LOCATED_ROWS,
        elevation.MAX_CELLS,
        checking.MAX_NODES,
        instance.MAX_ARCS,
    ):
        assert f" {limit:,} " in page("limits.md")


def test_every_problem_is_worded_in_both_languages_and_explained():
    english, spanish = vars(Words("en")), vars(Words("es"))
    assert all(
        english[part].keys() == spanish[part].keys() for part in ("layer", "legend", "report", "warning", "_problems")
    )
    assert all(f"`{kind}`" in page("fixing-data.md") for kind in (*english["_problems"], *english["warning"]))


def test_the_rules_shown_are_the_rules_used():
    assert osm.RULES.read_text() in page("openstreetmap.md")
    assert street_nodes.RULES.read_text() in page("openstreetmap.md")
