"""The manual's examples run and print what it shows, and its generated pages and drawings are up to date."""

import doctest
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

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


def titled_blocks(page):
    return re.findall(r'```\w+ title="(.*?)"\n(.*?)```', page.read_text(encoding="utf-8"), re.DOTALL)


def plain(text):
    """Without the spacing, which depends on the terminal's width."""
    return " ".join(re.sub("─+", "─", text).split())


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=lambda page: page.name
)
def test_examples_run(page, examples):
    printed = ""
    for arguments in commands(page):
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, (arguments, result.output)
        printed += result.stdout
    for title, shown in titled_blocks(page):
        whole = printed if title == "Output" else Path(title).read_text(encoding="utf-8")
        if title.endswith((".csv", ".toml")):
            assert shown == whole
            continue
        whole = plain(re.sub("<[^<>]*>", " ", whole) if title.endswith(".html") else whole)
        assert [excerpt for excerpt in shown.split("…") if f" {plain(excerpt)} " not in f" {whole} "] == []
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
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.parametrize("name", ["tables", "validation"])
def test_the_generated_pages_are_up_to_date(name):
    script = runpy.run_path(str(ROOT / "docs" / f"make_{name}.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run `make docs`"


def test_the_drawings_are_up_to_date():
    for path, svg in runpy.run_path(str(ROOT / "docs" / "make_drawings.py"))["drawings"]().items():
        assert path.read_text(encoding="utf-8") == svg, "run `make docs`"


def test_the_citation_names_this_version():
    assert f"version: {feederwise.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_site_works_from_a_file_with_no_network(tmp_path):
    if (chromium := os.environ.get("CHROMIUM") or shutil.which("chromium")) is None:
        pytest.skip("Chromium is not on the PATH; CHROMIUM may name it")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-d", tmp_path], cwd=ROOT, check=True)
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        page, trouble = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page(offline=True), []
        page.on("pageerror", trouble.append)
        page.on("request", lambda asked: asked.url.startswith(("file:", "blob:", "data:")) or trouble.append(asked.url))
        page.goto((tmp_path / "api.html").as_uri())
        headings = {heading.rstrip("¶ \n").strip() for heading in page.locator("article h3").all_text_contents()}
        assert headings == set(feederwise.__all__) - {"__version__"}
        page.goto((tmp_path / "method.html").as_uri())
        assert page.locator("math[display=block]").count() > 0
        page.get_by_role("textbox", name="Search").press_sequentially("fuse saving")
        page.locator(".md-search-result a[href*='temporary-faults']").wait_for(state="attached")
    assert trouble == []
