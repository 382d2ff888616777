"""The lower bound that knows the ratings, and the search on it, against the engine and a search of every subset."""

import random
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from test_plan_against_subsets import every_plan

import feederwise as fw
from feeder.network.case import radial_network
from feeder.radial.engine.engine import Engine
from helpers import small_case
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
from worked_feeder import branch, feeder_with

LIMITS, VOLTAGES, COMMANDS = ("limits",), ("limits", "power_flow"), ("limits", "commands")


def least_with_nesting_cuts(model, programme, cost):
    while True:
        stop = {"slack": 0.0, "gap": 0.0, "cutoff": np.inf, "nodes": 10_000}
        found, least = Workspace.of(programme, cost).integral(model.whole if model else 1, Clock(), None, None, **stop)
        if not (cuts := list(model.nesting.cuts(found[0])) if model and model.nesting else []):
            return least
        for variables, coefficients, at_least, _ in cuts:
            row = sparse.csr_array((coefficients, variables, [0, len(variables)]), shape=(1, len(cost)))
            programme = programme.with_rows(row, at_least, np.inf)


def bounds_of(case, index, plans):
    """For each plan: the bound in which every transfer fits, the bound that knows the ratings, and the engine."""
    candidates, rows = CandidateSet(case), read_problem(case, None, 1.0, index).rows
    builder = ModelBuilder(candidates, rows, rows.prices(Costs(candidates)))
    plain, limited = builder.model(), builder.limited_model(Clock())
    whole = WrittenOut(limited or plain, rows.values(Engine(radial_network(case))))
    for bought in map(candidates.projects.ids.isin, plans):
        held = whole.programme.held(np.flatnonzero(bought), 1, 1).held(np.flatnonzero(~bought), 0, 0)
        least = least_with_nesting_cuts(limited, held, whole.values[[0]].toarray().ravel())
        value = rows.values(Engine(radial_network(candidates.trial(bought))))[0]
        yield plain.values(plain.point_of(bought))[0], (least + whole.constant[0]) * whole.unit[0], value


def bounds_and_values(seed, effects, index, count):
    tables = random_study(seed, 12, effects=effects)
    allowed = list(subsets(tables))
    plans = random.Random(seed).sample(allowed, min(count, len(allowed)))
    return bounds_of(as_case(tables), index, [ids for ids in plans if is_buildable(tables, ids)])


@pytest.mark.parametrize("effects", [LIMITS, VOLTAGES, COMMANDS], ids=str)
def test_the_bound_is_never_above_the_engine_and_the_ratings_raise_it(effects):
    found = [each for seed in range(6) for each in bounds_and_values(seed, effects, ["saidi", "ens_kwh"][seed % 2], 3)]
    plain, limited, value = np.array(found).T
    assert (limited <= value * (1 + 1e-7)).all()
    assert (value - limited).sum() < 0.5 * (value - plain).sum()


@pytest.mark.parametrize("effects", [LIMITS, VOLTAGES], ids=str)
def test_the_bound_holds_where_laterals_are_too_many_to_be_blocks(effects, monkeypatch):
    monkeypatch.setattr("optimize.discrete.formulation.tie_paths._MOST_LATERALS", 0)
    monkeypatch.setattr("feeder.radial.transfer.stage_choice._FEW_LOADS", -1)
    found = [each for seed in range(6, 10) for each in bounds_and_values(seed, effects, "saidi", 3)]
    assert all(bound <= value * (1 + 1e-7) for _, bound, value in found)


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


AUTOMATED = {name: {"remote_h": 0.05} for name in ("CB", "SW1", "SW2")}
AT_11_KV = {"nominal_kv": 11, "min_voltage_pu": 0.95}
TRAPS = {
    "a larger rating off the tie's way": (
        {"TIE": {"r_ohm": 5, "x_ohm": 1}, "L": branch("n3", "c", capacity_kw=100), "C": {"node": "c"}},
        "id,action,target,field,amount,cost\no,set,L,capacity_kw,1000,1",
    ),
    "a cable whose charging holds the voltage up": (
        {"TIE": {"r_ohm": 6.5, "x_ohm": 10}, "M2": {"charging_kvar": 900}, "B": {"avg_kw": 10}, "C": {"avg_kw": 1000}}
        | AUTOMATED,
        "id,action,target,remote_h,cost\no,automate,NO,0.05,1",
    ),
    "customers that are no whole millionths": (
        {"TIE": {"capacity_kw": 0.01}, "B": {"customers": 2 / 3}, "C": {"customers": 2 / 3}},
        "id,action,target,remote_h,cost\no,automate,NO,0.05,1",
    ),
}


