"""Logs as outage-management systems export them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import feederwise as fw
from helpers import SHARED, needs_shared


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, **form):
        (file := tmp_path / "log.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        found = fw.history(file, customers=10_000, format=fw.LogFormat(**form))
        totals = found.system[["customers_interrupted", "customer_hours"]].tolist()
        return totals, found.listed_rows["row"].tolist()

    return read


def test_one_date_and_two_times(read):
    rows = "2023-01-05,10:00,12:00,1", "2023-12-05,11:00 PM,1:00 AM,10"
    assert read("Date,Start Time,End Time,Customers", *rows) == ([11, 22], [3])
    assert read("date,start,end,duration_h,customers", "2023-01-05,10:00,12:00,26,1") == ([1, 26], [])
    assert read("date,start,end,customers", "2023-01-05,2023-01-05 10:00,2023-01-07 12:00,1") == ([1, 50], [])
    with pytest.raises(fw.InputError, match="not a date and time"):
        read("date,start,duration_h,customers", "2023-01-05,41500,1,1")


def test_an_end_of_null_is_listed(read):
    rows = "2023-01-05 10:00,2023-01-05 12:00,1", "2023-12-05 10:00,NULL,10"
    assert read("start,end,customers", *rows) == ([1, 2], [3])


@pytest.mark.parametrize(
    ("cells", "total"), [(("1.234", "20"), 1254), (('"1,234"', "20"), 1254), (("1.125", ".5"), 1.625)]
)
def test_thousands_of_customers(read, cells, total):
    rows = (f"2023-0{month}-05 10:00,1,{cell}" for month, cell in enumerate(cells, 1))
    assert read("start,duration_h,customers", *rows)[0] == [total, total]


@pytest.mark.parametrize("header", ["type", "Outage Type", "planned"])
def test_planned_work_in_words(read, header):
    rows = "2023-01-05 10:00,1,100,Planned", "2023-12-05 10:00,1,20,Unplanned"
    assert read(f"start,duration_h,customers,{header}", *rows) == ([20, 20], [])


def test_a_cause_that_may_be_planned_is_listed(read):
    causes = "PLANNED_WORK", "Maintenance - planned", "Unplanned", "Non-planned", "Corte no programado"
    rows = (f"2023-0{month}-05 10:00,1,1,{cause}" for month, cause in enumerate(causes, 1))
    assert read("start,duration_h,customers,cause", *rows) == ([4, 4], [3])


def test_a_short_year_that_comes_first_is_refused(read):
    rows = "23-01-05 10:00,1,1", "23-11-25 10:00,1,1"
    with pytest.raises(fw.InputError, match="year first"):
        read("start,duration_h,customers", *rows)
    assert read("start,duration_h,customers", *rows, day_first=True)[0] == [2, 2]


@pytest.mark.parametrize(
    ("rows", "totals", "listed"),
    [
        (["1,A,10:00,10:59,100", "1,A,11:00,13:00,50"], [100, 200], []),
        (["1,A,10:00,11:00,100", "1,B,10:00,11:00,200", "1,A,11:00,13:00,50", "1,B,11:00,12:00,20"], [300, 420], []),
        (["1,A,10:00,11:00,100", "1,B,11:00,13:00,50"], [100, 200], []),
        (["1,A,10:00,11:00,100", "1,A,10:00,13:00,50"], [150, 250], [3]),
        ([",A,10:00,11:00,100", ",A,11:00,13:00,50"], [150, 200], [2, 3]),
    ],
    ids=["a minute apart", "two feeders", "moved to another feeder", "not steps", "no id"],
)
def test_steps_of_who_is_still_out(read, rows, totals, listed):
    found = read("date,id,feeder,start,end,customers", *(f"2023-01-05,{row}" for row in rows), still_out=True)
    assert found == (approx(totals), listed)


def test_a_mistyped_year_in_a_short_log_is_noticed():
    days = ["2023-01-12", "2023-05-12", "2023-08-12", "2023-12-12", "2003-12-12"]
    log = pd.DataFrame({"start": days, "duration_h": 1, "customers": 1})
    for rows, noticed in ((5, True), (4, False)):
        assert any("no outage from" in w.message for w in fw.history(log[:rows], customers=9).warnings) == noticed


def test_the_threshold_of_a_year_does_not_depend_on_the_period():
    days = pd.date_range("2020-01-01", "2023-12-31", freq="5D")
    log = pd.DataFrame(
        {"start": days, "duration_h": np.random.default_rng(0).lognormal(1, 1, len(days)), "customers": 9}
    )
    served = pd.DataFrame({"year": range(2020, 2024), "customers": [100, 200, 300, 400]})
    daily = np.log(log["duration_h"] * 9 / (100 * (days.year - 2019)))[days.year < 2023]
    found = fw.history(log, customers=served, since=2023).years["threshold_saidi"]
    assert found.tolist() == approx([np.exp(daily.mean() + 2.5 * daily.std())])


def test_rows_with_no_feeder_have_no_indices_of_their_own():
    log = pd.DataFrame({"start": ["2023-01-12", "2023-12-12"], "duration_h": 1, "customers": 5, "feeder": ["A", ""]})
    found = fw.history(log, customers=pd.DataFrame({"feeder": ["A", "B"], "customers": 10})).feeders["saifi"]
    assert found.tolist() == approx([0.5, 0, np.nan], nan_ok=True)


def test_a_feeder_by_a_name_that_the_case_lacks_is_that_of_the_equipment():
    log = pd.DataFrame({"start": ["2023-01-12", "2023-12-12"], "duration_h": 1, "customers": 163, "feeder": "F1"})
    found = fw.history(log.assign(equipment=["S4", "?"]), case=fw.load("rbts-bus2"))
    assert found.feeders["customers_interrupted"][["S1", "F1"]].tolist() == [163, 163]
    assert found.listed_rows["action"][0] == "counted for its equipment's feeder"


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Outage Type", "Unplanned,Planned,Unknown"),
        ("Category", "Emergency,Pre-arranged,Other"),
        ("IsPlanned", "0,1,?"),
        ("Unplanned", "yes,no,?"),
        ("planned", "U,P,X"),
        ("Tipo", "No programada,Programada,Otra"),
        ("Natureza", "Não Programada,PROGRAMADA,Outra"),
        ("x17", "Forced outage,Scheduled maintenance,"),
    ],
)
def test_one_unknown_word_is_named_and_the_others_count(header, words):
    log = pd.DataFrame({"start": ["2024-03-01", "2024-05-01", "2024-08-01"], "duration_h": [2, 6, 1]})
    log = log.assign(**{"customers": [100, 300, 50], header: words.split(",")})
    found = fw.history(log, customers=1000, since=2024, until=2024)
    assert found.system[["saidi", "planned_saidi"]].tolist() == approx([0.25, 1.8])
    assert [(w.row, w.column, w.value) for w in found.warnings if w.row] == [(2, header, words.split(",")[2])]


def test_planned_work_in_a_column_that_is_not_used_is_listed(read):
    rows = (f"2023-0{month}-05 10:00,1,1,{text}" for month, text in enumerate(["tree", "car", "was planned"], 1))
    assert read("start,duration_h,customers,remarks", *rows) == ([3, 3], [4])


def test_a_known_column_that_is_not_used_is_named():
    log = pd.DataFrame({"start": ["2023-01-12", "2023-12-12"], "duration_h": 1, "customers": 5, "repair_h": 1})
    assert "repair_h" in [warning.column for warning in fw.history(log, customers=9).warnings]


def test_rows_that_differ_only_in_a_column_that_is_not_used_are_listed(read):
    rows = "41,2024-03-01 10:00,2,700,12:05", "41,2024-03-01 10:00,2,700,12:20", "42,2024-08-01 10:00,1,50,11:05"
    assert read("id,start,duration_h,customers,last_updated", *rows)[1] == [3]


@pytest.mark.parametrize(
    "times",
    [
        "0930,1100",
        "930,1100",
        "093000,110000",
        "1899-12-30 09:30:00,1899-12-30 11:00:00",
        "12/30/1899 9:30:00 AM,12/30/1899 11:00:00 AM",
        "1900-01-01T09:30,1900-01-01T11:00",
        "0.3958333,0.4583333",
        "2330,100",
    ],
)
@pytest.mark.parametrize("date", ["2024-03-25", "3/25/2024 12:00:00 AM", "20240325", "45376"])
def test_times_of_day_beside_a_date(read, date, times):
    assert read("date,start,end,customers", f"{date},{times},10")[0] == [10, 15]


def test_causes_and_types_in_other_capitals_are_one():
    log = pd.DataFrame({"start": ["2023-01-12", "2023-06-12", "2023-12-12"], "duration_h": 1, "customers": 5})
    found = fw.history(log.assign(cause=["WIND", "Wind", "Wind"], type=["Línea", "LINEA", "Línea"]), customers=9)
    assert found.causes["outages"].to_dict() == {"Wind": 3}
    assert found.types["failures"].to_dict() == {"Línea": 3}


@needs_shared
def test_the_open_data_of_aneel(tmp_path):
    packed = tmp_path / "log.csv.gz"
    packed.write_bytes(gzip.compress((SHARED / "aneel-outages" / "exemplo_base_de_dados.csv").read_bytes(), 1))
    found = fw.history(packed, customers=1, momentary_min=0)
    (year,) = found.years.itertuples()
    assert year.saifi + year.maifi + year.planned_saifi == 512_680
    assert year.saidi + year.planned_saidi == approx(1_319_393.18, abs=0.005)
    assert any("10,000 interruptions that can be used (179 planned)" in note for note in found.assumptions)
