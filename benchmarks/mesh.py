"""The mesh engine on invented networks, beside a plain search with networkx. Run: python benchmarks/mesh.py"""

import random
import tempfile
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
from measure import command

import feederwise as fw

LINE = {"failure_rate": 0.5, "repair_h": 10}
SWITCHGEAR = {"failure_rate": 0.02, "repair_h": 50, "isolate_h": 1}


def corridors(buses: int, branches: int) -> list[tuple[int, int]]:
    """A grid as they grow: the shortest tree over scattered places, and then lines to near neighbours."""
    draws = random.Random(0)
    places = {bus: (draws.random(), draws.random()) for bus in range(buses)}
    near = nx.random_geometric_graph(buses, min(1.5, 3 / buses**0.5), pos=places)
    length = {(a, b): abs(complex(*places[a]) - complex(*places[b])) for a, b in near.edges}
    nx.set_edge_attributes(near, length, "weight")
    tree = set(nx.minimum_spanning_tree(near).edges)
    others = sorted(length.keys() - tree, key=lambda ends: length[ends] * draws.uniform(0.3, 1))
    return [*sorted(tree), *others][:branches]


def network(buses: int, branches: int, sources: int, *, breakers: bool) -> fw.Case:
    """With `breakers`, each line has one at both ends that can fail and stick, and the buses can fail."""
    ends = corridors(buses, branches)
    tables = {
        "branches": [{"id": f"L{i}", "from": f"B{a}", "to": f"B{b}"} | LINE for i, (a, b) in enumerate(ends)],
        "sources": [{"id": f"S{bus}", "node": f"B{bus}"} for bus in range(sources)],
        "loads": [{"id": f"D{bus}", "node": f"B{bus}", "customers": 100} for bus in range(sources, buses)],
    }
    if breakers:
        device = {"kind": "breaker", "switching_h": 1, "success_prob": 0.998} | SWITCHGEAR
        tables["devices"] = [
            {"id": f"{row['id']}-{row[end]}", "branch": row["id"], "at": row[end]} | device
            for row in tables["branches"]
            for end in ("from", "to")
        ]
        tables["nodes"] = [{"id": f"B{bus}"} | SWITCHGEAR for bus in range(buses)]
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return fw.Case(**frames, settings={} if breakers else {"breakers": "every-branch"})


def stations(count: int) -> fw.Case:
    """A ring of double-bus stations with some chords. Each bay has an open switch, and all else has maintenance."""
    draws, work = random.Random(1), {"planned_rate": 1, "planned_h": 10}
    breaker = {"kind": "breaker", "switching_h": 1, "success_prob": 0.998, "false_trip_rate": 0.03} | SWITCHGEAR | work
    devices = [{"id": f"C{at}", "from": f"B{at}-0", "to": f"B{at}-1"} | breaker for at in range(count)]
    bays = [0] * count

    def bay(at: int) -> str:
        bays[at] += 1
        name = f"{at}.{bays[at]}"
        devices.append({"id": f"CB{name}", "from": name, "to": f"{name}s"} | breaker)
        for bus in (0, 1):
            switch = {"kind": "switch", "switching_h": 1, "normally_open": bays[at] % 2 != bus}
            devices.append({"id": f"DS{name}-{bus}", "from": f"{name}s", "to": f"B{at}-{bus}"} | switch)
        return name

    chords = [draws.sample(range(count), 2) for _ in range(count // 2)]
    ends = [(bay(at), f"low{at}") for at in range(count)]
    ends += [(bay(a), bay(b)) for a, b in [*((at, (at + 1) % count) for at in range(count)), *chords]]
    tables = {
        "branches": [
            {"id": f"L{i}", "from": a, "to": b, "isolate_h": 1} | LINE | work for i, (a, b) in enumerate(ends)
        ],
        "nodes": [{"id": f"B{at}-{bus}"} | SWITCHGEAR | work for at in range(count) for bus in (0, 1)],
        "loads": [{"id": f"D{at}", "node": f"low{at}", "customers": 100} for at in range(count)],
        "sources": [{"id": f"S{at}", "node": bay(at)} for at in (0, count // 2)],
        "devices": devices,
    }
    return fw.Case(**{name: pd.DataFrame(rows) for name, rows in tables.items()})


def all_pairs(case: fw.Case) -> set[tuple[str, frozenset[str]]]:
    """The minimal cuts of one or two elements under repair, by one search of the graph for each."""
    graph = nx.Graph([("grid", node) for node in case.sources["node"]])
    for device in case.devices.itertuples():
        nx.add_path(graph, [device.branch, device.id, device.at])
    elements, loads = [name for name in graph if name != "grid"], dict(case.loads[["id", "node"]].to_numpy())

    def lost(*out: str) -> set[str]:
        edges = list(graph.edges(out))
        graph.remove_edges_from(edges)
        fed = nx.node_connected_component(graph, "grid")
        graph.add_edges_from(edges)
        return {load for load, node in loads.items() if node not in fed}

    alone = {element: lost(element) for element in elements}
    cuts = {(load, frozenset([element])) for element in elements for load in alone[element]}
    for a, b in combinations(elements, 2):
        cuts |= {(load, frozenset([a, b])) for load in lost(a, b) - alone[a] - alone[b]}
    return cuts


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    runs = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        runs.append(time.process_time() - start)
    return min(runs), result


def row(label: str, case: fw.Case, order: int | None, repeats: int) -> fw.MeshEvaluation:
    seconds, result = timed(lambda: fw.mesh(case, order=order), repeats)
    with tempfile.TemporaryDirectory() as folder:
        case.save(Path(folder) / "case")
        whole = command(
            "mesh", Path(folder) / "case", *(["--order", order] if order else []), "--json", repeats=repeats
        )
    figures = f"{len(result.cuts):,} | {seconds:.2f} | {whole.seconds:.2f} | {whole.peak_gb * 1000:.0f}"
    print(f"| {label} | `mesh`, {f'order {order}' if order else 'by default'} | {figures} |", flush=True)
    return result


def main() -> None:
    print("| network | method | cuts | CPU s | whole command, s | MB |\n| --- | --- | ---: | ---: | ---: | ---: |")
    small, label = network(38, 54, 3, breakers=True), "200 elements, node-breaker, 35 loads"
    row(label, small, 3, 3)
    ours = row(label, small, 2, 3).cuts
    seconds, theirs = timed(lambda: all_pairs(small), 1)
    print(f"| {label} | networkx, all pairs under repair | {len(theirs):,} | {seconds:.2f} | | |")
    repairs = ours[ours["cut_class"].isin(["R", "RR"])]
    if set(zip(repairs["load"], map(frozenset, repairs["members"]), strict=True)) != theirs:
        raise SystemExit("the cuts under repair differ")
    row("195 elements, double-bus stations, 11 loads", stations(11), None, 1)
    large, label = network(1400, 2000, 20, breakers=False), "2,000 branches, 1,380 loads"
    row(label, large, 2, 1)


if __name__ == "__main__":
    main()
