"""Plans of whole projects against a search of every subset, as the engine evaluates it."""

import random
from functools import cache

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.network.case import radial_network
from feeder.radial.engine.engine import Engine
from graph_search import Network
from optimize.discrete.formulation.build import ModelBuilder
from optimize.options.candidate_set import CandidateSet
from optimize.options.economics import Costs
from optimize.problem.planning_problem import read_problem
from random_networks import as_case
from random_options import bought_tables, is_buildable, priced, random_study, subsets

INDICES = ["saidi", "saifi", "maifi", "ens_kwh", "ecost"]
# Seed, projects, and whether all devices are sure to work. These seeds' groups leave a few hundred subsets.
STUDIES = [(3, 10, True), (4, 12, True), (11, 14, True), (14, 10, False)]
WITH_EFFECTS = [
    (4, 8, True, ("temporary",)),
    (4, 8, True, ("equipment",)),
    (1, 10, True, ("commands",)),
    (7, 10, True, ("limits",)),
]
FINDING = [(3, 6, True, ("patrols", "backups"))]
MORE_FINDING = [
    (58, 14, True, ("patrols", "backups")),
    (37, 12, True, ("patrols", "temporary")),
    (46, 12, True, ("patrols", "temporary")),
    (1, 11, True, ("backups", "equipment")),
    (6, 10, True, ("backups", "limits")),
]


def annualised(row):
    years = row["life_years"] or 20
    return row["cost"] * 0.05 / (1 - 1.05**-years) + (row["annual_cost"] or 0)


@cache
def every_plan(seed, count, certain, effects=()):
    """The case, and a row for each plan that the rules allow."""
    tables = random_study(seed, count, certain, effects)
    case = as_case(tables)
    candidates, rows = CandidateSet(case), []
    names = [*INDICES, *(f"load:{load}.outage_h" for load in case.loads["id"])]
    problem = read_problem(case, dict.fromkeys(names, 0), None, None)
    for ids in subsets(tables):
        if is_buildable(tables, ids):
            values = problem.rows.values(Engine(radial_network(candidates.trial(candidates.projects.ids.isin(ids)))))
            own = [priced(tables, row) for row in tables["options"] if row["id"] in ids]
            money = {"cost": sum(row["cost"] for row in own), "annualised": sum(map(annualised, own))}
            rows.append(dict(zip(INDICES, values, strict=False)) | money | {"worst": values[5:-1].max(), "ids": ids})
    plans = pd.DataFrame(rows)
    return case, plans.assign(worth=plans["annualised"] + plans["ecost"], mix=plans["saidi"] + 2 * plans["saifi"])


def questions(plans, seed):
    """The arguments of `plan`, the column that it makes least, and the plans that it may choose from."""
    rng = random.Random(seed)

    def level(column):
        return float(plans[column].quantile(rng.choice([0.02, 0.1, 0.3, 0.5]), interpolation="lower"))

    def within(column, most):
        return plans[column] <= most * (1 + 1e-10)

    for index in ["saidi", "saifi", "ens_kwh", "ecost"]:
        budget, limit = level("cost"), level(index)
        yield {"budget": budget, "minimize": index}, index, within("cost", budget)
        yield {"limits": {index: limit}}, "cost", within(index, limit)
    budget, momentary, worst = float(plans["cost"].median()), float(plans["maifi"].median()), level("worst")
    yield (
        {"budget": budget, "limits": {"maifi": momentary}},
        "saidi",
        within("cost", budget) & within("maifi", momentary),
    )
    yield {"limits": {"*.outage_h": worst}}, "cost", within("worst", worst)
    yield {"budget": budget, "minimize": "saidi + 2*saifi"}, "mix", within("cost", budget)
    yield {"minimize": "worth"}, "worth", plans["cost"] >= 0
    yield {"limits": {"saidi": 0.999 * plans["saidi"].min()}}, "cost", plans["saidi"] == 0


def check(case, plans, seed, every=1):
    for arguments, column, allowed in list(questions(plans, seed))[seed % every :: every]:
        plan = fw.plan(case, **arguments, gap=1e-7)
        if not allowed.any():
            assert plan.status == "infeasible", arguments
            continue
        best = plans[allowed][column].min()
        assert (plan.status, plan.value) == ("optimal", pytest.approx(best, rel=2e-7)), arguments
        assert plan.bound <= best * (1 + 1e-9), arguments
        assert set(plan.bought.index) in list(plans[allowed]["ids"]), arguments


