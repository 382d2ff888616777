"""A frontier against searches that end too soon, and the sharing of a plan's gain."""

import itertools
import math

import numpy as np
import pytest

import feederwise as fw
from helpers import small_case
from optimize.continuous.solve import Outcome
from optimize.methods import Optimiser
from optimize.options.candidate_set import CandidateSet
from optimize.problem.planning_problem import COST
from optimize.studies.gains import gains
from optimize.studies.recommendation import Brief, recommend

OPTIONS = """id,action,target,field,amount,cost
a,scale,M1,repair_h,0.5,10
b,scale,M1,failure_rate,0.6,25
c,scale,M2,repair_h,0.3,40
d,scale,M2,failure_rate,0.8,7"""


@pytest.fixture
def found(monkeypatch, request):
    """Each search gives any plan that it can afford, with no bound. The list has the cost and SAIDI of each."""
    random, plans = np.random.default_rng(request.param), []

    def solve(self, goal, gap, clock):
        shares = [np.array(each) for each in itertools.product([0.0, 1.0], repeat=4)]
        share = random.choice([each for each in shares if each @ self.costs.capital <= goal.budget])
        value = np.array([fw.evaluate(self.candidates.trial(share)).system.saidi, share @ self.costs.capital])
        plans.append((value[COST], value[0]))
        return Outcome(share, value, 0.0)

    monkeypatch.setattr(Optimiser, "solve", solve)
    return plans


def best_within(found, budgets):
    return pytest.approx([min(saidi for cost, saidi in found if cost <= budget) for budget in budgets])


@pytest.mark.parametrize("found", range(4), indirect=True)
def test_each_budget_has_the_best_of_all_plans_found(found):
    points = fw.frontier(small_case(options=OPTIONS), points=9).points
    assert points["saidi"].tolist() == best_within(found, points.index)
    assert (points["cost"] <= points.index).all()


@pytest.mark.parametrize("found", range(4), indirect=True)
def test_a_reports_plan_and_its_frontier_agree(found):
    case = small_case(options=OPTIONS)
    chosen = recommend(case, fw.evaluate(case).system, Brief({}, 50, None, 20), None)
    plan, points = chosen.plan, chosen.frontier.points
    assert points["saidi"].tolist() == best_within(found, points.index)
    assert [plan.after.saidi, points.at[plan.cost, "saidi"]] == best_within(found, [50, 50])


def test_gains_are_the_shapley_values_where_purchases_overlap_in_pairs():
    offer, everything = CandidateSet(small_case(options=OPTIONS)), np.ones(4)

    def system(bought):
        return fw.evaluate(offer.trial(np.isin(range(4), bought))).system

    saidi = {frozenset(own): system(own).saidi for size in range(5) for own in itertools.combinations(range(4), size)}
    shapley = np.zeros(4)
    for order in itertools.permutations(range(4)):
        for place, option in enumerate(order):
            shapley[option] += (saidi[frozenset(order[:place])] - saidi[frozenset(order[: place + 1])]) / 24
    ends = system([]), system(range(4))
    assert gains(offer, everything, *ends, math.inf)["saidi"].tolist() == pytest.approx(shapley)
    assert gains(offer, everything, *ends, 0.0) is None
