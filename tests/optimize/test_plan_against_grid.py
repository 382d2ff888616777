"""Plans on random networks, against a grid search that the plain graph search evaluates."""

import random
from functools import reduce
from itertools import product

import numpy as np
import pytest

import feederwise as fw
from graph_search import Network, get
from random_networks import as_case, random_network

TIMES = ["repair_h", "repair_h", "locate_h", "detect_h", "transfer_h", "return_h"]
SYSTEM_INDICES = ["saidi", "saidi", "saifi", "ens_kwh", "ecost", "maifi"]
GAP = 1e-6


def random_options(rng, network):
    """Two or three on each of two branches: mostly a rate with times, and sometimes two prices for one field."""
    failing = [name for name in network.branches if network.rate(name) > 0]
    options = []
    for name in rng.sample(failing, min(2, len(failing))):
        values = {time: get(network.branches[name], time) for time in TIMES} | {"failure_rate": network.rate(name)}
        pool = [field for field in [*TIMES, "failure_rate"] if values[field] > 0]
        fields = ["failure_rate"] * (rng.random() < 0.8) + rng.sample(pool, min(2, len(pool)))
        for field in fields:
            amount = values[field] * rng.choice([0.5, 0.9, 1, 1]) / fields.count(field)
            row = {"target": name, "field": field, "amount": amount, "cost": rng.uniform(1, 10) / amount}
            options.append({"id": f"option{len(options)}", "action": "reduce", **row})
    return options


def values_with(tables, options, amounts, names, only=None):
    """The named indices once the amounts are bought; with `only`, that branch's part of them."""
    network = Network(tables, tables["settings"])
    rates = {name: network.rate(name) * (only in (None, name)) for name in network.branches}
    branches = {name: {**row, "failure_rate": rates[name], "length_km": 0} for name, row in network.branches.items()}
    for option, amount in zip(options, amounts, strict=True):
        branch = branches[option["target"]]
        branch[option["field"]] = max(0, branch[option["field"]] - amount)
    network.branches = branches
    found = network.interruptions()
    values = []
    for name in names:
        owner, _, index = name.rpartition(".")
        scope, _, element = owner.partition(":")
        if scope in ("load", "section"):
            values.append(network.totals(found[element])[index])
        else:
            loads = [load for load in network.loads if not owner or network.feeder_of(load) == element]
            values.append(network.indices({load: found[load] for load in loads})[index])
    return np.array(values)


def grid(tables, options, names, points):
    """The indices, and last the cost, at every point of the grid. Each branch's part is found alone."""
    present = np.append(values_with(tables, [], [], names), 0)
    parts = []
    for branch in dict.fromkeys(option["target"] for option in options):
        own = [option for option in options if option["target"] == branch]
        rows = [
            [*values_with(tables, own, amounts, names, branch), np.dot(amounts, [option["cost"] for option in own])]
            for amounts in product(*(np.linspace(0, option["amount"], points) for option in own))
        ]
        parts.append(np.array(rows) - rows[0])
    return present + reduce(lambda a, b: (a[:, None] + b[None]).reshape(-1, len(present)), parts)


def random_indices(rng, tables, network):
    names = [rng.choice(SYSTEM_INDICES), "saidi", "saifi"]
    load = rng.choice(list(network.loads))
    names += [f"load:{load}.{rng.choice(['outage_h', 'failure_rate'])}", f"feeder:{network.feeder_of(load)}.saidi"]
    names += [f"section:{rng.choice(list(network.branches))}.outage_h"]
    names = list(dict.fromkeys(names))
    names = [name for name, value in zip(names, values_with(tables, [], [], names), strict=True) if value > 0]
    return rng.sample(names, min(len(names), rng.randint(1, 3)))


def compare_with_grid(seed, points=5):
    """Gives the plan's status, and whether it beat the grid."""
    rng = random.Random(seed)
    tables = random_network(seed, sections=rng.randint(3, 7), ties=rng.randint(0, 2))
    network = Network(tables, tables["settings"])
    options, names = random_options(rng, network), random_indices(rng, tables, network)
    if not options or not names:
        return None, False
    values = grid(tables, options, names, points)

    # Limits near a point of the grid are mostly within reach.
    most = values[rng.randrange(len(values))].clip(min=0) * [rng.uniform(0.97, 1.03) for _ in range(len(names) + 1)]
    objective = rng.choice([0, -1, -1])
    most[objective] = np.inf
    problem = {"limits": {name: limit for name, limit in zip(names, most, strict=False) if limit < np.inf}}
    problem |= {"budget": most[-1], "minimize": names[0]} if objective == 0 else {}
    plan = fw.plan(as_case(tables | {"options": options}), **problem, gap=GAP)

    best = values[(values <= most).all(axis=1), objective].min(initial=np.inf)
    if plan.status == "infeasible":
        assert best == np.inf
        return plan.status, False
    assert plan.status == "optimal"
    amounts = [plan.bought["amount"].get(option["id"], 0) for option in options]
    assert all(0 <= amount <= option["amount"] for amount, option in zip(amounts, options, strict=True))
    truth = np.append(values_with(tables, options, amounts, names), np.dot(amounts, [o["cost"] for o in options]))
    assert plan.cost == pytest.approx(truth[-1], rel=1e-12)
    assert (truth <= most * (1 + 1e-9) + 1e-12 * values[0]).all()
    assert truth[objective] <= best * (1 + GAP) + 1e-9 * values[0, objective]
    assert plan.bound <= best + 1e-9 * max(best, values[0, objective])
    return plan.status, truth[objective] < 0.999 * best


def test_no_point_of_a_grid_beats_the_plan():
    results = [compare_with_grid(seed) for seed in range(48)]
    statuses = [status for status, _ in results]
    assert statuses.count("optimal") > 30
    assert "infeasible" in statuses
    assert sum(beat_the_grid for _, beat_the_grid in results) > 12
