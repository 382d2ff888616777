"""The manual's three commands from a model to a plan, run on the models themselves."""

import json
import re
import shlex
import shutil
import warnings

import pytest
from typer.testing import CliRunner

from feederwise.cli import app
from helpers import ROOT, SHARED, needs_shared

PAGE = (ROOT / "docs" / "importing.md").read_text(encoding="utf-8")


@pytest.fixture
def plan_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "examples" / "types.csv", tmp_path)

    def run(model, *more):
        (block,) = (block for block in re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL) if model in block)
        first, second, last = (shlex.split(line)[2:] for line in block.splitlines())
        for arguments in (first, second, [*last, "--json", *more]):
            done = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert done.exit_code == 0, done.output
        plan = json.loads(done.stdout)
        assert 0 < plan["cost"] <= 100_000 and plan["after"]["saidi"] < plan["before"]["saidi"]
        return plan

    return run


@needs_shared
@pytest.mark.slow
def test_ieee_8500(tmp_path, plan_of):
    pytest.importorskip("opendssdirect")
    shutil.copytree(SHARED / "opendss" / "8500-Node", tmp_path / "8500-Node")
    plan = plan_of("8500")
    assert (plan["status"], plan["before"]["customers"]) == ("optimal", 1177)


@pytest.mark.slow
def test_oberrhein(plan_of):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pandapower, networks = pytest.importorskip("pandapower"), pytest.importorskip("pandapower.networks")
        pandapower.to_json(networks.mv_oberrhein(), "mv_oberrhein.json")
    assert plan_of("oberrhein", "--time-limit", "4")["status"] in ("optimal", "feasible")
