"""The command line: its JSON keys, exit codes, streams and files."""

import json
import re
import subprocess
import sys
from importlib import import_module

import pandas as pd
import pytest
from typer.testing import CliRunner

import cases
import feeder
import feederwise as fw
import optimize
from feederwise.cli import MODULES, app
from helpers import ROOT, plus, write_case

SYSTEM = {"saifi", "saidi", "caidi", "asai", "maifi", "ens_kwh", "ecost", "customers"}


def run(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def document(*arguments, code=0):
    return json.loads(run(*arguments, "--json", code=code).stdout, parse_constant=pytest.fail)


def test_evaluate():
    result = document("evaluate", "rbts-bus2")
    assert result["system"].keys() >= SYSTEM
    assert result["system"]["saidi"] == pytest.approx(3.61259, abs=1e-5)
    assert [feeder["id"] for feeder in result["feeders"]] == ["S1", "S12", "S16", "S26"]
    for name in ("feeders", "sections", "loads"):
        assert result[name][0].keys() >= {"id", "failure_rate", "outage_h", "duration_h", "ens_kwh", *SYSTEM}
    assert document("evaluate", "rbts-bus2", "--no-switching")["system"]["saidi"] == pytest.approx(4.16299, abs=1e-5)


def test_json_holds_every_row_and_digit(monkeypatch):
    monkeypatch.setattr("feeder.tables.results._ROWS_AT_A_TIME", 7)
    sections = fw.evaluate(fw.load("cgei")).sections
    assert document("evaluate", "cgei")["sections"] == sections.reset_index().to_dict("records")


def test_a_person_gets_the_answer_first_and_then_ten_rows():
    lines = run("evaluate", "cgei").stdout.splitlines()
    assert lines[3].split() == ["SAIDI", "(h/yr)", "1.529"]
    worst = lines.index("Worst-served loads (10 of 16)")
    assert lines[worst + 3].split()[:4] == ["L22", "300", "1.29", "2.9"]


def test_matrix():
    whole = document("matrix", "arriagada1994/with-tie")
    assert whole["elements"] == whole["failed"] == ["A1", "A2", "A3", "A", "B", "C"]
    assert whole["states"][1] == ["R", "IE", "T", "R", "I", "T"]
    part = document("matrix", "arriagada1994/with-tie", "--rows", "A2,A1", "--columns", "load:C", "--columns", "A1")
    assert part["states"] == [["T", "R"], ["T", "IE"]]
    assert "A2 R IE T R I T" in " ".join(run("matrix", "arriagada1994/with-tie").stdout.split())


def test_explain():
    result = document("explain", "cgei", "L22")
    assert sum(fault["outage_h"] for fault in result["faults"]) == pytest.approx(result["outage_h"]) == 2.9
    assert "T22" in run("explain", "cgei", "L22").stdout
    assert "No fault interrupts" in run("explain", "arriagada1994/with-tie", "tie").stdout
    assert "Did you mean" in run("explain", "cgei", "L222", code=2).stderr


def test_plan_and_its_improved_case(tmp_path):
    result = document("plan", "cgei", "--limit", "L22.outage_h=2.5", "--limit", "saidi<=2", "--out", tmp_path)
    assert (result["status"], result["gap"], result["cost"]) == ("optimal", 0, pytest.approx(0.8))
    assert [(row["id"], row["amount"], row["cost"]) for row in result["bought"]] == [
        ("repair-T22", pytest.approx(0.8), pytest.approx(0.8))
    ]
    assert [row["marginal_cost"] for row in result["limits"]] == pytest.approx([2, 0])
    assert result["before"].keys() >= SYSTEM
    assert document("evaluate", tmp_path)["system"] == result["after"]
    assert "being read" in run("plan", tmp_path, "--budget", 1, "--out", tmp_path, code=2).stderr


def test_a_linear_plan_that_falls_short_says_so_and_exits_0():
    result = run("plan", "rbts-bus2/case-e", "--limit", "saidi=0.4", "--linear")
    assert "falls short" in result.stdout
    assert "misses saidi by" in result.stderr


def test_no_plan_exits_3_and_writes_nothing(tmp_path):
    assert document("plan", "cgei", "--limit", "saidi=0.1", "--out", tmp_path / "out", code=3)["status"] == "infeasible"
    assert "best, alone" in run("plan", "cgei", "--limit", "saidi=0.1", code=3).stdout
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "limits", [["saidi"], ["saidi=low"], ["=1"], ["saidi=1", "saidi=2"], ["asai<=0.9"], ["saidi>=1"]]
)
def test_a_bad_limit(limits):
    assert f"--limit = '{limits[-1]}'" in run("plan", "cgei", *(f"--limit={each}" for each in limits), code=2).stderr


