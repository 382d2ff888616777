"""A row of totals is refused by name in any table, and a row that only looks like one still counts."""

import numpy as np
import pandas as pd
import pytest

from feeder.history.declarations import EQUIPMENT, LOG, SERVED
from feeder.tables.parsing.parse import parse_table
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import RawTable

TABLES = SCHEMAS | {schema.name: schema for schema in (EQUIPMENT, LOG, SERVED)}
UNITS = "id,capacity_mw,forced_outage_rate|Hydro,500,0.02|Gas,450,0.05|Coal,400,0.08"
HOURS = "|".join(f"{100 + hour}.5" for hour in range(24))


def remarks(name, text):
    """The severity and row of each problem, but for those on a whole column."""
    raw = RawTable.from_rows(name, [line.split(",") for line in text.split("|")])
    return [(problem.severity, problem.row) for problem in parse_table(TABLES[name], raw)[1] if problem.row]


@pytest.mark.parametrize(
    "label",
    ["Total", "TOTAL:", "Grand total", "Total general", "Totaux", "Suma", "Soma", "Summe", "Gesamt", "Итого", "Ogółem",
     "Total installed", "System total", "System", "All units", "Todos", ""],
)  # fmt: skip
def test_labels(label):
    assert remarks("units", f"{UNITS}|{label},1350,0.05")[-1] == ("error", 5)


@pytest.mark.parametrize(
    ("name", "text", "rows"),
    [
        ("customers", "feeder,customers|F1,1000|F2,1000|Total,2000", [4]),
        ("customers", "feeder,customers|Total,2000|F1,1000|F2,1000", [2]),
        ("customers", "feeder,year,customers|A,2023,5|B,2023,6|All,2023,11|A,2024,7|B,2024,8|All,2024,15", [4, 7]),
        ("customers", "feeder,customers|A,5|B,6|Subtotal north,11|C,7|D,8|Subtotal south,15|Total,26", [4, 7, 8]),
        ("units", "id,capacity_mw,count|A,40,2|B,20,3|Total,140,", [4]),
        ("units", f"{UNITS}|Total,1350,|Average,450,0.05", [5, 6]),
        ("demand", f"load_mw|{HOURS}|2688", [26]),
        ("demand", f"load_mw|2688|{HOURS}", [2]),
        ("demand", "period,load_mw|a,5|b,7|Promedio,6", [4]),
        ("demand", "area,load_mw|north,5|north,6|south,1|south,2|Total,6|Total,8", [6, 7]),
        ("daily_load", "date,max_mw,min_mw|1 Jan,5,1|2 Jan,7,2|Total,12,3", [4]),
        ("loads", "id,node,customers|A,a,30|B,b,10|Total,b,40", [4]),
        ("loads", "id,node,customers|A,a,30|B,b,10|Total,,40", [4]),
        ("branches", "id,from,to,length_km|A,s,a,1.5|B,a,b,2|TOTAL,,,3.5", [4]),
        ("worksheet", "component,severity,customers|Line,5,10|Fuse,3,20|Total,8,30", [4]),
        ("equipment", "id,type,length_km|A,line,1|B,line,2|Total,line,3", [4]),
        ("log", "id,start,customers|1,2024-01-01,5|2,2024-01-02,6|Total,,11", [4]),
    ],
)
def test_a_total_gives_one_error(name, text, rows):
    assert remarks(name, text) == [("error", row) for row in rows]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("units", f"{UNITS}|Park,1350,0.05"),
        ("units", f"{UNITS}|Total,9,0.05"),
        ("customers", "feeder,customers|F1,1000|F2,1000|Acme Power,2000"),
        ("demand", "load_mw|5|6|7|18"),
        ("loads", "id,node,customers|A,a,30|B,b,10|Total,b,1"),
        ("worksheet", "component,severity|Line,5|Line,5"),
        ("daily_load", "date,max_mw|1 Jan,5|1 Jan,6"),
        ("units", "id,capacity_mw,plant|A,5,Hydro|B,6,HYDRO"),
    ],
)
def test_a_row_in_doubt_counts_with_a_warning(name, text):
    assert remarks(name, text) == [("warning", text.count("|") + 1)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("units", "id,capacity_mw|G1,25|G2,25|G3,50|G4,100"),
        ("units", "id,capacity_mw|Hydro,25|Gas,25|Coal,50"),
        ("units", "id,capacity_mw|Sumas,25|Summit,30|System B,70"),
        ("customers", "year,customers|2021,10|2022,20|2023,30|2024,60"),
        ("loads", "id,node,customers|A,a,1|B,b,1|Total Energies,b,2"),
        ("loads", "id,node,customers|Total,a,100"),
        ("worksheet", "component,effect,severity|Line,Partial,5|Busbar,Total loss of supply,5"),
    ],
)
def test_other_rows_pass(name, text):
    assert remarks(name, text) == []


def test_a_year_of_hours_with_its_rounded_sum():
    mw = np.random.default_rng(0).uniform(500, 900, 8760)
    raw = RawTable.from_frame("demand", pd.DataFrame({"load_mw": [*mw.round(1), mw.sum().round()]}))
    assert [problem.row for problem in parse_table(SCHEMAS["demand"], raw)[1]] == [8760]
