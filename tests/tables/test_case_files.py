"""Cases in memory and on disk."""

import copy
import pickle
import re
import zipfile

import pandas as pd
import pytest
import xlsxwriter

import feederwise as fw
from feeder.tables.files.reading import read_table
from feeder.tables.files.workbook import open_workbook
from feeder.tables.schema import SCHEMAS
from feeder.tables.template import write_template
from helpers import SOUND, small_case, table, with_column, write_case

both_forms = pytest.mark.parametrize("name", ["folder", "book.xlsx"])


def system(source):
    return vars(fw.evaluate(source if isinstance(source, fw.Case) else fw.load(source)).system)


@both_forms
def test_write_then_read_gives_the_same_case(tmp_path, name):
    case = fw.load("rbts-bus2").replace(settings={"momentary_min": 3, "description": 'Año "1"'})
    case.save(tmp_path / name)
    again = fw.load(tmp_path / name)
    assert (again.settings, again.warnings) == (case.settings, ())
    for each in SCHEMAS:
        pd.testing.assert_frame_equal(getattr(again, each), getattr(case, each), rtol=1e-15)


@both_forms
def test_text_stays_text(tmp_path, name):
    ids = ["007", "7", "=1+1", "'=x", "-a", "@b", "NA", "1e3", 'a,"b"', "Ñ"]
    loads = pd.DataFrame({"id": ids, "node": "n1", "customers": 1, "owner": "+56 2"})
    small_case().replace(loads=loads).save(tmp_path / name)
    again = fw.load(tmp_path / name)
    assert list(fw.evaluate(again).loads.index) == ids
    assert set(again.loads["owner"]) == {"+56 2"}
    if name == "folder":
        assert "\n'=1+1," in (tmp_path / name / "loads.csv").read_text(encoding="utf-8")


def test_other_units():
    other = small_case(
        branches="id,from,to,length_m,failure_rate_per_mi,repair_min\nM1,S,n1,2000,0.1609344,240\nM2,n1,n2,1e3,0.1609344,300",
        loads="id,node,customers,avg_mw,monthly_kwh\nA,n1,30,0.1,\nB,n2,10,,36000",
    )
    assert system(other) == pytest.approx(system(small_case()))


def test_marks_spaces_and_capitals_change_nothing(tmp_path):
    loads = "\ufeffID, Node ,customers,Avg kW,\r\n A , n1,30, 100,\r\n\r\nB,n2,10,50\r\n"
    write_case(tmp_path, loads=loads, devices=None, Devices=SOUND["devices"].replace("breaker", "Breaker"))
    assert fw.check(tmp_path) == ()
    assert system(tmp_path) == system(small_case())


def test_frames_with_numeric_ids_and_an_id_index():
    case = fw.Case(
        branches=pd.DataFrame({"from": [0, 1], "to": [1.0, 2.0], "failure_rate": 0.5, "repair_h": 2}).rename_axis("id"),
        loads=pd.DataFrame({"id": [1], "node": [2], "customers": pd.array([5], dtype="Int64")}),
        sources=pd.DataFrame({"id": ["S"], "node": ["0"]}),
    )
    assert fw.evaluate(case).loads.at["1", "outage_h"] == 2


def test_a_case_never_changes():
    frames = {name: table(text) for name, text in SOUND.items()}
    case = fw.Case(**frames)
    before = fw.evaluate(case).to_dict()
    frames["loads"].loc[0, "id"] = "changed"
    branches, result = case.branches, fw.evaluate(case)
    branches.loc[0, "repair_h"] = 99
    for frame in (result.loads, result.sections, result.feeders):
        frame.iloc[0] = frame.iloc[-1]
        frame.index.name = "changed"
    assert fw.evaluate(case).to_dict() == before
    assert system(case.replace(branches=branches))["saidi"] > before["system"]["saidi"]
    with pytest.raises(AttributeError):
        case.branches = branches


@both_forms
def test_nothing_is_written_over_a_case(tmp_path, name):
    small_case().save(tmp_path / name)
    for write in (fw.load("cgei").save, fw.evaluate(fw.load("cgei")).save, fw.plan(fw.load("cgei"), budget=1).save):
        with pytest.raises(fw.InputError, match="already"):
            write(tmp_path / name)
    assert system(tmp_path / name) == system(small_case())


