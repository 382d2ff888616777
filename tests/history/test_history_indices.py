"""Observed indices, major event days, and the rows that are listed."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import feederwise as fw
from helpers import small_case, table

LOG = table("""
    id,start,duration_min,customers,feeder,cause,equipment
    1,2023-02-01 10:00,60,30,F1,tree,M1
    1,2023-02-01 10:00,240,10,F1,tree,M1
    2,2023-12-31 23:00,120,50,F2,wind,M2
    3,2024-05-01 08:00,5,100,F2,wind,M2
    4,2024-06-01 08:00,180,20,F1,Planned work,M1
    5,2024-11-01 08:00,30,40,F1,tree,M1
""")


def test_a_small_log():
    served = table("feeder,year,customers\nF1,2023,40\nF2,2023,60\nF1,2024,100\nF2,2024,100")
    found = fw.history(LOG, customers=served)
    years = found.years
    assert (found.since, found.until) == ("2023-01-01", "2024-12-31")
    assert years["saifi"].tolist() == approx([90 / 100, 40 / 200])
    assert years["saidi"].tolist() == approx([170 / 100, 20 / 200])
    assert years["maifi"].tolist() == approx([0, 0.5])
    assert years["planned_saidi"].tolist() == approx([0, 0.3])
    assert years["asai"].tolist() == approx([1 - 1.7 / 8760, 1 - 0.1 / 8784])
    assert years["outages"].tolist() == [2, 2]
    assert found.system[["saifi", "saidi", "caidi"]].tolist() == approx([0.55, 0.9, 0.9 / 0.55])
    assert found.feeders.loc["F1", "saidi"] == approx((70 / 40 + 20 / 100) / 2)
    assert found.causes["saidi"].to_dict() == approx({"tree": 0.4, "wind": 0.5, "Planned work": 0})
    assert found.feeder_years.query("feeder == 'F2'")["saifi"].tolist() == approx([50 / 60, 0])
    assert found.months["outages"].to_dict() == dict.fromkeys(range(1, 13), 0) | {2: 1, 5: 1, 11: 1, 12: 1}


def test_without_the_customers_served_there_are_counts_and_a_warning():
    found = fw.history(LOG)
    assert found.to_dict()["system"]["saifi"] is None
    assert found.system[["customer_hours", "caidi"]].tolist() == approx([190, 190 / 130])
    assert any("customers served are not known" in w.message for w in found.warnings)


def daily_log(first, last, seed=0):
    days = pd.date_range(first, last)
    hours = np.random.default_rng(seed).lognormal(1, 1, len(days)) + 0.1
    return pd.DataFrame({"start": days + pd.Timedelta(hours=22), "duration_h": hours, "customers": 10})


def test_major_days_against_a_plain_reckoning():
    log = daily_log("2015-01-01", "2022-12-31").sample(frac=0.8, random_state=0)
    found, year, saidi = fw.history(log, customers=1000), log["start"].dt.year, log["duration_h"] / 100
    for each in range(2015, 2023):
        logs = np.log(saidi[year.between(each - 5, each - 1) if each > 2015 else year < 2020])
        threshold = np.exp(logs.mean() + 2.5 * logs.std())
        own = saidi[year == each]
        expected = [threshold, (own > threshold).sum(), own.sum(), own[own <= threshold].sum()]
        assert found.years.loc[each, ["threshold_saidi", "major_days", "saidi", "saidi_no_med"]].tolist() == approx(
            expected
        )
    assert len(found.major_days) > 5
    assert fw.history(log).major_days.index.equals(found.major_days.index)
    last = fw.history(log, customers=1000, since=2022)
    assert last.years["threshold_saidi"].tolist() == approx([threshold])
    assert len(fw.history(log, customers=1000, major_day_saidi=0.1).major_days) == (saidi > 0.1).sum()


def test_part_of_a_year_is_not_taken_for_a_whole_one():
    found = fw.history(daily_log("2021-07-01", "2022-06-30"), customers=10)
    assert found.years["days"].tolist() == [184, 181]
    assert found.system["saifi"] == approx(365)
    assert any("seems to cover only 2021-07-01 to 2022-06-30" in w.message for w in found.warnings)


def test_a_mistyped_year_is_noticed():
    log = daily_log("2021-01-01", "2021-12-31")
    log.loc[5, "start"] = pd.Timestamp("2012-01-06 10:00")
    assert any("no outage from 2012-01-07 to 2020-12-31" in w.message for w in fw.history(log, customers=10).warnings)


def test_doubtful_rows_are_listed(tmp_path):
    (file := tmp_path / "log.csv").write_text(
        "id,start,end,customers,equipment\n"
        "1,2024-01-10 10:00,2024-01-10 12:00,40,M1\n"
        "1,2024-01-10 10:00,2024-01-10 12:00,40,M1\n"
        "2,2024-03-10 10:00,2024-03-10 09:00,40,M1\n"
        "3,2024-05-10 10:00,2024-05-10 11:00,10,M22\n"
        "4,2024-07-10 10:00,,10,M2\n"
        "5,2024-09-10 10:00,2024-09-10 11:00,,M2\n"
        "6,2024-11-10 10:00,2024-11-10 11:00,400,M2\n"
    )
    found = fw.history(file, case=small_case())
    assert found.listed_rows[["row", "problem"]].to_numpy().tolist() == [
        [3, "it repeats an earlier row"],
        [4, "it ends before it starts"],
        [5, "its equipment is not known"],
        [5, "its feeder is not known"],
        [6, "it has no end"],
        [7, "it has no number of customers"],
        [8, "it interrupts more customers than are served"],
    ]
    assert {w.row for w in found.warnings} >= {3, 4, 5, 6, 7, 8}
    assert found.system["customers_interrupted"] == 450
    assert found.equipment.loc[["M1", "M2"], "failures"].tolist() == [1, 1]
    assert fw.history(file, format=fw.LogFormat(keep_repeats=True)).system["customers_interrupted"] == 490


@pytest.mark.parametrize("named_by", ["id", "equipment"])
def test_steps_that_give_who_is_still_out(named_by):
    log = table("""
        start,end,customers
        2024-01-10 10:00,2024-01-10 10:03,100
        2024-01-10 10:03,2024-01-10 11:00,60
        2024-01-10 11:00,2024-01-10 11:30,80
        2024-01-10 11:30,2024-01-10 14:00,10
    """).assign(**{named_by: "M1"})
    assert any("--still-out" in w.remedy for w in fw.history(log, customers=100).warnings)
    found = fw.history(log, customers=100, format=fw.LogFormat(still_out=True), since=2024, until=2024).system
    assert found[["outages", "maifi", "saifi", "saidi"]].tolist() == approx(
        [1, 0.4, 0.8, (50 * 1.5 + 10 * 4 + 10) / 100]
    )


def test_ids_that_start_again_each_year_are_other_outages():
    log = table("id,start,duration_h,customers\n1,2023-01-02 10:00,1,5\n1,2024-01-02 10:00,1,5")
    assert fw.history(log, customers=10).years["saifi"].tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "1/2/2024"}, "not a date"),
        ({"since": 2030, "until": 2031}, "no outage is in the period"),
        ({"customers": 0}, "not a number of customers"),
        ({"customers": table("year,customers\n2023,10")}, "these years are missing: 2024"),
        ({"customers": table("year,customers\n2023,10\n2023,20")}, "an earlier row"),
        ({"confidence": 95}, "not a confidence"),
        ({"major_day_saidi": 1}, "needs the customers served"),
        ({"momentary_min": -1}, "0 or more"),
        ({"format": fw.LogFormat(columns={"begin": "start"})}, "no such column"),
        ({"format": fw.LogFormat(columns={"start": "Time Off"})}, "no such header"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(fw.InputError, match=message):
        fw.history(LOG, **options)


def test_an_empty_log_and_a_case_with_no_network_are_refused():
    with pytest.raises(fw.InputError, match="no rows"):
        fw.history(LOG.head(0))
    with pytest.raises(fw.InputError, match="no branches"):
        fw.history(LOG, case=fw.Case(demand=table("load_mw\n1")))
