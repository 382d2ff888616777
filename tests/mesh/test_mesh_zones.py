"""Protection zones and stuck breakers on random node-breaker networks, against a search that shares no code."""

import random
from itertools import combinations, product

import networkx as nx
import pytest

import feederwise as fw
from random_meshes import as_case

STICKS = 0.001


def yard(seed):
    rng = random.Random(seed)
    size = rng.randint(4, 7)

    def failing():
        return {
            "failure_rate": rng.uniform(0.01, 0.1),
            "repair_h": rng.uniform(10, 40),
            "isolate_h": rng.choice([1, 2]),
        }

    ends = [(rng.randrange(node), node) for node in range(1, size)] + [rng.sample(range(size), 2) for _ in range(3)]
    tables = {"branches": [], "devices": []}
    for i, (a, b) in enumerate(ends):
        row = {"id": f"e{i}", "from": f"n{a}", "to": f"n{b}"} | failing()
        if i and rng.random() < 0.65:
            tables["devices"].append(row | {"kind": "breaker", "success_prob": rng.choice([1, 1 - STICKS])})
        else:
            tables["branches"].append(row)
    return tables | {
        "nodes": [{"id": f"n{node}"} | failing() for node in range(1, size) if rng.random() < 0.4],
        "sources": [{"id": f"S{node}", "node": f"n{node}"} for node in [0, size - 1][: rng.randint(1, 2)]],
        "loads": [{"id": "P", "node": f"n{rng.randrange(1, size - 1)}", "customers": 1}],
    }


def is_lost(tables, states):
    """`states` pairs elements with S, R or B."""
    graph = nx.Graph()
    for row in tables["branches"] + tables["devices"]:
        nx.add_path(graph, [row["from"], row["id"], row["to"]])
    graph.remove_nodes_from([name for name, state in states if state == "R"])
    tripping = {row["id"] for row in tables["devices"]} - {name for name, state in states if state == "B"}
    faulted = [name for name, state in states if state == "S"]
    zones = [nx.node_connected_component(graph.subgraph(set(graph) - tripping | {name}), name) for name in faulted]
    graph.remove_nodes_from(set().union(*zones))
    load = tables["loads"][0]["node"]
    return load not in graph or nx.node_connected_component(graph, load).isdisjoint(
        s["node"] for s in tables["sources"]
    )


def rates_of_cuts(tables):
    rows = {row["id"]: row for name in ("branches", "devices", "nodes") for row in tables[name]}
    states = [*product(rows, "SR"), *((row["id"], "B") for row in tables["devices"] if row["success_prob"] < 1)]
    sets = [cut for size in (1, 2) for cut in combinations(states, size) if len(dict(cut)) == size]
    failed, rates = {frozenset(cut) for cut in sets if is_lost(tables, cut)}, {}
    for cut in failed:
        versions = product(*([None, (name, state), (name, state.replace("S", "R"))] for name, state in cut))
        if not ({frozenset(filter(None, version)) for version in versions} - {cut}) & failed:
            (first, first_h), *other = [
                (rows[name]["failure_rate"], rows[name]["isolate_h" if state == "S" else "repair_h"])
                for name, state in cut
                if state != "B"
            ]
            rates[cut] = first * (other[0][0] * (first_h + other[0][1]) / 8760 if other else STICKS ** (len(cut) - 1))
    return rates


@pytest.mark.parametrize("seed", range(10))
def test_cuts_of_one_and_two_members(seed):
    tables = yard(seed)
    cuts = fw.mesh(as_case(tables), order=2).cuts
    cuts = cuts[cuts["members"].map(len) < 3]
    keys = [frozenset(zip(*pair, strict=True)) for pair in zip(cuts["members"], cuts["cut_class"], strict=True)]
    found = cuts["failure_rate"].groupby(keys, sort=False).sum().to_dict()
    # The formulas leave out λr / 8760, which is under 0.0005 for each member, and the chance that other breakers stick.
    assert found == pytest.approx(rates_of_cuts(tables), rel=0.0005 + len(tables["devices"]) * STICKS, abs=0)
