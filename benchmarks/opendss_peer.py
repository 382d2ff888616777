"""OpenDSS on the same tree as a generated case: `python benchmarks/opendss_peer.py MODEL.dss` prints its times."""

import json
import sys
import time
from pathlib import Path
from typing import Any

_DEVICE = {"breaker": "Relay", "recloser": "Recloser", "fuse": "Fuse"}


def write_model(case: Any, path: Path) -> None:
    """One meter needs one tree, so all sources become one bus. Switches and ties mean nothing to RelCalc."""
    branches = case.branches.query("not normally_open")
    start = branches["from"].where(~branches["from"].isin(case.sources["node"]), "bus")
    lines = [
        "Clear",
        "New Circuit.generated basekv=22 bus1=grid MVAsc3=1e9 MVAsc1=1e9",
        "New Linecode.any nphases=3 r1=1e-4 x1=1e-4 r0=3e-4 x0=3e-4 c1=0 c0=0 units=km",
        "New Line.head bus1=grid bus2=bus r1=1e-7 x1=1e-7 r0=1e-7 x0=1e-7 c1=0 c0=0 faultrate=0",
    ]
    lines += [
        f"New Line.{b.id} bus1={node} bus2={b.to} linecode=any length={b.length_km} units=km "
        f"faultrate={b.failure_rate_per_km} pctperm=100 repair={b.locate_h + b.repair_h}"
        for node, b in zip(start, branches.itertuples(), strict=True)
    ]
    lines += [
        f"New {_DEVICE[d.kind]}.{d.id} MonitoredObj=Line.{d.branch} MonitoredTerm=1"
        for d in case.devices.itertuples()
        if d.kind in _DEVICE
    ]
    lines += [
        f"New Load.{load.id} bus1={load.node} kv=22 kw={load.avg_kw} numcust={load.customers:.0f}"
        for load in case.loads.itertuples()
    ]
    lines += ["New EnergyMeter.meter element=Line.head terminal=1", "Set controlmode=off"]
    path.write_text("\n".join(lines) + "\n")


def main(model: str) -> None:
    import opendssdirect as dss

    def seconds(command: str) -> float:
        start = time.perf_counter()
        dss.Text.Command(command)
        return time.perf_counter() - start

    times = {"load_s": seconds(f'Redirect "{model}"'), "solve_s": seconds("Solve")}
    times["relcalc_s"] = min(seconds("RelCalc") for _ in range(5))
    dss.Meters.First()
    indices = {"saifi": dss.Meters.SAIFI(), "saidi": dss.Meters.SAIDI(), "converged": dss.Solution.Converged()}
    print(json.dumps(times | indices))


if __name__ == "__main__":
    main(sys.argv[1])
