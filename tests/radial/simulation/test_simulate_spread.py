"""The spread of years against closed forms, and the standard errors against repeated runs."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import feederwise as fw
from feeder.radial.simulation.spread import Digest, Spread, exact_figures
from helpers import small_case


def one_line(rate=2.0, **more):
    branches = pd.DataFrame({"id": ["M1", "M2"], "from": ["S", "n1"], "to": ["n1", "n2"], "repair_h": 4, **more})
    return small_case({"momentary_min": 0}).replace(branches=branches.assign(failure_rate=[rate, 0]))


def assert_near(row, name, expected):
    error = row["std_error" if name == "mean" else f"{name}_std_error"]
    assert 0 < error < 0.05 * abs(expected)
    assert row[name] == approx(expected, abs=4 * error)


def test_a_compound_poisson_sum():
    case = fw.load("rbts-bus2")
    sections, system = (
        fw.evaluate(case).sections.query("fault_rate > 0"),
        fw.simulate(case, years=40_000, seed=1).system,
    )
    for index in ("saifi", "saidi", "ens_kwh", "ecost"):
        variance = (sections[f"{index}_caused"] ** 2 / sections["fault_rate"]).sum()
        assert_near(system.loc[index], "std", np.sqrt(variance))


@pytest.mark.parametrize(
    ("times", "cv"), [("fixed", 0), ("exponential", 1), ("lognormal", 0.6), ("weibull", 0.4), ("weibull", 1.5)]
)
def test_each_law_of_times(times, cv):
    given = cv if times in ("lognormal", "weibull") else None
    found = fw.simulate(one_line(), years=20_000, times=times, time_cv=given, celid_s_h=[5])
    assert_near(found.system.loc["saidi"], "std", 4 * np.sqrt(2 * (1 + cv**2)))
    assert_near(found.loads.loc["A"], "outage_h_std", 4 * np.sqrt(2 * (1 + cv**2)))
    if times in ("exponential", "lognormal"):
        law = stats.expon(scale=4) if cv == 1 else stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=4 / np.hypot(1, cv))
        assert_near(found.system.loc["celid_s_5h"], "mean", 1 - np.exp(-2 * law.sf(5)))


def test_a_branch_may_have_its_own_spread():
    case = one_line(repair_cv=[1.2, None])
    found = fw.simulate(case, years=20_000, times="weibull", time_cv=0.1)
    assert_near(found.system.loc["saidi"], "std", 4 * np.sqrt(2 * (1 + 1.2**2)))
    assert any("repair_cv is not used" in note for note in fw.simulate(case, years=10).assumptions)


@pytest.mark.parametrize(
    ("devices", "hours"),
    [
        # A tie that fails leaves both loads out together.
        ("SW,M2,n1,switch,1,,,\nNO,T,n3,switch,1,0.5,,", {1: 0.5, 9: 0.5}),
        ("SW,M2,n1,switch,2,,0.25,0.7\nNO,T,n3,switch,2,,0.25,0.5", {0.25: 0.35, 2: 0.65}),
    ],
    ids=["tie", "commands"],
)
def test_loads_behind_one_device_share_its_luck(devices, hours):
    case = small_case(
        branches="id,from,to,failure_rate,repair_h,normally_open\nM1,S,n1,1,9,\nM2,n1,n2,,,\nM3,n2,n3,,,\nT,n3,S2,,,true",
        devices="id,branch,at,kind,switching_h,success_prob,remote_h,remote_success_prob\n"
        f"CB,M1,S,breaker,2,,,\nF,M3,n2,fuse,3,,,\n{devices}",
        loads="id,node,customers\nA,n2,10\nB,n3,10",
        sources="id,node\nS,S\nS2,S2",
    )
    found = fw.simulate(case, years=20_000)
    assert_near(found.system.loc["saidi"], "std", np.sqrt(sum(h**2 * p for h, p in hours.items())))
    assert found.system.loc["saidi", "std"] == approx(found.loads.loc["A", "outage_h_std"])


def test_a_fuse_that_fails_takes_the_whole_feeder_out_at_once():
    case = small_case(
        branches="id,from,to,failure_rate,repair_h\nM1,S,n1,0,4\nM2,n1,n2,1,5",
        devices="id,branch,at,kind,switching_h,success_prob\nCB,M1,S,breaker,1,\nF,M2,n1,fuse,1,0.8",
    )
    assert_near(fw.simulate(case, years=20_000).system.loc["saifi"], "std", np.sqrt(0.8 * 0.25**2 + 0.2))


def test_percentiles_limits_and_payments_of_a_poisson_count():
    scheme = fw.Scheme(target=8, dead_band=2, rate=10, cap=120, reward_rate=5)
    limits = {"saidi": 12, "M1.saifi": 3, "*.outage_h": 12, "A.ens_kwh": 1200, "saifi": 50}
    found = fw.simulate(one_line(), years=20_000, limits=limits, schemes=[scheme], celid_t_h=[8])
    count, law = np.arange(40), stats.poisson(2)
    expected = (4 * law.ppf([0.5, 0.9, 0.99])).tolist()
    assert found.system.loc["saidi", ["p50", "p90", "p99"]].tolist() == approx(expected)
    assert found.feeders.loc["M1", ["saidi_p50", "saidi_p90", "saidi_p99"]].tolist() == expected
    assert (found.loads.loc["B", ["ens_kwh_p50", "ens_kwh_p90", "ens_kwh_p99"]] / 50).tolist() == expected
    assert_near(found.system.loc["cemi_3"], "mean", law.sf(2))
    assert_near(found.loads.loc["A"], "celid_t_8h", law.sf(1))
    assert found.limits["chance"][:5].tolist() == approx([law.sf(3)] * 5, abs=4 * found.limits["std_error"][0])
    assert found.limits.iloc[5]["chance"] == 0 < found.limits.iloc[5]["chance_high"] < 4 / 20_000
    paid = np.array([-30, -10, 0, 20, 60, 100, *[120] * 34])
    assert_near(found.schemes.iloc[0], "mean", paid @ law.pmf(count))
    assert found.system.loc["payment", "mean"] == found.schemes["mean"][0]
    assert found.schemes["cap_chance"][0] == approx(law.sf(5), abs=4 * found.schemes["cap_chance_std_error"][0])


def test_storms_against_their_closed_form():
    storms = fw.Storms(per_year=2, duration_h=438, rate_factor=21, repair_factor=3)
    found = fw.simulate(one_line(1), years=40_000, storms=storms).system
    # Each storm adds a Poisson number of faults, of mean 1; and a tenth of the year, less overlaps, is stormy.
    assert_near(found.loc["saifi"], "mean", 1 + 2)
    assert_near(found.loc["saifi"], "std", np.sqrt(1 + 2 * (1 + 1)))
    assert_near(found.loc["saidi"], "mean", 4 * (1 + 2 * (1 - np.exp(-0.1)) + 2 * 3))
    buried = fw.simulate(one_line(1, storm_exposure=0), years=4000, storms=storms).system
    assert_near(buried.loc["saifi"], "mean", 1)


def test_storms_in_which_outages_overlap_are_warned_of():
    def warned(rate_factor):
        storms = fw.Storms(per_year=2, duration_h=10, rate_factor=rate_factor)
        return any("overlap" in w.message for w in fw.simulate(one_line(), years=1000, storms=storms).warnings)

    assert (warned(10), warned(1000)) == (False, True)


def test_a_star_is_every_feeder_or_every_load_as_in_a_plan():
    limits = {"*.saidi": 4, "S16.saidi": 4, "*.outage_h": 4, "load:*.ens_kwh": 100}
    found = fw.simulate(fw.load("rbts-bus2"), years=200, limits=limits).limits
    assert found["scope"].tolist() == ["feeder"] * 5 + ["load"] * 44
    assert found.query("id == 'S16'")["years_above"].nunique() == 1


def test_standard_errors_are_the_scatter_between_seeds():
    runs = [fw.simulate(one_line(), years=2000, seed=seed, times="exponential") for seed in range(40)]
    system = pd.DataFrame([run.system.loc["saidi"] for run in runs])
    for name in ("mean", "std", "p50", "p90", "p99"):
        reported = system["std_error" if name == "mean" else f"{name}_std_error"].mean()
        assert reported == approx(system[name].std(), rel=0.35)  # three times the error of a scatter of 40


def test_histograms_against_sorting():
    values = np.random.default_rng(0).lognormal(0, 3, (5, 3000)) * (np.arange(3000) % 7 > 0)
    values = np.sort(values)[:, np.roll(np.arange(3000), 1500)]  # so that the bins must grow at both ends
    spread = Spread(5, bits=8)
    for block in np.split(values, 10, axis=1):
        spread.add(Digest.of(block, bits=8))
    found, exact = spread.figures(), exact_figures(values)
    for name in ("mean", "std", "p50", "p90", "p99"):
        assert found[name] == approx(exact[name], rel=2.0**-9)
    assert found["std_std_error"] == approx(exact["std_std_error"], rel=0.01)
