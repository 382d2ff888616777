"""Schedules against every assignment of options to years, and against a linear programme written out by hand."""

import random
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import feederwise as fw
from optimize.methods import Optimiser
from optimize.problem.planning_problem import read_problem
from random_networks import as_case
from random_options import KINDS, bought_tables, is_buildable, random_study, subsets
from worked_feeder import feeder_with

YEARS, GROWTH = 3, 0.15
DISCOUNT = 1.05 ** -np.arange(YEARS)
INDICES = ["saidi", "saifi", "ens_kwh", "ecost"]
# Seed, whether all devices are sure to work, and further effects.
STUDIES = [(3, True, ()), (14, False, ()), (4, True, ("temporary",)), (1, True, ("commands",)), (7, True, ("limits",))]
MORE = [
    (seed, seed % 3 > 0, each)
    for seed in range(20, 23)
    for each in ((), ("equipment",), ("limits", "power_flow"), ("patrols",), ("backups",))
]


def in_year(tables, year):
    def grown(load):
        demands = {name: load.get(name) for name in ("avg_kw", "monthly_kwh", "peak_kw", "peak_kvar")}
        return load | {name: value * (1 + GROWTH) ** year for name, value in demands.items() if value}

    return tables | {"loads": list(map(grown, tables["loads"]))}


@cache
def every_schedule(seed, certain, effects):
    """The case, and for each figure an array (schedules, years). Each year's case is made anew from plain rows."""
    tables, figures = random_study(seed, 6, certain, effects), {}
    for year, ids in product(range(YEARS), subsets(tables)):
        if is_buildable(then := in_year(tables, year), ids):
            system = fw.evaluate(as_case(bought_tables(then, ids))).system
            own = [row for row in tables["options"] if row["id"] in ids]
            annual = sum(
                r["cost"] * 0.05 / (1 - 1.05 ** -(r["life_years"] or 20)) + (r["annual_cost"] or 0) for r in own
            )
            money = [sum(row["cost"] for row in own), annual + system.ecost]
            figures[year, frozenset(ids)] = [*(getattr(system, name) for name in INDICES), *money]
    ids, found = sorted({row["id"] for row in tables["options"]}), {}
    for years in product(range(YEARS + 1), repeat=len(ids)):
        keys = [(t, frozenset(i for i, year in zip(ids, years, strict=True) if year <= t)) for t in range(YEARS)]
        if all(key in figures for key in keys):
            found[frozenset((i, y + 1) for i, y in zip(ids, years, strict=True) if y < YEARS)] = [
                *map(figures.get, keys)
            ]
    columns = dict(zip([*INDICES, "so_far", "worth"], np.array(list(found.values())).transpose(2, 0, 1), strict=True))
    return as_case(tables), list(found), columns | {"cost": np.diff(columns["so_far"], prepend=0)}


def questions(figures, seed):
    """The arguments of `schedule`, and the schedules that it may choose from."""
    rng = random.Random(seed)
    for number, minimize in enumerate(["saidi", "ens_kwh", "worth", "cost"]):
        budgets = figures["so_far"][:, 0].min() * np.eye(YEARS)[0] + rng.choices([1000, 2000, 3000, 4500], k=YEARS)
        arguments = {"budgets": budgets, "minimize": minimize, "carry_over": (seed + number) % 2 == 1}
        fits = figures["so_far"] <= budgets.cumsum() if arguments["carry_over"] else figures["cost"] <= budgets
        allowed = fits.all(axis=1)
        if minimize != "saidi":
            index = "ens_kwh" if minimize == "cost" else "saifi"
            most = np.quantile(figures[index][allowed], 0.3, axis=0, method="lower")
            arguments["limits"] = {index: [None, *most[1:]]}
            allowed &= (figures[index] <= most * (1 + 1e-10))[:, 1:].all(axis=1)
        yield arguments, allowed