@pytest.mark.parametrize("study", STUDIES + WITH_EFFECTS, ids=str)
def test_the_plan_is_the_best_of_all_subsets(study):
    check(*every_plan(*study), study[0], every=1 if study in STUDIES else 3)


@pytest.mark.parametrize(
    "study", FINDING + [pytest.param(each, marks=pytest.mark.slow) for each in MORE_FINDING], ids=str
)
def test_so_is_a_plan_with_indicators_backups_new_sources_and_new_types(study):
    check(*every_plan(*study), study[0], every=3)


@pytest.mark.parametrize("study", [*FINDING, *(pytest.param(s, marks=pytest.mark.slow) for s in MORE_FINDING)], ids=str)
def test_so_is_the_plan_found_by_branch_and_cut(study, monkeypatch):
    monkeypatch.setattr("optimize.discrete.benders.master.MOST_GATES_WRITTEN_OUT", -1)
    monkeypatch.setattr("optimize.discrete.benders.search.BendersSearch._widen", lambda *_: None)
    monkeypatch.setattr("optimize.discrete.formulation.build.ModelBuilder._branching", lambda _: (np.arange(2),))
    monkeypatch.setattr("optimize.methods.search_under_limits", lambda search, *_: search.run())
    check(*every_plan(*study), study[0] + 1, every=4)


@pytest.mark.parametrize("study", STUDIES[:2], ids=str)
def test_so_is_the_plan_found_by_cuts(study, monkeypatch):
    monkeypatch.setattr("optimize.discrete.benders.master.MOST_GATES_WRITTEN_OUT", -1)
    check(*every_plan(*study), study[0] + 1, every=2)


def test_a_bound_with_the_farther_patrols_left_out_is_lower(monkeypatch):
    case = fw.generate(60, chain=True).replace(settings={"patrol_km_per_h": 3})
    candidates = CandidateSet(fw.candidates(case, indicator_cost=1, automate_cost=9).case)
    rows = read_problem(candidates.case, {"saidi": 0}, None, None).rows
    bought, values = np.arange(len(candidates.projects)) % 17 == 3, []
    for most in (10**6, 600):
        monkeypatch.setattr("optimize.discrete.formulation.supplements.search.MOST_PRODUCTS", most)
        model = ModelBuilder(candidates, rows, rows.prices(Costs(candidates))).model()
        values.append(model.values(model.point_of(bought))[0])
    assert values[1] < values[0] == pytest.approx(rows.values(Engine(radial_network(candidates.trial(bought))))[0])


def test_costs_that_are_multiples_of_one_sum_tighten_the_bound_and_keep_it_true(monkeypatch):
    monkeypatch.setattr("optimize.discrete.benders.master.MOST_GATES_WRITTEN_OUT", -1)
    case, plans = every_plan(*STUDIES[0])
    costs = case.options["id"].map(lambda name: 0.1 * (2 + int(name[1:]) % 2))
    case, cost = case.replace(options=case.options.assign(cost=costs)), costs.groupby(case.options["id"]).sum()
    spent = plans["ids"].map(lambda ids: cost[list(ids)].sum())
    for limit in plans["saidi"].quantile([0, 0.1, 0.4], interpolation="lower"):
        plan, least = fw.plan(case, limits={"saidi": limit}), spent[plans["saidi"] <= limit * (1 + 1e-10)].min()
        assert (plan.cost, plan.bound) == pytest.approx((least, least))
    for budget in (0.3, 0.59, 0.7):
        assert fw.plan(case, budget=budget).value == pytest.approx(plans["saidi"][spent <= budget + 1e-12].min())


def test_the_frontier_is_the_best_at_each_budget():
    case, plans = every_plan(*STUDIES[0])
    points = fw.frontier(case, minimize="ens_kwh", points=6, gap=1e-7).points
    assert points["value"].tolist() == pytest.approx([plans["ens_kwh"][plans["cost"] <= b].min() for b in points.index])
    assert points["value"].iloc[-1] == pytest.approx(plans["ens_kwh"].min())
    assert (points["status"] == "optimal").all()


