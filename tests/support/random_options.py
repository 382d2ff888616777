"""Random options of every kind for the random networks, and what buying them does, worked out on plain rows.

This shares no code with the optimiser, so that a search of all subsets through it is an independent check.
"""

import random
from itertools import combinations

from graph_search import Network, get
from random_effects import random_backup, random_effects
from random_networks import BRANCH_H, REMOTE_H, SWITCHING_H, random_network

TIMES = ["locate_h", "repair_h", "transfer_h", "return_h"]
KINDS = ["scale", "scale", "set", "automate", "automate", "automate", "add_switch", "add_switch", "add_switch"]
KINDS += ["add_fuse", "add_recloser", "add_recloser", "add_tie", "upgrade"]
KINDS_FOR = {"temporary": ["temporary", "saving"], "equipment": ["equipment"] * 2, "limits": ["capacity"] * 4}
KINDS_FOR["patrols"] = ["add_indicator"] * 7 + ["patrol", "change_type", "change_type", "add_source"]
KINDS_FOR["backups"] = ["add_backup"] * 5 + ["add_source"]
TYPES = [
    {"id": "cable", "failure_rate_per_km": 0.02, "repair_h": 12, "patrol_h": 0.2},
    {"id": "covered", "failure_rate_per_km": 0.03},
]


def random_study(seed, count, certain=True, effects=(), kinds=KINDS):
    """The tables of a network with `count` projects."""
    rng = random.Random(seed)
    tables = random_network(seed, sections=rng.randint(6, 12), ties=rng.choice([1, 2, 3]))
    tables = random_effects(seed, effects) if effects else tables
    kinds = kinds + [kind for effect in effects for kind in KINDS_FOR.get(effect, ())]
    for device in tables["devices"]:
        if certain:
            device.pop("success_prob", None)
        if rng.random() < 0.5:
            device.pop("remote_h", None)
    tables["loads"][0] |= {"customers": 40, "avg_kw": 90, "sector": "commercial"}
    tables["settings"] |= {"max_reclosers_in_series": rng.choice([1, 2, 3]), "max_fuses_in_series": rng.choice([1, 2])}
    tables["settings"] |= {"max_fused_kw": rng.choice([600, 5000]), "discount_rate": 0.05}

    tables |= {"types": TYPES} if "patrols" in effects else {}

    rows, cells = [], set()
    while len({row["id"] for row in rows}) < count:
        row = _option(rng, tables, rng.choice(kinds), len(rows), certain)
        cell = row and (row["target"], "type" if "type" in row else row.get("field", "remote_h"))
        if row is None or (row["action"] in ("set", "automate", "change_type") and cell in cells):
            continue
        cells.add(cell)
        ids = [each["id"] for each in rows]
        row |= {"id": rng.choice(ids) if ids and rng.random() < 0.1 else f"o{len(rows)}"}
        row |= {"life_years": rng.choice([None, 10, 30]), "annual_cost": rng.choice([None, 0, 40])}
        row.setdefault("cost", rng.choice([1000, 1000, 2000, 3000, rng.randint(200, 6000)]))
        if row["id"] not in ids and ids and rng.random() < 0.12:
            row["requires"] = rng.choice(ids)
        elif rng.random() < 0.25:
            row["group"] = rng.choice("ab")
        rows.append(row)
    if rng.random() < 0.2:
        rows[0]["committed"] = True
    return tables | {"options": rows}


