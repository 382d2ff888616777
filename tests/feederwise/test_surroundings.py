"""Ctrl-C, a machine that runs short, the user's own modules, and ids that hold commas."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app, progress
from helpers import ROOT, small_case, write_case
from optimize.methods import Optimiser
from optimize.reconfiguration.search import BranchExchange

OPTIONS = 'id,action,target,field,amount,cost\n"trim, north",scale,M1,repair_h,0.5,1\nb,scale,M2,repair_h,0.5,1'


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def python(folder, *words):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True, timeout=60
    )


def with_ctrl_c(monkeypatch, owner, name):
    """Ctrl-C comes when the method is first called."""
    method = getattr(owner, name)

    def interrupted(*arguments, **options):
        monkeypatch.setattr(owner, name, method)
        signal.raise_signal(signal.SIGINT)
        return method(*arguments, **options)

    monkeypatch.setattr(owner, name, interrupted)


def test_ctrl_c_ends_a_report_with_nothing_written(tmp_path, monkeypatch):
    with_ctrl_c(monkeypatch, Optimiser, "solve")
    with pytest.raises(KeyboardInterrupt):
        fw.write_report(small_case(options=OPTIONS), tmp_path / "r.html", budget=1)
    assert not list(tmp_path.iterdir())
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_gives_the_best_open_points_so_far(monkeypatch):
    with_ctrl_c(monkeypatch, BranchExchange, "best")
    result = fw.reconfigure(fw.load("rbts-bus2"))
    assert result.status == "feasible"
    assert any("Ctrl-C" in note for note in result.assumptions)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_ends_a_library_call_that_does_not_return(tmp_path):
    script = """
import hashlib, os, signal, threading
from feederwise.cli.interrupts import watch_for_ctrl_c
watch_for_ctrl_c(gives_best_so_far=False)
threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # many minutes
"""
    done = python(tmp_path, "-c", script)
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize(
    ("error", "words"),
    [(MemoryError(), "not enough memory"), (PermissionError(errno.EACCES, "Permission denied", "shut"), "shut: ")],
)
def test_what_the_machine_refuses_is_no_traceback(error, words, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("feederwise.cli.arguments.load", fail)
    done = run("evaluate", "cgei", "--json")
    assert (done.exit_code, words in done.stderr, json.loads(done.stdout)["ok"]) == (2, True, False)


@pytest.mark.parametrize("name", ["feeder", "cases", "optimize"])
def test_a_module_of_the_users_is_named_and_not_run(name, tmp_path):
    (tmp_path / f"{name}.py").write_text("print('it ran')")
    (tmp_path / "study.py").write_text("import feederwise\nfeederwise.check")
    done = python(tmp_path, "study.py")
    assert (done.stdout, f"{name}.py hides" in done.stderr, "Rename it" in done.stderr) == ("", True, True)


def test_a_script_may_have_the_name_of_a_package_and_the_command_ignores_it(tmp_path):
    (tmp_path / "cases.py").write_text("import feederwise as fw\nprint(len(fw.load('cgei').sources))")
    assert python(tmp_path, "cases.py").stdout == "1\n"
    (tmp_path / "feeder.py").write_text("print('it ran')")
    assert python(tmp_path, "-m", "feederwise", "--version").stdout == f"feederwise {fw.__version__}\n"


def test_nothing_slow_is_loaded_before_the_command_can_take_ctrl_c(tmp_path):
    assert python(tmp_path, "-c", "import sys, feederwise.cli; print('numpy' in sys.modules)").stdout == "False\n"


def test_ids_may_hold_commas(tmp_path):
    branches = 'id,from,to,failure_rate,repair_h\nM1,S,n1,0.2,4\nM2,n1,n2,0.1,5\n"M1,2",n2,n3,0.1,1'
    case = write_case(
        tmp_path / "c", branches=branches, options=OPTIONS, loads='id,node,customers\n"A, B",n1,1\nA,n2,0'
    )

    def answer(command, *words):
        return json.loads(run(command, case, *words, "--json").stdout)

    matrix = answer("matrix", "--rows", "M2,M1,2", "--rows", "M1", "--columns", "load:A, B,A")
    assert (matrix["failed"], len(matrix["elements"])) == (["M2", "M1,2", "M1"], 2)
    assert answer("evaluate", "--with", "b,trim, north")["system"]["saidi"] == pytest.approx(0.2 * 2 + 0.1 + 0.1)
    assert len(answer("compare", "--with", "trim, north")["cases"]) == 2
    assert [load["id"] for load in answer("mesh", "--load", "A, B")["loads"]] == ["A, B"]


def test_a_long_step_is_not_silent(monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    deadline = time.monotonic() + 30
    with progress.progress():
        while not (printed := capsys.readouterr().err):
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert printed.startswith("Working")
    assert "0 of 1 layouts" in run("substation", "--layout", "single-bus", "--order", "1").stderr


def test_mesh_gives_no_advice_that_cannot_help(monkeypatch):
    monkeypatch.setattr("feeder.network.mesh.effects.states.MOST_STATES", 1)
    (warning,) = [each for each in fw.mesh(small_case()).warnings if "order 1 only" in each.message]
    assert warning.remedy.startswith("Study a part of the network")


def test_the_list_of_cases_promises_no_plan_of_a_mesh():
    assert "planned" not in next(line for line in run("cases").stdout.splitlines() if "vargas2012/area" in line)