def check(study, *, must_prove):
    case, schedules, figures = every_schedule(*study)
    for arguments, allowed in questions(figures, study[0]):
        found = fw.schedule(case, growth=GROWTH, gap=0, time_limit_s=20, workers=1, **arguments)
        if not allowed.any():
            assert found.status == "infeasible" or (found.status == "unknown" and not must_prove)
            continue
        values = figures[arguments["minimize"]] @ DISCOUNT
        own = schedules.index(frozenset(found.bought["year"].items()))
        assert allowed[own]
        assert found.value == pytest.approx(values[own], rel=1e-9)
        assert found.years["ens_kwh"].tolist() == pytest.approx(figures["ens_kwh"][own])
        assert found.bound <= values[allowed].min() * (1 + 1e-6)
        assert found.status == "optimal" or not must_prove
        assert found.status == "feasible" or found.value == pytest.approx(values[allowed].min(), rel=1e-7)


def is_exact(study):
    """That a single year's lower bound is the engine's value at every plan."""
    case = every_schedule(*study)[0]
    optimiser = Optimiser(case, read_problem(case, {"saifi": 1, "ens_kwh": 1, "ecost": 1}, 1.0, "saidi").rows)
    model, sets = optimiser.model, map(np.array, product([False, True], repeat=6))
    return not model.is_limited and all(
        np.allclose(model.values(model.point_of(bought)), optimiser.remainder(bought).present)
        for bought in sets
        if model.permits(model.point_of(bought))
    )


def studies(quick):
    return [
        pytest.param(each, marks=() if each in quick else pytest.mark.slow, id=str(each)) for each in STUDIES + MORE
    ]


@pytest.mark.parametrize("study", studies([STUDIES[0], STUDIES[4]]))
def test_the_schedule_is_the_best_of_all_assignments(study):
    check(study, must_prove=True)


@pytest.mark.parametrize("study", studies([STUDIES[0]]))
def test_so_is_that_of_the_search_for_many_options(study, monkeypatch):
    monkeypatch.setattr("optimize.scheduling.paths.MOST_PROJECTS", -1)
    monkeypatch.setattr("optimize.discrete.benders.local_search.MOST_TRIED_WHOLE", -1)
    monkeypatch.setattr("optimize.discrete.benders.master.MOST_GATES_WRITTEN_OUT", -1 if study[0] % 2 else 3000)
    check(study, must_prove=is_exact(study))


def test_with_a_feature_that_the_bound_does_not_know_only_trying_all_is_a_proof(monkeypatch):
    monkeypatch.setattr("optimize.scheduling.search.LOWER_BOUND_FEATURES", frozenset())
    case, arguments = every_schedule(*STUDIES[4])[0], {"budgets": [3000, 1000], "gap": 0, "workers": 1}
    proven = fw.schedule(case, **arguments)
    monkeypatch.setattr("optimize.scheduling.paths.MOST_PROJECTS", -1)
    monkeypatch.setattr("optimize.discrete.benders.local_search.MOST_TRIED_WHOLE", -1)
    found = fw.schedule(case, **arguments)
    assert (proven.status, found.status, found.bound) == ("optimal", "feasible", 0)
    assert found.value >= proven.value * (1 - 1e-9)
    assert "the lower bound does not model limits" in found.warnings[-1].message


