"""Adds further effects to the small random networks."""

import random
from collections import Counter

from graph_search import Network
from random_networks import random_network

EFFECTS = ("temporary", "equipment", "commands", "planned", "limits", "power_flow")


def random_effects(seed, effects):
    rng = random.Random(f"effects {seed}")
    tables = random_network(seed, sections=rng.randint(5, 11), ties=rng.choice([1, 2, 2, 3, 3]))
    tables["nodes"] = [
        {"id": node} for node in sorted({row[end] for row in tables["branches"] for end in ("from", "to")})
    ]
    for effect in _ADD:
        if effect in effects:
            _ADD[effect](rng, tables, {"limits", "power_flow"}.isdisjoint(effects))
    return tables


def _some(rng, rows, share):
    return [row for row in rows if rng.random() < share]


def _alone(tables, with_ties):
    """Devices at one end of a branch are in no defined order, so which of them is out would not be defined either."""
    count = Counter((row.get("branch"), row.get("at", row["id"])) for row in tables["devices"])
    ties = () if with_ties else Network(tables).ties
    return [
        row
        for row in tables["devices"]
        if count[row.get("branch"), row.get("at", row["id"])] == 1 and row["id"] not in ties
    ]


def _temporary(rng, tables, _):
    tables["settings"]["reclose_h"] = rng.choice([0, 1 / 3600])
    for row in _some(rng, tables["branches"], 0.7):
        row["temporary_rate_per_km" if row.get("length_km") else "temporary_rate"] = round(rng.uniform(0.1, 2), 2)
    for row in tables["devices"]:
        if row not in _alone(tables, True):
            row["kind"] = "switch"
        elif row["kind"] == "switch" and rng.random() < 0.4:
            row["kind"] = "fuse"
        row |= {"recloses": rng.random() < 0.7, "fuse_saving": rng.random() < 0.7}


def _equipment(rng, tables, unlimited):
    for row in _some(rng, _alone(tables, unlimited) + tables["nodes"], 0.4) + _some(rng, tables["sources"], 0.8):
        row |= {"failure_rate": round(rng.uniform(0.01, 0.1), 3), "repair_h": rng.choice([0.5, 2, 5, 20])}


def _commands(rng, tables, _):
    for row in rng.sample(tables["devices"], min(4, len(tables["devices"]))):
        row |= {"remote_h": row.get("remote_h", 0.05), "remote_success_prob": rng.choice([0, 0.3, 0.8, 0.8, 0.95])}


def _planned(rng, tables, unlimited):
    for row in _some(rng, tables["branches"] + _alone(tables, unlimited) + tables["nodes"], 0.4):
        row |= {"planned_rate": round(rng.uniform(0.1, 1), 2), "planned_h": rng.choice([0.05, 3, 8])}


def _demands(rng, tables):
    """No two loads are alike in kW, so that one part of an island is always the best."""
    for row in tables["loads"]:
        row |= {"avg_kw": round(rng.uniform(50, 400), 3), "monthly_kwh": None}
        row["peak_kw"] = rng.choice([None, round(row["avg_kw"] * rng.uniform(1, 2))])
    if rng.random() < 0.3:
        levels = [("low", 0.4, 0.25), ("high", 1, 0.15), ("usual", 0.7, 0.6)]
        tables["transfer_levels"] = [dict(zip(("id", "factor", "share"), level, strict=True)) for level in levels]
    tables["settings"]["load_growth"] = rng.choice([1, 1, 1.3])


def _limits(rng, tables, _):
    _demands(rng, tables)
    network = Network(tables)
    for row in _some(rng, tables["branches"] + tables["sources"], rng.choice([0.3, 0.8])):
        below = network.below[("node", row["node"]) if "node" in row else ("section", row["id"])]
        normal_kw = sum(
            load["peak_kw"] or load["avg_kw"] for load in tables["loads"] if network.point(load["id"]) in below
        )
        row["capacity_kw"] = max(0, round(normal_kw + rng.uniform(-100, 1300)))


def _power_flow(rng, tables, _):
    if "load_growth" not in tables["settings"]:
        _demands(rng, tables)
    tables["settings"] |= {"nominal_kv": 11, "min_voltage_pu": rng.choice([0.95, 0.97, 0.985])}
    for row in tables["branches"]:
        row |= {"r_ohm": round(rng.uniform(0.05, 0.8), 3), "x_ohm": round(rng.uniform(0, 0.6), 3)}
    for row in tables["loads"]:
        row["peak_kvar"] = round(row["avg_kw"] * rng.uniform(0, 0.5))


def _patrols(rng, tables, _):
    tables["settings"] |= rng.choice([{}, {"patrol_km_per_h": 4}, {"patrol_km_per_h": 10}])
    for row in _some(rng, tables["branches"], 0.6):
        row["patrol_h"] = rng.choice([0, 0.1, 0.5, 1, 2.5])
    for row in _some(rng, tables["devices"], 0.4):
        row |= {} if row.get("remote_success_prob") is not None else {"remote_h": None}
    taken = {(row.get("branch"), row.get("at")) for row in tables["devices"] if row.get("failure_rate")}
    for row in _some(rng, tables["branches"], 0.35):
        if not row.get("normally_open") and (row["id"], at := row[rng.choice(["from", "to"])]) not in taken:
            tables["devices"].append({"id": f"FI{row['id']}", "branch": row["id"], "at": at, "kind": "indicator"})


def random_backup(rng):
    return {
        "capacity_kw": rng.choice([150, 400, 700, 1200, 5000]),
        "energy_kwh": rng.choice([None, None, 60, 250, 900]),
        "start_h": rng.choice([0, 0.02, 0.05, 0.25, 1.7]),
        "success_prob": rng.choice([None, None, 0.8]),
    }


def _backups(rng, tables, _):
    if "load_growth" not in tables["settings"]:
        _demands(rng, tables)
    nodes = [row["node"] for row in tables["loads"] if any(row["node"] == each["id"] for each in tables["nodes"])]
    nodes += [row["id"] for row in tables["nodes"]]
    tables["backups"] = [
        {"id": f"G{number}", "node": rng.choice(nodes), **random_backup(rng)} for number in range(rng.randint(1, 3))
    ]


_ADD = dict(zip(EFFECTS, (_temporary, _equipment, _commands, _planned, _limits, _power_flow), strict=True))
_ADD |= {"patrols": _patrols, "backups": _backups}
