"""Timing and memory, each in a process of its own. `python benchmarks/measure.py CASE` times the engine on a case."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

REPEATS = 5


class Run(NamedTuple):
    seconds: float
    peak_gb: float
    output: bytes  # its beginning


def run(*arguments: object) -> Run:
    """One run of Python with these arguments, start-up included."""
    # An installed package has its bytecode, so a checkout may keep its own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"failed: {arguments}")
        output.seek(0)
        return Run(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output.read(10_000))


@cache
def command(*arguments: object, repeats: int = 3) -> Run:
    """The quickest run of a `feederwise` command."""
    return min(run("-m", "feederwise", *arguments) for _ in range(repeats))


@cache
def engine(case: Path) -> dict[str, Any]:
    return json.loads(run(__file__, case).output)


def _time_engine(path: str) -> None:
    import feederwise as fw

    case = fw.load(path)
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        fw.evaluate(case)
        seconds.append(time.perf_counter() - start)
    systems = {"system": fw.evaluate(case).system, "unswitched": fw.evaluate(case, switching=False).system}
    print(json.dumps({"seconds": min(seconds)} | {name: asdict(system) for name, system in systems.items()}))


if __name__ == "__main__":
    _time_engine(sys.argv[1])