def test_without_a_search_of_all_subsets_a_plan_under_limits_is_sound_and_says_if_it_is_not_proven(monkeypatch):
    monkeypatch.setattr("optimize.discrete.benders.local_search.MOST_TRIED_WHOLE", 0)
    monkeypatch.setattr("optimize.discrete.benders.search._PATIENCE", 1)
    case, plans = every_plan(*WITH_EFFECTS[-1])
    for arguments, column, allowed in list(questions(plans, 0))[:4]:
        plan, best = fw.plan(case, **arguments), plans[allowed][column].min()
        assert plan.bound <= best * (1 + 1e-9) <= plan.value * (1 + 2e-9)
        assert plan.status == ("optimal" if plan.bound >= plan.value * (1 - 1e-4) else "feasible")
        assert (plan.status == "feasible") == any("not proven" in warning.message for warning in plan.warnings)


@pytest.mark.parametrize(("seed", "effects"), [(1, ()), (5, ()), pytest.param(2, ("patrols",), marks=pytest.mark.slow)])
def test_whole_and_divisible_options_together(seed, effects):
    """Against the continuous plan, which has its own check, for each subset of the whole projects."""
    tables = random_study(seed, 3, effects=effects)
    divisible = random_study(seed, 12 if effects else 4, effects=effects, kinds=["reduce"])["options"]
    divisible = [row for row in divisible if row["action"] == "reduce"]
    divisible = [{key: row[key] for key in ("action", "target", "field", "amount", "cost")} for row in divisible]
    divisible = [row | {"id": f"r{number}"} for number, row in enumerate(divisible)]
    case = as_case(tables | {"options": tables["options"] + divisible})
    budget, target = 6000, (fw.evaluate(case).system.saidi + fw.plan(case, minimize="saidi").value) / 2
    values, costs = [], []
    for ids in filter(lambda ids: is_buildable(tables, ids), subsets(tables)):
        spent = sum(priced(tables, row)["cost"] for row in tables["options"] if row["id"] in ids)
        rest = as_case(bought_tables(tables, ids) | {"options": divisible})
        values += [fw.plan(rest, budget=budget - spent).value] if spent <= budget else []
        cheapest = fw.plan(rest, limits={"saidi": target})
        costs += [spent + cheapest.cost] * cheapest.meets_limits
    for plan, best in (
        (fw.plan(case, budget=budget), min(values)),
        (fw.plan(case, limits={"saidi": target}), min(costs)),
    ):
        assert (plan.status, plan.value) == ("optimal", pytest.approx(best, rel=1e-4))
        assert plan.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize(
    "effects",
    [(), ("temporary",), ("equipment",), ("commands", "limits"), ("patrols", "temporary"), ("patrols", "backups")],
    ids=str,
)
@pytest.mark.parametrize("seed", range(31, 34))
def test_the_lower_bound_is_the_engine_where_all_is_certain_and_never_above_it(seed, effects):
    """Also that purchases do to the tables what they do to plain rows, and that the same ones can be built."""
    tables = random_study(seed, 12, certain := seed % 3 > 0, effects)
    ties = Network(tables).ties
    tables["devices"] = [row | {"failure_rate": 0} if row["id"] in ties else row for row in tables["devices"]]
    for branch in tables["branches"]:
        branch["detect_h"] = 3.5  # no repair ends before a command, which would make the bound only a bound
    for row in (row for name in ("devices", "nodes", "sources", "options") for row in tables.get(name, ())):
        row |= {"repair_h": 12} if "repair_h" in row else {}
    case = as_case(tables)
    candidates = CandidateSet(case)
    rows = read_problem(case, dict.fromkeys([*INDICES, "*.outage_h", "*.failure_rate"], 0), None, None).rows
    prices = rows.prices(Costs(candidates))
    model, allowed = ModelBuilder(candidates, rows, prices).model(), list(subsets(tables))
    for ids in random.Random(seed).sample(allowed, 3):
        bought = candidates.projects.ids.isin(ids)
        assert model.permits(model.point_of(bought)) == is_buildable(tables, ids)
        truth = rows.values(Engine(radial_network(as_case(bought_tables(tables, ids)))))
        assert rows.values(Engine(radial_network(candidates.trial(bought)))) == pytest.approx(truth, rel=1e-9)
        if is_buildable(tables, ids):
            lower_bound = model.values(model.point_of(bought)) - bought @ prices
            assert np.all(lower_bound <= truth * (1 + 1e-9) + 1e-9)
            if certain and not {"limits", "backups"} & set(effects):
                # A search that passes a corner of a damage function is only bounded.
                exact = np.arange(len(truth)) != (INDICES.index("ecost") if "patrols" in effects else -1)
                assert lower_bound[exact] == pytest.approx(truth[exact], rel=1e-9, abs=1e-9)
