"""A Brazilian utility's filing."""

import numpy as np
import pytest

import feederwise as fw
from drawing import said, write_rows
from feeder.importers.bdgd import filing
from feeder.importers.formats import import_files
from feeder.maps.geometry import to_wkb
from helpers import SHARED, needs_shared, table

TYPES = table(
    "id,failure_rate,failure_rate_per_km,repair_h,switching_h\n"
    "line,,0.1,4,\ncable,,0.05,10,\ntransformer,0.01,,20,\nbreaker,,,,1\nswitch,,,,1\nfuse,,,,1"
)

# NORTE: its breaker, 2 km, a switch and 1 km. SUL: no filed breaker, and 1 km of cable. A tie is filed under SUL.
# Each layer numbers its rows from 1.
TEXT = {
    "CTMT": "COD_ID,NOME,SUB,PAC_INI\nF1,NORTE,SE1,a\nF2,SUL,SE2,e",
    "SSDMT": """COD_ID,CTMT,PAC_1,PAC_2,COMP,TIP_INST
        1,F1,b,a,2000,RD_AER_URB
        2,F1,c,d,1000,RD_AER_RUR
        3,F2,e,f,1000,RD_SUBT_URB""",
    "UNSEMT": "COD_ID,CTMT,PAC_1,PAC_2,TIP_UNID,P_N_OPE\n1,F1,bus,a,29,F\n2,F1,b,c,19,F\n3,F2,f,d,19,A\n4,F1,d,z,19,A",
    "UNTRMT": "COD_ID,CTMT,PAC_1,PAC_2\n1,F1,d,0\n2,F2,f,0",
    "UCBT_tab": "CTMT,UNI_TR_MT,SIT_ATIV,ENE,FIC,DIC\n"
    "F1,1,AT,730,0.5,1\nF1,1,AT,1460,0,0\nF1,1,DS,9,9,9\nF2,2,AT,730,0.25,0.5",
    "UCMT_tab": "CTMT,PAC,SIT_ATIV,ENE,FIC,DIC\nF1,b,AT,7300,0.25,0.25",
}
EAST = dict(zip("abcdfe", (0, 2, 2, 3, 3, 4), strict=True))


def write_filing(path, **changes):
    for name, text in (TEXT | changes).items():
        if text is None:
            continue
        rows = table(text.replace("        ", ""))
        for field in {"ENE", "FIC", "DIC"} & set(rows):  # the same in every month
            cells = rows.pop(field).astype(float)
            rows = rows.assign(**{f"{field}_{month:02}": cells for month in range(1, 13)})
        if name == "SSDMT":  # drawn eastwards, whichever node comes first
            ends = np.sort([rows[end].map(EAST) for end in ("PAC_1", "PAC_2")], axis=0).T
            shapes = [to_wkb([np.array([(-50 + x / 100, -28.0) for x in pair])]) for pair in ends]
            write_rows(path, name, rows, np.array(shapes, dtype=object), "LineString", 4674)
        elif name == "UNSEMT":
            shapes = [to_wkb([np.array([(-50 + EAST.get(node, 3) / 100, -28.0)])]) for node in rows["PAC_2"]]
            write_rows(path, name, rows, np.array(shapes, dtype=object), "Point", 4674)
        else:
            write_rows(path, name, rows)
    return path


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return write_filing(tmp_path_factory.mktemp("bdgd") / "small.gdb")


NORTE = {"1": 0.2 * 1 + 0.1 * 4 + 0.01 * 20, "MV b": 0.2 * 4 + 0.1 * 1}


def test_a_whole_filing(small, monkeypatch):
    monkeypatch.setattr(filing, "_BATCH", 2)
    case = import_files([small], types=TYPES).case
    result = fw.evaluate(case)
    assert result.loads["outage_h"].to_dict() == pytest.approx(NORTE | {"2": 0.05 * 10 + 0.01 * 20})
    assert result.feeders["customers"].to_dict() == {"NORTE": 3, "SUL": 1}
    assert result.loads["avg_kw"].to_dict() == pytest.approx({"1": 3, "2": 1, "MV b": 10})
    assert case.observed.to_numpy().tolist() == [["NORTE", 3, 5], ["SUL", 3, 6]]
    assert case.nodes.set_index("id").loc[list(EAST), "x"].tolist() == pytest.approx(
        [-50 + x / 100 for x in EAST.values()]
    )


@pytest.mark.parametrize("choice", [{"feeders": "norte"}, {"feeders": ["F1"]}, {"substations": ["SE1"]}])
def test_a_chosen_feeder_keeps_its_tie_to_the_others(small, choice):
    result = fw.import_bdgd(small, types=TYPES, **choice)
    assert fw.evaluate(result.case).loads["outage_h"].to_dict() == pytest.approx(NORTE)
    assert result.summary["ties"] == 1 and "not chosen: SUL" in said(result)


def test_feeders_that_start_at_one_busbar_stay_apart(tmp_path):
    changes = {"CTMT": TEXT["CTMT"].replace("SE2,e", "SE1,a"), "SSDMT": TEXT["SSDMT"].replace("F2,e", "F2,a")}
    case = fw.import_bdgd(write_filing(tmp_path / "bus.gdb", **changes), types=TYPES).case
    assert fw.evaluate(case).feeders["saifi"].to_dict() == pytest.approx({"NORTE": 0.3 + 0.02 / 3, "SUL": 0.06})


def test_gaps_in_a_filing_are_accounted_for(tmp_path):
    changes = {"UCBT_tab": TEXT["UCBT_tab"] + "\nF2,77,AT,0,0,0", "SSDMT": TEXT["SSDMT"].replace("2000", "0")}
    result = fw.import_bdgd(write_filing(tmp_path / "lost.gdb", **changes))
    assert result.summary["length_km"] == pytest.approx(2 + 0.02 * 98.362, rel=1e-5)  # km in a degree, at 28°
    assert result.account.at["Loads that no source feeds", "customers"] == -1


@pytest.mark.parametrize(
    ("changes", "choice", "words"),
    [
        ({"UCBT_tab": None}, None, "lacks the layer UCBT_TAB"),
        ({"UNSEMT": TEXT["UNSEMT"].replace("P_N_OPE", "STATE")}, None, "lacks P_N_OPE, so this version"),
        ({"SSDMT": TEXT["SSDMT"].replace("2000", "long")}, None, "row 1, COMP = 'long': this is not a number"),
        ({}, "NORT", "Did you mean 'NORTE'"),
    ],
)
def test_refusals(tmp_path, changes, choice, words):
    with pytest.raises(fw.InputError, match=words):
        fw.import_bdgd(write_filing(tmp_path / "bad.gdb", **changes), feeders=choice)


@needs_shared
def test_mux_gives_its_counts_and_is_calibrated_to_its_year():
    result = import_files([SHARED / "bdgd" / "mux-2024.gdb.zip"])
    assert "2 feeders, 2,173 sections of 87.398 km, 211 switches (92 fuses; 32 open) and 273 transformers" in said(
        result
    )
    assert (result.summary["customers"], round(result.summary["length_km"], 3)) == (12_977, 87.398)
    tuned = fw.evaluate(fw.calibrate(result.case).case)
    assert (round(tuned.system.saifi, 3), round(tuned.system.saidi, 3)) == (2.516, 1.551)
    by_feeder = tuned.feeders[["saifi", "saidi"]].round(3).T.to_dict("list")
    assert by_feeder == {"TJB15": [3.297, 1.505], "TJB16": [1.390, 1.616]}