def _option(rng, tables, kind, number, certain):
    devices = [row for row in tables["devices"] if row["kind"] != "indicator"]
    branch, device = rng.choice(tables["branches"]), rng.choice(devices or [None])
    gear = {"switching_h": rng.choice(SWITCHING_H), "remote_h": rng.choice([None, None, *REMOTE_H[:6]])}
    gear |= {} if certain else {"success_prob": rng.choice([None, 0.9, 0.5])}
    if "reclose_h" in tables["settings"]:
        gear["fuse_saving"] = rng.random() < 0.5
    if (
        any(row.get("failure_rate") for row in tables["sources"])
        and kind not in ("add_tie", "add_source")
        and rng.random() < 0.4
    ):
        gear |= {"failure_rate": 0.02, "repair_h": 4}
    if kind in ("add_backup", "add_source"):
        own = random_backup(rng) if kind == "add_backup" else gear
        return {"action": kind, "target": f"new{number}", "at": branch[rng.choice(["from", "to"])], **own}
    if kind == "patrol":
        return {"action": "set", "target": branch["id"], "field": "patrol_h", "amount": rng.choice([0.05, 2])}
    if kind == "change_type":
        row = {"action": kind, "target": branch["id"], "type": rng.choice(TYPES)["id"], "cost": 700}
        return row if branch.get("length_km") else None
    if kind == "temporary":
        return {"action": "scale", "target": branch["id"], "field": "temporary_rate", "amount": 0.4}
    if kind == "saving":
        return device and {
            "action": "set",
            "target": device["id"],
            "field": "fuse_saving",
            "amount": rng.choice([0, 1]),
        }
    if kind == "equipment":
        target = rng.choice([row for rows in (devices, tables["nodes"], tables["sources"]) for row in rows])
        return {
            "action": "scale",
            "target": target["id"],
            "field": rng.choice(["failure_rate", "repair_h"]),
            "amount": 0.3,
        }
    if kind == "capacity":
        target = rng.choice([row for row in tables["branches"] + tables["sources"] if row.get("capacity_kw")] or [None])
        return target and {
            "action": "set",
            "target": target["id"],
            "field": "capacity_kw",
            "amount": 2 * target["capacity_kw"],
        }
    if kind in ("scale", "reduce"):
        field = rng.choice(["failure_rate", "failure_rate", "repair_h", rng.choice(TIMES)])
        if kind == "scale":
            return {"action": kind, "target": branch["id"], "field": field, "amount": rng.choice([0, 0.3, 0.5, 1.5])}
        amount = value(branch, field) * rng.choice([0.5, 0.9, 1])
        row = {"action": kind, "target": branch["id"], "field": field, "amount": amount}
        return row | {"cost": rng.randint(500, 5000) / amount} if amount else None
    if kind == "set":
        field = rng.choice(TIMES)
        return {"action": kind, "target": branch["id"], "field": field, "amount": rng.choice(BRANCH_H[field][2:])}
    if kind == "automate":
        return device and {"action": kind, "target": device["id"], "remote_h": rng.choice(REMOTE_H[:7])}
    if kind == "upgrade":
        changes = [("kind", "recloser"), ("kind", "recloser"), ("kind", "switch"), ("switching_h", 0.25)]
        field, amount = rng.choice(changes)
        return device and {"action": "set", "target": device["id"], "field": field, "amount": amount}
    if kind == "add_tie":
        nodes = sorted({row[end] for row in tables["branches"] for end in ("from", "to")})
        at, to = rng.sample(nodes, 2)
        own = {"failure_rate": 0.05, "repair_h": 3, "transfer_h": 0.25} if rng.random() < 0.4 else {}
        return {"action": kind, "target": f"new{number}", "at": at, "to": to, **gear, **own}
    if branch.get("normally_open"):
        return None
    return {
        "action": kind,
        "target": branch["id"],
        "at": rng.choice([None, None, branch["from"], branch["to"]]),
        **({} if kind == "add_indicator" else gear),
    }


def priced(tables, row):
    """With its whole costs: those of a change of type are for each km."""
    km = next(b["length_km"] for b in tables["branches"] if b["id"] == row["target"]) if "type" in row else 1
    return row | {"cost": km * row["cost"], "annual_cost": km * get(row, "annual_cost")}


def value(row, field):
    return get(row, field) + get(row, f"{field}_per_km") * get(row, "length_km")


