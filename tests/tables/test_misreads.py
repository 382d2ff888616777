"""Files that would give a wrong number if they were read without a word."""

import pytest

import feederwise as fw
from helpers import SOUND, small_case, write_case


def warnings_of(folder, **tables):
    return " ".join(map(str, fw.load(write_case(folder, **tables)).warnings))


@pytest.mark.parametrize(
    ("rows", "doubted"),
    [("A,n2,1.000,5", True), ("A;n2;1.200;0.5", True), ("A;n2;1,200;0,5", True), ("A,n2,1.5,1.200", False)],
)
def test_customers_with_three_decimals(tmp_path, rows, doubted):
    header = "id,node,customers,avg_kw".replace(",", rows[1])
    assert ("customers are counted whole" in warnings_of(tmp_path, loads=f"{header}\n{rows}")) == doubted


@pytest.mark.parametrize(("held", "doubted"), [(0.9, True), (90.0, False), ("0.9", False)])
def test_a_cell_formatted_as_percent_under_a_header_in_percent(held, doubted):
    case = small_case()
    case = case.replace(devices=case.devices.assign(**{"Success prob (%)": held}))
    assert any("call the column success_prob" in warning.remedy for warning in case.warnings) == doubted


def test_a_name_with_no_unit_is_not_steered_to_the_smallest(tmp_path):
    said = warnings_of(tmp_path, branches=SOUND["branches"].replace("repair_h", "repair"))
    assert "Did you mean 'repair_h'? End its name in its unit: _h, _min" in said


def test_as_german_and_spanish_excel_write_them(tmp_path):
    branches = "id;from;to;Longitud (m);Tasa de falla (1/km/año);repair_h;normally_open\nM;S;a;500;0,2;4;FALSCH"
    case = fw.load(write_case(tmp_path, branches=branches, devices=None, loads="id;node;N° de clientes\nA;a;3"))
    assert (fw.evaluate(case).system.saidi, case.warnings) == (pytest.approx(0.4), ())
