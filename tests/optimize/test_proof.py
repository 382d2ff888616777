"""A plan is never called optimal by a bound that does not hold for the engine's rules."""

import pytest

import feederwise as fw
from feeder.network.compiled import features
from feeder.radial.definition import Switchgear
from feeder.radial.engine.engine import Engine
from helpers import small_case

OPTIONS = """
id,action,target,field,amount,remote_h,cost
near,automate,SW,,,0.05,2
far,automate,SW2,,,0.05,1
trim,scale,M1,failure_rate,0.99,,1
"""


def line(options=OPTIONS):
    return small_case(
        branches="id,from,to,failure_rate,repair_h\nM1,S,n1,0.2,4\nM2,n1,n2,1,5\nM3,n2,n3,0.1,5",
        devices="id,branch,at,kind,switching_h\nCB,M1,S,breaker,1\nSW,M2,n1,switch,1\nSW2,M3,n2,switch,1",
        options=options,
    )


@pytest.fixture
def rule_in_the_engine_alone(monkeypatch):
    """Once any device is automated, all can be opened by command. So `far` does all that `near` does, for less."""
    monkeypatch.setattr(Engine, "interruptions", Engine.by_definition)
    monkeypatch.setattr(Switchgear, "is_usable", lambda *_: True)


def test_without_that_rule_the_dearer_switch_is_proven_best():
    plan = fw.plan(line(), budget=2)
    assert (plan.status, list(plan.bought.index)) == ("optimal", ["near"])


def test_a_bound_above_an_evaluated_plan_proves_nothing(rule_in_the_engine_alone):
    plan = fw.plan(line(), budget=2)
    assert (plan.status, plan.bound, plan.gap) == ("feasible", 0, 1)
    assert "below the lower bound" in plan.warnings[-1].message
    assert list(plan.bought.index) == ["far", "trim"]
    assert fw.frontier(line(), budgets=[2]).points.at[2, "status"] == "feasible"


def test_a_bound_is_not_used_for_a_feature_that_it_does_not_list(rule_in_the_engine_alone, monkeypatch):
    monkeypatch.setitem(features._LISTED, "devices", features._LISTED["devices"].replace("kind=switch", ""))
    monkeypatch.setattr("optimize.discrete.benders.local_search.MOST_TRIED_WHOLE", 0)
    for options in (OPTIONS, "id,action,target,field,amount,cost\nr,reduce,M1,repair_h,2,1"):
        plan = fw.plan(line(options), budget=2)
        assert (plan.status, plan.bound) == ("feasible", 0)
        assert "does not model devices.kind=switch" in plan.warnings[-1].message
