"""A log that the simulator wrote gives back what went into it."""

import json

import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from random_effects import random_effects
from random_networks import as_case

RBTS = {"line": (0.065, 5), "transformer": (0.015, 200)}


def test_rates_and_times_come_back_within_their_intervals_as_often_as_promised():
    case, inside = fw.load("rbts-bus2"), []
    for seed in range(15):
        log = fw.simulate_log(case, years=200, seed=seed, times="lognormal", time_cv=0.6)
        types = fw.history(log, case=case).types
        for name, truths in RBTS.items():
            for column, truth in zip(("failure_rate", "repair_h"), truths, strict=True):
                inside.append(types.loc[name, f"{column}_low"] < truth < types.loc[name, f"{column}_high"])
        assert types.loc["line", "failure_rate_high"] < 1.3 * types.loc["line", "failure_rate_low"]
    assert sum(inside) >= 52  # of 60; fewer has a chance of 0.3 % with sound intervals


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_the_log_has_the_simulated_years(seed):
    case = as_case(random_effects(seed, ("temporary", "equipment", "planned", "limits")))
    conditions = {"years": 30, "seed": seed, "storms": fw.Storms(per_year=2, duration_h=100, rate_factor=20)}
    simulated = fw.simulate(case, **conditions)
    found = fw.history(fw.simulate_log(case, **conditions), case=case, since=2001, until=2030)
    columns = simulated.yearly.filter(regex="sai.i|maifi").columns
    assert found.years[columns].to_numpy() == approx(simulated.yearly[columns].to_numpy(), rel=1e-3)
    served = simulated.feeders.query("customers > 0")
    assert found.feeders["saifi"][served.index].tolist() == approx(served["saifi"].tolist())
    assert found.listed_rows["problem"].tolist() == []


def test_from_the_simulator_to_a_calibrated_case_by_the_commands(tmp_path, monkeypatch):
    def run(words):
        return CliRunner().invoke(app, words.split(), catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    run("simulate rbts-bus2/case-e-cables --years 100 --log log.csv")
    assert "there already" in run("simulate cgei --years 10 --log log.csv").stderr
    seen = pd.DataFrame(json.loads(run("history log.csv --case rbts-bus2/case-e --json").stdout)["feeders"])
    assert run("calibrate rbts-bus2/case-e log.csv --out tuned.xlsx").exit_code == 0
    tuned = fw.evaluate(fw.load("tuned.xlsx")).feeders
    assert tuned[["saifi", "saidi"]].to_numpy() == approx(seen[["saifi", "saidi"]].to_numpy())
    for options in ("", "--customers 1908 --out seen.xlsx", "--case rbts-bus2/case-e --no-major-days --out seen"):
        assert "Years, latest first" in run(f"history log.csv {options}").stdout
