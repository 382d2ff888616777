"""Writes models as other tools do, and a random case in varied spellings and orders."""

import json
import random

import pandas as pd

import feederwise as fw

KM = {"km": 1, "m": 1e-3, "mi": 1.609344, "kft": 0.3048, "ft": 0.3048e-3}
CONTROLS = {"breaker": "Relay", "recloser": "Recloser", "fuse": "Fuse", "switch": "SwtControl"}


def write_pandapower(path, tables, as_text=False, **fields):
    """As `to_json` lays it out. Each table is a dict of rows by index."""
    inside = {name: pandapower_frame(rows) for name, rows in tables.items()} | fields
    path.write_text(json.dumps({"_class": "pandapowerNet", "_object": json.dumps(inside) if as_text else inside}))
    return path


def pandapower_frame(rows):
    columns = list({column: None for row in rows.values() for column in row})
    split = {"columns": columns, "index": list(rows), "data": [[r.get(c) for c in columns] for r in rows.values()]}
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": json.dumps(split)}


def said(result):
    return " ".join(map(str, (*result.assumptions, *result.merged, *result.left_out, *result.warnings)))


def random_feeders(seed):
    """What both formats can hold: devices at upstream ends, operated in 1 h, and ties that never fail."""
    rng = random.Random(seed)
    nodes, branches, devices = [], [], []
    for at in range(rng.randint(6, 14)):
        above = f"s{at}" if at < 2 else rng.choice(nodes if rng.random() < 0.9 else ["s0"])
        nodes.append(f"n{at}")
        faults = {"failure_rate_per_km": rng.uniform(0.02, 0.3), "repair_h": rng.uniform(2, 9)}
        branches.append({"id": f"Main{at}", "from": above, "to": nodes[-1], "length_km": rng.uniform(0.2, 4), **faults})
        kind = "breaker" if above[0] == "s" else rng.choice([None, "switch", "switch", "fuse", "recloser"])
        devices += [{"id": f"Dev{at}", "branch": f"Main{at}", "at": above, "kind": kind}] if kind else []
    for at in range(rng.randint(1, 3)):
        ends = rng.sample(nodes, 2)
        tie = {"length_km": 1, "failure_rate_per_km": 0, "repair_h": 1, "normally_open": True}
        branches.append({"id": f"Tie{at}", "from": ends[0], "to": ends[1], **tie})
        devices.append({"id": f"Open{at}", "branch": f"Tie{at}", "at": ends[1], "kind": "switch"})
    loads = [
        {"id": f"Town{at}", "node": node, "customers": rng.randint(2, 300), "avg_kw": rng.uniform(5, 60)}
        for at, node in enumerate(rng.choices(nodes, k=len(nodes)))
    ]
    tables = {"branches": branches, "devices": [row | {"switching_h": 1} for row in devices], "loads": loads}
    return tables | {"sources": [{"id": f"Grid{at}", "node": f"s{at}"} for at in (0, 1)]}


def case_of(tables):
    return fw.Case(**{name: pd.DataFrame(rows) for name, rows in tables.items()})


