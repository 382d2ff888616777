"""`check` asks of each case what its own studies need."""

import pandas as pd
import pytest

import feederwise as fw
from helpers import plus, small_case


def errors(case, **options):
    return [problem.message for problem in fw.check(case, **options) if problem.severity == "error"]


@pytest.mark.parametrize("name", fw.list_cases().index)
def test_every_bundled_case_is_sound(name):
    assert errors(name) == []


def test_a_loop_is_an_error_unless_it_is_meant():
    looped = small_case(**plus("branches", "M3,n2,S,0.1,5"))
    assert "loop" in errors(looped)[0]
    assert "--mesh" in fw.check(looped)[-1].remedy
    assert errors(looped, mesh=True) == []
    assert "loop" in errors(looped.replace(demand=pd.DataFrame({"load_mw": [1.0] * 24})))[0]


def test_demand_with_no_units_is_not_sound():
    assert errors(fw.Case(demand=pd.DataFrame({"load_mw": [1.0] * 24})))
