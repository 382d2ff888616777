"""Dates in their usual spellings, time zones and changes of the clocks."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import feederwise as fw
from feeder.history.log import read_log


def read(*rows, **form):
    frame = pd.DataFrame(rows, columns=["start", "end"]).assign(customers=1)
    return read_log(frame, fw.LogFormat(**form))


def seconds(text):
    return pd.Timestamp(text).timestamp()


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-25 14:05",
        "2024-03-25T14:05:00.000",
        "2024/3/25 14:05:00",
        "25/03/2024 14:05",
        "25.3.24 14.05",
        "3/25/2024 2:05 PM",
        "25/03/2024 02:05:00 p. m.",
        "25-MAR-24 02.05.00.000000 PM",
        "25MAR2024:14:05:00",
        "Mon, 25 Mar 2024 14:05:00 GMT",
        "March 25, 2024 2:05pm",
        "25 de março de 2024 14h05",
        "202403251405",
        "20240325T140500Z",
        "2024-03-25 11:05:00-03:00",
        "2024-03-25 19:35 +0530",
        "45376.586805556",
        "1711375500",
        "1711375500000",
        1711375500000000000,
        datetime.datetime(2024, 3, 25, 14, 5),
        pd.Timestamp("2024-03-25 15:05", tz="Europe/Madrid"),
    ],
    ids=str,
)
def test_spellings(text):
    assert read((text, text))[0].start_s.tolist() == [seconds("2024-03-25 14:05")]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d %b %Y %H:%M:%S"])
def test_random_times_come_back(pattern):
    times = np.random.default_rng(0).integers(0, 2_000_000_000, 2000)
    written = pd.to_datetime(times, unit="s").strftime(pattern)
    assert read(*zip(written, written, strict=True))[0].start_s.tolist() == times.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2023-02-29 10:00",
        "2024-13-01 10:00",
        "2024-01-01 25:00",
        "2024-01-01 13:00 PM",
        "2024-01-01 10:00 EST",
        "5 Foo 2024",
        "10:00",
        "1900-01-01 10:00",
        "1.71138E+12",
    ],
)
def test_what_is_no_date_is_refused_with_its_row(text):
    with pytest.raises(fw.InputError) as raised:
        read(("2024-01-01 10:00", "2024-01-01 11:00"), (text, "2024-01-01 11:00"))
    assert [(p.row, p.column, p.value) for p in raised.value.problems] == [(1, "start", text)]


def test_day_and_month_are_never_guessed():
    row = ("03/04/2024 10:00", "03/04/2024 11:00")
    with pytest.raises(fw.InputError, match="--day-first or --month-first"):
        read(row)
    assert read(row, day_first=True)[0].start_s[0] == seconds("2024-04-03 10:00")
    assert read(row, day_first=False)[0].start_s[0] == seconds("2024-03-04 10:00")
    by_day, by_month = ("12/04/2024 23:00", "13/04/2024 01:00"), ("04/13/2024 10:00", "04/13/2024 11:00")
    assert read(row, by_day)[0].start_s[0] == seconds("2024-04-03 10:00")
    with pytest.raises(fw.InputError, match="has its day first, and others do not"):
        read(by_day, by_month)
    with pytest.raises(fw.InputError, match="not a date"):
        read(by_month, day_first=True)


def test_changes_of_the_clocks():
    rows = [
        ("2024-03-31 01:30", "2024-03-31 03:30"),  # an hour is skipped
        ("2024-10-27 01:30", "2024-10-27 03:30"),  # an hour is repeated
        ("2024-10-27 02:45", "2024-10-27 02:15"),  # it ends in the second round of that hour
        ("2024-03-31 02:30", "2024-03-31 04:00"),  # no clock showed its start
        ("2024-07-01 10:00", "2024-07-01 12:00"),
    ]
    log, remarks = read(*rows, timezone="Europe/Madrid")
    assert log.duration_h.tolist() == [1, 3, 0.5, 0.5, 2]
    assert remarks.listed()["row"].tolist() == [2, 3]
    assert any("No time zone is given" in note for note in read(*rows)[1].notes)


def test_the_day_is_the_local_one():
    row = ("2025-01-01T01:00Z", "2025-01-01T02:00Z")
    assert read(row)[0].day[0] - read(row, timezone="America/Santiago")[0].day[0] == 1


def test_what_can_not_be_timed_is_refused():
    with pytest.raises(fw.InputError, match="other times have an offset"):
        read(("2024-01-01 10:00+01:00", "2024-01-01 11:00"))
    with pytest.raises(fw.InputError, match="no time of day"):
        read(("2024-01-01", "2024-01-01"), ("2024-01-05", "2024-01-06"))
    with pytest.raises(fw.InputError, match="Did you mean 'Europe/Madrid'"):
        read(("2024-01-01 10:00", "2024-01-01 11:00"), timezone="Europe/Madird")


def test_dates_in_columns_of_their_own_and_durations_as_on_a_clock():
    frame = pd.DataFrame({"start_date": ["25/03/2024"], "start": "14:05", "Duration": "26:30:00", "customers": 1})
    log, _ = read_log(frame, fw.LogFormat())
    assert (log.start_s[0], log.duration_h[0]) == (seconds("2024-03-25 14:05"), 26.5)
    log, _ = read_log(frame.assign(start_date=pd.Timestamp("2024-03-25"), start=datetime.time(14, 5)), fw.LogFormat())
    assert log.start_s[0] == seconds("2024-03-25 14:05")
    with pytest.raises(fw.InputError, match="duration_min=Duration"):
        read_log(frame.assign(Duration="90"), fw.LogFormat())
    log, _ = read_log(frame.assign(Duration="90"), fw.LogFormat(columns={"duration_min": "duration"}))
    assert log.duration_h[0] == 1.5


def test_ten_digits_that_spell_an_hour_are_no_time_stamp():
    assert read(("2024032514", "2024032516"))[0].start_s[0] == seconds("2024-03-25 14:00")


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize("style", ["General", "yyyy-mm-dd hh:mm"])
def test_a_sheets_calendar_and_midnights(tmp_path, style, date_1904):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx", {"date_1904": date_1904}) as book:
        sheet, shown = book.add_worksheet(), book.add_format({"num_format": style})
        sheet.write_row(0, 0, ["customers", "start", "end"])
        for row in (1, 2):
            sheet.write(row, 0, 1)
            sheet.write_row(row, 1, [datetime.datetime(2024, 3, row, 22), datetime.date(2024, 3, row + 1)], shown)
    log, remarks = read_log(path, fw.LogFormat())
    assert (log.start_s[0], log.duration_h.tolist(), remarks.warnings) == (seconds("2024-03-01 22:00"), [2, 2], [])
