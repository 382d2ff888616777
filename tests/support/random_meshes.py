"""Small random meshes, and a slow way to study them that shares no code with the engine."""

import random
from itertools import combinations
from math import prod

import networkx as nx
import pandas as pd

import feederwise as fw


def as_case(tables, **settings):
    return fw.Case(**{name: pd.DataFrame(rows) for name, rows in tables.items() if rows}, settings=settings)


def _skeleton(rng, nodes, extra):
    """A tree from n0, so that every node is fed, and some more branches."""
    ends = [(rng.randrange(node), node) for node in range(1, nodes)]
    ends += [rng.sample(range(nodes), 2) for _ in range(extra)]
    loads = rng.sample(range(1, nodes), rng.randint(1, min(3, nodes - 1)))
    return {
        "branches": [{"id": f"L{i}", "from": f"n{a}", "to": f"n{b}"} for i, (a, b) in enumerate(ends)],
        "loads": [{"id": f"load{n}", "node": f"n{n}", "customers": n, "avg_kw": 10 * n} for n in loads],
        "sources": [{"id": f"S{n}", "node": f"n{n}"} for n in [0, nodes - 1][: rng.randint(1, 2)]],
        "nodes": [],
        "devices": [],
        "common_cause": [],
    }


def _failing(rng, scale=1):
    return {"failure_rate": scale * rng.uniform(0.1, 1), "repair_h": rng.uniform(5, 20)}


def bus_branch(seed, scale=1):
    """For `breakers = "every-branch"`: one-way branches, common causes, and nodes and sources that fail."""
    rng = random.Random(seed)
    nodes = rng.randint(3, 5)
    tables = _skeleton(rng, nodes, rng.randint(2, 4))
    for branch in tables["branches"]:
        branch |= _failing(rng, scale) | {"one_way": rng.random() < 0.2}
    tables["nodes"] = [{"id": f"n{rng.randrange(nodes)}"} | _failing(rng, scale / 20)] * rng.randint(0, 1)
    tables["sources"][-1] |= _failing(rng, scale) if rng.random() < 0.4 else {}
    for group in range(rng.randint(0, 2)):
        members = ";".join(branch["id"] for branch in rng.sample(tables["branches"], 2))
        tables["common_cause"].append({"id": f"C{group}", "members": members} | _failing(rng, scale / 5))
    return tables


def node_breaker(seed, *, ties=True, nodes=4, failing=0.3):
    """With breakers that stick, switches, ties, false trips and maintenance."""
    rng = random.Random(seed)
    tables = _skeleton(rng, nodes, rng.randint(2, 3))

    def outages(scale):
        more = {"isolate_h": rng.choice([0.5, 1])} if rng.random() < 0.6 else {}
        return _failing(rng, scale) | more | ({"planned_rate": 1, "planned_h": 8} if rng.random() < 0.2 else {})

    for position, branch in enumerate(tables["branches"]):
        branch |= outages(1) if rng.random() < 0.4 + failing else {"failure_rate": 0}
        open_end = rng.choice(["from", "to"]) if ties and position >= nodes - 1 and rng.random() < 0.6 else None
        for end in ("from", "to"):
            if end == open_end or rng.random() < 0.85:
                kind = rng.choice(["breaker", "switch"] if end == open_end else ["breaker"] * 4 + ["switch"])
                device = {"id": f"{branch['id']}{end}", "branch": branch["id"], "at": branch[end], "kind": kind}
                device |= {"switching_h": rng.choice([0.5, 1]), "normally_open": end == open_end}
                if rng.random() < 0.2 and (kind == "breaker" or end == open_end):
                    device["success_prob"] = 0.99
                if rng.random() < failing / 2:
                    device |= outages(0.2) | {"false_trip_rate": rng.choice([0, 0, 0.1])}
                tables["devices"].append(device)
    tables["nodes"] = [{"id": f"n{node}"} | outages(0.1) for node in range(nodes) if rng.random() < failing]
    return tables


def events_of(tables):
    """Each event's rate, its chance, and what it takes out."""
    events = {}
    for row in (row for name in ("branches", "nodes", "sources", "common_cause") for row in tables[name]):
        if rate := row.get("failure_rate"):
            hours = rate * row["repair_h"]
            events[row["id"]] = rate, hours / (8760 + hours), set(row.get("members", row["id"]).split(";"))
    return events


def lost_loads(tables, out):
    graph = nx.DiGraph([("grid", source["id"]) for source in tables["sources"]])
    graph.add_edges_from((source["id"], source["node"]) for source in tables["sources"])
    for branch in tables["branches"]:
        nx.add_path(graph, [branch["from"], branch["id"], branch["to"]])
        if not branch.get("one_way"):
            nx.add_path(graph, [branch["to"], branch["id"], branch["from"]])
    graph.remove_nodes_from(out)
    fed = nx.descendants(graph, "grid")
    lost = {load["id"] for load in tables["loads"] if load["node"] not in fed}
    return lost | {"*"} if lost else lost


def enumerate_states(tables):
    """For each load, and `*` for any: the minimal cuts, and the exact frequency and hours a year."""
    events = events_of(tables)
    sets = [frozenset(some) for size in range(len(events) + 1) for some in combinations(events, size)]
    outs = {state: frozenset().union(*(events[event][2] for event in state)) for state in sets}
    effects = {out: lost_loads(tables, out) for out in set(outs.values())}
    lost = {state: effects[out] for state, out in outs.items()}
    answers = {load: [set(), 0, 0] for load in ["*", *(load["id"] for load in tables["loads"])]}
    for state in sets:
        chance = prod(q if event in state else 1 - q for event, (_, q, _) in events.items())
        for load, answer in answers.items():
            if load not in lost[state]:
                answer[1] += chance * sum(events[e][0] for e in events if load in lost[state | {e}])
                continue
            answer[2] += 8760 * chance
            if not any(load in lost[state - {event}] for event in state):
                answer[0].add(state)
    return answers
