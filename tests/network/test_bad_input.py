"""Each mistake is refused or warned of by file, row, value and remedy."""

import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import feederwise as fw
from feeder.tables.schema import SCHEMAS
from feederwise.cli import app
from helpers import SOUND, plus, small_case, with_column, write_case

OPTIONS = "id,action,target,field,amount,cost\n"
DAMAGE = "sector,duration_h,cost_per_kw\n"
TIE = {"branches": "id,from,to,failure_rate,repair_h,normally_open\nM1,S,n1,1,4,\nM2,n1,n2,1,5,\nT,n2,S,,,true"}

ERRORS = {
    "loop": (plus("branches", "M3,n2,n3,1,1", "M4,n3,n1,1,1"), "branches.csv", "form a loop: M2, M3, M4"),
    "parallel": (plus("branches", "M3,n2,n1,1,1"), "row 4 (M3)", "form a loop", "M2"),
    "self-loop": (plus("branches", "M3,n2,n2,1,1"), "row 4 (M3)", "form a loop: M3."),
    "sources joined": (plus("sources", "S2,n2"), "sources S and S2 are joined", "M1, M2"),
    "sources on one node": (plus("sources", "S2,S"), "sources.csv, row 3", "S and S2 are joined"),
    "unfed load": (plus("branches", "X,p,q,1,1") | plus("loads", "C,q,1,1"), "loads.csv, row 4 (C)", "no source feeds"),
    "unfed branch": (plus("branches", "X,p,q,1,1"), "row 4 (X)", "no source feeds the nodes p, q"),
    "tie to nowhere": ({"branches": TIE["branches"].replace("T,n2,S", "T,n2,SS")}, "(T)", "feeds the nodes SS"),
    "unknown node": (plus("loads", "C,N2,1,1"), "row 4 (C), node = 'N2'", "Did you mean 'n2'"),
    "unknown source node": (plus("sources", "S2,far"), "sources.csv, row 3 (S2), node = 'far'"),
    "unknown branch": (plus("devices", "F,M22,n1,fuse,1"), "branch = 'M22'", "Did you mean 'M2'"),
    "not an end": (plus("devices", "F,M2,S,fuse,1"), "at = 'S'", "Write 'n1' or 'n2'"),
    "device without a place": (plus("devices", "F,M2,,fuse,1"), "row 4 (F)", "place is not clear"),
    "unknown kind": (plus("devices", "F,M2,n2,fuze,1"), "kind = 'fuze'", "breaker, recloser, fuse, switch"),
    "repeated id": (plus("loads", "A,n2,1,1"), "loads.csv, row 4 (A), id = 'A'", "repeats row 2"),
    "blank id": (plus("loads", ",n2,1,1"), "row 4, id", "blank"),
    "blank end": (plus("branches", "M3,n2,,1,1"), "row 4 (M3), to", "blank"),
    "negative": (plus("branches", "M3,n2,n3,-0.1,1"), "row 4 (M3), failure_rate = '-0.1'", "negative"),
    "infinite": (plus("branches", "M3,n2,n3,1,inf"), "repair_h = 'inf'", "not a finite number"),
    "nan": (plus("branches", "M3,n2,n3,nan,1"), "failure_rate = 'nan'", "not a finite number"),
    "overflow": (plus("branches", "M3,n2,n3,1e308,1e308"), "failure_rate = '1e308'", "beyond"),
    "word": (plus("loads", "C,n2,many,1"), "customers = 'many'"),
    "ambiguous": (plus("loads", 'C,n2,1,"1,234"'), "row 4 (C), avg_kw = '1,234'", "ambiguous", "1234", "1,2340"),
    "unit in a cell": (plus("loads", "C,n2,1,5 kW"), "avg_kw = '5 kW'", "no unit"),
    "per cent of nothing": (plus("loads", "C,n2,1,5%"), "avg_kw = '5%'"),
    "stray comma": (plus("loads", "C,n2,1,1,5"), "row 4, '5'", "no header"),
    "open quote": (plus("loads", 'C,"n2,1,1'), "loads.csv", "row 4", "quotation mark"),
    "probability": (with_column("devices", "success_prob", "90", ""), "row 2 (CB), success_prob = '90'", "above 1"),
    "flag": (with_column("branches", "normally_open", "", "maybe"), "normally_open = 'maybe'", "true or false"),
    "minus one": (with_column("branches", "normally_open", "", "-1"), "normally_open = '-1'", "true or false"),
    "column twice": (with_column("branches", "repair_min", "1", "2"), "repair_min", "repeats the column 'repair_h'"),
    "missing column": ({"loads": "id,place\nA,n1"}, "loads.csv", "missing: node"),
    "missing table": ({"sources": None}, "sources.csv", "missing"),
    "no rows": ({"branches": "id,from,to"}, "branches.csv", "no rows"),
    "empty file": ({"devices": b""}, "devices.csv", "empty"),
    "no header": ({"loads": "A,n1,30,100\nB,n2,10,50"}, "loads.csv", "missing: id, node", "'A', 'n1'"),
    "two names": ({"loads": "id,bus,nodo\nA,n1,n2"}, "nodo", "repeats the column 'bus'"),
    "two files": ({"Cargas": SOUND["loads"]}, "two loads tables"),
    "two encodings": ({"loads": "id,node\nÑ,n1\n".encode() + "É,n1".encode("cp1252")}, "line 3 is not"),
    "not text": ({"loads": b"\x89PNG\0\0\0\0"}, "loads.csv", "not a text file"),
    "workbook as CSV": ({"loads": b"PK\x03\x04"}, "loads.csv", "Save it as .xlsx"),
    "two open points": (TIE | plus("devices", "N1,T,n2,switch,1", "N2,T,S,switch,1"), "which of N1, N2"),
    "unknown setting": ({"toml": "momentary_mins = 3"}, "case.toml", "Did you mean 'momentary_min'"),
    "bad setting": ({"toml": 'wait_for_transfer = "all"'}, "wait_for_transfer = 'all'", "zone, section"),
    "bad TOML": ({"toml": "ecost_load = peak"}, "case.toml", "line 1"),
    "later format": ({"toml": "format = 2"}, "format = '2'", "Upgrade"),
    "unknown sector": (
        with_column("loads", "sector", "home", "hom") | {"damage": DAMAGE + "home,1,1"},
        "(B), sector = 'hom'",
    ),
    "falling damage": ({"damage": DAMAGE + "home,1,5\nhome,4,2"}, "damage.csv, row 3", "falls"),
    "repeated duration": ({"damage": DAMAGE + "home,1,5\nhome,1,6"}, "damage.csv, row 3", "twice"),
    "unknown target": ({"options": OPTIONS + "o,reduce,M9,repair_h,1,1"}, "options.csv, row 2 (o), target = 'M9'"),
    "unknown field": ({"options": OPTIONS + "o,reduce,M1,repair,1,1"}, "field = 'repair'", "mean 'repair_h'"),
    "no amount": ({"options": OPTIONS + "o,reduce,M1,repair_h,,1"}, "(o), amount", "blank"),
    "negative cost": ({"options": OPTIONS + "o,reduce,M1,repair_h,1,-1"}, "cost = '-1'"),
}