@pytest.mark.parametrize("command", [["check"], ["evaluate"], ["matrix"], ["explain", "A"], ["plan", "--budget=1"]])
def test_bad_input_exits_2(tmp_path, command):
    arguments = [command[0], write_case(tmp_path, **plus("branches", "M3,n2,S,1,1")), *command[1:]]
    result = run(*arguments, code=2)
    assert (result.stdout, "form a loop" in result.stderr) == ("", True)
    assert document(*arguments, code=2)["problems"][0]["file"] == "branches.csv"


def test_warnings_go_to_standard_error_and_into_the_result(tmp_path):
    result = run("evaluate", write_case(tmp_path / "case", loads="id,node\nA,n1"), "--json", "--out", tmp_path / "out")
    assert "no customers" in result.stderr
    assert "no customers" in json.loads(result.stdout)["warnings"][0]["message"]
    assert "no customers" in (tmp_path / "out" / "about.csv").read_text()
    assert document("check", tmp_path / "case")["ok"]
    assert "nan" not in run("evaluate", tmp_path / "case").stdout.lower()


def test_ids_are_not_markup_or_terminal_codes(tmp_path):
    result = run("evaluate", write_case(tmp_path, **plus("loads", "[/red]:smile:\x1b[2J,n2,1,")))
    assert all("[/red]:smile:\\x1b[2J" in stream for stream in (result.stdout, result.stderr))


def test_out_writes_every_table(tmp_path):
    for _ in range(2):
        run("evaluate", "cgei", "--out", tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"system", "feeders", "sections", "loads", "about"}
    assert pd.read_csv(tmp_path / "loads.csv", index_col="id").at["L22", "outage_h"] == pytest.approx(2.9)
    run("matrix", "cgei", "--out", tmp_path / "matrix")
    assert pd.read_csv(tmp_path / "matrix" / "matrix.csv", index_col="failed").at["T16", "T12"] == "R"
    run("explain", "cgei", "L22", "--out", tmp_path / "explained")
    assert len(pd.read_csv(tmp_path / "explained" / "faults.csv")) == 6


@pytest.mark.slow
def test_cases_are_listed_described_and_copied(tmp_path):
    names = [case["name"] for case in document("cases")["cases"]]
    assert len(names) >= 18
    assert all(name in run("cases").stdout for name in names)
    assert "Arriagada" in run("cases", "cgei").stdout
    run("cases", "rbts-bus2", "--out", tmp_path / "mine")
    assert document("evaluate", tmp_path / "mine") == document("evaluate", "rbts-bus2")
    run("cases", "cgei", "--out", tmp_path / "mine", code=2)


def test_a_filled_template_is_a_case(tmp_path):
    run("template", "--out", tmp_path)
    assert "no rows" in run("check", tmp_path, code=2).stderr
    for name, row in {"branches": "M,S,n,line,2,,0.1,3", "loads": "L,n,5", "sources": "S,S"}.items():
        with (tmp_path / f"{name}.csv").open("a") as file:
            file.write(row + "," * ((tmp_path / f"{name}.csv").read_text().count(",") - row.count(",")))
    result = document("evaluate", tmp_path)
    assert (result["system"]["saidi"], result["warnings"]) == (pytest.approx(0.6), [])


def test_generate(tmp_path):
    run("generate", 400, "--seed", 2, "--out", tmp_path)
    assert document("evaluate", tmp_path)["system"] == vars(fw.evaluate(fw.generate(400, seed=2)).system)
    run("generate", 0, "--out", tmp_path / "none", code=2)


def test_evaluating_loads_only_what_it_needs():
    code = "import sys, feederwise.cli, feederwise as fw; fw.evaluate(fw.load('cgei')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "pandas" in loaded
    assert not {"pulp", "highspy", "xlsxwriter", "scipy"} & set(loaded)


def test_the_public_names_are_the_promised_ones():
    """A name in surface.txt stays for good. Add one only on purpose."""
    promised = (ROOT / "tests" / "stored" / "surface.txt").read_text("utf-8")
    assert set(fw.__all__) == set(re.findall(r"^name (\w+)$", promised, re.MULTILINE))
    assert all(getattr(fw, name) is not None for name in fw.__all__)
    assert {*feeder.__all__, *optimize.__all__, *cases.__all__} <= set(fw.__all__)


def test_each_command_is_listed_under_its_module():
    for module, names in MODULES.items():
        assert [command[0] for command in import_module(f"feederwise.cli.{module}").COMMANDS] == names.split()