@both_forms
def test_a_plan_replaces_an_earlier_one_and_leaves_none_of_it(tmp_path, name):
    fw.plan(fw.load("rbts-bus2"), budget=1000).save(tmp_path / name)
    plan = fw.plan(fw.load("cgei"), budget=1)
    plan.save(tmp_path / name)
    assert fw.check(tmp_path / name) == ()
    assert system(tmp_path / name) == pytest.approx(vars(plan.after))


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    def fill_the_disk(frame, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("feeder.tables.saving.writing.write_csv", fill_the_disk)
    with pytest.raises(fw.InputError, match="No space left"):
        small_case().save(tmp_path / "case")
    assert list(tmp_path.iterdir()) == []


def workbook(path, spoil, sheet="branches"):
    with xlsxwriter.Workbook(path) as book:
        for name, text in (SOUND | with_column("branches", "locate_h", "", "") | {"scratch": ""}).items():
            page = book.add_worksheet(name)
            for row, line in enumerate(text.splitlines()):
                page.write_row(row, 0, line.split(","))
        spoil(book.get_worksheet_by_name(sheet))
    return path


def as_if_recalculated(path, old=b"", new=b""):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml.replace(b' fullCalcOnLoad="1"', b"").replace(old, new))
    return path


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda sheet: sheet.write_formula("F2", "=NA()", None, "#N/A"), "hold an error: F2"),
        (lambda sheet: sheet.write_formula("F3", "=2*2"), "never worked out: F3"),
        (lambda sheet: sheet.merge_range("F2:F3", 2), "merged: F2:F3"),
    ],
)
def test_cells_that_would_read_as_blank_or_0_are_refused(tmp_path, spoil, words):
    with pytest.raises(fw.InputError, match=rf"case.xlsx\[branches\].*{words}"):
        fw.load(workbook(tmp_path / "case.xlsx", spoil))
    assert system(workbook(tmp_path / "other.xlsx", spoil, "scratch")) == system(small_case())


def test_a_formula_counts_by_its_value(tmp_path):
    path = as_if_recalculated(
        workbook(tmp_path / "case.xlsx", lambda sheet: sheet.write_formula("F2", "=1/4", None, 0.25))
    )
    assert fw.load(path).branches.at[0, "locate_h"] == 0.25
    with pytest.raises(fw.InputError, match="no value: F2"):
        fw.load(as_if_recalculated(path, b"<v>0.25</v>", b"<v></v>"))


def test_a_file_that_is_no_workbook(tmp_path):
    (tmp_path / "case.xlsx").write_text("id,from,to")
    assert "can't be read as a workbook" in str(fw.check(tmp_path / "case.xlsx")[0])


@both_forms
def test_a_plan_is_not_written_over_its_own_input(tmp_path, name):
    fw.plan(fw.load("cgei"), budget=1).save(tmp_path / name)
    with pytest.raises(fw.InputError, match="being read"):
        fw.plan(fw.load(tmp_path / name), budget=1).save(tmp_path / name)


def test_a_table_added_to_a_plan_is_not_lost(tmp_path):
    plan = fw.plan(fw.load("cgei"), budget=1)
    plan.save(tmp_path)
    (tmp_path / "nodes.csv").write_text("id\nn1")
    with pytest.raises(fw.InputError, match=r"already holds nodes\.csv"):
        plan.save(tmp_path)


def test_a_lone_table(tmp_path):
    small_case().save(tmp_path / "case")
    small_case().save(tmp_path / "case.xlsx")
    for source in (tmp_path / "case" / "loads.csv", tmp_path / "case.xlsx", table(SOUND["loads"])):
        raw = read_table(source, "loads")
        assert (raw.headers[1], list(raw.columns[1])) == ("node", ["n1", "n2"])
    with pytest.raises(fw.InputError, match="Call one of them 'log'"):
        read_table(tmp_path / "case.xlsx", "log")
    with pytest.raises(fw.InputError, match="no such file"):
        read_table(tmp_path / "log.csv", "log")


@pytest.mark.parametrize(
    "filled", [SOUND, {"units": "id,capacity_mw,forced_outage_rate\nG,10,0.1", "demand": "load_mw\n5"}]
)
def test_a_template_need_only_be_filled_in_for_one_study(tmp_path, filled):
    write_template(tmp_path)
    for name, text in filled.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert fw.load(tmp_path).warnings == ()


def test_a_template_explains_each_column(tmp_path):
    write_template(tmp_path / "blank.xlsx")
    guide = read_table(tmp_path / "blank.xlsx", "columns")
    explained = {(name, column) for name, column, *_, meaning in zip(*guide.columns, strict=True) if meaning}
    assert explained >= {(name, column.name) for name, schema in SCHEMAS.items() for column in schema.columns}


def test_a_template_opens_with_the_tables_that_each_study_needs(tmp_path):
    write_template(tmp_path / "blank.xlsx")
    sheets = open_workbook(tmp_path / "blank.xlsx")
    assert list(sheets)[:6] == ["about", "columns", "branches", "devices", "loads", "sources"]
    _, needed, others = sheets["about"]().columns
    assert needed[0] == "branches, loads, sources"
    assert set(re.findall(r"\w+", " ".join([*needed, *others]))) >= set(SCHEMAS)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda case: pickle.loads(pickle.dumps(case))])
def test_a_case_is_copied_whole(clone):
    assert system(clone(small_case())) == system(small_case())


def test_mistakes_in_python_are_explained():
    with pytest.raises(AttributeError, match="Did you mean 'branches'"):
        small_case().branchs  # noqa: B018
    with pytest.raises(TypeError, match="Did you mean 'loads'"):
        small_case().replace(load=None)
    with pytest.raises(TypeError, match="branches must be a DataFrame, not str"):
        fw.Case(branches="branches.csv")


def test_a_grid_with_no_units_is_not_told_to_open_its_loops():
    with pytest.raises(fw.InputError) as refused:
        fw.load("rbts").replace(units=None, demand=None)
    assert ["or `units`" in problem.remedy for problem in refused.value.problems] == [True]
