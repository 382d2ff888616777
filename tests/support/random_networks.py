"""Small random networks that crowd in every feature of the radial method, and make its corner cases common."""

import random

import pandas as pd

import feeder

# Multiples of one grid, so that steps often end exactly at the repair or at a momentary limit (3, 5 or 30 min).
# The tenths add up to the same times only to within rounding.
SWITCHING_H = [0, 0.05, 5 / 60, 0.1, 0.2, 0.25, 0.3, 0.5, 0.5, 1, 1, 1.5, 2]
REMOTE_H = [0, 1 / 60, 0.05, 0.05, 5 / 60, 5 / 60, 0.1, 0.25, 0.5, 1, 3]
BRANCH_H = {
    "detect_h": [None, None, 0, 0.05, 5 / 60, 0.1],
    "prepare_h": [None, None, 0, 0.2, 0.25],
    "locate_h": [None, 0, 0, 0.25, 0.5, 1],
    "repair_h": [None, 5 / 60, 0.3, 0.5, 0.8, 1, 1.5, 2, 2, 3, 4, 4, 4, 6, 8, 30],
    "transfer_h": [None, 0, 0.1, 0.25, 0.5, 0.5, 0.7, 1],
    "return_h": [None, 0, 0.05, 5 / 60, 0.25, 0.5, 1],
}
KINDS = ["switch"] * 5 + ["fuse", "fuse", "recloser", "breaker"]
SECTORS = ["residential", "commercial", "industrial"]


