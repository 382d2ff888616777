"""Calibration to a case's own table of observed indices."""

import pytest

import feederwise as fw
from helpers import small_case


def test_the_known_factors_come_back():
    """Rates × 2 and repairs × 1.5: A has 0.4 × 6 + 0.2 × 1 h, and B has 0.4 × 6 + 0.2 × 7.5 h."""
    result = fw.calibrate(small_case(observed=f"feeder,saifi,saidi\nCB,0.6,{(30 * 2.6 + 10 * 3.9) / 40}\nX,1,1"))
    assert result.feeders.loc["M1", ["rate_factor", "time_factor"]].tolist() == pytest.approx([2, 1.5])
    assert [warning.message for warning in result.warnings] == ["the case has no such feeder"]


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (None, {}, "neither a log nor a table"),
        ("CB,1,1\nM1,2,2", {}, "an earlier row has this feeder"),
        ("X,1,1", {}, "Its feeders are S, M1"),
        ("CB,1,1", {"since": 2020}, "only to a log"),
    ],
)
def test_refusals(rows, options, words):
    with pytest.raises(fw.InputError, match=words):
        fw.calibrate(small_case(observed=rows and f"feeder,saifi,saidi\n{rows}"), **options)
