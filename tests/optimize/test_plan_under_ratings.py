"""The lower bound that knows the ratings, and the search on it, against the engine and a search of every subset."""

import random

import numpy as np
import pytest
from test_plan_against_subsets import every_plan

import feederwise as fw
from feeder.network.case import radial_network
from feeder.radial.engine.engine import Engine
from local_cluster import local_cluster
from optimize.discrete.decomposition.blocks import WrittenOut
from optimize.discrete.formulation.build import ModelBuilder
from optimize.options.candidate_set import CandidateSet
from optimize.options.economics import Costs
from optimize.problem.planning_problem import read_problem
from optimize.solving.clock import Clock
from optimize.solving.solver import Workspace
from random_networks import as_case
from random_options import is_buildable, random_study, subsets
from worked_feeder import feeder_with

LIMITS, VOLTAGES, COMMANDS = ("limits",), ("limits", "power_flow"), ("limits", "commands")


def bounds_and_values(seed, effects, index, count=6):
    """For some plans: the bound in which every transfer fits, the bound that knows the ratings, and the engine."""
    tables = random_study(seed, 12, effects=effects)
    candidates = CandidateSet(case := as_case(tables))
    rows = read_problem(case, None, 1.0, index).rows
    builder = ModelBuilder(candidates, rows, rows.prices(Costs(candidates)))
    plain, limited = builder.model(), builder.limited_model(Clock())
    whole = WrittenOut(limited or plain, rows.values(Engine(radial_network(case))))
    allowed = list(subsets(tables))
    for ids in random.Random(seed).sample(allowed, min(count, len(allowed))):
        if is_buildable(tables, ids):
            bought = candidates.projects.ids.isin(ids)
            held = whole.programme.held(np.flatnonzero(bought), 1, 1).held(np.flatnonzero(~bought), 0, 0)
            least = Workspace.of(held, whole.values[[0]].toarray().ravel()).relaxed(Clock())[0].bound
            value = rows.values(Engine(radial_network(candidates.trial(bought))))[0]
            yield plain.values(plain.point_of(bought))[0], (least + whole.constant[0]) * whole.unit[0], value


@pytest.mark.parametrize("effects", [LIMITS, VOLTAGES, COMMANDS], ids=str)
def test_the_bound_is_never_above_the_engine_and_the_ratings_raise_it(effects):
    found = [each for seed in range(6) for each in bounds_and_values(seed, effects, ["saidi", "ens_kwh"][seed % 2], 3)]
    plain, limited, value = np.array(found).T
    assert (limited <= value * (1 + 1e-7)).all()
    assert (value - limited).sum() < 0.5 * (value - plain).sum()


@pytest.mark.parametrize("study", [(7, 10, True, LIMITS), (5, 8, True, VOLTAGES)], ids=str)
def test_the_decomposition_alone_finds_and_proves_the_best_of_all_subsets(study, monkeypatch):
    monkeypatch.setattr("optimize.discrete.benders.local_search.MOST_TRIED_WHOLE", -1)
    monkeypatch.setattr("optimize.discrete.decomposition.search._SIMPLEX_COLUMNS", 0)
    case, plans = every_plan(*study)
    budget = float(plans["cost"].median())
    best = plans["saidi"][plans["cost"] <= budget].min()
    one, two = (fw.plan(case, budget=budget, workers=workers) for workers in (1, 2))
    assert (one.status, one.value) == ("optimal", pytest.approx(best, rel=1e-4))
    assert one.bound <= best * (1 + 1e-9)
    assert (list(one.bought.index), one.bound) == (list(two.bought.index), two.bound)


def test_a_frontier_under_ratings_is_the_same_on_two_workers():
    case = feeder_with(TIE={"capacity_kw": 250})
    case = fw.candidates(case, automate_cost=1).case
    alone, shared = (fw.frontier(case, points=3, workers=workers).points for workers in (1, 2))
    assert alone.equals(shared) and alone["value"].is_monotonic_decreasing and (alone["status"] == "optimal").all()


@pytest.mark.slow
def test_a_cluster_solves_the_feeders_as_this_process_does(monkeypatch, tmp_path):
    monkeypatch.setattr("optimize.discrete.benders.local_search.MOST_TRIED_WHOLE", -1)
    monkeypatch.setattr("optimize.discrete.decomposition.search._SIMPLEX_COLUMNS", 0)
    case = fw.candidates(feeder_with(TIE={"capacity_kw": 250}), automate_cost=1).case
    with local_cluster(tmp_path) as (address, _):
        remote = fw.plan(case, budget=2, scheduler=address)
    assert (remote.status, remote.value) == ("optimal", pytest.approx(fw.plan(case, budget=2, workers=1).value))
