"""A marginal cost lies between the slopes of the least cost on the two sides of its limit, by finite differences."""

import random

import pytest

import feederwise as fw
from random_networks import as_case, random_network

UNIT_COSTS = {"failure_rate": 40, "repair_h": 1, "locate_h": 3, "transfer_h": 2}
STEP = 1e-5  # as a share of the limit


def offered(seed):
    tables, rng = random_network(seed, sections=7, ties=1), random.Random(seed)
    tables["loads"][0] |= {"customers": 40}
    case = fw.candidates(as_case(tables), reduce=UNIT_COSTS).case
    return case.replace(options=case.options.assign(cost=[cost * rng.uniform(0.5, 2) for cost in case.options["cost"]]))


def check(seed, linear):
    """Gives how many limits bind."""
    case = offered(seed)
    worst = fw.evaluate(case).loads["outage_h"].idxmax()
    asked = {"saidi": "-20%", "saifi": "-5%", f"load:{worst}.outage_h": "-25%"}
    plan = fw.plan(case, limits=asked, linear=linear, gap=1e-8)
    limits = plan.limits["limit"].to_dict()
    assert plan.status == "optimal"
    for name, limit in limits.items():
        tighter, easier = (
            fw.plan(case, limits=limits | {name: limit * (1 + change)}, linear=linear, gap=1e-8).cost
            for change in (-STEP, STEP)
        )
        low, high = (plan.cost - easier) / (STEP * limit), (tighter - plan.cost) / (STEP * limit)
        room = 2e-3 * plan.cost / limit  # what the gap leaves open in a difference
        assert low - room <= plan.limits.at[name, "marginal_cost"] <= high + room, (seed, name)
    return int((plan.limits["marginal_cost"] > 0).sum())


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("seeds", [(1, 2), pytest.param((0, *range(3, 10)), marks=pytest.mark.slow)], ids=len)
def test_on_random_feeders(seeds, linear):
    assert sum(check(seed, linear) for seed in seeds) > len(seeds)


def test_on_availability_and_on_the_budget():
    case = fw.candidates(fw.load("cgei"), reduce=UNIT_COSTS, replace=True).case
    plan, tighter = (fw.plan(case, limits={"L22.availability": each}, gap=1e-8) for each in (0.99975, 0.99975 + 1e-8))
    assert plan.limits["marginal_cost"].item() == pytest.approx((tighter.cost - plan.cost) / 1e-8, rel=1e-3)
    plan, richer = (fw.plan(case, budget=each, gap=1e-8) for each in (7.3, 7.301))
    assert plan.marginal_gain == pytest.approx((plan.value - richer.value) / 0.001, rel=1e-3)
