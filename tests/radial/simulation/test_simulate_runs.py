"""Seeds, workers, comparisons, stopping, memory and the command."""

import json
import tracemalloc

import pytest
from pytest import approx
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import small_case
from local_cluster import local_cluster
from random_effects import random_effects
from random_networks import as_case

STORMS = fw.Storms(per_year=2, duration_h=10, rate_factor=30, repair_factor=2)
RUN = {"years": 20_000, "seed": 5, "times": "exponential", "storms": STORMS, "limits": {"*.outage_h": 3}}


@pytest.fixture(scope="module")
def alone():
    case = as_case(random_effects(3, ("commands", "temporary", "planned")))
    return case, fw.simulate(case, **RUN).to_dict()


def test_local_workers_change_nothing(alone):
    assert fw.simulate(alone[0], **RUN, workers=2).to_dict() == alone[1]


def test_a_cluster_that_loses_a_worker_changes_nothing(alone, tmp_path):
    with local_cluster(tmp_path) as (address, workers):
        killed_at = []

        def kill_one(done, total):
            if done >= 4000 and not killed_at:
                workers[0].kill()
                killed_at.append(done / total)

        assert fw.simulate(alone[0], **RUN, scheduler=address, progress=kill_one).to_dict() == alone[1]
        assert killed_at[0] < 0.5
        assert (workers[0].wait(), workers[1].poll()) == (-9, None)


def test_a_year_depends_on_the_seed_and_not_on_the_run_or_the_order_of_rows():
    case = fw.load("cgei")
    long = fw.simulate(case, years=2500, storms=STORMS).yearly
    shuffled = case.replace(branches=case.branches.iloc[::-1])
    assert fw.simulate(shuffled, years=250, storms=STORMS).yearly.to_numpy() == approx(long.head(250).to_numpy())
    assert not fw.simulate(case, years=250, storms=STORMS, seed=1).yearly.equals(long.head(250))


def test_two_cases_on_the_same_luck():
    case = fw.load("rbts-bus2")
    branches = case.branches
    branches.loc[branches["id"] == "S1", "failure_rate_per_km"] /= 2
    better = case.replace(branches=branches, name="better")
    saidi = fw.simulate(case, against=better).comparison.loc["saidi"]
    exact = fw.evaluate(better).system.saidi - fw.evaluate(case).system.saidi
    assert saidi["change"] == approx(exact, abs=4 * saidi["change_std_error"])
    assert saidi["change_std_error"] < saidi["mean_std_error"] / 20
    assert saidi["higher_chance"] == 0 < saidi["lower_chance"]


def test_a_run_stops_at_its_precision():
    found = fw.simulate(small_case(), precision=0.02)
    assert (found.system["std_error"] / found.system["mean"])[["saifi", "saidi", "ens_kwh"]].max() <= 0.02
    assert 8000 <= found.years <= 14_000  # SAIDI's variance over its squared mean is 3.5
    assert "the precision is" in fw.simulate(small_case(), precision=0.02, years=2000).warnings[0].message


def test_memory_does_not_grow_with_years_times_loads():
    case, peaks = fw.generate(1500), []
    for years in (10_000, 25_000):
        tracemalloc.start()
        fw.simulate(case, years=years)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 15_000 * len(case.loads)  # under a byte for each


def test_a_case_that_never_fails():
    case = small_case(branches="id,from,to\nM1,S,n1\nM2,n1,n2")
    assert not fw.simulate(case, years=100, storms=STORMS).system["mean"].any()
    assert fw.simulate_log(case, years=3).empty


def run(*words):
    return CliRunner().invoke(app, ["simulate", *map(str, words)], catch_exceptions=False)


def test_the_command(tmp_path):
    words = ["rbts-bus2", "--years", 500, "--seed", 3, "--limit", "LP9.outage_h=1", "--against", "rbts-bus2/case-e"]
    words += ["--scheme", "index=S1.saidi,target=3,rate=10", "--cemi", 2, "--celid-s", 0.5]
    found = json.loads(run(*words, "--json", "--out", tmp_path / "out").stdout)
    assert found["system"]["saidi"].keys() >= {"mean", "std_error", "p50", "p90", "p99"}
    assert (
        found["system"]["saidi"]["mean"] == fw.simulate(fw.load("rbts-bus2"), years=500, seed=3).yearly["saidi"].mean()
    )
    assert found["comparison"].keys() >= {"cemi_2", "celid_s_0.5h", "payment"}
    assert (tmp_path / "out" / "against_limits.csv").exists()
    assert all(title in run(*words).stdout for title in ("CELID-s, 0.5 h", "above the limit", "Payments", "same luck"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--years 1", "from 2 to 10,000,000"),
        ("--seed -1", "out of range"),
        ("--precision nan", "out of range"),
        ("--times weibul", "Did you mean 'weibull'"),
        ("--times lognormal", "need a spread"),
        ("--time-cv 1", "spread of their own"),
        ("--limit saidy=1", "Did you mean 'saidi'"),
        ("--limit saidi", "Write NAME=NUMBER"),
        ("--limit L99.saidi=1", "no feeder or load has this id"),
        ("--limit ecost=1", "always 0"),
        ("--storms per_year=3", "lacks duration_h, rate_factor"),
        ("--storms per_year=3,duration_h=5,rate_factor=0.5", "from 1 to"),
        ("--scheme target=1,rate=1,caps=3", "Did you mean 'cap'"),
        ("--scheme target=1,rate=-1", "0 or more"),
        ("--scheme index=*.outage_h,target=1,rate=1", "pays on one index"),
        ("--log log.csv", "needs a set number of years"),
        ("--log log.csv --years 5000", "from 1 to 1,000"),
        ("--workers 0", "not a number of workers"),
    ],
)
def test_bad_options(words, message):
    result = run("cgei", *words.split())
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
