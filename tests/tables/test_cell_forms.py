"""Words, lengths of time and packed files that every table takes, and sheets that a stray cell makes huge."""

import datetime
import gzip

import pytest
import xlsxwriter

import feederwise as fw
from feeder.tables.parsing.cells import convert
from feeder.tables.schema import SCHEMAS
from helpers import small_case, table, with_column, write_case


def read(name, column, cells, factor=1.0):
    values, complaints = convert(SCHEMAS[name][column], table("x\n" + "\n".join(cells))["x"].to_numpy(), factor)
    return None if any(complaint.where.any() for complaint in complaints) else values.tolist()


@pytest.mark.parametrize("name", ["branches", "devices"])
@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        ("N.O. N.C.", [True, False]),
        ("N/O no", [True, False]),
        ("NO NC", [True, False]),
        ("NO YES", [False, True]),
        ("open closed", [True, False]),
        ("N.A. N.F.", [True, False]),
        ("NO NC yes", None),
        ("N.A. yes", None),
    ],
)
def test_positions_of_a_switch(name, cells, meant):
    assert read(name, "normally_open", cells.split()) == meant


def test_initials_are_no_flag_elsewhere():
    assert read("devices", "recloses", ["N.O."]) is None
    assert read("options", "amount", ["N.O."]) is None


def test_a_tie_written_with_initials():
    branches = "id,from,to,failure_rate,repair_h,normally_open\nM1,S,n1,0.1,4,\nM2,n1,n2,0.2,4,\nT,n2,S2,0,0,N.O."
    case = small_case(branches=branches, devices=None, sources="id,node\nS,S\nS2,S2")
    assert fw.evaluate(case).system.saifi == pytest.approx(0.3)


def test_a_lone_no_in_capitals_gets_a_warning():
    case = small_case(**with_column("branches", "normally_open", "", "NO"))
    assert any("write N.O. or true" in warning.remedy for warning in case.warnings)


def test_hours_as_on_a_clock():
    assert read("branches", "repair_h", ["2:30", "26:00:00", "1.5"]) == [2.5, 26, 1.5]
    assert read("branches", "repair_h", ["0:30:00"], factor=1 / 60) == [0.5]
    assert read("branches", "repair_h", ["2:30"], factor=1 / 60) is None
    assert read("branches", "length_km", ["2:30"]) is None


def save(path, repair, *, stray=None, style="h:mm", **options):
    with xlsxwriter.Workbook(path, options) as book:
        for name, text in (("loads", "id,node,customers\nA,a,1"), ("sources", "id,node\nS,S")):
            sheet = book.add_worksheet(name)
            for at, line in enumerate(text.splitlines()):
                sheet.write_row(at, 0, line.split(","))
        sheet = book.add_worksheet("branches")
        sheet.write_row(0, 0, ["id", "from", "to", "failure_rate", "repair_h"])
        sheet.write_row(1, 0, ["M", "S", "a", 1])
        sheet.write(1, 4, repair, book.add_format({"num_format": style}))
        if stray:
            sheet.write(stray, " ")
    return path


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize("style", ["h:mm", "[h]:mm"])
@pytest.mark.parametrize("hours", [2.5, 24, 26, 1000])
def test_a_repair_time_in_a_sheets_format_for_times(tmp_path, hours, style, date_1904):
    path = save(tmp_path / "case.xlsx", hours / 24, style=style, date_1904=date_1904)
    assert fw.evaluate(fw.load(path)).system.saidi == pytest.approx(hours)


def test_a_date_is_no_length_of_time(tmp_path):
    with pytest.raises(fw.InputError, match="not a finite number"):
        fw.load(save(tmp_path / "case.xlsx", datetime.datetime(2024, 3, 1, 2)))


@pytest.mark.parametrize("cell", ["E1048576", "Z999999", "CQ1048576", "XFD900"])
def test_a_stray_cell_is_named_before_the_sheet_is_read(tmp_path, cell):
    with pytest.raises(fw.InputError, match=f"reaches to {cell}\\. "):
        fw.load(save(tmp_path / "case.xlsx", 0.1, stray=cell))


def test_a_stray_cell_in_a_text_file(tmp_path):
    loads = "id,node,customers\nA,n1,1" + "," * 10_000 + "\nB,n2,1" * 1_000
    with pytest.raises(fw.InputError, match="reaches to the end of row 2"):
        fw.load(write_case(tmp_path, loads=loads))


def test_a_packed_table(tmp_path):
    plain = fw.load(write_case(tmp_path)).loads
    packed = gzip.compress((tmp_path / "loads.csv").read_bytes())
    (tmp_path / "loads.csv").unlink()
    (tmp_path / "loads.csv.gz").write_bytes(packed)
    assert fw.load(tmp_path).loads.equals(plain)
    (tmp_path / "loads.csv.gz").write_bytes(packed[:-12])
    with pytest.raises(fw.InputError, match="can't be unpacked"):
        fw.load(tmp_path)
