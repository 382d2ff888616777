"""Commands that list, make and check cases."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import feederwise as fw
from cases.catalogue import folders
from feeder.network.case import contents
from feeder.tables.problems import did_you_mean, has_errors, refusal
from feeder.tables.results import problem_records
from feeder.tables.saving.destinations import check_destination
from feeder.tables.template import write_template
from feederwise.cli.arguments import AsJson, CaseName, Commands, NewCase
from feederwise.cli.output import print_json, say, show_problems, show_table, wrote
from feederwise.cli.plan_arguments import AsMesh
from feederwise.cli.progress import progress


def cases(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A bundled case to describe or copy.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="PATH", help="Copy it to a folder or an .xlsx workbook.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the bundled cases, or copy one to edit."""
    if name is None and out is None:
        _list_cases(as_json)
        return
    bundled = folders()
    if name is None or name not in bundled:
        remedy = did_you_mean(name or "", bundled, "`feederwise cases` lists them")
        raise refusal("there is no such bundled case" if name else "--out needs the name of a case", remedy, value=name)
    case = fw.load(bundled[name])
    about = (bundled[name].parent / "README.md").read_text(encoding="utf-8")
    if out:
        case.save(out)
        wrote(out)
    if as_json:
        print_json(
            {"name": name, "description": case.settings.get("description"), "rows": _rows(case), "source": about}
        )
    elif not out:
        say(f"{name}: {case.settings.get('description')}", "bold")
        for line in [_in_words(case), "", *about.removeprefix("# ").splitlines()]:
            say(line)


def template(out: NewCase) -> None:
    """Write a blank case, with each column explained."""
    write_template(out)
    wrote(out)


def generate(
    sections: Annotated[int, typer.Argument(metavar="SECTIONS", help="How many closed sections.")],
    out: NewCase,
    seed: Annotated[int, typer.Option(help="The same seed gives the same network.")] = 0,
) -> None:
    """Write a large network with switches, fuses and ties."""
    check_destination(out, "")
    with progress():
        fw.generate(sections, seed=seed).save(out)
    wrote(out)


def check(case: CaseName, mesh: AsMesh = False, as_json: AsJson = False) -> None:
    """List every problem in a case."""
    opened = fw.load(case)
    problems = fw.check(opened, mesh=mesh)
    if has_errors(problems):
        raise fw.InputError(problems)
    show_problems(problems)
    if as_json:
        print_json({"ok": True, "problems": problem_records(problems), "rows": _rows(opened)})
    else:
        say(f"{opened.name}: OK. Errors: 0, warnings: {len(problems)}.", "bold")
        say(_in_words(opened))


def _list_cases(as_json: bool) -> None:
    listed = fw.list_cases()
    if as_json:
        print_json({"cases": listed})
        return
    listed["what"] = listed["description"] + listed["has_options"].map({True: " (has options)", False: ""})
    show_table("Bundled cases", listed, {"name": "name", "short_names": "or", "what": "what"}, most=len(listed))


def _rows(case: fw.Case) -> dict[str, int]:
    return {name: len(table) for name, table in contents(case).tables.items() if len(table)}


def _in_words(case: fw.Case) -> str:
    return "Rows: " + ", ".join(f"{name} {count:,}" for name, count in _rows(case).items())


PANEL = "Cases"
COMMANDS: Commands = (
    ("cases", cases, "rbts-bus2 --out my-case"),
    ("template", template, "--out my-case.xlsx"),
    ("generate", generate, "10000 --out large-case"),
    ("check", check, "my-case"),
)