def bought_tables(tables, ids, quantities=None):
    """`quantities` gives what is taken of `reduce` options, by id."""
    new = {name: [dict(row) for row in rows] for name, rows in tables.items() if name not in ("options", "settings")}
    new["settings"] = tables["settings"]
    rows = [row for row in tables["options"] if row["id"] in ids]
    named = {row["id"]: row for row in new["devices"] + new["branches"] + new["sources"] + new.get("nodes", [])}
    for row in (row for row in rows if "type" in row):
        figures = next(each for each in TYPES if each["id"] == row["type"])
        named[row["target"]] |= {"failure_rate": None} | figures | {"id": row["target"]}
    for action in ("set", "automate", "scale", "reduce"):
        for row in (row for row in rows if row["action"] == action):
            target, field = named[row["target"]], row.get("field")
            if action in ("set", "automate"):
                target[field or "remote_h"] = row["amount" if field else "remote_h"]
                continue
            now, off = value(target, field), (quantities or {}).get(row["id"], row["amount"])
            target[field] = now * row["amount"] if action == "scale" else max(now - off, 0)
            target.pop(f"{field}_per_km", None)
    for number, row in enumerate(row for row in rows if row["action"].startswith("add_")):
        kind, at = row["action"].removeprefix("add_"), row["at"]
        if kind == "backup":
            figures = {name: row[name] for name in ("capacity_kw", "energy_kwh", "start_h", "success_prob")}
            new["backups"].append({"id": row["target"], "node": at, **figures})
            continue
        if kind == "source":
            kind, row = "tie", row | {"to": row["target"]}
            new["sources"].append({"id": row["target"], "node": row["target"]})
        if kind == "tie":
            own = {name: row.get(name) for name in ("failure_rate", "repair_h", "transfer_h")}
            new["branches"].append({"id": row["target"], "from": at, "to": row["to"], "normally_open": True, **own})
        elif at is None:
            at = next(
                name for (what, name), _ in _layout(tables).upstream(("section", row["target"])) if what == "node"
            )
        gear = {name: row.get(name) for name in ("switching_h", "remote_h", "success_prob", "fuse_saving")}
        gear |= {} if kind == "tie" else {name: row.get(name) for name in ("failure_rate", "repair_h")}
        place = {"id": f"added{number}", "branch": row["target"], "at": at}
        new["devices"].append(place | gear | {"kind": "switch" if kind == "tie" else kind})
    return new


def _layout(tables):
    devices = [row for row in tables["devices"] if row["kind"] != "indicator"]
    return Network(tables | {"devices": devices}, tables["settings"])


def subsets(tables):
    """Every set of projects that keeps the rules of groups, prerequisites and committed work."""
    rows = tables["options"]
    ids = sorted({row["id"] for row in rows})
    for size in range(len(ids) + 1):
        for chosen in map(set, combinations(ids, size)):
            own = [row for row in rows if row["id"] in chosen]
            groups = [group for group, _ in {(row["group"], row["id"]) for row in own if "group" in row}]
            complete = all(row["id"] in chosen for row in rows if row.get("committed"))
            if (
                complete
                and len(groups) == len(set(groups))
                and all(row.get("requires", row["id"]) in chosen for row in own)
            ):
                yield chosen


def is_buildable(tables, ids):
    committed = {row["id"] for row in tables["options"] if row.get("committed")}
    before, after = (_layout(bought_tables(tables, each)) for each in (committed, ids))
    settings = tables["settings"]

    def on_path(network, point, kind):
        names = [name for _, name in network.upstream(point) if name in network.devices]
        return sum(network.devices[name]["kind"] == kind for name in names)

    feeding = {parent for parent, _ in after.up.values()}
    for leaf in after.up.keys() - feeding:
        old = next((point for point, _ in after.upstream(leaf) if point in before.up and point[0] != "joint"), None)
        for kind, limit in (("recloser", "max_reclosers_in_series"), ("fuse", "max_fuses_in_series")):
            had = on_path(before, leaf if leaf in before.up else old, kind) if old else 0
            if on_path(after, leaf, kind) > max(settings[limit], had):
                return False
    for point, (_, name) in after.up.items():
        device = after.devices.get(name, {})
        if device.get("kind") == "fuse" and name.startswith("added") and not _is_committed(tables, ids, name):
            below = after.below[point]
            kw = sum(
                get(row, "peak_kw", after.avg_kw(load))
                for load, row in after.loads.items()
                if after.point(load) in below
            )
            if kw > settings["max_fused_kw"] or any(side in below for sides in after.ties.values() for side in sides):
                return False
    return True


def _is_committed(tables, ids, device):
    adding = [row for row in tables["options"] if row["id"] in ids and row["action"].startswith("add_")]
    own = adding[int(device.removeprefix("added"))]["id"]
    return any(row.get("committed") for row in tables["options"] if row["id"] == own)
