"""How long proven plans and rankings take, each beside a plainer method on the same case.

Each study runs in a process of its own, so that its memory is its own. `python benchmarks/planning.py NAME` runs one.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
from measure import run

import feederwise as fw

BASELINE_S = 120


def manual(case: fw.Case) -> fw.Case:
    """With no switch automated yet."""
    devices = case.devices
    return case.replace(devices=devices.assign(remote_h=devices["remote_h"].where(devices["kind"] != "switch")))


def offered(case: fw.Case, count: int, **costs: float) -> fw.Case:
    """That many of the candidates, each at its own price within 30% of the unit cost."""
    options = fw.candidates(case, remote_h=0.05, **costs).case.options
    assert len(options) >= count, len(options)
    rng = np.random.default_rng(0)
    options = options.iloc[np.sort(rng.permutation(len(options))[:count])]
    return case.replace(options=options.assign(cost=(options["cost"] * rng.uniform(0.7, 1.3, count)).round()))


def one_feeder(nodes: int, ties: int, switched: bool) -> fw.Case:
    """A long feeder that forks at about every seventh node."""
    rng, node = np.random.default_rng(1), np.arange(nodes)
    parent = np.where(rng.random(nodes) < 0.85, node - 1, rng.integers(np.maximum(node - 100, 0), np.maximum(node, 1)))
    names = np.array([f"N{each}" for each in node] + ["S"], dtype=object)
    lines = pd.DataFrame({"id": "B" + names[:-1], "from": names[np.append(-1, parent[1:])], "to": names[:-1]})
    lines = lines.assign(failure_rate=rng.uniform(0.002, 0.02, nodes), repair_h=4.0, normally_open=False)
    ends = names[np.append(nodes - 1, rng.integers(nodes // 4, nodes, 3))[:ties]]
    branches = pd.concat([lines, pd.DataFrame({"id": "T" + ends, "from": ends, "to": "X", "normally_open": True})])
    devices = pd.DataFrame({"id": "D" + branches["id"], "branch": branches["id"], "at": branches["from"]})
    devices = devices.assign(kind=np.where(devices["at"] == "S", "breaker", "switch"), switching_h=1.0)
    return fw.Case(
        branches=branches,
        devices=devices if switched else devices.head(1),
        loads=pd.DataFrame({"id": "L" + names[:-1], "node": names[:-1], "customers": rng.integers(1, 50, nodes)}),
        sources=pd.DataFrame({"id": ["S", "X"], "node": ["S", "X"]}).head(1 + bool(ties)),
    )


def everywhere(case: fw.Case, action: str, **columns: float) -> fw.Case:
    ids = case.branches.query("not normally_open")["id"]
    return case.replace(
        options=pd.DataFrame({"id": "new-" + ids, "action": action, "target": ids, "cost": 1, **columns})
    )


_MIXED = {"automate_cost": 1e4, "switch_cost": 5e3, "recloser_cost": 2.5e4, "fuse_cost": 1e3}
# The case, its budget as a share of all that is offered, and the gap.
PLANS = {
    "1,000 to automate, 100 feeders": lambda: (
        offered(manual(fw.generate(30_000)), 1000, automate_cost=1e4),
        0.2,
        1e-3,
    ),
    "1,000 to automate, one feeder": lambda: (offered(one_feeder(1000, 4, True), 1000, automate_cost=1e4), 0.03, 1e-3),
    "5,000 devices, 60 feeders": lambda: (offered(manual(fw.generate(18_000)), 5000, **_MIXED), 0.05, 1e-2),
    "5,000 devices and trims, 14 feeders": lambda: (
        offered(manual(fw.generate(4200)), 5000, **_MIXED, trim_cost_per_km=1e4),
        0.05,
        1e-2,
    ),
}


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def written_out() -> None:
    """Every pair of a fault and a zone becomes variables and rows of one integer programme."""
    import optimize.discrete.benders.master

    optimize.discrete.benders.master.MOST_GATES_WRITTEN_OUT = 10**9


def plan(name: str, baseline: bool) -> str:
    case, share, gap = PLANS[name]()
    if baseline:
        written_out()
    seconds, found = timed(fw.plan, case, budget=share * case.options["cost"].sum(), gap=gap, time_limit_s=BASELINE_S)
    return f"{seconds:.1f} s, {found.status}, gap {found.gap:.3%}, SAIDI {found.after.saidi:.4f}"


def reclosers(in_series: str, baseline: bool) -> str:
    case = everywhere(one_feeder(3600, 0, False), "add_recloser", switching_h=1.0)
    case = case.replace(settings={"max_reclosers_in_series": int(in_series)})
    if baseline:
        import optimize.methods

        optimize.methods.suits = lambda _: False
        seconds, found = timed(fw.plan, case, budget=50, time_limit_s=BASELINE_S)
        return f"50 alone: {seconds:.1f} s, {found.status}, SAIDI {found.after.saidi:.4f}"
    seconds, found = timed(fw.frontier, case, budgets=range(1, 51))
    return f"{seconds:.1f} s, largest gap {found.points['gap'].max():.0%}, SAIDI {found.points['saidi'].iloc[-1]:.4f}"


def rank(action: str, baseline: bool) -> str:
    case = everywhere(fw.generate(100_000), action, switching_h=0.5)
    evaluation_s = min(timed(fw.evaluate, case)[0] for _ in range(5))
    if baseline:
        return f"{100_000 * evaluation_s:,.0f} s, from one evaluation's time"
    seconds = min(timed(fw.rank, case)[0] for _ in range(3))
    return f"{seconds:.2f} s, or {seconds / evaluation_s:.0f} evaluations"


def divisible(options: str, baseline: bool) -> str:
    """On every section, half of its rate and half of its repair time can be bought, at random prices."""
    case, rng = fw.generate(int(options) // 2), np.random.default_rng(0)
    lines = case.branches.query("not normally_open")
    values = {"failure_rate": lines["failure_rate_per_km"] * lines["length_km"], "repair_h": lines["repair_h"]}
    rows = [
        pd.DataFrame(
            {"id": f"{field}-" + lines["id"], "action": "reduce", "target": lines["id"], "field": field}
        ).assign(amount=value / 2, cost=rng.uniform(1_000, 5_000, len(lines)) / (value / 2))
        for field, value in values.items()
    ]
    case, now = case.replace(options=pd.concat(rows)), fw.evaluate(case).system
    seconds, found = timed(fw.plan, case, limits={"saidi": 0.6 * now.saidi, "saifi": 0.75 * now.saifi}, linear=baseline)
    missed = found.limits.at["saidi", "shortfall"] / (0.4 * now.saidi)
    return f"{seconds:.1f} s, " + (
        f"misses {missed:.0%} of the gain" if baseline else f"{found.status}, gap {found.gap:.3%}"
    )


STUDIES = {name: (plan, name) for name in PLANS} | {
    "1 to 50 reclosers, 3,600 nodes, 3 in series": (reclosers, "3"),
    "the same, any number in series": (reclosers, "99"),
    "rank a switch at 100,000 sections": (rank, "add_switch"),
    "rank a recloser at 100,000 sections": (rank, "add_recloser"),
    "10,000 `reduce` options, two limits": (divisible, "10000"),
}


def main() -> None:
    print("| study | result | peak GB | baseline |\n| --- | --- | ---: | --- |")
    for name in STUDIES:
        ours, baseline = (run(__file__, name, *flag) for flag in ((), ("baseline",)))
        print(
            f"| {name} | {json.loads(ours.output)} | {ours.peak_gb:.2f} | {json.loads(baseline.output)} |", flush=True
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        study, argument = STUDIES[sys.argv[1]]
        print(json.dumps(study(argument, len(sys.argv) > 2)))
    else:
        main()
