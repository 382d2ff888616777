"""Arriagada's study in three commands, on the CGEI feeder as docs/examples/alimentador types it under his headings."""

import json
import shlex
import shutil

import pandas as pd
import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import ROOT, small_case
from random_loops import meshed_top


def run(line, exit_code=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == exit_code, done.output
    return done.stderr if exit_code else done.stdout


def rows_below(title, text):
    lines = text.split(f"\n{title}\n")[1].split("\n\n")[0].splitlines()
    return {words[0]: words[1:] for words in map(str.split, lines[1:]) if len(words) > 1}


def test_his_section_table_and_his_plan_in_three_commands(tmp_path, monkeypatch):
    typed = shutil.copytree(ROOT / "docs" / "examples" / "alimentador", tmp_path / "alimentador") / "tramos.csv"
    monkeypatch.chdir(tmp_path)
    headings = "Tramo;Desde;Hasta;T.Falla 1/año;Long. km;T.C.;T.P.;T.L.;T.T.;T.R.;T.V.;Número Clientes"
    assert typed.read_text(encoding="utf-8").splitlines()[::22] == [
        headings,
        "T22;n20;n22;0,10;5,0;10;10;10;10;120;10;300",
    ]

    table = rows_below("Sections", run("evaluate alimentador --show sections"))
    run("candidates alimentador --reduce repair_h=1 --out offered")
    plan = run("plan offered --limit T22.outage_h=2.5")

    published = pd.read_csv(ROOT / "cases" / "arriagada1994" / "cgei" / "expected.csv").query("scope == 'section'")
    published = published.pivot(index="id", columns="index", values="value")
    assert list(table) == published.index.tolist()
    for name, (rate, outage_h) in published.iterrows():
        assert list(map(float, table[name][2:])) == [rate, pytest.approx(outage_h / rate, abs=1e-3), outage_h]
    assert plan.startswith("Optimal plan (gap 0.000%): spend 0.8\n")
    changed = rows_below("Sections that change, before -> after", plan)
    assert {name: " ".join(row) for name, row in changed.items()} == {
        "T22": "0.5 2 -> 1.2 1.29 2.248 -> 1.938 2.9 -> 2.5"
    }
    # T22 fails 0.5 times a year, so an hour a year takes two off its repair.
    assert rows_below("Limits", plan)["T22.outage_h"] == ["load", "2.5", "2.9", "2.5", "2"]


def test_every_row_is_shown_of_a_long_table_too(tmp_path):
    case = fw.generate(sections=300, seed=1)
    case.save(tmp_path / "long")
    result, text = fw.evaluate(case), run(f"evaluate '{tmp_path / 'long'}' --show loads --show sections --show feeders")
    for name in ("loads", "sections", "feeders"):
        table, rows = getattr(result, name), rows_below(name.capitalize(), text)
        outage_h = {each: float(row[4 if name == "sections" else 3]) for each, row in rows.items()}
        assert outage_h == pytest.approx(table["outage_h"].to_dict(), rel=1e-3)


def test_a_plan_has_every_section_before_and_after():
    options = "id,action,target,field,amount,cost,at,to,switching_h,committed\n"
    options += "trim,scale,M2,failure_rate,0.5,1,,,,true\ntie,add_tie,T,,,1,n2,S,1,true"
    sections = fw.plan(small_case(options=options), budget=2).sections
    assert sections.loc["M2", ["fault_rate_before", "fault_rate_after"]].tolist() == [0.1, 0.05]
    assert sections.loc["M2", ["outage_h_before", "outage_h_after"]].tolist() == pytest.approx([1.3, 0.2 + 0.25])
    assert sections["repair_h_after"].to_dict() == {"M1": 4, "M2": 5, "T": 0}
    assert sections.loc["T"].filter(like="_before").isna().all()
    shown = run("plan cgei --limit L22.outage_h=2.5 --show sections")
    assert len(rows_below("Sections, before -> after", shown)) == 22


def test_unit_costs_become_a_row_for_each_branch_and_field():
    flags = "--reduce failure_rate=900:30% --reduce locate_h=7 --reduce return_h=2:1"
    options = json.loads(run(f"candidates arriagada1994/with-tie {flags} --json"))["options"]
    found = {(row["target"], row["field"]): (row["amount"], row["cost"]) for row in options}
    assert len(found) == 6 + 3 + 3  # the laterals have no such times, and the tie never fails
    assert found["A2", "failure_rate"] == pytest.approx((0.3 * 3 * 0.1, 900))
    assert (found["A2", "locate_h"], found["A2", "return_h"]) == ((0.25, 7), (0.5, 2))


def test_nothing_is_offered_above_the_feeders_where_a_plan_could_not_buy_it():
    offered = fw.candidates(meshed_top(1), reduce={"repair_h": 1}).case
    assert fw.plan(offered, budget=1).cost == pytest.approx(1)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("repair=1", "Did you mean 'repair_h'"),
        ("repair_h", "FIELD=COST"),
        ("repair_h=1,5", "FIELD=COST"),
        ("repair_h=-1", "0 or more"),
        ("repair_h=nan", "0 or more"),
        ("repair_h=1:30", "Write 0.3 for 30%"),
        ("repair_h=1 --reduce repair_h=2", "has a cost already"),
        ("failure_rate=1 --reduce failure_rate_per_km=2", "the same rate"),
        ("return_h=1", "no place for these options"),
    ],
)
def test_unit_costs_that_are_refused(flags, said):
    assert said in run(f"candidates rbts-bus2 --reduce {flags}", exit_code=2)
