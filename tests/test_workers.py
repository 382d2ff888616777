"""Tasks give the same results, in the same order, wherever they run."""

import operator
import os
import socket
import subprocess
import sys
from contextlib import closing
from itertools import count, islice
from types import SimpleNamespace

import pytest

import feederwise as fw
from feeder import workers
from feeder.workers import ordered_map
from feederwise.cli import progress
from helpers import ROOT


@pytest.mark.parametrize("processes", [1, 2])
def test_results_come_in_order_and_endless_tasks_can_be_left(processes):
    with closing(ordered_map(operator.mul, 3, count(), workers=processes)) as results:
        assert list(islice(results, 20)) == list(range(0, 60, 3))


def test_a_refusal_in_a_worker_reaches_the_caller():
    with pytest.raises(fw.InputError, match="no load or section has this id"):
        list(ordered_map(fw.explain, fw.load("cgei"), ["nowhere"], workers=2))


def test_a_script_with_no_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import operator\nfrom feeder.workers import ordered_map\n"
        "list(ordered_map(operator.getitem, bytes(10**6), [0], workers=2))"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120, env=environment)
    assert "In a script, make the call under" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "not a number of workers"),
        ({"workers": 2, "scheduler": "x"}, "own"),
        ({"scheduler": ""}, "blank"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fw.InputError, match=message):
        list(ordered_map(operator.mul, 3, [1], **options))


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_S", 0.3)
    with socket.socket() as held:  # bound and not listening, so that the port is nobody else's
        held.bind(("127.0.0.1", 0))
        with pytest.raises(fw.InputError, match="no Dask scheduler answers"):
            list(ordered_map(operator.mul, 3, [1], scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}"))


def test_without_dask_the_remedy_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(fw.InputError, match=r"pip install 'feederwise\[cluster\]'"):
        list(ordered_map(operator.mul, 3, [1], scheduler="unused"))


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_standard_error(terminal, monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(progress.Console, "is_terminal", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress("years") as report:
        report(1000, 4000)
    printed = capsys.readouterr()
    assert ("1,000 of 4,000 years" in printed.err, printed.out) == (True, "")


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    def pool(workers, *_):
        raise OverflowError(workers)

    monkeypatch.setattr("feeder.workers.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("concurrent.futures.process.ProcessPoolExecutor", pool)
    with pytest.raises(OverflowError, match=r"^61$"):
        next(ordered_map(pow, 2, [1], workers=64))
