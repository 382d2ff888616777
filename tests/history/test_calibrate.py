"""A calibrated case has the indices of its log."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import small_case


def log_with(feeders, outages=20):
    """A year's log in which each feeder has just these customers, saifi and saidi."""
    rows = feeders.loc[feeders.index.repeat(outages)].rename_axis(None)
    start = pd.Timestamp("2024-01-02") + pd.to_timedelta(np.tile(np.linspace(0, 360, outages), len(feeders)), unit="D")
    columns = {"feeder": rows.index, "customers": rows["customers"] * rows["saifi"] / outages}
    return pd.DataFrame(columns | {"duration_h": rows["saidi"] / rows["saifi"]}).assign(start=start.round("s"))


def worse(case, rate_factor, time_factor):
    branches = case.branches
    feeder = fw.evaluate(case).sections.loc[branches["id"], "feeder"]
    for columns, factors in (("failure_rate", rate_factor), ("repair_h|locate_h|detect_h|prepare_h", time_factor)):
        for column in branches.filter(regex=columns):
            branches[column] *= feeder.map(factors).fillna(1.0).to_numpy(dtype=float)
    return case.replace(branches=branches)


def unreliable_breakers():
    case = fw.generate(600, feeder_sections=100)
    return case.replace(devices=case.devices.assign(success_prob=0.95))


@pytest.mark.parametrize(
    "make",
    [lambda: fw.load("rbts-bus2"), lambda: fw.load("cgei"), unreliable_breakers],
    ids=["rbts", "cgei", "coupled"],
)
def test_known_factors_come_back(make):
    case = make()
    ids = fw.evaluate(case).feeders.index
    rate_factor, time_factor = (
        pd.Series(row, ids) for row in np.random.default_rng(0).uniform(0.7, 1.6, (2, len(ids)))
    )
    truth = fw.evaluate(worse(case, rate_factor, time_factor)).feeders
    found = fw.calibrate(case, log_with(truth))
    assert found.feeders["rate_factor"].tolist() == approx(rate_factor.tolist(), rel=1e-6)
    assert found.feeders["time_factor"].tolist() == approx(time_factor.tolist(), rel=1e-6)
    assert fw.evaluate(found.case).feeders[["saifi", "saidi"]].to_numpy() == approx(
        truth[["saifi", "saidi"]].to_numpy()
    )
    assert found.feeders["matched"].all()
    assert found.feeders["saifi_std_error"].tolist() == approx((truth["saifi"] / np.sqrt(20)).tolist())


def observed(saifi, saidi, name="M1"):
    return pd.DataFrame({"customers": 40, "saifi": saifi, "saidi": saidi}, [name])


def messages(result):
    return " ".join(warning.message for warning in result.warnings)


def test_doubtful_factors_are_warned_of():
    assert "implausible" not in messages(fw.calibrate(small_case(), log_with(observed(0.4, 1.5))))
    assert "implausible: M1" in messages(fw.calibrate(small_case(), log_with(observed(3, 10))))
    assert "mostly chance: M1" in messages(fw.calibrate(small_case(), log_with(observed(0.4, 1.5), outages=3)))
    one_feeder = fw.calibrate(fw.load("rbts-bus2"), log_with(observed(0.4, 1.5, "S1")))
    assert "left as they are: S12, S16, S26" in messages(one_feeder)
    assert one_feeder.feeders["rate_factor"].iloc[1:].tolist() == [1, 1, 1]


def test_a_saidi_that_no_factor_gives_is_not_called_matched():
    case = small_case().replace(branches=small_case().branches.assign(repair_h=0.1))
    found = fw.calibrate(case, log_with(observed(0.4, 400)))
    assert not found.feeders["matched"].any()
    assert "no factors were found" in messages(found)
    assert found.feeders["saifi_after"].tolist() == approx([0.4])


@pytest.mark.parametrize("action", ["set", "reduce", "scale"])
def test_options_that_calibration_leaves_behind_are_named(action):
    case = small_case(options=f"id,action,target,field,amount,cost\na,{action},M1,repair_h,0.5,1")
    assert ("not scaled" in str(fw.calibrate(case, log_with(observed(0.4, 1.6))).warnings)) == (action != "scale")


def test_a_log_of_another_network_is_refused():
    with pytest.raises(fw.InputError, match="no sustained interruption on any feeder"):
        fw.calibrate(small_case(), log_with(observed(0.4, 1.5, "elsewhere")))


def test_the_command_writes_a_case_that_opens_even_with_types(tmp_path):
    typed = {"branches": "id,from,to,type\nM1,S,n1,oh\nM2,n1,n2,oh", "types": "id,failure_rate,repair_h\noh,0.1,4"}
    small_case(**typed).save(tmp_path / "case")
    log_with(observed(0.4, 1.5, "CB")).to_csv(tmp_path / "log.csv", index=False)
    words = ["calibrate", *(str(tmp_path / name) for name in ("case", "log.csv")), "--out", str(tmp_path / "tuned")]
    result = CliRunner().invoke(app, [*words, "--json"])
    assert json.loads(result.stdout)["feeders"][0]["rate_factor"] == approx(2)
    tuned = fw.evaluate(fw.load(tmp_path / "tuned"))
    assert (tuned.system.saifi, tuned.system.saidi) == approx((0.4, 1.5))
    assert "1 of 1 feeders" in CliRunner().invoke(app, words).stdout
