"""What limits and the other effects cost in CPU time. Exits 1 if a target is missed. Takes about a minute."""

import os
import platform
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from measure import run

import feederwise as fw

# What was measured, the figure, the target, and whether it is met.
Row = tuple[str, str, str, bool | None]


def engine_s(case: fw.Case, repeats: int = 3) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        fw.evaluate(case)
        seconds.append(time.process_time() - start)
    return min(seconds)


def command_s(case: fw.Case, folder: Path) -> float:
    """Start-up and reading included."""
    case.save(folder)
    before = os.times()
    run("-m", "feederwise", "evaluate", folder)
    return sum(os.times()[2:4]) - sum(before[2:4])


def against(what: str, seconds: float, plain_s: float, target: bool = True) -> Row:
    figure = f"{seconds:.2f} s, {seconds / plain_s:.1f} times {plain_s:.3f} s"
    return what, figure, "≤ 10 times" if target else "", seconds <= 10 * plain_s if target else None


def limits(scratch: Path) -> Iterator[Row]:
    plain, tight = fw.generate(100_000), fw.generate(100_000, limits=True)
    ample = tight.replace(**{name: getattr(tight, name).assign(capacity_kw=1e6) for name in ("branches", "sources")})
    whole_s = command_s(tight, scratch / "tight"), command_s(plain, scratch / "plain")
    yield against("`evaluate`, 100,000 sections, limits that bind", *whole_s)
    plain_s = engine_s(plain)
    yield against("Engine, the same", engine_s(tight, 1), plain_s, target=False)
    yield against("Engine, ample limits", engine_s(ample), plain_s)
    devices = plain.devices
    for what, changed in (
        ("every device fails", devices.assign(failure_rate=0.002, repair_h=4)),
        ("one command in ten fails", devices.assign(remote_success_prob=0.9)),
    ):
        yield against(f"Engine, {what}", engine_s(plain.replace(devices=changed), 1), plain_s, target=False)
    chain = fw.generate(1_000, chain=True)
    seconds = engine_s(chain.replace(devices=chain.devices.assign(remote_success_prob=0.9)), 1)
    yield "Engine, one feeder of 1,000 sections, one command in ten fails", f"{seconds:.2f} s", "", None


def power_flow(scratch: Path) -> Iterator[Row]:
    case = fw.generate(1_000, limits=True, impedances=True)
    bare = case.branches[~case.branches["id"].isin(case.devices["branch"])]
    switches = {"id": "at " + bare["id"], "branch": bare["id"], "at": bare["from"], "kind": "switch", "switching_h": 1}
    switched = case.replace(devices=pd.concat([case.devices, pd.DataFrame(switches)]))
    for what, each in (
        ("1,000 sections, limits and power flow", case),
        ("the same, a device on every section", switched),
    ):
        seconds = command_s(each, scratch / what)
        yield f"`evaluate`, {what}", f"{seconds:.2f} s; engine {engine_s(each, 1):.2f} s", "≤ 10 s", seconds <= 10


def main() -> int:
    print(f"Python {platform.python_version()} on {platform.machine()}\n")
    print("| what | measured | target | met |\n| --- | --- | --- | --- |")
    all_met = True
    with tempfile.TemporaryDirectory() as scratch:
        for measure in (limits, power_flow):
            for what, figure, target, met in measure(Path(scratch)):
                print(f"| {what} | {figure} | {target} | {'' if met is None else 'yes' if met else 'NO'} |", flush=True)
                all_met &= met is not False
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
