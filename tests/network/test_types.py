"""The `types` table, and the ways in which engines change a case."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.network.case import contents, with_tables
from feeder.tables.columns import ID, Schema, number
from feeder.tables.parsing.parse import parse_table
from feeder.tables.table import RawTable
from helpers import small_case, table

TYPES = "id,failure_rate_per_km,repair_h,switching_h\nline,0.1,4,\nmanual,,,1"


def typed(**changes):
    tables = {
        "branches": "id,from,to,type,length_km,repair_h\nM1,S,n1,line,2,\nM2,n1,n2,line,1,5",
        "devices": "id,branch,at,kind,type\nCB,M1,S,breaker,manual\nSW,M2,n1,switch,manual",
        "types": TYPES,
    }
    return small_case(**tables | changes)


def saidi(case):
    return fw.evaluate(case).system.saidi


def test_a_type_fills_blanks_and_own_values_win():
    assert typed().warnings == ()
    assert fw.evaluate(typed()).system == fw.evaluate(small_case()).system
    own_zero = "id,from,to,type,length_km,failure_rate_per_km\nM1,S,n1,line,2,0\nM2,n1,n2,line,1,0"
    assert saidi(typed(branches=own_zero)) == 0


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_rows_stay_tied_to_their_type(tmp_path, name):
    typed().save(tmp_path / name)
    case = fw.load(tmp_path / name)
    pd.testing.assert_frame_equal(case.branches, typed().branches)
    assert "failure_rate_per_km" not in case.branches
    assert saidi(case.replace(types=table(TYPES.replace("0.1", "0.2")))) == pytest.approx(2 * saidi(case))


def test_impedance_goes_by_length():
    case = typed(types="id,r_ohm_per_km,x_ohm_per_km,x_ohm\nline,0.3,0.4,7\nmanual,,,")
    branches = contents(case).tables["branches"]
    assert (list(branches["r_ohm"]), list(branches["x_ohm"])) == ([0.6, 0.3], [7, 7])


def test_an_unknown_type_is_refused():
    with pytest.raises(fw.InputError, match=r"\(M1\), type = 'line'.*Did you mean 'lines'"):
        typed(types=TYPES.replace("line", "lines"))
    assert "no `types` table" in str(typed(types=None).warnings)


def test_stand_ins_are_named_in_every_result():
    case = typed(types="id,failure_rate_per_km,repair_h,switching_h,placeholder\nline,0.1,4,,yes\nmanual,,,1,\nx,1,,,1")
    (warning,) = fw.evaluate(case).warnings
    assert "(line)" in str(warning) and "stand-ins" in str(warning) and "rows" not in str(warning)


def test_a_changed_value_becomes_the_rows_own():
    branches = contents(typed()).tables["branches"]
    changed = replace(branches, given={**branches.given, "failure_rate_per_km": np.array([0.1, 0.5])})
    case = with_tables(typed(), {"branches": changed})
    assert case.branches["failure_rate_per_km"].isna().tolist() == [True, False]
    assert saidi(case) == saidi(case.replace()) > saidi(typed())
    with pytest.raises(fw.InputError, match="repeats row"):
        with_tables(case, {"branches": replace(changed, given={**changed.given, "id": np.array(["M1"] * 2, object)})})


def test_a_number_column_with_choices_takes_words():
    schema = Schema("offers", "", (ID, number("amount", "", "", blank=np.nan, choices=("fuse",))))
    parsed, problems = parse_table(schema, RawTable.from_frame("offers", table("id,amount\na,2.5\nb,Fuse\nc,")))
    assert (problems, list(parsed.words("amount"))) == ([], ["", "fuse", ""])
    assert list(parsed.blank("amount")) == [False, True, True]
    assert list(parsed.frame()["amount"][:2]) == [2.5, "fuse"]
    _, problems = parse_table(schema, RawTable.from_frame("offers", table("id,amount\na,fuze")))
    assert "or one of fuse" in str(problems[0])


def test_capitals_do_not_tell_labels_apart():
    assert saidi(typed(types=TYPES.replace("line", "LINE"))) == saidi(typed())
    with pytest.raises(fw.InputError, match="Capitals do not tell types apart"):
        typed(types=TYPES + "\nLine,1,1,")
    loads = "id,node,avg_kw,sector\nA,n1,1,HOME"
    mixed = "sector,duration_h,cost_per_kw\nhome,1,1\nHome,4,9"
    assert fw.evaluate(small_case(loads=loads, damage=mixed)).system.ecost == pytest.approx(0.2 * 9 + 0.1 * 1)
