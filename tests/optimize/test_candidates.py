"""The options that unit costs give, and the planning commands from end to end."""

import json

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import ROOT, small_case

MAIN_LINE = ["S4", "S7", "S10", "S14", "S18", "S21", "S24", "S29", "S32", "S34"]


def targets(name, settings=None, **costs):
    case = fw.load(f"rbts-bus2/{name}")
    return fw.candidates(case.replace(settings=settings), **costs).options["target"].tolist()


def test_indicators_new_sources_and_new_types():
    case = small_case(
        {"patrol_km_per_h": 4},
        branches="id,from,to,type,length_km,repair_h\nM1,S,n1,line,4,\nM2,n1,n2,line,8,3",
        types="id,failure_rate_per_km,repair_h,locate_h\nline,0.1,4,1\ncable,0.01,10,",
    )
    offered = fw.candidates(case, indicator_cost=1, source_cost=9, source_kw=80, change_type={"Cable": 100}).case
    assert offered.options["id"].tolist() == ["indicator-M2", "source-n2", "cable-M1", "cable-M2"]
    assert fw.rank(offered).options["cost"].sort_values().tolist() == [1, 9, 400, 800]
    # The cable's repair time replaces the branch's own, and the line's locate_h goes. The search takes 1.5 h.
    buried = fw.evaluate(fw.with_options(offered, ["cable-M2"]))
    assert buried.loads.at["B", "outage_h"] == pytest.approx(0.4 * (2.5 + 4) + 0.08 * (1.5 + 10))
    tied = fw.evaluate(fw.with_options(offered, ["source-n2"]))
    assert tied.loads.at["B", "outage_h"] == pytest.approx(0.4 * (2.5 + 1) + 0.8 * (2.5 + 3))
    with pytest.raises(fw.InputError, match="no such type"):
        fw.candidates(case, change_type={"wire": 1})


@pytest.mark.slow
def test_the_cineldi_study_gives_the_table_in_the_docs():
    page, names = (ROOT / "docs" / "finding.md").read_text(encoding="utf-8"), {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert f"| 0 | {names['plans'][1e5].before.ens_kwh / 1000:.1f} |" in page
    for budget, plan in names["plans"].items():
        spent = plan.bought.groupby("action")["cost"].sum()
        most = {"add_indicator": "indicators", "automate": "remote switches"}[spent.idxmax()]
        mwh, goes_on, battery = page.split(f"| {budget:,.0f} | ")[1].split(" |\n")[0].split(" | ")
        assert (plan.status, goes_on, battery == "yes") == ("optimal", most, "add_backup" in spent)
        assert plan.bound / 1000 - 0.05 <= float(mwh) <= plan.value / 1000 + 0.05


def test_where_each_kind_goes():
    assert targets("case-a", automate_cost=1) == [f"D{name[1:]}" for name in MAIN_LINE] + ["NO1", "NO2"]
    assert targets("case-a", recloser_cost=1) == MAIN_LINE
    assert len(targets("case-a", trim_cost_per_km=1)) == 36
    fused = fw.load("rbts-bus2/case-a").devices.query("kind == 'fuse'")["branch"].tolist()
    assert targets("case-d", fuse_cost=1) == fused
    assert len(targets("case-d", {"max_fused_kw": 800}, fuse_cost=1)) < len(fused)
    for settings, costs in (
        (None, {"fuse_cost": 1, "switch_cost": 1}),
        ({"max_reclosers_in_series": 0}, {"recloser_cost": 1}),
    ):
        with pytest.raises(fw.InputError, match="no place"):
            targets("case-a", settings, **costs)


def test_what_is_filled_in_is_said():
    made = fw.candidates(fw.load("rbts-bus2"))
    assert "published study" in str(made.warnings[-1])
    assert [note for note in made.assumptions if "by default" in note or "are kept" in note] == list(made.assumptions)
    assert len(made.case.options) == len(made.options) + len(fw.load("rbts-bus2").options)


def test_a_study_by_the_commands(tmp_path, monkeypatch):
    def document(*arguments, code=0):
        result = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return json.loads(result.stdout, parse_constant=pytest.fail)

    monkeypatch.chdir(tmp_path)
    document(
        "candidates",
        "rbts-bus2/case-e",
        "--automate-cost",
        "10",
        "--recloser-cost",
        "25",
        "--replace",
        "--out",
        "c.xlsx",
    )
    best = document("rank", "c.xlsx", "--out", "ranked")["options"][0]
    assert best.keys() >= {"id", "cost", "saidi_saved", "saifi_saved", "ens_kwh_saved"}
    plan = document("plan", "c.xlsx", "--budget", "10", "--out", "planned")
    assert [option["id"] for option in plan["bought"]] == [best["id"]]
    assert document("evaluate", "c.xlsx", "--with", best["id"])["system"] == pytest.approx(plan["after"])
    cases = document("compare", "c.xlsx", "planned", "--with", best["id"], "--out", "compared")["cases"]
    assert [case["saidi_change"] for case in cases] == pytest.approx([0, -best["saidi_saved"], -best["saidi_saved"]])
    points = document("frontier", "c.xlsx", "--budgets", "0,10", "--out", "curve")["points"]
    assert [point["saidi"] for point in points] == pytest.approx([plan["before"]["saidi"], plan["after"]["saidi"]])
    assert document("plan", "c.xlsx", "--limit", "saidi=0.1", code=3)["limits"][0]["best_reachable"] > 0.1
    assert document("frontier", "c.xlsx", "--budgets", "0", "--limit", "saidi=0.1", code=3)["points"][0]["cost"] is None
    document("frontier", "c.xlsx", "--budgets", "ten", code=2)


def test_the_figures_of_the_worked_study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    costs = {"automate_cost": 4700, "recloser_cost": 11800, "life_years": 20, "upkeep": 0.02}
    study = fw.candidates(fw.load("rbts-bus2/case-e"), **costs, replace=True).case
    study.save("study")
    page = (ROOT / "docs" / "automation-study.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out in page
    plan = fw.plan(study, budget=30_000)
    economics = plan.economics
    figures = [f"{value:.3f}" for value in (plan.before.saidi, plan.after.saidi, plan.after.saifi, plan.after.maifi)]
    figures += [f"{value:,.0f} a year" for value in (economics.annual_benefit, economics.annualised_cost)]
    assert [figure for figure in figures if figure not in page] == []
    assert (plan.status, "automate-NO2" in plan.bought.index) == ("optimal", True)
    assert fw.plan(study, minimize="worth").bought.empty


@pytest.mark.parametrize("share", ["trim_factor", "upkeep"])
def test_a_percentage_is_not_taken_for_a_share(share):
    with pytest.raises(fw.InputError, match="from 0 to 1"):
        fw.candidates(fw.load("rbts-bus2"), automate_cost=1, trim_cost_per_km=1, **{share: 70})