def random_network(seed, sections=None, ties=None):
    """Table name -> list of rows, and "settings" -> dict. `sections` and `ties` are counts, random by default."""
    rng = random.Random(seed)
    sections = rng.randint(4, 18) if sections is None else sections
    ties = rng.choice([0, 1, 2, 3, 3, 4, 4, 5, 5]) if ties is None else ties
    shared_times = rng.random() < 0.6
    switching_h, remote_h = rng.sample(SWITCHING_H, rng.randint(1, 4)), rng.sample(REMOTE_H, rng.randint(1, 3))
    automated, unreliable = rng.choice([0, 0.2, 0.4, 0.7]), rng.choice([0, 0.5, 0.9, 0.9])
    density, chained = rng.choice([0.4, 0.7, 0.9]), rng.choice([0.3, 0.6, 0.85])
    branches, devices = [], []

    def add_device(place, kind=None, is_open=False):
        row = {"id": f"D{len(devices)}", "kind": kind or rng.choice(KINDS), **place}
        row["switching_h"] = rng.choice(switching_h) if shared_times else round(rng.uniform(0.02, 2.5), 3)
        if rng.random() < 0.03:
            row["switching_h"] = None
        if rng.random() < automated + 0.2 * is_open * bool(automated):
            own = round(rng.uniform(0, rng.choice([0.1, 0.1, 0.5, 4])), 4)
            row["remote_h"] = rng.choice(remote_h) if shared_times else own
        if (is_open or row["kind"] != "switch") and rng.random() < unreliable:
            row["success_prob"] = rng.choice([0, 0.3, 0.5, 0.6, 0.9, 0.9, 1])
        devices.append(row)
        return row

    def add_branch(ends, fails, **more):
        row = {"id": f"B{len(branches)}", **either_way(ends), **more}
        if fails:
            row |= {column: rng.choice(values) for column, values in BRANCH_H.items()}
            style = rng.choice(["fixed", "per km", "both"])
            if style != "per km":
                row["failure_rate"] = round(rng.uniform(0.01, 0.5), 3)
            if style != "fixed":
                row |= {"length_km": round(rng.uniform(0.1, 5), 2), "failure_rate_per_km": rng.choice([0.04, 0.1])}
        branches.append(row)
        return row["id"]

    def either_way(ends):
        return dict(zip(("from", "to"), rng.sample(ends, 2), strict=True))

    roots = [f"s{i}" for i in range(rng.randint(1, 3))]
    nodes, parents = [], set()
    for i in range(sections):
        if i == 0 or rng.random() < 0.13:
            parent = rng.choice(roots)
        else:
            parent = nodes[-1] if rng.random() < chained else rng.choice(nodes)
        node = f"n{i}"
        nodes.append(node)
        parents.add(parent)
        head = "breaker" if parent in roots and rng.random() < 0.75 else None
        if i > 0 and rng.random() < 0.1:
            add_device(either_way([parent, node]), head)
            continue
        name = add_branch([parent, node], fails=i == 0 or rng.random() < 0.93)
        if head:
            add_device({"branch": name, "at": parent if rng.random() < 0.85 else node}, head)
        for end, chance in ((parent, density * (not head)), (node, density / 3), (rng.choice([parent, node]), 0.12)):
            if rng.random() < chance:
                add_device({"branch": name, "at": end})

    # Ties start mostly at leaves, where they serve the most faults, and end anywhere, most often at a source.
    leaves = [node for node in nodes if node not in parents]
    for _ in range(ties):
        near = rng.choice(leaves if rng.random() < 0.6 else nodes)
        ends = [near, rng.choice(roots if rng.random() < 0.35 else [node for node in nodes + roots if node != near])]
        style = rng.choice(["one device"] * 4 + ["two devices", "two devices", "no device", "no branch"])
        if style == "no branch":
            add_device(either_way(ends) | {"normally_open": True}, is_open=True)
            continue
        name = add_branch(ends, fails=rng.random() < 0.4, normally_open=True)
        if style != "no device":
            open_point = add_device({"branch": name, "at": rng.choice(ends)}, is_open=True)
        if style == "two devices":
            open_point["normally_open"] = True
            add_device({"branch": name, "at": rng.choice(ends)})

    # Every source needs a branch to put its node on the map.
    used = {row.get(end) for row in branches + devices for end in ("from", "to")}
    roots = [root for root in roots if root in used]
    places = [node for node in nodes for _ in range(rng.choice([0, 0, 1, 1, 1, 1, 2, 3]))]
    places += [root for root in roots if rng.random() < 0.25]
    tables = {
        "branches": branches,
        "devices": devices,
        "sources": [{"id": root.upper(), "node": root} for root in roots],
        "loads": [random_load(rng, f"L{i}", node) for i, node in enumerate(places or nodes[-1:])],
        "damage": [row for sector in SECTORS for row in random_damage(rng, sector)],
    }
    for rows in tables.values():
        rng.shuffle(rows)
    tables["settings"] = {
        "momentary_min": rng.choice([0, 3, 5, 30]),
        "wait_for_transfer": rng.choice(["zone", "section"]),
        "ecost_load": rng.choice(["avg", "peak"]),
    }
    return tables


def random_load(rng, name, node):
    kw = round(rng.uniform(5, 900), 1)
    return {
        "id": name,
        "node": node,
        "customers": rng.choice([None, 0, 1, rng.randint(2, 50), rng.randint(2, 500), rng.randint(2, 500)]),
        "sector": rng.choice([None, *SECTORS, *SECTORS]),
        "peak_kw": rng.choice([None, round(kw * rng.uniform(1, 2), 1)]),
        **rng.choice([{"avg_kw": kw}] * 4 + [{"monthly_kwh": round(kw * 700)}] * 2 + [{}]),
    }


def random_damage(rng, sector):
    cost = 0
    for hours in sorted(rng.sample([1 / 60, 1 / 3, 0.5, 1, 2, 4, 8], rng.randint(1, 5))):
        cost += round(rng.uniform(0.1, 20), 2)
        yield {"sector": sector, "duration_h": hours, "cost_per_kw": cost}


def as_case(tables):
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items() if name != "settings" and rows}
    return feeder.Case(**frames, settings=tables.get("settings", {}))