WARNINGS = {
    "no repair time": (plus("branches", "M3,n2,n3,1,"), "row 4 (M3)", "repaired in no time"),
    "no rate": (plus("branches", "M3,n2,n3,,1"), "row 4 (M3)", "no failure rate"),
    "no length": (with_column("branches", "failure_rate_per_km", "0.1", "0.1"), "no length", "2 rows: M1, M2"),
    "no switching time": (plus("devices", "F,M2,n2,fuse,"), "row 4 (F)", "no time"),
    "slow remote": (with_column("devices", "remote_h", "", "2"), "(SW), remote_h = '2'", "quickest crew"),
    "chance on a switch": (with_column("devices", "success_prob", "", "0.9"), "(SW)", "no effect"),
    "tie without a device": (TIE, "(T)", "no device"),
    "no customers": ({"loads": "id,node,avg_kw\nA,n1,5"}, "no customers"),
    "no failures": ({"branches": "id,from,to\nM1,S,n1\nM2,n1,n2"}, "no branch ever fails"),
    "misspelt column": (with_column("branches", "locte_h", "1", "1"), "locte_h", "Did you mean 'locate_h'"),
    "misspelt in Spanish": (with_column("loads", "clientess", "1", "1"), "Did you mean 'clientes'"),
    "no unit": (with_column("branches", "Length", "1", "1"), "Length", "Did you mean 'length_"),
    "a plural is no unit": (with_column("branches", "transfers", "1", "1"), "transfers", "not used"),
    "own name wins": (with_column("loads", "clientes", "1", "1"), "clientes", "another is 'customers'"),
    "code page": ({"loads": "id,node\nPeña,n1".encode("cp1252")}, "code page 1252", "line 2 has 'Peña'"),
    "data above the header": ({"loads": "C,n2,1,1\n" + SOUND["loads"]}, "header is row 2", "not read: 1"),
    "two decimal marks": (plus("loads", 'C,n2,1,"1,5"', "D,n2,1,2.5"), "(C), avg_kw = '1,5'", "decimal points too"),
    "misspelt table": ({"device": SOUND["devices"], "devices": None}, "device.csv", "Did you mean 'devices'"),
    "two demands": (with_column("loads", "monthly_kwh", "72000", "1"), "(B)", "disagrees"),
    "long row": (plus("loads", "C,n2,1,234,"), "loads.csv", "more cells than the header: 4"),
    "short row": (plus("loads", "C,n2,5"), "loads.csv, row 4 (C)", "fewer cells"),
    "short row beside a quoted comma": (plus("loads", '"C,1",n2,5'), "row 4 (C,1)", "fewer cells"),
    "no peak": ({"toml": 'ecost_load = "peak"'}, "no peak"),
    "no sector": ({"damage": DAMAGE + "home,1,1"}, "no sector"),
}

