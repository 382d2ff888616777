"""Each mistake in the tables of generation gets a message that names it."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.adequacy import problems
from generation import case_of

UNIT = "id,capacity_mw,"
STATES = "unit,outage_mw,probability"
TIE = "id,from,to,capacity_mw,forced_outage_rate\n"
SOUND = {"units": UNIT + "forced_outage_rate\nG,50,0.1", "demand": {"load_mw": [30.0] * 48}}
AREAS = {"units": UNIT + "forced_outage_rate,area\nG,50,0.1,north\nH,50,0.1,south"}
AREAS["demand"] = "area,load_mw\nnorth,1\nsouth,1"


def refusal(**changes):
    tables = {name: rows for name, rows in (SOUND | changes).items() if rows is not None}
    with pytest.raises(fw.InputError) as caught:
        fw.adequacy(case_of(**tables))
    return [str(problem) for problem in caught.value.problems if problem.severity == "error"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"units": None}, "generating units is missing"),
        ({"demand": None}, "has no load"),
        ({"demand": "load_mw\n0"}, "0 throughout"),
        ({"units": UNIT + "failure_rate\nG,50,2"}, "(G): its outages are not fully given"),
        ({"units": UNIT + "failure_rate,repair_h\nG,50,2,0"}, "repaired in no time"),
        ({"units": UNIT + "mttf_h,mttr_h\nG,50,0,5"}, "never be in service"),
        ({"units": UNIT + "mttf_h,mttr_h,repair_h\nG,50,900,5,6"}, "more than one of repair_h"),
        ({"units": UNIT + "forced_outage_rate,count\nG,50,0.1,1.5"}, "count = '1.5'"),
        ({"unit_states": STATES + "\nG,0,0.9\nG,50,0.05"}, "states of 'G' sum to 0.95"),
        ({"unit_states": STATES + "\nG,0,0.9\nG,60,0.1"}, "more than the unit's 50 MW"),
        ({"unit_states": STATES + "\nG,0,0.9\nG,0,0.1"}, "this state twice"),
        ({"unit_states": STATES + "\ng,0,1"}, "Did you mean 'G'"),
        ({"unit_states": STATES + ",up_rate,down_rate\nG,0,0.9,,1\nG,20,0.05,,1\nG,50,0.05,9,"}, "only in part"),
        ({"unit_states": STATES + ",up_rate,down_rate\nG,0,0.9,,9\nG,50,0.1,1,"}, "do not fit the probabilities"),
        ({"demand": "hour,load_mw\n1,5\n2,5\n5,5"}, "hour = '5': there is a gap in the hours: 2 missing after '2'"),
        ({"demand": "hour,load_mw\n1,5\n2,5\n2,5"}, "not one hour after '2'"),
        ({"demand": "hour,load_mw\n23,5\n24,5\n2,5"}, "1 missing after '24'"),
        ({"demand": "hour,load_mw\n2025-03-30 01:00,5\n2025-03-30 03:00,5"}, "Where the clocks change"),
        ({"demand": "hour,load_mw\n1,5\n2,5\nnoon,5"}, "'noon': this is not an hour"),
        ({"demand": {"load_mw": [5, None, 5]}}, "row 2: there is a gap in the hours"),
        ({"maintenance": "unit,start_day,days\nG,3,1"}, "covers days 1 to 2"),
        ({"maintenance": "unit,start_day,days\nG,1,2\nG,2,1"}, "2 units would be out on day 2"),
        ({"demand": None, "load_levels": "level,load_mw,days\npeak,5,3"}, "0 low levels"),
        ({"demand": None, "load_levels": "level,load_mw,days\npeak,5,3\nlow,6,"}, "below the low level"),
        ({"demand": None, "daily_load": "max_mw,min_mw\n5,6"}, "above the day's max_mw"),
        (AREAS | {"demand": "area,load_mw\nnorth,1\nnorth,1\nsouth,1"}, "'north' has 2, 'south' has 1"),
        (AREAS | {"demand": "area,hour,load_mw\nnorth,1,1\nsouth,2,1"}, "the first area starts at '1'"),
        (AREAS | {"demand": "area,load_mw\nnorth,1"}, "'south': this area has no load"),
        (AREAS | {"interties": TIE + "T,north,suoth,5,0"}, "Did you mean 'south'"),
        (AREAS | {"interties": TIE + "T,north,north,5,0"}, "both ends are in one area"),
        (AREAS | {"interties": TIE + "T,north,south,5,0", "demand": "load_mw\n1"}, "the load names no area"),
    ],
)
def test_one_mistake_gives_one_error(changes, words):
    (error,) = refusal(**changes)
    assert words in error


def test_all_mistakes_come_in_one_pass():
    units = AREAS["units"] + "\nK,50,,east"
    errors = refusal(
        units=units, demand="hour,load_mw\n1,5\n3,5", interties=TIE + "T,north,south,5,0\nU,north,east,5,0"
    )
    assert [words in " ".join(errors) for words in ("not fully given", "a gap", "in pairs")] == [True] * 3


def test_an_empty_line_in_a_file_is_a_gap(tmp_path):
    (tmp_path / "units.csv").write_text(SOUND["units"])
    (tmp_path / "demand.csv").write_text("load_mw\n5\n\n5\n")
    (error,) = [problem for problem in problems(fw.load(tmp_path)) if problem.severity == "error"]
    assert (error.file, error.row, "gap in the hours" in error.message) == ("demand.csv", 4, True)


@pytest.mark.parametrize(
    "hours",
    [[0, 1, 2], [23, 24, 1], [23, 0, 1], ["2025-03-30 01:00+01:00", "2025-03-30 03:00+02:00", "2025-03-30T02:00Z"]],
)
def test_hours_that_follow_each_other(hours):
    case = case_of(**SOUND | {"demand": {"hour": hours, "load_mw": 30}})
    assert fw.adequacy(case).areas.at["system", "lolh_h"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"units": UNIT + "failure_rate,repair_h\nG,50,0.01,30660"}, "(G), repair_h = '30660': a repair takes years"),
        ({"units": UNIT + "forced_outage_rate\nG,50,0.95"}, "not its availability"),
        ({"units": UNIT + "forced_outage_rate,mttf_h,mttr_h\nG,50,0.2,900,100"}, "disagrees"),
        ({"unit_states": STATES + "\nG,0,0.9\nG,50,0.1"}, "not used, since unit_states"),
        ({"demand": {"load_mw": [30] * 8759}}, "may be a gap in the hours"),
        ({"demand": {"load_mw": [None, 30]}}, "the next is taken as the first hour"),
        ({"demand": {"load_mw": [30, -9999]}}, "code for a missing reading"),
        ({}, "48 hours: LOLE, LOLH, EENS and LOLF are for that period"),
        ({"settings": {"exposure": 0.3}}, "no effect without a two-level load"),
        ({"settings": {"demand_growth": 0.03}}, "no effect without years_ahead"),
    ],
)
def test_warnings(changes, words):
    assert any(words in str(warning) for warning in fw.adequacy(case_of(**SOUND | changes)).warnings)


def test_capacities_with_no_common_step_take_little_memory():
    units = pd.DataFrame(
        {"id": range(200), "capacity_mw": np.sqrt(np.arange(200) + 2) * 40, "forced_outage_rate": 0.05}
    )
    case = case_of(units=units, demand={"load_mw": [0.9 * units["capacity_mw"].sum()] * 24})
    tracemalloc.start()
    result = fw.adequacy(case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row = result.areas.loc["system"]
    assert peak < 30e6
    assert 0.95 * row["lolp"] < row["lolp_low"] < row["lolp"] < row["lolp_high"] < 1.05 * row["lolp"]
    assert "rounded to 0.5 MW. The error" in str(result.warnings[-1])
