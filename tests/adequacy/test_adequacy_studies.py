"""Load models, sweeps, load-carrying capability, and the command."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import bisect
from scipy.stats import binom
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from generation import case_of

UNITS = "id,capacity_mw,count,forced_outage_rate\nG,50,2,0.1"


def run(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def test_two_files_and_no_flags(tmp_path):
    (tmp_path / "units.csv").write_text(UNITS)
    (tmp_path / "demand.csv").write_text("load_mw\n" + "50\n" * 12 + "80\n" * 12)
    (area,) = json.loads(run("adequacy", tmp_path, "--json").stdout)["areas"]
    # A margin of 0 is no loss, so 50 MW is lost only with both units out.
    lolh_h, eens_mwh = 12 * (0.01 + 0.19), 12 * (0.01 * 50 + 0.18 * 30 + 0.01 * 80)
    expected = {"id": "system", "lolp": 0.1, "lole_d": 0.19, "lolh_h": lolh_h, "eens_mwh": eens_mwh, "lolf": None}
    assert {name: area[name] for name in expected} == pytest.approx(expected)
    assert "repair time of G" in run("adequacy", tmp_path).stdout


@pytest.mark.parametrize(
    "outages",
    [
        {"failure_rate": 8.76 / 0.9, "repair_h": 100},
        {"failure_rate": 8.76 / 0.9, "repair_rate": 87.6},
        {"forced_outage_rate": 0.1, "mttr_h": 100},
        {"forced_outage_rate": 0.1, "mttf_h": 900},
        {"forced_outage_rate": 0.1, "mttf_h": 900, "mttr_h": 100},
        {"mttf_h": 900, "mttr_h": 100},
    ],
)
def test_each_way_of_giving_outages(outages):
    result = fw.adequacy(case_of(units=[{"id": "G", "capacity_mw": 5, **outages}], demand={"load_mw": [1] * 8760}))
    assert result.areas.loc["system", ["lolp", "lolf", "duration_h"]].tolist() == pytest.approx([0.1, 8.76, 100])
    assert result.warnings == ()


def test_the_two_level_load_from_records_and_from_hours():
    records = "max_mw,min_mw\n61,20\n69,30\n80,\n,40"
    result = fw.adequacy(case_of({"peak_class_mw": 10, "exposure": 0.3}, units=UNITS, daily_load=records))
    assert result.levels[["load_mw", "days"]].to_numpy().tolist() == [[80, 1], [65, 2], [30, 3]]
    assert result.levels["probability"].tolist() == pytest.approx([0.1, 0.2, 0.7])
    assert [warning.column for warning in result.warnings] == ["max_mw", "min_mw"]
    hourly = case_of(units=UNITS, demand={"load_mw": np.repeat([20, 61, 30, 69, 40, 80], 12)})
    built = fw.adequacy(hourly, settings={"load_model": "two-level", "peak_class_mw": 10, "exposure": 0.3})
    pd.testing.assert_frame_equal(built.areas, result.areas)


def test_a_recorded_peak_below_the_mean_minimum():
    units = "id,capacity_mw,forced_outage_rate\nG,50,0"
    row = fw.adequacy(case_of(units=units, daily_load="max_mw,min_mw\n40,30\n100,90")).areas.loc["system"]
    assert (row["lolp"], row["lolf"]) == pytest.approx((0.75, 365 / 2))


def test_maintenance_with_a_two_level_load():
    levels = "level,load_mw,days\npeak,40,365\nlow,0,"
    case = case_of(units=UNITS, load_levels=levels, maintenance="unit,start_day,days\nG,350,73")
    assert fw.adequacy(case).areas.at["system", "lolp"] == pytest.approx(0.5 * (0.8 * 0.01 + 0.2 * 0.1))


def test_growth_is_a_higher_peak():
    case = fw.load("rts79/base")
    rows = fw.adequacy_sweep(case, "years_ahead", [0, 2], settings={"demand_growth": 1.1**0.5 - 1}).rows
    assert rows["lole_d"].tolist() == pytest.approx([1.3688629, 6.6805126], rel=1e-6)


def test_plants_are_added_alone_and_retired_in_turn():
    case = fw.load("granda1987/ecuador")
    added = fw.adequacy_sweep(case, "add", ["agoyan", "agoyan+esmeraldas"]).rows.query("area == 'north'")
    assert added["installed_mw"].tolist() == [233.5, 389.5, 514.5]
    retired = fw.adequacy_sweep(case, "retire_in_turn", ["north-thermal", "south-thermal"]).rows
    both = fw.adequacy(case, retire=["north-thermal", "south-thermal"])
    assert retired["lolp"].tolist()[-2:] == both.areas["lolp"].tolist()
    assert retired["lolp"].tolist()[:2] == both.before["lolp"].tolist()


def test_no_tie_is_each_area_alone():
    case = fw.load("granda1987/example")
    for parameter in ("tie_mw", "circuits"):
        rows = fw.adequacy_sweep(case, parameter, [0]).rows
        assert rows["lolf"].tolist() == pytest.approx(fw.adequacy(case).alone["lolf"].tolist())


def test_an_area_that_only_exports():
    units = "id,area,capacity_mw,forced_outage_rate\nG,A,50,0.1\nH,B,50,0.2"
    tie = "id,from,to,capacity_mw,forced_outage_rate\nT,A,B,40,0.5"
    result = fw.adequacy(case_of(units=units, interties=tie, demand="area,load_mw\nA,30"))
    assert result.areas["lolp"].to_dict() == pytest.approx({"A": 0.1 * (1 - 0.8 * 0.5), "B": 0})


@pytest.mark.parametrize("index", ["lole_d", "eens_mwh"])
def test_the_load_that_a_plant_carries_keeps_the_index(index):
    case = fw.load("rts79/base")
    row = fw.elcc(case, "U350", index=index).rows.iloc[0]

    def most_mw(retire):
        def worse(mw):
            found = fw.adequacy(case.replace(demand=case.demand + mw), retire=retire).areas.at["system", index]
            return 1 if found > row["without"] * (1 + 1e-8) else -1

        return bisect(worse, 0, 350, xtol=1e-4)

    assert row["elcc_mw"] == pytest.approx(most_mw(()) - most_mw("U350"), abs=0.001)
    assert row["without"] == fw.adequacy(case, retire="U350").areas.at["system", index]


@pytest.mark.parametrize(("forced_outage_rate", "elcc_mw"), [(1, 0), (0.1, 0), (0, 20)])
def test_room_that_was_there_already_is_not_the_plants(forced_outage_rate, elcc_mw):
    """From 70 to 100 MW the three large units lose load equally often."""
    units = f"id,capacity_mw,count,forced_outage_rate\nG,50,3,0.1\nH,20,1,{forced_outage_rate}"
    study = fw.elcc(case_of(units=units, demand={"load_mw": [70] * 8760}), "H")
    assert study.rows.at[0, "elcc_mw"] == pytest.approx(elcc_mw, abs=2e-5)
    assert "beyond the 30 MW" in study.assumptions[-1]


def test_with_no_demand_the_load_is_constant():
    units = "id,capacity_mw,count,forced_outage_rate\nG,50,3,0.1"
    listed = fw.adequacy(case_of(units=units, loads="id,node,peak_mw\nP,a,60\nQ,b,40"))
    assert listed.areas.at["system", "lolh_h"] == pytest.approx(0.028 * 8760)
    swept = fw.adequacy_sweep(case_of(units=units), "system_peak_mw", [100, 101])
    assert swept.rows["lolp"].tolist() == pytest.approx([0.028, 0.271])


def test_the_outage_table_needs_no_load():
    case = case_of(units="id,area,capacity_mw,forced_outage_rate\nG,A,50,0.1\nH,B,20,0.2")
    rows = fw.adequacy_table(case).rows
    assert rows["area"].tolist() == ["A", "A", "B", "B"]
    assert rows["probability"].tolist() == pytest.approx([0.9, 0.1, 0.8, 0.2])


def test_a_candidate_that_never_fails_carries_its_capacity():
    case = fw.load("rbts/base")
    firm = {"id": "firm", "capacity_mw": 17.5, "forced_outage_rate": 0, "candidate": True}
    case = case.replace(units=pd.concat([case.units, pd.DataFrame([firm])]))
    assert fw.elcc(case, "firm", index="eens_mwh").rows.at[0, "elcc_mw"] == pytest.approx(17.5)


def test_a_fleet_whose_likeliest_state_is_below_the_range_of_floats():
    units = [{"id": "G", "capacity_mw": 2, "count": 2000, "mttf_h": 60, "mttr_h": 40}]
    row = fw.adequacy(case_of(units=units, demand={"load_mw": [2300] * 8760})).areas.loc["system"]
    lolf = binom.pmf(1150, 2000, 0.6) * 1150 * 8760 / 60
    assert (row["lolp"], row["lolf"]) == pytest.approx((binom.cdf(1149, 2000, 0.6), lolf), rel=1e-9)


def test_the_rts_has_3180_outages():
    case = fw.load("rts79/base")
    assert len(fw.adequacy_table(case).rows) == 3180
    short = fw.adequacy_table(case, settings={"round_mw": 100, "truncate_below": 1e-8})
    assert short.rows["probability"].sum() == pytest.approx(1)
    assert short.rows["cumulative_probability"].min() >= 1e-8
    assert set(short.rows["outage_mw"].diff().dropna()) == {100}
    assert "rounded to 100 MW" in str(short.warnings[0]) and "truncated" in str(short.warnings[0])


def test_the_command_runs_each_study(tmp_path):
    rows = json.loads(run("adequacy", "granda1987/example", "--sweep", "exposure=0.2:0.5:0.1", "--json").stdout)["rows"]
    assert [row["exposure"] for row in rows[::2]] == [0.2, 0.3, 0.4, 0.5]
    assert "of its 400 MW" in run("adequacy", "rts79/base", "--elcc", "U400-18").stdout
    assert "-120" in run("adequacy", "granda1987/example", "--table", "margin").stdout
    assert "Before the change" in run("adequacy", "rts79/base", "--retire", "U12,U20", "--out", tmp_path / "o").stdout
    hours, areas = (pd.read_csv(tmp_path / "o" / f"{name}.csv") for name in ("hours", "areas"))
    assert hours["lolp"].sum() == pytest.approx(areas.at[0, "lolh_h"])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--sweep tie_mw", "no values"),
        ("--sweep tie_mw=5:1", "not a range"),
        ("--sweep tie_mw=0:1:0", "not a range"),
        ("--sweep tie_mw=ten", "can't take this value"),
        ("--sweep circuits=1.5", "whole numbers"),
        ("--sweep exposur=0.2", "Did you mean 'exposure'"),
        ("--sweep exposure=1", "both a peak and a low"),
        ("--add derate", "Did you mean 'derated'"),
        ("--add A-50", "in service already"),
        ("--retire derated", "not in service"),
        ("--elcc nothing", "no such unit"),
        ("--elcc A-50 --index lolf", "can't be held"),
        ("--elcc A-50 --table outage", "Choose one"),
        ("--table margins", "Did you mean 'margin'"),
        ("--uncertainty 5", "above 1"),
        ("--peak-mw nan", "not a finite number"),
        ("--load-model hourly", "no table `demand`"),
    ],
)
def test_bad_flags(flags, words):
    assert words in run("adequacy", "granda1987/example", *flags.split(), code=2).stderr
