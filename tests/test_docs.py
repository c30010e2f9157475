"""The manual stays true. Its examples of studies and commands are run by tests/whole_product/test_manual.py."""

import re

import pytest
import typer
from support.manual import PAGES, code, command_lines, page
from support.processes import ROOT

from docs import references
from gis_loader import elevation, files
from optimizer import checking, instance
from pipeline import __version__, cli
from pipeline.city import osm, street_nodes
from pipeline.study.reading import read_study
from pipeline.words import Words


def test_the_shipped_studies_are_valid():
    studies = sorted((ROOT / "studies").glob("*.toml"))
    assert [read_study(path).name for path in studies] == ["montevideo-streets", "montevideo", "oslo", "portland"]


def test_every_command_shown_parses():
    in_help = [command.epilog.splitlines()[-1] for _name, command in references.commands()]
    in_pages = [example for text in PAGES.values() for example in code("sh", text)]
    assert all(example.strip().startswith("ciclovias ") for example in in_help)

    makefile = (ROOT / "Makefile").read_text()
    for program, *words in command_lines("\n".join(in_help + in_pages)):
        if program == "make":
            assert re.search(rf"^(\.PHONY:|STAGES :=).* {words[0]}( |$)", makefile, re.MULTILINE), words
        elif program.endswith("ciclovias"):
            parse([word for word in words if word not in {"--help", "--version"}], whole="--help" not in words)


def parse(words, *, whole):
    command = typer.main.get_command(cli.app)
    while words and hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    if whole and not hasattr(command, "commands"):
        command.make_context(command.name, words)


def test_the_python_example(capsys):
    (example,) = code("python", page("instances.md"))
    exec(example, {})  # noqa: S102
    assert capsys.readouterr().out.strip() == example.rsplit("# ", 1)[1].strip()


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


def test_the_citation_names_this_release():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize("change", code("diff", PAGES[ROOT / "CONTRIBUTING.md"]), ids=lambda change: change.split()[1])
def test_the_worked_examples_still_fit_the_code(change):
    heading, *lines = change.splitlines()
    source = (ROOT / heading.removeprefix("--- ")).read_text(encoding="utf-8")
    before = "\n".join(line[1:] for line in lines if not line.startswith("+"))

    assert before in source
