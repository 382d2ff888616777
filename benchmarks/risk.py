"""The speed and memory of `simulate` and `history`. Exits 1 if a target is missed. Takes about two minutes."""

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from measure import Run, run

LOG_ROWS = 1_000_000
DATES = "%d/%m/%Y %H:%M:%S"
ZONE = "Europe/Madrid"
STORMS = "per_year=3,duration_h=12,rate_factor=40,repair_factor=2"

# What was measured, the figure, the target, and whether it is met.
Row = tuple[str, str, str, bool]


def write_inputs(folder: Path) -> None:
    """In a process of its own, since a child's peak memory starts from its parent's."""
    import pandas as pd

    import feederwise as fw

    case = fw.generate(10_000)
    case.save(folder / "plain")
    small = fw.generate(2000)
    devices = small.devices
    devices.loc[(devices["kind"] != "switch") | devices["id"].str.startswith("NO"), "success_prob"] = 0.95
    devices.loc[devices["remote_h"].notna(), "remote_success_prob"] = 0.9
    small.replace(devices=devices).save(folder / "uncertain")
    # Rates so high that under thirty years fill the log.
    busy = case.replace(branches=case.branches.assign(failure_rate_per_km=case.branches["failure_rate_per_km"] * 150))
    log = fw.simulate_log(busy, years=30, times="exponential").head(LOG_ROWS)
    assert len(log) == LOG_ROWS
    for name in ("start", "end"):
        log[name] = pd.DatetimeIndex(log[name], tz="UTC").tz_convert(ZONE).tz_localize(None).strftime(DATES)
    log[["id", "start", "end", "customers", "equipment", "feeder", "cause"]].to_csv(folder / "log.csv", index=False)


def plain_pandas(file: Path) -> None:
    """The least that a script must do for customer hours by year: no checks, steps, major days or rates."""
    import pandas as pd

    log = pd.read_csv(file)
    start, end = (pd.to_datetime(log[name], format=DATES) for name in ("start", "end"))
    hours = (end - start).dt.total_seconds() / 3600
    print((log["customers"] * hours)[hours > 5 / 60].groupby(start.dt.year).sum().sum())


def timed(what: str, *arguments: object, most_s: float | None = None, repeats: int = 1) -> tuple[Row, Run]:
    """The quickest of some runs of Python. The CPU time, a mean over them, says more on a busy machine."""
    before = os.times()
    done = min(run(*arguments) for _ in range(repeats))
    cpu_s = (sum(os.times()[2:4]) - sum(before[2:4])) / repeats
    figure = f"{done.seconds:.1f} s ({cpu_s:.1f} s of CPU), {done.peak_gb:.2f} GB"
    return (what, figure, f"≤ {most_s:g} s" if most_s else "", most_s is None or done.seconds <= most_s), done


def simulations(folder: Path) -> Iterator[Row]:
    simulate = ("-m", "feederwise", "simulate", "--json")
    large = (*simulate, folder / "plain")
    yield timed("100,000 years of RBTS Bus 2", *simulate, "rbts-bus2", "--years", 100_000, most_s=2, repeats=3)[0]
    row, plain = timed("10,000 years of 10,000 sections", *large, most_s=30)
    yield row
    yield timed("The same with 2 workers (memory of the largest process)", *large, "--workers", 2)[0]
    stormy = ("--times", "lognormal", "--time-cv", 1, "--storms", STORMS)
    yield timed("The same with lognormal times and storms", *large, *stormy, most_s=30)[0]
    row, longer = timed("The same for 40,000 years", *large, "--years", 40_000)
    yield row[0], row[1], "≤ 1.2 times the memory", longer.peak_gb <= 1.2 * plain.peak_gb
    yield timed(
        "10,000 years of 2,000 sections, with devices and commands that may fail", *simulate, folder / "uncertain"
    )[0]


def logs(folder: Path) -> Iterator[Row]:
    history = ("-m", "feederwise", "history", folder / "log.csv", "--case", folder / "plain", "--json")
    row, ours = timed("`history` of 1,000,000 rows, with rates", *history, "--timezone", ZONE, most_s=10, repeats=2)
    yield row
    row, peer = timed("A pandas script that only sums its customer hours", __file__, "peer", folder / "log.csv")
    yield row
    difference = abs(float(re.search(rb'"customer_hours":([^,]+)', ours.output)[1]) / float(peer.output) - 1)
    yield "The two sums differ by", f"{difference:.0e}", "≤ 1e-3: the script ignores the clocks", difference <= 1e-3


def main() -> int:
    print("| what | measured | target | met |\n| --- | --- | --- | --- |")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        run(__file__, "inputs", folder)
        for what, figure, target, met in chain(simulations(Path(folder)), logs(Path(folder))):
            verdict = ("yes" if met else "NO") if target else ""
            print(f"| {what} | {figure} | {target} | {verdict} |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        {"inputs": write_inputs, "peer": plain_pandas}[sys.argv[1]](Path(sys.argv[2]))
    else:
        sys.exit(main())
