"""Evaluations and plans on networks whose ratings bind, each beside an earlier version in the same run.

`python benchmarks/ratings.py [--beside COMMIT] [WORD ...]` runs the studies whose names hold any of the words. All of
them take about half an hour. Each runs in a process of its own, and those that need published files are skipped
unless `../shared/reference` holds them.
"""

import argparse
import json
import os
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from measure import run

import feederwise as fw

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"
FIRST_RELEASE = "340a6d4"


class Study(NamedTuple):
    case: str
    budget: float | None = None  # None to evaluate
    gap: float = 0.0
    time_limit_s: float = 0.0

    @property
    def name(self) -> str:
        return f"evaluate {self.case}" if self.budget is None else f"plan {self.case} for {self.budget:,.0f}"


STUDIES = [
    *map(Study, ("rural", "semiurb", "mvlv", "bauru", "generated", "generated-unrated")),
    *(Study("r5", budget, 0.01, 60) for budget in (50_000, 150_000, 450_000)),
    *(Study("r7", budget, 0.01, 60) for budget in (100_000, 300_000, 900_000)),
    *(Study(grid, 200_000, 0.02, 60) for grid in ("rural", "semiurb")),
    Study("mvlv", 200_000, 0.05, 120),
    Study("bauru", 2_000_000, 0.02, 300),
    Study("commands", 2_000_000, 0.01, 60),
]


def make(name: str) -> fw.Case | None:
    if name.startswith("generated"):
        return fw.generate(100_000, limits=name == "generated")
    if name == "commands":
        from planning import manual, offered

        case = offered(manual(fw.generate(30_000)), 1000, automate_cost=1e4)
        return case.replace(options=case.options.assign(remote_success_prob=0.9))
    if (folder := REFERENCE / "limited" / name).exists():
        return fw.load(folder)
    if not (file := REFERENCE / "simbench" / f"{name}.json").exists():
        return None
    case = fw.import_pandapower(file, types=ROOT / "docs" / "examples" / "types.csv").case
    return fw.candidates(case, automate_cost=12_000, recloser_cost=None if name == "mvlv" else 25_000).case


def measure(study: Study, folder: str) -> str:
    """Elapsed time. A plan's includes the reading of its case."""
    start = time.perf_counter()
    try:
        case = fw.load(folder)
        if study.budget is None:
            start, result = time.perf_counter(), fw.evaluate(case)
            unproven = [note.split(" limited")[0][3:] for note in result.assumptions if "not proven" in note]
            found = f"SAIDI {result.system.saidi:.5g}, " + (f"{unproven[0]} not proven" if unproven else "all proven")
        else:
            plan = fw.plan(case, budget=study.budget, gap=study.gap, time_limit_s=study.time_limit_s)
            found = f"SAIDI {plan.value:.5g}, gap {plan.gap:.1%}"
    except fw.InputError:
        return "refused"
    return f"{time.perf_counter() - start:.3g} s, {found}"


def rows(studies: list[Study], commit: str, scratch: Path) -> Iterator[str]:
    earlier = scratch / "earlier"
    if commit:
        subprocess.run(["git", "-C", ROOT, "archive", "-o", scratch / "earlier.tar", commit], check=True)
        with tarfile.open(scratch / "earlier.tar") as archive:
            archive.extractall(earlier, filter="data")
    for study in studies:
        if not (folder := scratch / study.case).exists():
            if (case := make(study.case)) is None:
                continue
            case.save(folder)
        cells = []
        for source in (ROOT, earlier)[: 1 + bool(commit)]:
            os.environ["PYTHONPATH"] = str(source)
            found = run(__file__, "--one", json.dumps([study, str(folder)]))
            cells += [found.output.decode().strip(), f"{found.peak_gb:.1f} GB"]
        yield f"| {study.name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--beside", default=FIRST_RELEASE, help="A commit, or '' for none.")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        study, folder = json.loads(arguments.one)
        print(measure(Study(*study), folder))
        return
    print(f"| study | result | memory | {arguments.beside} | memory |\n| --- | --- | --- | --- | --- |")
    studies = [study for study in STUDIES if any(word in study.name for word in arguments.words)]
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows(studies, arguments.beside, Path(scratch)):
            print(row, flush=True)


if __name__ == "__main__":
    main()