@pytest.mark.parametrize("few_terms", [0, 10**6])
@pytest.mark.parametrize("carry_over", [False, True])
def test_divisible_options_are_scheduled_as_by_a_linear_programme(carry_over, few_terms, monkeypatch):
    """SAIDI wants M1's rate lowered. The last limit on C needs M3's, and what was spent on M1 is not had back."""
    monkeypatch.setattr("optimize.scheduling.divisible._FEW_TERMS", few_terms)
    options = {"id": ["a", "b", "c"], "target": ["M1", "M2", "M3"], "cost": [1000, 800, 900]}
    options = pd.DataFrame(options).assign(action="reduce", field="failure_rate", amount=[0.2, 0.1, 0.1])
    case, budgets = feeder_with(M1={"repair_h": 4}).replace(options=options), np.array([40, 40, 50])
    found = fw.schedule(
        case, budgets=budgets, limits={"C.outage_h": [None, None, 0.33]}, carry_over=carry_over, gap=1e-7
    )

    # A fault lasts 4 h for the load of its own section and 1 h for the others, which have 100, 50 and 50 customers.
    saidi_h, of_c, so_far = np.array([2.5, 1.75, 1.75]), np.array([1, 1, 4]), np.tril(np.ones((3, 3)))
    weights = 1.08 ** -np.arange(3)
    rows = [np.kron(so_far if carry_over else np.eye(3), options["cost"]), np.kron(np.ones(3), np.eye(3))]
    sides = [budgets.cumsum() if carry_over else budgets, options["amount"], [0.33 - 0.7]]
    best = linprog(-np.kron(weights @ so_far, saidi_h), np.vstack([*rows, -np.tile(of_c, 3)]), np.concatenate(sides))
    assert found.status == "optimal"
    assert found.value == pytest.approx(0.85 * weights.sum() + best.fun)
    assert found.bought["amount"].tolist() == pytest.approx(best.x[best.x > 1e-9])
    assert found.years["cost"].tolist() == pytest.approx(budgets)


@pytest.mark.parametrize("seed", [27, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(27))])
def test_with_all_money_in_the_first_year_a_schedule_is_that_years_plan(seed):
    kinds = ["reduce"] if seed % 4 == 3 else [*KINDS, *["reduce"] * 8]
    case = as_case(random_study(100 + seed, 7, kinds=kinds))
    arguments = {"minimize": ["saidi", "ecost", "saifi"][seed % 3], "time_limit_s": 10}
    plan, found = fw.plan(case, budget=6000, **arguments), fw.schedule(case, budgets=[6000, 0], **arguments)
    assert (found.gap is None) == (plan.gap is None)
    if found.gap is not None:
        assert found.bound <= plan.value * DISCOUNT[:2].sum() * (1 + 1e-7)
        assert found.value == pytest.approx(plan.value * DISCOUNT[:2].sum(), rel=2e-4)


def with_quantities(tables, bought):
    quantities = bought.groupby("id")["amount"].sum().to_dict()
    lone = {key: value for key, value in quantities.items() if [r["id"] for r in tables["options"]].count(key) == 1}
    return fw.evaluate(as_case(bought_tables(tables, set(quantities), lone))).system.saidi


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_whole_and_divisible_options_together_do_as_well_as_any_that_are_drawn(seed):
    tables, rng = random_study(seed, 5, kinds=["reduce", "reduce", "automate", "add_switch", "scale"]), random.Random(0)
    for row in tables["options"]:
        row |= {"id": f"o{tables['options'].index(row)}"}
        for rule in ("group", "requires", "committed"):
            row.pop(rule, None)
    found = fw.schedule(as_case(tables), budgets=[2000, 2000], time_limit_s=20)
    years = [with_quantities(tables, found.bought[found.bought["year"] <= year]) for year in (1, 2)]
    assert found.value == pytest.approx(years @ DISCOUNT[:2])
    assert (found.years["cost"] <= 2000 * (1 + 1e-8)).all()
    for _ in range(15):
        left, rows, value = (
            {row["id"]: row["amount"] if row["action"] == "reduce" else 1 for row in tables["options"]},
            [],
            0,
        )
        for weight in DISCOUNT[:2]:
            money = 2000
            for row in rng.sample(tables["options"], len(left)):
                amount = min(left[row["id"]], money / row["cost"])
                if amount > 0 and (row["action"] == "reduce" or amount == 1):
                    rows.append((row["id"], amount))
                    left[row["id"]], money = left[row["id"]] - amount, money - amount * row["cost"]
            value += weight * with_quantities(tables, pd.DataFrame(rows, columns=["id", "amount"]))
        assert found.bound <= value * (1 + 1e-7)
        assert found.value <= value * (1 + max(found.gap, 1e-4))
