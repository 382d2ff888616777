"""Fault trees beside SCRAM, and large Markov chains. `python benchmarks/logic.py FOLDER` takes the Aralia trees.

SCRAM is the Debian package `scram`. Both find the exact probability, the minimal cut sets and the importance measures.
An analysis is set beside an analysis, and a command beside a command.
"""

import math
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from measure import command

import feederwise as fw

REPEATS = 3
PATIENCE_S = 15
ARALIA = Path(__file__).parents[2] / "shared" / "reference" / "aralia"


class Scram(NamedTuple):
    analysis_s: float  # by its own report, which leaves out reading and writing
    command_s: float
    probability: float
    cut_sets: int


def timed(work: Callable[[], Any], repeats: int = REPEATS) -> tuple[float, Any]:
    best = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def scram(path: Path) -> Scram | None:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.xml"
        arguments = ["scram", "--bdd", "--probability", "1", "--importance", "1", "-l", "200", path, "-o", report]
        runs = []
        for _ in range(REPEATS):
            try:
                seconds, _ = timed(lambda: subprocess.run(arguments, check=True, timeout=PATIENCE_S), repeats=1)
            except subprocess.TimeoutExpired:
                return None
            text = report.read_text()
            own = sum(map(float, re.findall(r"<(?:products|probability|importance)>([^<]+)<", text[:5000])))
            count, probability = re.findall(r'<sum-of-products [^>]*products="(\d+)" probability="([^"]+)"', text)[0]
            runs.append(Scram(own, seconds, float(probability), int(count)))
    return min(runs)._replace(command_s=min(run.command_s for run in runs))


def trees(folder: Path) -> None:
    print("| tree | cut sets | analysis (ms) | SCRAM | command (ms) | SCRAM | reading (ms) |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    rows = []
    for path in sorted(folder.glob("*.xml")):
        read_s, tree = timed(lambda: fw.FaultTree(path))  # noqa: B023
        analysis_s, result = timed(lambda: fw.faulttree(tree))  # noqa: B023
        peer = scram(path)
        if peer and (peer.cut_sets != result.cut_set_count or abs(peer.probability / result.probability - 1) > 1e-5):
            raise SystemExit(f"{path.stem}: SCRAM gives {peer}, and Feederwise {result}")
        theirs = peer or [math.nan] * 2
        row = [analysis_s, theirs[0], command("faulttree", path, "--json").seconds, theirs[1], read_s]
        rows.append(row)
        cells = (f"over {1000 * PATIENCE_S:,}" if math.isnan(seconds) else f"{1000 * seconds:,.1f}" for seconds in row)
        print(f"| {path.stem} | {result.cut_set_count:,} | {' | '.join(cells)} |", flush=True)
    finished = [row for row in rows if not np.isnan(row).any()]
    for name, some in (
        (f"all {len(rows)}, with SCRAM stopped at {PATIENCE_S} s", np.nan_to_num(rows, nan=PATIENCE_S)),
        (f"the {len(finished)} that SCRAM finishes", np.array(finished)),
    ):
        means = (f"{1000 * statistics.geometric_mean(column):,.1f}" for column in some.T)
        print(f"| geometric mean of {name} | | {' | '.join(means)} |")


def chains() -> None:
    print("| elements | repairs (h) | crews | build (s) | steady state and MTTF (s) | and at 8,760 h (s) | error |")
    print("| ---: | --- | ---: | ---: | ---: | ---: | ---: |")
    for count, repairs_h, crews in (
        (16, (2, 50), None),
        (16, (2, 50), 2),
        (16, (0.01, 3000), None),
        (18, (2, 50), None),
    ):
        rates, hours = (
            np.geomspace(0.01, 10, count),
            np.random.default_rng(0).permutation(np.geomspace(*repairs_h, count)),
        )
        table = pd.DataFrame({"id": range(count), "failure_rate": rates, "repair_h": hours})
        build_s, chain = timed(lambda: fw.Chain.of_elements(table, needed=count - 3, crews=crews), 1)  # noqa: B023
        steady_s, result = timed(lambda: fw.markov(chain), 1)  # noqa: B023
        year_s, _ = timed(lambda: fw.markov(chain, times_h=[8760]), 1)  # noqa: B023
        product = np.ones(1)  # with no limit on crews the elements are independent
        for odds in rates * hours / 8760:
            product = np.concatenate([product, product * odds]) / (1 + odds)
        error = "" if crews else f"{np.abs(result.states['probability'] / product - 1).max():.0e}"
        cells = [
            count,
            "{:g} to {:,}".format(*repairs_h),
            crews or "any",
            *(f"{s:.1f}" for s in (build_s, steady_s, year_s)),
        ]
        print(f"| {' | '.join(map(str, cells))} | {error} |", flush=True)


if __name__ == "__main__":
    aralia = Path(sys.argv[1]) if sys.argv[1:] else ARALIA
    if shutil.which("scram") and aralia.is_dir():
        trees(aralia)
    else:
        print("The trees are left out: they need `scram` on the path, and the folder of the Aralia trees.")
    print()
    chains()