PENDING = [(schema.name, column) for schema in SCHEMAS.values() for column in schema.columns if column.pending]


def says(problems, severity, words):
    return any(p.severity == severity and all(word in str(p) for word in words) for p in problems)


def test_the_sound_case_has_no_problem(tmp_path):
    assert fw.check(write_case(tmp_path)) == ()


@pytest.mark.parametrize("mistake", ERRORS)
def test_error(tmp_path, mistake):
    changes, *words = ERRORS[mistake]
    with pytest.raises(fw.InputError) as refused:
        fw.evaluate(fw.load(write_case(tmp_path, **changes)))
    assert says(refused.value.problems, "error", words), refused.value
    assert refused.value.problems == tuple(p for p in fw.check(tmp_path) if "--mesh" not in p.remedy)


def test_a_loop_passes_the_check_for_a_mesh(tmp_path):
    command = ["check", str(write_case(tmp_path, **plus("branches", "M3,n2,n1,1,1")))]
    assert [CliRunner().invoke(app, command + flags).exit_code for flags in ([], ["--mesh"])] == [2, 0]


@pytest.mark.parametrize("doubt", WARNINGS)
def test_warning_goes_with_a_finite_result(tmp_path, doubt):
    changes, *words = WARNINGS[doubt]
    result = fw.evaluate(fw.load(write_case(tmp_path, **changes)))
    assert says(result.warnings, "warning", words), result.warnings
    assert all(map(math.isfinite, vars(result.system).values()))
    assert not any(frame.isna().any().any() for frame in (result.feeders, result.sections, result.loads))


