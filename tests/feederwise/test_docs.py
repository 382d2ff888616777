"""The examples in the docs run, and the column reference is that of the declarations."""

import doctest
import re
import runpy
import shlex
import shutil

import pytest
from typer.testing import CliRunner

import feederwise
from feederwise.cli import app
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """Works in a folder that holds only the docs' example files."""
    if (ROOT / "docs" / "examples").is_dir():
        shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == ["feederwise"]]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=lambda page: page.name
)
def test_examples_run(page, examples):
    for arguments in commands(page):
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, (arguments, result.output)
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)


def test_the_examples_in_the_help_run(examples):
    for command in app.registered_commands:
        assert CliRunner().invoke(app, command.epilog.split()[2:], catch_exceptions=False).exit_code == 0


def test_the_package_docstring():
    failed, attempted = doctest.testmod(feederwise)
    assert (failed, attempted > 0) == (0, True)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.parametrize("name", ["tables", "validation"])
def test_the_generated_pages_are_up_to_date(name):
    script = runpy.run_path(str(ROOT / "docs" / f"make_{name}.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run `make docs`"
