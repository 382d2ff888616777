"""How long a proven plan takes as the options grow, beside the first-order programme on the same case."""

import time

import numpy as np
import pandas as pd

import feederwise as fw


def with_options(sections: int) -> fw.Case:
    """On every section, half of its rate and half of its repair time can be bought, at random prices."""
    case = fw.generate(sections)
    lines = case.branches.query("not normally_open")
    rng = np.random.default_rng(0)
    values = {"failure_rate": lines["failure_rate_per_km"] * lines["length_km"], "repair_h": lines["repair_h"]}
    options = [
        pd.DataFrame(
            {"id": f"{field}-" + lines["id"], "action": "reduce", "target": lines["id"], "field": field}
        ).assign(amount=value / 2, cost=rng.uniform(1_000, 5_000, len(lines)) / (value / 2))
        for field, value in values.items()
    ]
    return case.replace(options=pd.concat(options))


def main() -> None:
    print("| options | status | gap | seconds | first-order: seconds | and its share of the SAIDI gain missed |")
    print("| --- | --- | --- | --- | --- | --- |")
    for sections in (50, 500, 5_000):
        case = with_options(sections)
        now = fw.evaluate(case).system
        limits = {"saidi": 0.6 * now.saidi, "saifi": 0.75 * now.saifi}
        start = time.perf_counter()
        exact = fw.plan(case, limits=limits)
        middle = time.perf_counter()
        missed = fw.plan(case, limits=limits, linear=True).limits.at["saidi", "shortfall"] / (0.4 * now.saidi)
        times = f"{middle - start:.1f} | {time.perf_counter() - middle:.1f}"
        print(f"| {2 * sections:,} | {exact.status} | {exact.gap:.4%} | {times} | {missed:.0%} |", flush=True)


if __name__ == "__main__":
    main()
