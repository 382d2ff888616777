"""Schedules beside planning each year in turn, and sensitivities beside a plan for each draw.

`python benchmarks/programme.py [WORD ...]` runs the studies whose names hold any of the words, each in a process of its
own. Those on published networks are skipped unless `../shared/reference` holds them.
"""

import json
import sys

from measure import run
from planning import manual, offered, one_feeder, timed
from ratings import make

import feederwise as fw
from optimize.scheduling.years import grown
from optimize.uncertainty.rates import UncertainRates

YEARS, GROWTH, GAP, SECONDS = 5, 0.03, 0.01, 120
DRAWS, PEER_DRAWS = 200, 10


def with_budget(case: fw.Case, share: float) -> tuple[fw.Case, float]:
    return case, share * case.options["cost"].sum()


# The case, and the budget of all years together.
CASES = {
    "100 feeders": lambda: with_budget(offered(manual(fw.generate(30_000)), 1000, automate_cost=1e4), 0.2),
    "one feeder": lambda: with_budget(offered(one_feeder(1000, 4, True), 1000, automate_cost=1e4), 0.1),
    "one feeder, few a year": lambda: with_budget(offered(one_feeder(1000, 4, True), 1000, automate_cost=1e4), 0.03),
    "rated r5": lambda: (make("r5"), 250_000),
    "rated r7": lambda: (make("r7"), 500_000),
    "rated bauru": lambda: (make("bauru"), 2_000_000),
    "rated rural": lambda: (make("rural"), 250_000),
}


def schedule(case: fw.Case, budget: float) -> str:
    budgets = [budget / YEARS] * YEARS
    seconds, found = timed(fw.schedule, case, budgets=budgets, growth=GROWTH, gap=GAP, time_limit_s=SECONDS)
    return f"{seconds:.1f} s, gap {found.gap:.2%}, discounted SAIDI {found.value:.4f}"


def year_by_year(case: fw.Case, budget: float) -> str:
    seconds = value = 0.0
    for year in range(YEARS):
        spent_s, found = timed(fw.plan, case, budget=budget / YEARS, gap=GAP, time_limit_s=SECONDS / YEARS)
        seconds, value = seconds + spent_s, value + found.after.saidi / (1 + found.economics.discount_rate) ** year
        case = grown(found.case, 1 + GROWTH)
    return f"{seconds:.1f} s, no bound, discounted SAIDI {value:.4f}"


def sensitivity(case: fw.Case, budget: float, workers: int = 1) -> str:
    seconds, found = timed(fw.sensitivity, case, budget=budget, draws=DRAWS, workers=workers, time_limit_s=600)
    is_safe = found.options["in_plan"] & (found.options["share_of_draws"] >= 0.9)
    widest = ((found.by_draw["regret_at_most"] - found.by_draw["regret"]) / found.by_draw["after"]).max()
    return (
        f"{seconds:.1f} s for {found.draws} draws, gap {widest:.2%}, {is_safe.sum()} of {len(found.bought)} buys safe"
    )


def plan_for_each_draw(case: fw.Case, budget: float) -> str:
    rates = UncertainRates(case, 2.0, 0)
    seconds = sum(timed(fw.plan, rates.draw(number), budget=budget, gap=1e-3)[0] for number in range(PEER_DRAWS))
    return f"{seconds * DRAWS / PEER_DRAWS:.0f} s, from the time of {PEER_DRAWS}"


STUDIES = {f"schedule, {name}": (name, schedule, year_by_year) for name in CASES} | {
    "sensitivity, 100 feeders": ("100 feeders", sensitivity, plan_for_each_draw),
    "sensitivity, 2 workers": ("100 feeders", lambda *study: sensitivity(*study, workers=2), plan_for_each_draw),
}


def main(words: list[str]) -> None:
    print("| study | result | peak GB | peer |\n| --- | --- | ---: | --- |")
    for name in (name for name in STUDIES if not words or any(word in name for word in words)):
        ours, peer = (run(__file__, "--one", name, side) for side in (1, 2))
        print(f"| {name} | {json.loads(ours.output)} | {ours.peak_gb:.2f} | {json.loads(peer.output)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        study = STUDIES[sys.argv[2]]
        case, budget = CASES[study[0]]()
        print(json.dumps("skipped" if case is None else study[int(sys.argv[3])](case, budget)))
    else:
        main(sys.argv[1:])
