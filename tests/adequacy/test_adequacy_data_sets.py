"""Loads and units as published data sets give them: with times, in shorter steps, net of wind, and with zeros."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import feederwise as fw
from generation import case_of

UNIT = "id,capacity_mw,mttf_h,mttr_h\nG,100,900,100"
PAIR = "id,capacity_mw,forced_outage_rate\na,100,0.1\nb,100,0.1"
INDICES = ["lolp", "lole_d", "lolh_h", "eens_mwh", "lolf"]
HALVES = pd.date_range("2025-01-12", periods=96, freq="30min")


def indices(names=INDICES, **tables):
    return fw.adequacy(case_of(**{"units": UNIT} | tables)).areas[names].iloc[0].tolist()


@pytest.mark.parametrize(
    "times",
    [
        {"Date": HALVES},
        {"hour": HALVES.strftime("%d/%m/%Y %H:%M")},
        {"when": HALVES.strftime("%m/%d/%y %I:%M %p")},
        {"Date": HALVES[::-1]},
        {"hour": HALVES - pd.to_timedelta(np.arange(96) * 5, "ms")},
        {"hour": (HALVES - pd.to_timedelta(np.arange(96) * 5, "ms")).strftime("%Y-%m-%d %H:%M")},
        {"t": 1736640000 + 1800 * np.arange(96)},
        {"t": 45669 + np.arange(96) / 48},
        {"Fecha": HALVES.strftime("%d/%m/%Y"), "Hora": HALVES.strftime("%H:%M")},
        {"Interval": HALVES.strftime("%H:%M")},
        {"time": HALVES.strftime("%H%M")},
        {"hour": np.arange(96) / 2},
        {"Day": HALVES.date, "Period": np.arange(96) % 48 + 1},
        {"Year": 2025, "Month": 1, "Day": HALVES.day},
        {"hour": np.arange(96) + 1, "stamp": HALVES},
        {"exported": "2025-06-01", "Date": HALVES},
    ],
    ids=lambda times: ",".join(times),
)
def test_any_column_of_times_gives_the_step(times):
    assert indices(["lolh_h", "eens_mwh", "lole_d"], demand=times | {"load_mw": [50] * 96}) == approx([4.8, 240, 0.2])


@pytest.mark.parametrize(
    "other",
    [
        {"row": 40_000 + np.arange(48)},
        {"wind_kw": 45_000 + np.arange(48) % 7},
        {"hour": np.arange(48) % 24, "saved": "2025-06-01"},
    ],
)
def test_other_figures_are_no_times(other):
    assert indices(["lolh_h"], demand=other | {"load_mw": 50}) == approx([4.8])


@pytest.mark.parametrize("settings", [{}, {"load_model": "two-level"}])
def test_an_hour_in_four_equal_steps_is_that_hour(settings):
    mw = np.random.default_rng(0).uniform(20, 190, 72)
    quarters = {"Date": pd.date_range("2025-01-01", periods=288, freq="15min"), "load_mw": mw.repeat(4)}
    tables = {"units": UNIT + "\nH,100,400,100", "maintenance": "unit,start_day,days\nH,2,1", "settings": settings}
    assert indices(demand=quarters, **tables) == approx(indices(demand={"load_mw": mw}, **tables))


def test_composite_takes_the_step_and_spills_a_surplus():
    demand = {"Date": HALVES, "load_mw": [50, -20] * 48}
    network = {"branches": "id,from,to\nL,A,B", "loads": "id,node,peak_mw\nD,B,50"}
    case = case_of(units="id,node,capacity_mw,mttf_h,mttr_h\nG,A,100,900,100", demand=demand, **network)
    assert fw.composite(case).system[["lolh_h", "eens_mwh"]].tolist() == approx([2.4, 120])


def test_local_times_of_the_users_own_get_a_warning_and_mixed_steps_an_error():
    local = pd.date_range("2025-03-29", periods=72, freq="h", tz="Europe/Madrid").tz_localize(None)
    found = fw.adequacy(case_of(units=UNIT, demand={"Date": local, "load_mw": 50}))
    assert [(warning.row, warning.column) for warning in found.warnings if warning.column] == [(26, "Date")]
    with pytest.raises(fw.InputError, match="gap in the hours"):
        indices(demand={"Date": [*HALVES[:48], *HALVES[48::2]], "load_mw": 50})


def test_a_net_load_below_zero():
    demand = {"load_mw": [150] * 20 + [-30] * 4}
    assert indices(["lolh_h", "eens_mwh"], units=PAIR, demand=demand) == approx([20 * 0.19, 20 * 10.5])


def test_a_surplus_helps_a_neighbour():
    found = indices(
        ["eens_mwh"],
        units="id,area,capacity_mw,forced_outage_rate\nG,north,100,0.1\nH,south,10,0.5",
        demand="area,load_mw\nnorth,50\nsouth,-30",
        interties="id,from,to,capacity_mw,forced_outage_rate\nT,north,south,35,0",
    )
    assert found == approx([0.1 * (0.5 * 15 + 0.5 * 20)])


@pytest.mark.parametrize(
    "units",
    [
        "FOR,MTTF Hr,MTTR Hr\ngas,100,0.1,450,50\nfirm,100,0,0,0",
        "FOR,MTTF Hr,MTTR Hr\ngas,100,0.1,0,0\nfirm,100,0,,",
        "FOR,failure_rate,repair_rate\ngas,100,0.1,,\nfirm,100,,0,0",
    ],
)
def test_zeros_for_times_that_do_not_apply(units):
    found = indices(["lolh_h", "eens_mwh"], units="id,capacity_mw," + units, demand={"load_mw": [150] * 24})
    assert found == approx([2.4, 120])


def series_capacitor(x_pu):
    return case_of(
        branches=f"id,from,to,x_pu,capacity_mw\nL1,A,M,0.2,\nCAP,M,B,{x_pu},\nL2,A,B,0.1,40",
        loads="id,node,peak_mw\nD,B,100",
        units="id,node,capacity_mw,mttf_h,mttr_h\nG1,A,150,900,100",
    )


@pytest.mark.parametrize(("x_pu", "carried_mw"), [(-0.1, 80), (-0.08, 40 * 0.22 / 0.12), (-0.5, 40 * 0.2 / 0.3)])
def test_a_negative_reactance(x_pu, carried_mw):
    expected = 8760 * (0.1 * 100 + 0.9 * (100 - carried_mw))
    assert fw.composite(series_capacitor(x_pu)).system["eens_mwh"] == approx(expected)


def test_reactances_that_cancel_are_refused():
    with pytest.raises(fw.InputError, match="around a loop cancel"):
        fw.composite(series_capacitor(-0.3))
