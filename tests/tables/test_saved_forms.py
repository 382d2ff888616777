"""Every table reads the same, however a spreadsheet saved it."""

import csv
import io
import re

import pandas as pd
import pytest
import xlsxwriter

import feederwise as fw
from feeder.tables.files.reading import read_case
from feeder.tables.names import key, other_names, spellings, unit_suffix
from feeder.tables.parsing.parse import parse_table
from feeder.tables.schema import SCHEMAS

WORDS = {"true": ("Sí", "YES", "VERDADERO", "1"), "false": ("no", "N", "Falso", "0")}


def sample(schema):
    """A header and four rows, with every column filled, but the last in the last row."""

    def cell(column, row):
        if column.kind == "number":
            usable = [value for value in (1234567.5, 1.125, 1200, 0.75, 0.5, 1) if value <= column.maximum]
            usable = [value for value in usable if (column.name, value) != ("customers", 1.125)]  # that is doubted
            return [value for value in usable * 4 if value >= column.minimum][row]
        if column.kind == "flag":
            return ("true", "false")[row % 2]
        return column.choices[row % len(column.choices)] if column.choices else ("12", "Peña", "007", "a; b, c")[row]

    rows = [[cell(column, row) for column in schema.columns] for row in range(4)]
    rows[-1][-1] = rows[-1][-1] if schema.columns[-1].required else ""
    return [[column.name for column in schema.columns], *rows]


def text(rows, delimiter=",", end="\n", number=str, **more):
    stream = io.StringIO()
    spelt = ([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    csv.writer(stream, delimiter=delimiter, lineterminator=end, **more).writerows(spelt)
    return stream.getvalue()


def with_marks(thousands, decimal):
    return lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): decimal})


def headed(rows, rename):
    return text([[rename(name) for name in rows[0]], *rows[1:]])


def each_cell(rows, change):
    return text([rows[0], *([change(cell, at) for cell in row] for at, row in enumerate(rows[1:]))])


def flags_in_words(rows, schema):
    flags = [column.kind == "flag" for column in schema.columns]
    body = [
        [WORDS[c][at] if is_flag else c for c, is_flag in zip(row, flags, strict=True)]
        for at, row in enumerate(rows[1:])
    ]
    return text([rows[0], *body])


def in_other_units(rows, schema):
    units = [list(column.spellings().items())[-1] for column in schema.columns]
    body = [
        [c if factor == 1 or c == "" else c / factor for c, (_, factor) in zip(row, units, strict=True)]
        for row in rows[1:]
    ]
    return text([[name for name, _ in units], *body])


def by_other_names(rows, schema):
    def other(column):
        names = [name + unit_suffix(column) for name in other_names(schema, column)]
        return [column.name, *(name for name in names if spellings(schema)[key(name)].column is column)][-1]

    return headed(rows, lambda name: other(schema[name]))