def as_opendss(tables, folder, rng):
    def anyhow(text):
        return rng.choice([str, str.upper, str.lower])(text)

    def new(kind, name, *runs, first=""):
        """The properties within a run keep their order."""
        words = [anyhow(word) for run in rng.sample(runs, len(runs)) for word in run.split()]
        head = f"{anyhow('New')} {rng.choice(['', 'object='])}{anyhow(kind)}.{name} {anyhow(first)}"
        breaks = [" ", " ", "\t", ", ", "\n~ ", " ! a remark\nmore ", f"\nEdit {kind}.{anyhow(name)} "]
        return head + "".join(rng.choice(breaks) + word.replace("=", rng.choice(["=", " = "])) for word in words)

    elements, later = [], []
    device_on = {device["branch"]: device for device in tables["devices"]}
    for branch in tables["branches"]:
        ends, unit = rng.sample([branch["from"], branch["to"]], 2), rng.choice(list(KM))
        percent, suffix = rng.choice([100, 80, 25]), rng.choice(["", ".1.2.3"])
        runs = [f"bus1={ends[0]}{suffix}", f"bus2={ends[1]}{suffix}", f"length={branch['length_km'] / KM[unit]!r}"]
        runs += [
            f"units={unit}",
            rng.choice(["r1=1e-7 x1=1e-7", "rmatrix=[1e-7|0,1e-7|0,0,1e-7] xmatrix=[0|0,0|0,0,0]"]),
        ]
        runs += [f"faultrate={branch['failure_rate_per_km'] * KM[unit] * 100 / percent!r}", f"pctperm={percent}"]
        elements.append(new("Line", branch["id"], *runs, f"repair={branch['repair_h']!r}"))
        if device := device_on.get(branch["id"]):
            line, terminal = f"Line.{branch['id']}", ends.index(device["at"]) + 1
            on = "Switched" if device["kind"] == "switch" else "Monitored"
            state = rng.choice(["", "normal=closed", "normal=closed state=open"])
            if branch.get("normally_open"):
                state = rng.choice(["", "state=open", "normal=open", "action=open"])
            later.append(
                new(CONTROLS[device["kind"]], device["id"], f"{on}Term={terminal} {state}", first=f"{on}Obj={line}")
            )
            if branch.get("normally_open") and not state:
                later[-1] += "\n" + anyhow(rng.choice([f"Open {line} {terminal}", f"Disable {line}"]))
    for load in tables["loads"]:
        demand = rng.choice([f"kw={load['avg_kw']!r}", f"kva={load['avg_kw'] / 0.8!r} pf=0.8"])
        runs = f"bus1={load['node']}", "kv=11", demand, f"numcust={load['customers']}"
        elements.append(new("Load", load["id"], *runs))
    elements.append(new("Vsource", "Grid1", "bus1=s1", "basekv=11"))
    (folder / "Part.dss").write_text("\n".join(rng.sample(elements, len(elements))))
    lines = ["Clear", new("Circuit", "c", "basekv=11", "bus1=s0"), anyhow("Redirect part.dss")]
    (folder / "master.dss").write_text("\n".join([*lines, *rng.sample(later, len(later))]))
    return folder / "master.dss"


def as_pandapower(tables, folder, rng):
    def indexed(rows):
        return dict(zip(rng.sample(range(500), len(rows)), rng.sample(rows, len(rows)), strict=True))

    buses = indexed(sorted({branch[end] for branch in tables["branches"] for end in ("from", "to")}))
    bus = {name: index for index, name in buses.items()}
    net = {"bus": {index: {"vn_kv": 11.0, "name": name} for index, name in buses.items()}, "line": {}, "switch": {}}
    device_on = {device["branch"]: device for device in tables["devices"]}
    rate, repair = rng.choice([("km", 1), ("mi", KM["mi"])]), rng.choice([("h", 1), ("min", 60)])
    for index, branch in indexed(tables["branches"]).items():
        ends, circuits = {end: bus[branch[end]] for end in ("from", "to")}, rng.choice([1, 1, 2])
        line = {"name": branch["id"], "length_km": branch["length_km"], "r_ohm_per_km": 1e-4, "x_ohm_per_km": 1e-4}
        line |= {f"failure_rate_per_{rate[0]}": branch["failure_rate_per_km"] * rate[1] / circuits}
        line |= {f"repair_{repair[0]}": branch["repair_h"] * repair[1], "parallel": circuits}
        if device := device_on.get(branch["id"]):
            types = {"breaker": ["CB"], "switch": ["LBS", "DS", None]}.get(device["kind"], [device["kind"]])
            switch = {"name": device["id"], "bus": bus[device["at"]], "type": rng.choice(types), "et": "l"}
            switch |= {"element": index, "closed": not branch.get("normally_open")}
            if rng.random() < 0.3:  # between two buses
                inner = ends["from" if device["at"] == branch["from"] else "to"] = 500 + index
                net["bus"][inner] = {"vn_kv": 11.0}
                switch |= {"et": "b", "element": inner}
            elif branch.get("normally_open") and rng.random() < 0.5:
                line["in_service"], switch["closed"] = False, True
            net["switch"][index] = switch
        net["line"][index] = line | dict(zip(("from_bus", "to_bus"), rng.sample([*ends.values()], 2), strict=True))
    scaling = rng.choice([1, 0.4])
    net["load"] = {
        index: {"name": load["id"], "bus": bus[load["node"]], "customers": load["customers"]}
        | {"p_mw": load["avg_kw"] / 1000 / scaling, "scaling": scaling}
        for index, load in indexed(tables["loads"]).items()
    }
    net["ext_grid"] = {0: {"bus": bus["s0"]}}
    net.setdefault(rng.choice(["ext_grid", "gen"]), {})[3] = {"bus": bus["s1"], "slack": True}
    return write_pandapower(folder / "net.json", net, as_text=rng.random() < 0.5)