def test_all_problems_come_in_one_pass(tmp_path):
    changes = (
        plus("branches", "M3,n2,S,-1,1", "X,p,q,1,1", "M1,n2,n4,1,1")
        | plus("loads", "C,q,1,1", "D,nowhere,1,inf")
        | with_column("devices", "success_prob", "1.5", "")
    )
    problems = fw.check(write_case(tmp_path, **changes))
    for word in ("negative", "loop", "repeats", "feeds this load", "nowhere", "finite", "above 1"):
        assert says(problems, "error", [word]), word


@pytest.mark.parametrize(("name", "column"), PENDING, ids=[f"{name}.{column.name}" for name, column in PENDING])
def test_an_effect_that_is_not_modelled_is_refused(name, column):
    def case_with(cell):
        if name in SOUND:
            return small_case(**with_column(name, column.name, *[cell] * SOUND[name].count("\n")))
        row = {c.name: "n1" if c.name == "node" else "1" for c in SCHEMAS[name].columns if c.required}
        row |= {"id": "n1"} if "id" in row else {}
        row |= {"members": "M1;M2"} if "members" in row else {}
        row[column.name] = cell
        return small_case(**{name: ",".join(row) + "\n" + ",".join(row.values())})

    value = {"flag": "true", "number": "0.5"}.get(column.kind) or min(set(column.choices or ["x"]) - {column.default})
    with pytest.raises(fw.InputError, match=f"{column.name} = .* does not model {column.pending}"):
        fw.evaluate(case_with(value))
    for neutral in () if column.required else {"", str(column.default).replace("inf", "").replace("nan", "")}:
        assert fw.evaluate(case_with(neutral)).system == fw.evaluate(small_case()).system


def test_rows_count_as_in_a_spreadsheet_and_values_keep_their_unit(tmp_path):
    changes = plus("loads", "", ",,,", "C,n2,-1,1") | with_column("branches", "locate_min", "", "-90")
    found = [(p.file, p.row, p.column, p.value) for p in fw.check(write_case(tmp_path, **changes))]
    assert found == [("branches.csv", 3, "locate_min", "-90"), ("loads.csv", 6, "customers", "-1")]


def test_a_mistake_repeated_down_a_table_is_counted(tmp_path):
    problems = fw.check(write_case(tmp_path, **plus("loads", *(f"C{i},n2,-1,1" for i in range(130)))))
    assert len(problems) == 101
    assert "30 more rows" in str(problems[-1])


def test_outages_too_long_for_the_method_are_warned_of():
    result = fw.evaluate(small_case(**plus("branches", "M3,n2,n3,10,240")))
    assert says(result.warnings, "warning", ["tenth of the year", "M3"])


def test_check_says_what_plan_would():
    case = small_case(options=OPTIONS + "o,reduce,M1,failure_rate,20,1")
    assert says(fw.check(case), "warning", ["amount = '20'", "less than this"])


def test_an_error_survives_pickling():
    with pytest.raises(fw.InputError) as refused:
        fw.load("rbts-bus")
    assert "Did you mean 'rbts-bus2'" in str(pickle.loads(pickle.dumps(refused.value)))


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(st.data())
def test_mangled_tables_give_a_result_or_problems(tmp_path_factory, data):
    tables = SOUND | TIE | {"options": OPTIONS + "o,reduce,M1,repair_h,1,1", "damage": DAMAGE + "home,1,1"}
    for _ in range(data.draw(st.integers(1, 3))):
        name = data.draw(st.sampled_from(sorted(tables)))
        start = data.draw(st.integers(0, len(tables[name])))
        patch = data.draw(
            st.sampled_from(["", ",", "\n", '"', "-", " ", "n1", "S", "M2", "e9", "\r", "'=", "é", "true"])
        )
        tables[name] = (
            tables[name][:start] + patch + tables[name][start + data.draw(st.sampled_from([0, 1, 2, 9, 99])) :]
        )
    folder = write_case(tmp_path_factory.mktemp("mangled"), **tables)
    if not says(fw.check(folder), "error", []):
        assert math.isfinite(fw.evaluate(fw.load(folder)).system.saidi)
