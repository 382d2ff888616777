"""What is written reads back the same; what is mangled or too large is refused, and never with a traceback."""

import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import feederwise as fw
from feeder.tables import limits
from feeder.tables.files.reading import read_case
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import has_errors
from feeder.tables.saving.writing import write_tables
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import RawTable
from helpers import plus, small_case, write_case

AWKWARD = [
    "=1+1",
    "'=x",
    "''-",
    "+",
    "@a",
    "\t=x",
    "a\rb",
    "a\r\nb",
    '", "',
    "a;b",
    "sep=;",
    "<r>x</r>",
    "_x000D_",
    "NA",
]
AWKWARD += ["id", "node", "1,234", "12.0", "1.10", "a\x01b", "#N/A", "TRUE", "é", "a\x1a"]
TEXT = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8", exclude_characters="\0\ufffe\uffff"), max_size=6)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


def cells(column):
    if column.kind == "number":
        filled = st.floats(column.minimum, column.maximum) | st.sampled_from([column.minimum, *column.choices])
    else:
        filled = st.booleans() if column.kind == "flag" else st.sampled_from(column.choices) if column.choices else TEXT
    return filled if column.required else filled | st.none()


@pytest.mark.parametrize("form", ["folder", "book.xlsx"])
@seeded(70)
@given(st.data())
def test_write_then_read_is_the_identity(tmp_path_factory, form, data):
    schema = SCHEMAS[data.draw(st.sampled_from(sorted(SCHEMAS)))]
    some = data.draw(st.sets(st.sampled_from(schema.columns), min_size=1, max_size=4))
    columns = {c.name: cells(c) for c in schema.columns if c.required or c in some} | {"=mine": TEXT.map("x{}".format)}
    rows = data.draw(st.lists(st.fixed_dictionaries(columns), min_size=1, max_size=3))
    written = parse_table(schema, RawTable.from_frame(schema.name, pd.DataFrame(rows, dtype=object)))[0].frame()
    path = tmp_path_factory.mktemp("identity") / form
    write_tables(path, {schema.name: written})
    read = parse_table(schema, read_case(path).tables[schema.name])[0].frame()
    pd.testing.assert_frame_equal(read, written, check_exact=True)


@pytest.mark.parametrize("form", ["folder", "book.xlsx"])
def test_awkward_text_survives(tmp_path, form):
    loads = pd.DataFrame({"id": range(len(AWKWARD)), "node": "n1", "note": AWKWARD, "mine": AWKWARD})
    case = small_case({"description": '=a\x7f\n"b"'}).replace(loads=loads)
    case.save(tmp_path / form)
    again = fw.load(tmp_path / form)
    assert (list(again.loads["mine"]), again.settings) == (AWKWARD, case.settings)
    pd.testing.assert_frame_equal(again.loads, case.loads)
    if form == "folder":
        on_disk = pd.read_csv(tmp_path / form / "loads.csv", dtype=str, na_filter=False)
        assert not on_disk["mine"].str.match(r"\s*[=+\-@]").any()
    else:
        assert b"<f>" not in zipfile.ZipFile(io.BytesIO((tmp_path / form).read_bytes())).read(
            "xl/worksheets/sheet3.xml"
        )


PATCHES = [
    b"",
    b"\0",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"sep=",
    b";",
    b"\t",
    b'"',
    b"\r",
    b"\n",
    b",",
    b"%",
    b"\x81",
    b"<",
]
PATCHES += [b"9" * 400, b"1,234", b"=", b"[", b"e999"]


def mangled(data, content):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        patch = data.draw(st.sampled_from(PATCHES) | st.binary(max_size=3))
        content = content[:start] + patch + content[start + data.draw(st.sampled_from([0, 1, 5, 9999])) :]
    return content


@seeded(100)
@given(st.data())
def test_mangled_bytes_of_any_table(tmp_path_factory, data):
    name = data.draw(st.sampled_from(sorted(SCHEMAS)))
    header = [column.name for column in SCHEMAS[name].columns if column.required]
    content = "\n".join(map(data.draw(st.sampled_from(",;")).join, (header, ["1"] * len(header), ["n1"] * len(header))))
    folder = write_case(tmp_path_factory.mktemp("mangled"))
    file, content = data.draw(st.sampled_from([(f"{name}.csv", content)] * 5 + [("case.toml", "momentary_min = 3.5")]))
    (folder / file).write_bytes(mangled(data, content.encode(data.draw(st.sampled_from(["utf-8", "utf-8", "utf-16"])))))
    assert all(problem.message and problem.remedy for problem in fw.check(folder))


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    small_case().save(path := tmp_path_factory.mktemp("sound") / "case.xlsx")
    return path.read_bytes()


def repacked(workbook, path, part, change):
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return path


@seeded(50)
@given(st.data())
def test_mangled_workbooks(tmp_path_factory, workbook, data):
    path = tmp_path_factory.mktemp("mangled") / "case.xlsx"
    if part := data.draw(st.sampled_from(["sheet1.xml", "sheet5.xml", "workbook.xml", "styles.xml", ""])):
        repacked(workbook, path, part, lambda xml: mangled(data, xml))
    else:
        path.write_bytes(mangled(data, workbook))
    assert all(problem.message and problem.remedy for problem in fw.check(path))


def refusal_of(path):
    problems = fw.check(path)
    assert has_errors(problems)
    return str(problems[0])


def test_limits_of_a_text_file(tmp_path, monkeypatch):
    for cell in ("x" * 40_000, '"' + "x\n" * 20_000 + '"'):
        assert "row 4, id: the cell holds 40,000" in refusal_of(write_case(tmp_path, **plus("loads", f"{cell},n1,1,1")))
    assert "20,001 columns" in refusal_of(write_case(tmp_path, **plus("loads", "," * 20_000 + "x")))
    monkeypatch.setattr(limits, "MOST_ROWS", 5)
    assert "limit is 5" in refusal_of(write_case(tmp_path, **plus("loads", *["C,n1,1,1"] * 5)))
    with (tmp_path / "loads.csv").open("wb") as sparse:
        sparse.truncate(limits.MOST_BYTES + 1)
    assert "over the limit of 1,073,741,824 bytes" in refusal_of(tmp_path)


def test_limits_of_a_workbook(tmp_path, workbook, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "corner.xlsx") as book:
        sheet = book.add_worksheet("loads")
        sheet.write_row("A1", ["id", "node"])
        sheet.write("XFD1048576", "stray")
    assert "17,179,869,184 cells" in str(fw.check(tmp_path / "corner.xlsx"))
    with pytest.raises(fw.InputError, match="over 32,767 characters"):
        small_case(**plus("loads", "x" * 40_000 + ",n1,1,1")).save(tmp_path / "long.xlsx")
    monkeypatch.setattr(limits, "MOST_BYTES", 10**6)
    bomb = repacked(workbook, tmp_path / "bomb.xlsx", "sheet1.xml", lambda xml: xml + b" " * 10**6)
    assert bomb.stat().st_size < 10**4 and "unpacks to more than" in refusal_of(bomb)