TITLES = [["Feeder 7, north; as built"], ["Exported 2024-05-01"], []]
FORMS = {
    "byte-order mark": lambda rows, _: text(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows, _: text(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda rows, _: text(rows).encode("utf-16-be"),
    "code page": lambda rows, _: text(rows, end="\r\n").encode("cp1252"),
    "old Mac line ends": lambda rows, _: text(rows, end="\r"),
    "accents apart": lambda rows, _: text(rows).replace("ñ", "n\u0303"),
    "semicolons": lambda rows, _: text(rows, ";"),
    "decimal commas": lambda rows, _: text(rows, ";", number=with_marks("", ",")),
    "quoted decimal commas": lambda rows, _: text(rows, number=with_marks("", ",")),
    "1,234.5": lambda rows, _: text(rows, number=with_marks(",", ".")),
    "1.234,5": lambda rows, _: text(rows, ";", number=with_marks(".", ",")),
    "1 234,5": lambda rows, _: text(rows, "\t", number=with_marks("\u00a0", ",")),
    "sep line": lambda rows, _: "sep=|\r\n" + text(rows, "|"),
    "all quoted": lambda rows, _: text(rows, quoting=csv.QUOTE_ALL),
    "title rows": lambda rows, _: text(TITLES + rows),
    "all at once": lambda rows, _: ("sep=;\n" + text(TITLES + rows, ";", "\r\n", with_marks(".", ","))).encode(
        "cp1252"
    ),
    "empty rows": lambda rows, _: text([[], *rows[:2], [], [""] * len(rows[0]), *rows[2:], [], [" "]]),
    "empty columns": lambda rows, _: text([["", *row, "", ""] for row in rows]),
    "short rows": lambda rows, _: re.sub(",\n", "\n", text(rows)),
    "row numbers": lambda rows, _: text([[str(at - 1) if at else "", *row] for at, row in enumerate(rows)]),
    "spaces": lambda rows, _: text(rows, "\a").replace("a; b, c", '"a; b, c"').replace("\a", " , "),
    "headers in words": lambda rows, _: headed(rows, lambda name: f" {name.replace('_', ' ').title()} "),
    "units in brackets": lambda rows, _: headed(rows, lambda name: re.sub("_(h|kw|mw)$", r" (\1)", name).upper()),
    "other names": by_other_names,
    "other units": in_other_units,
    "yes and no": flags_in_words,
    "capital choices": lambda rows, schema: each_cell(
        rows, lambda cell, _: cell.upper() if any(cell in column.choices for column in schema.columns) else cell
    ),
    "ids as 12.0": lambda rows, schema: re.sub(
        r"\b12(?=,)", "12" if schema.name in ("transitions", "states") else "12.0", text(rows)
    ),
    "own columns": lambda rows, _: text([[*row, "Dueño" if at == 0 else "x"] for at, row in enumerate(rows)]),
}
REMARKS = {"code page": "1252", "all at once": "1252", "short rows": "fewer cells", "own columns": "not known"}


def parsed(path, schema):
    table, problems = parse_table(schema, read_case(path).tables[schema.name])
    return table.frame(), problems


def saved(folder, name, content):
    folder.mkdir()
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def same(frame, clean):
    pd.testing.assert_frame_equal(frame.drop(columns="Dueño", errors="ignore"), clean, rtol=1e-14, atol=0)


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_form_of_every_table(tmp_path, name):
    schema, rows = SCHEMAS[name], sample(SCHEMAS[name])
    clean, problems = parsed(saved(tmp_path / "clean", f"{name}.csv", text(rows)), schema)
    assert (len(clean), problems) == (4, [])
    file_names = [f"{name}.csv", f" {name.replace('_', ' ').title()} .CSV", f"{name}.txt"]
    for at, (form, save) in enumerate(FORMS.items()):
        frame, problems = parsed(saved(tmp_path / str(at), file_names[at % 3], save(rows, schema)), schema)
        assert all(p.severity == "warning" and REMARKS.get(form, "?") in str(p) for p in problems), (form, problems)
        try:
            same(frame, clean)
        except AssertionError as error:
            raise AssertionError(form) from error


@pytest.mark.parametrize("name", SCHEMAS)
def test_every_table_as_a_sheet_with_a_merged_title(tmp_path, name):
    schema, rows = SCHEMAS[name], sample(SCHEMAS[name])
    with xlsxwriter.Workbook(tmp_path / "case.xlsx") as book:
        sheet = book.add_worksheet(f"{name.upper()} ")
        sheet.merge_range("A1:C1", "Feeder 7")
        typed = {"12": 12, "true": True, "false": "no", 0.75: "0,75"}
        for at, row in enumerate(rows):
            sheet.write_row(2 + at + (at > 2), 1, [typed.get(cell, cell) for cell in row])
    frame, problems = parsed(tmp_path / "case.xlsx", schema)
    assert problems == []
    same(frame, parsed(saved(tmp_path / "clean", f"{name}.csv", text(rows)), schema)[0])


def test_a_case_in_spanish(tmp_path):
    files = {
        "Tramos.csv": "Código;Nombre;Desde;Hasta;Longitud (m);Tasa de falla (/km);Tiempo de reparación (min)\n"
        "M1;Troncal;S;1,0;2.000;0,1;240\nM2;Ramal;1;2;1.000,0;0,1;300",
        "Dispositivos.csv": "id;tramo;nodo;tipo;maniobra_horas;Probabilidad éxito\n"
        "CB;M1;S;Interruptor;1;100 %\nSW;M2;1;seccionador;1;",
        "Cargas.csv": "nombre;barra;N° clientes;Demanda media (MW)\nA;1;30;0,1\nB;2;10;0,05",
        "Fuentes.csv": "id;nodo\nS;S",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    system = fw.evaluate(fw.load(tmp_path)).system
    assert (system.saifi, system.saidi, system.ens_kwh) == pytest.approx((0.3, 1.0, 155))


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        ("1.234 7", ",", 1.234),
        ("1,234 7", ",", "ambiguous"),
        ("1,234 7", ";", "ambiguous"),
        ("1.234 7", ";", "ambiguous"),
        ("1.234 0,5", ",", "ambiguous"),
        ("1,234 0,5 0.5", ";", "ambiguous"),
        ("1,234 0,5", ";", 1.234),
        ("1.234 0.5", ";", 1.234),
        ("0,065 7", ";", 0.065),
        ("1234,567 7", ";", 1234.567),
        ("1,234 1,000,000", ",", 1234),
        ("1,234 0.5", ",", "1234.0 read as a thousands separator"),
        ("1.234 0,5", ";", "1234.0 read as a thousands separator"),
        ("1,2e-3 7", ";", 0.0012),
        ("1'234.5 7", ";", 1234.5),
        ("12,34,5 7", ";", "not a finite number"),
        ("1,23.4 7", ";", "not a finite number"),
    ],
)
def test_what_settles_a_mark(tmp_path, cells, delimiter, expected):
    rows = [["id", "node", "avg_kw"], *([f"L{at}", "n", cell] for at, cell in enumerate(cells.split()))]
    frame, problems = parsed(saved(tmp_path / "case", "loads.csv", text(rows, delimiter)), SCHEMAS["loads"])
    if isinstance(expected, str):
        value, _, words = expected.partition(" ") if expected[0].isdigit() else ("", "", expected)
        assert words in str(problems[0]) and problems[0].severity == ("warning" if value else "error")
        assert not value or frame.at[0, "avg_kw"] == float(value)
    else:
        assert (frame.at[0, "avg_kw"], problems) == (expected, [])


def test_a_state_named_by_digits_keeps_its_name(tmp_path):
    content = "from_state;to_state;mean_h\n1,0;1.0;2,5"
    frame, _ = parsed(saved(tmp_path / "case", "transitions.csv", content), SCHEMAS["transitions"])
    assert frame.iloc[0].tolist() == ["1,0", "1.0", 2.5]


def test_one_column_with_decimal_commas(tmp_path):
    frame, problems = parsed(
        saved(tmp_path / "case", "demand.csv", "Hourly\nload_mw\n10,5\n11,25\n"), SCHEMAS["demand"]
    )
    assert (list(frame["load_mw"]), problems) == ([10.5, 11.25], [])


@pytest.mark.parametrize(
    ("page", "words"),
    [("cp1252", "Ñuñoa Straße São"), ("cp1251", "Подстанция Северная линия"), ("cp1250", "Łódź Wrocław Białystok")],
)
def test_code_pages(tmp_path, page, words):
    content = text([["id", "node"], *([word, "n"] for word in words.split())]).encode(page)
    frame, _ = parsed(saved(tmp_path / "case", "loads.csv", content), SCHEMAS["loads"])
    assert list(frame["id"]) == words.split()


def test_rows_keep_their_numbers_below_a_title(tmp_path):
    content = text([*TITLES, ["id", "node", "Repair (min)"], ["S", "n", "-90"]], ";")
    (problem,) = parsed(saved(tmp_path / "case", "sources.csv", content), SCHEMAS["sources"])[1]
    assert (problem.row, problem.column, problem.value) == (5, "Repair (min)", "-90")


@pytest.mark.parametrize("name", SCHEMAS)
def test_no_other_name_hides_a_column(name):
    for column in SCHEMAS[name].columns:
        for spelling, factor in column.spellings().items():
            assert spellings(SCHEMAS[name])[key(spelling)][:3] == (column, factor, 0)