def test_a_recloser_with_no_remote_control_keeps_the_far_end_of_a_tie_alive():
    assert all(bound <= value * (1 + 1e-7) for _, bound, value in bounds_and_values(41, VOLTAGES, "ens_kwh", 4))


@pytest.mark.parametrize("name", TRAPS)
def test_the_bound_holds_beside(name):
    cells, options = TRAPS[name]
    case = feeder_with(AT_11_KV, {"options": options}, **cells)
    ((_, bound, value),) = bounds_of(case, "saidi", [{"o"}])
    assert bound <= value * (1 + 1e-7)


def test_the_bound_holds_where_a_shorter_route_has_less_impedance():
    case = small_case(
        branches="id,from,to,length_km,type,failure_rate,repair_h,normally_open\n"
        "A,s,a,0.1,line,1,5,\nB,a,b,0.1,line,0,0,\nX,m,x,30,line,0,0,\nT,b,x,0.1,line,0,0,yes",
        devices="id,branch,at,kind,switching_h\nCB,A,s,breaker,1\nSB,B,a,switch,1\nST,T,b,switch,1",
        loads="id,node,customers,avg_kw,peak_kw\nL,b,10,1000,1000",
        sources="id,node\nS,s\nM,m",
        types="id,r_ohm_per_km,x_ohm_per_km\nline,0.5,0.4",
        options="id,action,target,field,amount,cost\nshorter,set,X,length_km,3,5",
    ).replace(settings={"nominal_kv": 11, "min_voltage_pu": 0.95})
    (*_, today), (_, bound, value) = bounds_of(case, "saidi", [[], ["shorter"]])
    assert (today, value) == pytest.approx((5, 1))
    assert bound <= value * (1 + 1e-7)


def test_the_bound_holds_where_a_tie_that_is_not_bought_would_draw_charging_current():
    case = small_case(
        branches="id,from,to,r_ohm,capacity_kw,failure_rate,repair_h,normally_open\n"
        "A,s,a,0.1,,1,5,\nB,a,b,0.1,,0,0,\nX,m,x,0.1,1050,0,0,\nT,b,x,0.1,,0,0,yes",
        devices="id,branch,at,kind,switching_h\nCB,A,s,breaker,1\nSB,B,a,switch,1\nST,T,b,switch,1",
        loads="id,node,customers,avg_kw,peak_kw\nL,b,10,1000,1000",
        sources="id,node\nS,s\nM,m",
        options="id,action,target,at,to,switching_h,r_ohm,charging_kvar,cost\ncable,add_tie,N,s,x,1,0.1,600,5",
    ).replace(settings={"nominal_kv": 11})
    (_, bound, today), (*_, with_it) = bounds_of(case, "saidi", [[], ["cable"]])
    assert (today, with_it) == pytest.approx((1, 5))
    assert bound <= today * (1 + 1e-7)


def test_the_bound_knows_that_a_transfer_by_command_stays_fed():
    """The tie can take B or C. By command it reaches only B with its few customers, which would then keep C out."""
    tables = {
        "branches": "id,from,to,failure_rate,repair_h,normally_open,capacity_kw\n"
        "M1,s,n1,1,10,,\nM2,n1,n2,,,,\nLB,n2,b,,,,\nLC,n2,c,,,,\nTIE,n2,t,,,yes,100",
        "devices": "id,branch,at,kind,switching_h,remote_h\n"
        "CB,M1,s,breaker,1,0.1\nSW,M2,n1,switch,1,0.1\nSB,LB,n2,switch,1,\nSC,LC,n2,switch,1,0.1\nNO,TIE,n2,switch,1,",
        "loads": "id,node,customers,avg_kw\nB,b,50,100\nC,c,60,100",
        "sources": "id,node\ns,s\nt,t",
        "options": "id,action,target,remote_h,cost\no,automate,NO,0.1,1",
    }
    case = fw.Case(**{name: pd.read_csv(StringIO(text)) for name, text in tables.items()})
    ((_, bound, value),) = bounds_of(case, "saidi", [{"o"}])
    assert bound == pytest.approx(value) == pytest.approx((50 * 10 + 60 * 1) / 110)


def test_where_no_limit_binds_the_plain_model_proves_the_plan(monkeypatch):
    case = fw.generate(300, limits=True)
    case = case.replace(**{name: getattr(case, name).assign(capacity_kw=1e6) for name in ("branches", "sources")})
    case = case.replace(branches=case.branches.assign(return_h=0.0, transfer_h=0.0))  # so that the bound is exact
    case = fw.candidates(case, automate_cost=10, recloser_cost=25).case
    monkeypatch.delattr("optimize.discrete.decomposition.search.DecomposedSearch.run")
    assert fw.plan(case, budget=65, gap=1e-6).status == "optimal"
