"""Arriagada's headings as people save them, customers on the sections' rows, and his convention."""

import pandas as pd
import pytest

import feederwise as fw
from helpers import SOUND, small_case, table, write_case

HIS = {"convention": "arriagada"}
TIMES = "T.C.;T.P.;T.L.;T.T.;T.R.;T.V."
# The second section is written against the flow. λ = 0.2 and 0.3, ρ = 0.5 h, and the repairs take 2 h and 1.5 h.
ROWS = "\nM1;S;n1;0,1;2;5;10;15;20;120;25;30\nM2;n2;n1;0,1;3;5;10;15;20;90;25;10"
DEVICES = "id,branch,at,kind,switching_h\nCB,M1,S,breaker,0\nSW,M2,n1,switch,0"


def sections(rate="T.Falla 1/año", length="Long. km", times=TIMES, customers="Número Clientes"):
    return f"Tramo;Desde;Hasta;{rate};{length};{times};{customers}{ROWS}"


def opened(tmp_path, text, toml='convention = "arriagada"', **more):
    return fw.load(write_case(tmp_path, toml, **{"branches": text, "loads": None, "devices": DEVICES} | more))


def said(case):
    return " ".join(map(str, case.warnings))


def check(case):
    loads = fw.evaluate(case).loads
    assert loads["outage_h"].to_dict() == pytest.approx({"M1": 0.2 * 2.5 + 0.3 * 0.5, "M2": 0.2 * 2.5 + 0.3 * 2})
    assert case.loads.to_numpy().tolist() == [["M1", "n1", 30], ["M2", "n2", 10]]
    times = case.branches.loc[0, ["detect_h", "prepare_h", "locate_h", "transfer_h", "repair_h", "return_h"]]
    assert (60 * times).tolist() == pytest.approx([5, 10, 15, 20, 120, 25])


@pytest.mark.parametrize(
    "text",
    [
        sections(),
        sections().encode("cp1252"),
        sections().encode("utf-16"),
        sections().upper().replace(";N1", ";n1").replace(";N2", ";n2"),
        "Tabla 6.1: datos del alimentador\n\n" + sections(),
        sections("T. Falla (1/año)", "Long. (km)", TIMES.replace(".;", ". (min);") + " [min]", "N° Clientes"),
        sections("T.Falla", "Longitud km", "TC;TP;TL;TT;TR;TV", "Numero de clientes"),
        sections('"T.Falla\n1/año"', '"Long.\nkm"', customers='"Número\nClientes"'),
        f"Tramo;Desde;Hasta;T.Falla;Long.;{TIMES};Número\n;;;1/año;km;min;min;min;min;min;min;Clientes{ROWS}",
        sections().replace("Clientes", "Clientes\n;;;(1/año);(km);(min);(min);(min);(min);(min);(min);"),
        sections(times=TIMES.replace("T.R.", "T.R. (h)")).replace(";120;", ";2;").replace(";90;", ";1,5;"),
        sections().replace(",", ".").replace(";", ","),
    ],
)
def test_his_table_in_the_forms_that_it_is_saved_in(text, tmp_path):
    case = opened(tmp_path, text)
    check(case)
    assert "read as a rate for each km" in said(case)


def test_a_workbook_and_what_is_saved_from_it(tmp_path):
    sheets = {"Tramos": table(sections().replace(",", ".").replace(";", ",")), "Dispositivos": table(DEVICES)}
    sheets["Tramos"].iloc[:, 3:] = sheets["Tramos"].iloc[:, 3:].astype(float)
    sheets |= {"Fuentes": table(SOUND["sources"]), "Cargas": table("id,node,customers")}
    sheets["Ajustes"] = pd.DataFrame({"Ajuste": ["convention"], "Valor": ["Arriagada"]})
    with pd.ExcelWriter(tmp_path / "typed.xlsx", engine="xlsxwriter") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    check(case := fw.load(tmp_path / "typed.xlsx"))
    case.save(tmp_path / "saved")
    check(saved := fw.load(tmp_path / "saved"))
    assert (saved.settings["convention"], saved.warnings) == ("arriagada", ())


def test_a_rate_beside_a_length_is_asked_about_and_each_remedy_works(tmp_path):
    with pytest.raises(fw.InputError, match=r"each km, call it 'T.Falla 1/km año'.*convention.*'T.Falla total'"):
        opened(tmp_path, sections(), toml=None)
    per_km = opened(tmp_path, sections("T.Falla 1/km año"), toml=None)
    check(per_km)
    assert "read as minutes" in said(per_km)
    for toml in (None, 'convention = "arriagada"'):
        whole = opened(tmp_path, sections("T.Falla total"), toml)
        assert fw.evaluate(whole).sections["fault_rate"].tolist() == [0.1, 0.1]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (sections("Tasa de falla (1/año)"), "for each km or for the whole section"),
        (sections("λ"), "for each km or for the whole section"),
        (sections(length="Long."), "not known as a length with its unit"),
        (sections(length="Distancia km"), "not known as a length with its unit"),
        (sections().replace(";90;", ";-90;"), r"row 3 \(M2\), T.R. \(min\) = '-90'"),
        (sections().replace(";25;10", ";25;diez"), r"row 3 \(M2\), Número Clientes = 'diez'"),
        (sections() + "\nTotal;;;;5;;;;;;;40", "total of other rows"),
        (sections().replace(";25;10", ";25;0").replace(";25;30", ";25;"), "no section has a load"),
        (sections().replace("n2;n1", "n2;n9"), "M2"),
    ],
)
def test_what_the_convention_does_not_settle_is_refused(text, error, tmp_path):
    with pytest.raises(fw.InputError, match=error):
        fw.evaluate(opened(tmp_path, text))


def test_cases_that_opened_before_mean_what_they_did():
    branches = "id,from,to,tasa_falla,longitud_km,repair_h,clientes,TC\nM1,S,n1,0.2,9,4,7,a\nM2,n1,n2,0.1,9,5,7,b"
    case = small_case(branches=branches)
    assert fw.evaluate(case).system == fw.evaluate(small_case()).system
    assert "not multiplied by the length" in said(case)
    assert "the loads are those of the table `loads`" in said(case)


def test_a_tie_can_have_no_customers():
    branches = (
        "id,from,to,failure_rate,repair_h,customers,normally_open\nM1,S,n1,1,4,5,\nM2,n1,n2,1,4,,\nT,n2,S,0,0,3,1"
    )
    with pytest.raises(fw.InputError, match=r"\(T\): a tie has no downstream end"):
        small_case(branches=branches, loads=None)


@pytest.mark.parametrize("name", ["radial", "with-tie", "cgei", "resources"])
def test_the_convention_alone_gives_his_figures(name):
    published = fw.load(f"arriagada1994/{name}")
    case = published.replace(settings=HIS, devices=published.devices.drop(columns="switching_h"))
    pd.testing.assert_frame_equal(fw.evaluate(case).sections, fw.evaluate(published).sections)
    assert (case.warnings, fw.mesh(case).system.saidi) == ((), pytest.approx(fw.mesh(published).system.saidi))


def test_under_the_convention_five_minutes_count_unless_the_case_says_otherwise():
    devices = SOUND["devices"].replace(",1", ",0.05")
    assert fw.evaluate(small_case(HIS, devices=devices)).loads.at["A", "failure_rate"] == pytest.approx(0.3)
    own = small_case(HIS | {"momentary_min": 5}, devices=devices)
    assert fw.evaluate(own).loads.at["A", "failure_rate"] == pytest.approx(0.2)
    assert "although the convention has 0" in said(own)
