"""What patrols, fault indicators and backups cost in time, each beside the plain engine or a plainer method.

`python benchmarks/finding.py` runs all sections, and `python benchmarks/finding.py evaluate|rank|plan` one of them.
"""

import sys
import time
from collections.abc import Callable

import pandas as pd
from planning import everywhere, manual, offered, one_feeder

import feederwise as fw

SECTIONS, SPEED_KM_PER_H, TIME_LIMIT_S = 100_000, 5, 60


def patrolled(case: fw.Case) -> fw.Case:
    branches = case.branches if "length_km" in case.branches else case.branches.assign(length_km=0.1)
    return case.replace(branches=branches, settings=case.settings | {"patrol_km_per_h": SPEED_KM_PER_H})


def quickest(function: Callable[[], object], repeats: int = 5) -> float:
    """In seconds of the processor."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        seconds.append(time.process_time() - start)
    return min(seconds)


def evaluate() -> None:
    plain = fw.generate(SECTIONS)
    ends = plain.branches["to"].iloc[50:SECTIONS:10_000]
    backups = pd.DataFrame({"id": ends, "node": ends, "capacity_kw": 500, "energy_kwh": 1000, "start_h": 0})
    cases = {
        "plain": plain,
        "patrols": patrolled(plain),
        "patrols and 10 batteries": patrolled(plain).replace(backups=backups),
    }
    print(
        f"| {SECTIONS:,} sections | evaluate | over plain | check, compile and evaluate | over plain |\n{'| --- ' * 5}|"
    )
    base = None
    for name, case in cases.items():
        alone = quickest(lambda case=case: fw.evaluate(case))
        whole = quickest(lambda case=case: fw.evaluate(case.replace()), 2)
        base = base or (alone, whole)
        print(f"| {name} | {alone:.3f} s | {alone / base[0]:.2f} | {whole:.2f} s | {whole / base[1]:.2f} |")


def rank() -> None:
    print(f"| an indicator at each of {SECTIONS:,} sections | rank | one evaluation | evaluations |\n{'| --- ' * 4}|")
    for name, chain in (("feeders of 300 sections", False), ("one line", True)):
        case = everywhere(patrolled(fw.generate(SECTIONS, chain=chain)), "add_indicator")
        seconds, one = quickest(lambda case=case: fw.rank(case), 2), quickest(lambda case=case: fw.evaluate(case))
        print(f"| {name} | {seconds:.2f} s | {one:.3f} s | {seconds / one:.1f} |")


_SWITCHES, _AUTOMATION = {"switch_cost": 5e3}, {"automate_cost": 1e4}
# The network, the unit costs besides an indicator's, and the budget as a share of all that is offered.
PLANS = {
    "indicators and manual switches, 14 feeders": (lambda: fw.generate(4200), _SWITCHES, 0.1),
    "indicators and remote switches, 18 feeders": (lambda: manual(fw.generate(5400)), _AUTOMATION, 0.1),
    "indicators and both, 12 feeders": (lambda: manual(fw.generate(3600)), _SWITCHES | _AUTOMATION, 0.1),
    "indicators and manual switches, one feeder": (lambda: one_feeder(1500, 4, False), _SWITCHES, 0.03),
    "indicators and remote switches, one feeder": (lambda: one_feeder(800, 4, True), _AUTOMATION, 0.03),
}


def plan(only: str = "") -> None:
    print(f"| 1,000 options | plan | status | gap | SAIDI | before | down the ranking |\n{'| --- ' * 7}|")
    for name, (network, costs, share) in PLANS.items():
        if only in name:
            case = offered(patrolled(network()), 1000, indicator_cost=1e3, **costs)
            budget, start = share * case.options["cost"].sum(), time.perf_counter()
            found = fw.plan(case, budget=budget, gap=0.01, time_limit_s=TIME_LIMIT_S)
            seconds = time.perf_counter() - start
            figures = (
                f"{found.gap:.2%} | {found.after.saidi:.4f} | {found.before.saidi:.4f} | {ranked(case, budget):.4f}"
            )
            print(f"| {name} | {seconds:.1f} s | {found.status} | {figures} |", flush=True)


def ranked(case: fw.Case, budget: float) -> float:
    """The SAIDI of buying down the ranking, with one option of a group."""
    options = fw.rank(case).options.join(case.options.set_index("id")["group"] if "group" in case.options else [])
    if "group" in options:
        options = options[(options["group"] == "") | ~options["group"].duplicated()]
    return fw.evaluate(fw.with_options(case, options.index[options["cost"].cumsum() <= budget])).system.saidi


if __name__ == "__main__":
    sections = {"evaluate": evaluate, "rank": rank, "plan": plan}
    for section in sys.argv[1:2] or sections:
        sections[section](*sys.argv[2:])
        print()
