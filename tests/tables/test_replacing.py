"""An earlier output is replaced if it is as we wrote it, and only then; whole, or not at all."""

import errno
import os
import shutil
import signal
import sqlite3
import stat
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feeder.tables.saving import writing
from feeder.tables.saving.documents import write_file
from feeder.tables.saving.marks import mark
from feederwise.cli import app
from helpers import ROOT, small_case, write_case

OPTIONS = "id,action,target,field,amount,cost\nquick,scale,M1,repair_h,0.5,1"
STORED = ROOT / "tests" / "stored"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path / "case", options=OPTIONS)


@pytest.fixture(scope="module")
def plans():
    return [fw.plan(small_case(options=OPTIONS), budget=budget) for budget in (0, 1)]


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def files(folder="."):
    return {str(path): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def listing(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


def edit(path, old, new):
    data = Path(path).read_bytes()
    assert old in data
    Path(path).write_bytes(data.replace(old, new, 1))


def save_again(workbook, **changes):
    """As another program would: the same parts in a new archive."""
    with zipfile.ZipFile(workbook) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(workbook, "w") as archive:
        for name, data in (parts | changes).items():
            archive.writestr(name, data)


@pytest.mark.parametrize(
    ("line", "change"),
    [
        ("plan case --budget 1 --out x", lambda: edit("x/loads.csv", b"30", b"31")),
        ("plan case --budget 1 --out x", lambda: edit("x/case.toml", b"format", b"momentary_min = 3\nformat")),
        ("plan case --budget 1 --out x", lambda: edit("x/about.csv", b"version", b"my note,checked\nversion")),
        ("plan case --budget 1 --out x", lambda: Path("x/devices.csv").unlink()),
        ("reconfigure case --out x", lambda: edit("x/loads.csv", b"30", b"31")),
        ("evaluate case --out x", lambda: edit("x/system.csv", b"saifi", b"FEC")),
        ("evaluate case --out x.xlsx", lambda: save_again("x.xlsx")),
        ("evaluate case --out x.html", lambda: edit("x.html", b"Reliability study", b"For the regulator")),
        ("faulttree barbosa2008/channel --export x.svg", lambda: edit("x.svg", b"</svg>", b"<g/></svg>")),
    ],
)
def test_what_was_edited_is_kept(line, change):
    assert [run(line).exit_code for _ in range(2)] == [0, 0]
    change()
    before, done = files(), run(line)
    assert (done.exit_code, "has changed since it was written" in done.stderr) == (2, True)
    assert files() == before


def test_new_dates_and_line_ends_are_no_edit(plans):
    plans[0].save("x")
    for file in Path("x").iterdir():
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    Path("x/notes.txt").write_text("mine")
    plans[1].save("x")
    assert fw.load("x").branches["repair_h"].tolist() == [2, 5]
    assert (Path("x/notes.txt").read_text(), listing()) == ("mine", ["case", "x"])


def test_a_table_that_only_the_earlier_result_had_goes():
    fw.evaluate(small_case(sources="id,node,failure_rate,repair_h\nS,S,0.1,1")).save("x")
    assert Path("x/equipment.csv").exists()
    fw.evaluate(small_case()).save("x")
    assert not Path("x/equipment.csv").exists()


def test_the_page_of_one_result_does_not_replace_a_report():
    assert run("report case --years 0 --time-limit 1 --budget 0 --out r.html").exit_code == 0
    before = files()
    assert "what `report` wrote" in run("evaluate case --out r.html").stderr
    assert files() == before


def test_a_folder_of_the_first_version_is_judged_by_its_dates_and_copied(plans, caplog):
    shutil.copytree(STORED / "format-1", "x")
    for file in Path("x").iterdir():
        os.utime(file, (1e9, 1e9 + 60 * (file.name == "loads.csv")))
    with pytest.raises(fw.InputError, match=r"loads\.csv has changed"):
        plans[0].save("x")
    os.utime("x/loads.csv", (1e9, 1e9))
    before = sorted(files("x").values())
    for plan in plans:
        plan.save("x")
    assert (sorted(files("x.earlier").values()), listing()) == (before, ["case", "x", "x.earlier"])
    assert "x.earlier is a copy" in caplog.text
    assert fw.load("x").branches["repair_h"].tolist() == [2, 5]


def test_a_workbook_of_the_first_version_is_replaced_unless_a_spreadsheet_saved_it(plans):
    for name in ("x.xlsx", "saved.xlsx"):
        shutil.copy(STORED / "format-1-projects.xlsx", name)
    save_again("saved.xlsx", **{"xl/sharedStrings.xml": "<sst></sst>"})
    with pytest.raises(fw.InputError, match="has changed"):
        plans[0].save("saved.xlsx")
    plans[0].save("x.xlsx")
    assert Path("x.earlier.xlsx").read_bytes() == (STORED / "format-1-projects.xlsx").read_bytes()


def test_a_page_of_the_first_version_is_copied_and_its_report_is_kept():
    page = "<!-- Written by Feederwise --><html>{}</html>"
    Path("x.html").write_text(page.format("a result"))
    Path("r.html").write_text(page.format('"headers":["table","rows","fingerprint"]'))
    assert [run(f"evaluate case --out {name}.html").exit_code for name in "xr"] == [0, 2]
    assert Path("x.earlier.html").read_text() == page.format("a result")


def test_a_mark_serves_a_database_too():
    def execute(path, *statements):
        with closing(sqlite3.connect(path)) as database, database:
            return [database.execute(statement).fetchall() for statement in statements][-1]

    def write(draft):
        execute(draft, "create table t (a)", f"insert into t values ('{mark('map')}')")

    for _ in range(2):
        write_file(Path("x.db"), write, "map")
    assert execute("x.db", "insert into t values (1)", "pragma integrity_check") == [("ok",)]
    with pytest.raises(fw.InputError, match="has changed"):
        write_file(Path("x.db"), write, "map")


@pytest.mark.parametrize("name", ["p.pdf", "p.xlsm", "p.ODS", "p.shp", "p.csv", "p.docx", "p.geojson", "p.gpkg"])
def test_no_folder_is_made_under_the_name_of_a_file(name):
    done = run(f"markov vargas2012/markov6 --out {name}")
    assert (done.exit_code, listing()) == (2, ["case"])


def test_a_folder_may_have_a_dot_and_the_home_folder_is_found(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    case = small_case()
    case.save("~/c.xlsx")
    fw.evaluate(case).save("~/run-0.5")
    fw.write_report(fw.evaluate(case), "~/r.html")
    assert run("simulate case --years 2 --log=~/log.csv").exit_code == 0
    assert (listing("home"), Path("~").exists()) == (["c.xlsx", "log.csv", "r.html", "run-0.5"], False)
    with pytest.raises(fw.InputError, match="being read"):
        fw.reconfigure(fw.load("~/c.xlsx")).save("~/c.xlsx")


def test_one_file_that_excel_holds_leaves_the_whole_folder_as_it_was(plans, monkeypatch):
    plans[0].save("x")
    before, replace = files(), Path.replace

    def refuse_one(source, target):
        if Path(target).name == "plan_bought.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(fw.InputError, match=r"plan_bought\.csv.*Close it"):
        plans[1].save("x")
    assert files() == before


def test_ctrl_c_between_two_files_waits_for_the_rest(plans, monkeypatch):
    plans[0].save("x")
    plans[1].save("whole")
    replace = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), replace(*paths)))
    with pytest.raises(KeyboardInterrupt):
        plans[1].save("x")
    assert sorted(files("x").values()) == sorted(files("whole").values())


@pytest.mark.parametrize(("name", "owner", "step"), [("x", writing, "write_csv"), ("x.xlsx", zipfile.ZipFile, "write")])
def test_a_full_disk_leaves_the_earlier_files(plans, monkeypatch, name, owner, step):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    plans[0].save(name)
    before = files()
    monkeypatch.setattr(owner, step, fail)
    with pytest.raises(fw.InputError, match="Make room"):
        plans[1].save(name)
    assert files() == before


def test_drafts_are_made_in_a_folder_with_ordinary_permissions():
    modes = []
    write_file(Path("x.txt"), lambda draft: (modes.append(draft.parent.stat().st_mode), draft.touch()))
    assert stat.S_IMODE(modes[0]) == stat.S_IMODE(Path("case").stat().st_mode)
