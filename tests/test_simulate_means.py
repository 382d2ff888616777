"""Simulated means against the engine's."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import feederwise as fw
from cases.catalogue import folders
from feeder.network.case import contents
from helpers import small_case
from random_effects import EFFECTS, random_effects
from random_networks import as_case, random_network

RADIAL = [name for name in folders() if "/" in name and contents(fw.load(name)).network is not None]

# Some thousands of figures are compared here, and a sound one is this far out once in 150,000.
MOST_ERRORS = 4.5


def assert_means(case, years, seed=1, **options):
    found, exact = fw.simulate(case, years=years, seed=seed, **options), fw.evaluate(case)
    system = found.system.dropna(subset="evaluated")
    assert system["evaluated"]["saidi"] == exact.system.saidi
    parts = [(system["mean"], system["std_error"], system["evaluated"])]
    for scope, indices in (("feeders", ("saifi", "saidi")), ("loads", ("failure_rate", "outage_h"))):
        simulated, evaluated = getattr(found, scope), getattr(exact, scope)
        for index in (*indices, "ens_kwh", "ecost"):
            parts.append((simulated[index], simulated[f"{index}_std_error"], evaluated[index]))
    for mean, error, expected in parts:
        # What happens in under 100 of the years has no trustworthy standard error.
        often = (mean > 10 * error) | (expected == 0)
        assert (np.abs(mean - expected) <= MOST_ERRORS * error)[often].all(), pd.concat([mean, error, expected], axis=1)
        assert (np.abs(mean - expected) <= 2 * MOST_ERRORS * error)[error > 0].all()
    assert (system["mean"] > 0).equals(system["evaluated"] > 0)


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
