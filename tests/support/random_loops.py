"""Small random networks with a meshed top: transformers in parallel, couplers, rings and second sources."""

import random

import pandas as pd

import feederwise as fw


def meshed_top(seed, *, ties=True, stuck=False, switches=False):
    """The devices of the top are breakers, but for couplers and disconnectors with `switches`."""
    draw = random.Random(seed)
    branches, devices, loads, nodes, sources = [], [], [], [], [{"id": "grid", "node": "H0"}]

    def branch(name, start, end, rate, **more):
        times = {"repair_h": draw.uniform(4, 20), "locate_h": draw.choice([0, 0.5])}
        branches.append({"id": name, "from": start, "to": end, "failure_rate": rate, **times, **more})

    def device(on, at, kind, **more):
        name = f"{kind}-{on}-{at}"
        devices.append({"id": name, "branch": on, "at": at, "kind": kind, "switching_h": draw.choice([0.5, 1]), **more})

    def in_the_top(name, start, end, rate, kinds=("breaker", "breaker")):
        branch(name, start, end, rate)
        for at, kind in zip((start, end), kinds, strict=False):
            odds = {"success_prob": 0.95} if stuck and kind == "breaker" else {}
            device(name, at, kind, failure_rate=draw.choice([0, 0.01]), repair_h=6, **odds)

    stations = draw.choice([1, 1, 2, 3])
    ring = [f"H{n}" for n in range(stations + 1)] if stations > 1 else ["H0"]
    for start, end in zip(ring, ring[1:] + ring[:1], strict=True) if stations > 1 else ():
        in_the_top(f"ring-{start}", start, end, draw.uniform(0.1, 1))
    if stations > 1 and draw.random() < 0.4:
        sources.append({"id": "second", "node": ring[-1]})
    ends = []
    for high in ring[-stations:]:
        busbars = [f"{high}a", f"{high}b"][: draw.choice([1, 2, 2])]
        for n, busbar in enumerate((busbars[0], busbars[-1])):
            low = draw.choice(["breaker", "switch"]) if switches else "breaker"
            in_the_top(f"T{n}{high}", high, busbar, draw.uniform(0.02, 0.2), ("breaker", low))
        if len(busbars) == 2:
            in_the_top(f"coupler{high}", *busbars, 0, [draw.choice(["breaker", "switch"]) if switches else "breaker"])
        for node in (high, *busbars):
            nodes.append({"id": node, "failure_rate": draw.choice([0, 0.02]), "repair_h": 5})
        for busbar in busbars:
            if draw.random() < 0.3:
                loads.append({"id": f"at-{busbar}", "node": busbar, "customers": 5, "avg_kw": 50})
            for feeder in range(draw.randint(1, 2)):
                node = busbar
                for step in range(draw.randint(1, 3)):
                    name = f"F{busbar}{feeder}{step}"
                    branch(name, node, f"n{name}", draw.uniform(0.05, 0.3), length_km=1)
                    device(name, node, "switch" if step else "breaker")
                    node = f"n{name}"
                    loads.append({"id": f"L{name}", "node": node, "customers": draw.randint(1, 99), "avg_kw": 100})
                ends.append(node)
    if ties and len(ends) > 1:
        start, end = draw.sample(ends, 2)
        branch("tie", start, end, 0, normally_open=True)
        device("tie", end, "switch", remote_h=draw.choice([None, 0.05]))
    for source in sources:
        source |= {"failure_rate": draw.choice([0, 0.05]), "repair_h": 2}
    tables = {"branches": branches, "devices": devices, "loads": loads, "nodes": nodes, "sources": sources}
    return fw.Case(**{name: pd.DataFrame(rows) for name, rows in tables.items()})
