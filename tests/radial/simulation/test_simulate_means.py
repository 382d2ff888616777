"""Simulated means against the engine's."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import gammainc, gammaincc

import feederwise as fw
from cases.catalogue import folders
from feeder.network.case import contents
from helpers import small_case
from random_effects import EFFECTS, random_effects
from random_networks import as_case, random_network

RADIAL = [name for name in folders() if "/" in name and contents(fw.load(name)).network is not None]

# Some thousands of figures are compared here, so each tail gets the chance of 4.5 normal standard errors.
LEAST_CHANCE = 3.4e-6


def chance(mean, error, expected):
    """Of a mean so far out, if it is taken as a scaled Poisson count. Unlike a normal law, this suits rare hits too."""
    count = (mean / error) ** 2
    return np.minimum(gammainc(count, count * expected / mean), gammaincc(count + 1, count * expected / mean))


def assert_means(case, years, seed=1, **options):
    assert_alike(fw.simulate(case, years=years, seed=seed, **options), fw.evaluate(case))


def assert_alike(found, exact):
    system = found.system.dropna(subset="evaluated")
    assert system["evaluated"]["saidi"] == exact.system.saidi
    assert (system["mean"] > 0).equals(system["evaluated"] > 0)
    parts = [(system["mean"], system["std_error"], system["evaluated"])]
    for scope, indices in (("feeders", ("saifi", "saidi")), ("loads", ("failure_rate", "outage_h"))):
        simulated, evaluated = getattr(found, scope), getattr(exact, scope)
        never_hit = simulated[indices[0]] == 0
        assert (np.exp(-evaluated[indices[0]] * found.years)[never_hit] > LEAST_CHANCE).all()
        for index in (*indices, "ens_kwh", "ecost"):
            assert ((simulated[index] > 0) == (evaluated[index] > 0))[~never_hit].all()
            parts.append((simulated[index], simulated[f"{index}_std_error"], evaluated[index]))
    for mean, error, expected in parts:
        likely = chance(mean, error, expected)[mean > 0] > LEAST_CHANCE
        assert likely.all(), pd.concat([mean, error, expected], axis=1).loc[likely.index[~likely]]


def test_a_bias_of_one_percent_would_show():
    """Rates 100 times as high give the faults of 500,000 years."""
    case = fw.load("rbts-bus2")
    rates = case.branches.filter(regex="^failure_rate")
    busy = case.replace(branches=case.branches.assign(**rates * 100))
    found, exact = fw.simulate(busy, years=5000, seed=1), fw.evaluate(busy)
    assert_alike(found, exact)
    mean, error, expected = found.system.loc["saifi", ["mean", "std_error", "evaluated"]]
    assert max(chance(mean, error, expected * bias) for bias in (0.99, 1.01)) < LEAST_CHANCE


@pytest.mark.parametrize("name", RADIAL)
def test_every_bundled_radial_case(name):
    assert_means(fw.load(name), 10_000)


@pytest.mark.parametrize("seed", range(6))
def test_random_networks(seed):
    assert_means(as_case(random_network(seed)), 4000, seed)


@pytest.mark.parametrize("effects", [*([effect] for effect in EFFECTS), EFFECTS], ids="+".join)
def test_further_effects(effects):
    assert_means(as_case(random_effects(3, effects)), 4000)


@pytest.mark.parametrize(("times", "cv"), [("exponential", None), ("lognormal", 0.7), ("weibull", 1.5)])
def test_random_times_keep_the_means_where_there_is_no_threshold(times, cv):
    case = small_case({"momentary_min": 0}, devices="id,branch,at,kind\nCB,M1,S,breaker\nF,M2,n1,fuse")
    assert_means(case, 20_000, times=times, time_cv=cv)


def test_random_times_move_the_means_at_thresholds_by_what_theory_says():
    found = fw.simulate(small_case({"momentary_min": 30}), years=100_000, times="exponential")

    def beyond(hours, mean):
        """The chance that a repair takes longer, and what such repairs add to the mean."""
        return np.exp(-hours / mean) * np.array([1, hours + mean])

    # After a fault on M2, load A is back at the end of the repair or after an hour's switching, whichever is sooner.
    expected = 0.2 * beyond(0.5, 4) + 0.1 * (beyond(0.5, 5) - [0, 5 * np.exp(-1 / 5)])
    load = found.loads.loc["A"]
    for index, value, evaluated in zip(("failure_rate", "outage_h"), expected, (0.3, 0.9), strict=True):
        assert load[index] == approx(value, abs=4 * load[f"{index}_std_error"])
        assert index == "outage_h" or evaluated - load[index] > 10 * load[f"{index}_std_error"]
    assert any("crosses a threshold" in note for note in found.assumptions)


def test_a_load_shape_keeps_the_mean_energy_and_widens_its_spread():
    case = small_case(branches="id,from,to,failure_rate,repair_h\nM1,S,n1,2,1\nM2,n1,n2,0,0")
    shaped = case.replace(demand=pd.DataFrame({"load_mw": [0] * 12 + [7] * 12}))
    assert_means(shaped, 20_000)
    # An hour's outage meets twice the average load in 11 hours of 24, none in 11, and a part of it in 2.
    square = 4 * 11 / 24 + 4 / 3 * 2 / 24
    ens = fw.simulate(shaped, years=20_000).system.loc["ens_kwh"]
    assert ens["std"] == approx(150 * np.sqrt(2 * square), abs=4 * ens["std_std_error"])
    with pytest.raises(fw.InputError, match="0 in every hour"):
        fw.simulate(case.replace(demand=pd.DataFrame({"load_mw": [0, 0]})))
