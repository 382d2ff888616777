"""HiGHS keeps some state from one solve to the next, which must not reach a plan."""

import highspy
import numpy as np
import pytest

import feederwise as fw
from helpers import small_case
from optimize.solving.clock import Clock
from optimize.solving.solver import Workspace

MIXED = """
    id,action,target,field,amount,cost
    half,scale,M1,failure_rate,0.5,3
    quick,reduce,M2,repair_h,1,1
    sure,set,SW,switching_h,0.5,9
"""


@pytest.fixture
def first_use():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


@pytest.mark.parametrize("threads_before", [None, 2])
def test_the_threads_of_an_earlier_solve_change_nothing(first_use, threads_before):
    if threads_before:
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", threads_before)
        other.run()
    plan = fw.plan(small_case(options=MIXED), budget=4)
    assert (plan.status, plan.bought["amount"].to_dict()) == ("optimal", pytest.approx({"half": 1, "quick": 1}))


def test_the_time_of_earlier_solves_is_not_added_to_an_integer_programmes_limit(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 1000.0)
    workspace = Workspace(-np.ones(1), np.zeros(1), np.ones(1))
    workspace.integral(1, Clock(5), None, None, slack=0.0, gap=0.0, cutoff=np.inf, nodes=9)
    assert 0 < workspace._highs.getOptions().time_limit <= 5
