"""A real Dask scheduler and two workers, each a process of its own, on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from helpers import ROOT


@contextmanager
def local_cluster(folder):
    """Gives the scheduler's address, and the workers' processes."""
    distributed = pytest.importorskip("distributed")
    file, processes = folder / "scheduler.json", []

    def start(module, *arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.{module}", *loopback, *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
        with (folder / f"{len(processes)}.log").open("w") as log:
            processes.append(subprocess.Popen(command, stdout=log, stderr=log, env=environment))

    try:
        start("dask_scheduler", "--port", 0, "--scheduler-file", file)
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None and time.monotonic() < deadline, (folder / "0.log").read_text()
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("dask_worker", address, "--nthreads", 1, "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
