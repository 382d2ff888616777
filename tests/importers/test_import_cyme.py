"""CYME's text export: a small one worked by hand, what can go wrong with it, and the public samples."""

import json
import math
import random
import zipfile

import pandas as pd
import pytest

import feederwise as fw
from feeder.importers.formats import import_files
from tests.support.helpers import SHARED, needs_shared

HEAD = "[GENERAL]\nDATE=May 04, 2018 at 14:31:03\nCYME_VERSION=8.00\n\n[SI]\n\n"
FAILURES = "FailRate,TmpFailRate,MajorRepairTime,MinorRepairTime,MajorFailureProportion"
SETTING = "SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus,RC"
# S ─CB─ main (2 km) ─ a ─SW─ far (1 km) ─ b ─ open TIE ─ T, and a ─F─ tap (0.5 km, phase A) ─ transformer ─ c
FILES = {
    "network": """[NODE]
FORMAT_NODE=NodeID,CoordX,CoordY
a,10,20
FORMAT_NODE=NodeID,CoordX1,CoordY1,CoordX2,CoordY2
S,0,0,0,4

[INTERMEDIATE NODES]
FORMAT_INTERMEDIATENODE=SectionID,SeqNumber,CoordX,CoordY
main,1,9,9
main,0,5,2

[HEADNODES]
FORMAT_HEADNODES=NodeID,NetworkID
S,F1
T,F2

[SOURCE EQUIVALENT]
FORMAT_SOURCEEQUIVALENT=NodeID,Voltage,OperatingVoltage1
S,12.47,7.2
T,12.47,12.47

[OVERHEADLINE SETTING]
FORMAT_OVERHEADLINESETTING=SectionID,LineCableID,Length,ConnectionStatus
main,OH,2000,0
tap,OH,500,0

[UNDERGROUNDLINE SETTING]
FORMAT_UNDERGROUNDLINESETTING=SectionID,LineCableID,Length
far,UG,1000

[SECTION]
FORMAT_SECTION=SectionID,FromNodeID,ToNodeID,Phase
FORMAT_FEEDER=NetworkID,HeadNodeID
FEEDER=F1,S
main,S,a,ABC
far,a,b,ABC
tap,a,c,A
FEEDER=F2,T
tie,T,b,ABC

[TRANSFORMER SETTING]
FORMAT_TRANSFORMERSETTING=SectionID,Location,EqID,FromNodeID
tap,L,X,a

"""
    + f"[BREAKER SETTING]\nFORMAT_BREAKERSETTING={SETTING}\nmain,S,B,CB,ABC,0,0\n\n"
    + f"[FUSE SETTING]\nFORMAT_FUSESETTING={SETTING}\ntap,S,K,F,A,0,0\n\n"
    + f"[SWITCH SETTING]\nFORMAT_SWITCHSETTING={SETTING}\nfar,S,D,SW,ABC,0,0\ntie,M,D,TIE,NONE,0,0\n\n",
    "equipment": f"""[CONDUCTOR]
FORMAT_CONDUCTOR=ID,{FAILURES}
W,0.1,0,8,3,20

[LINE]
FORMAT_LINE=ID,PhaseCondID,R1,X1,B1,Amps
OH,W,0.3,0.4,0,200

[CABLE]
FORMAT_CABLE=ID,R1,X1,B1,Amps,{FAILURES}
UG,0.2,0.1,100,300,0.05,0,20,0,100

[TRANSFORMER]
FORMAT_TRANSFORMER=ID,Type,KVA,KVLLprim,KVLLsec,Z1,XR,{FAILURES}
X,1,100,7.2,0.24,5,0.75,0.02,0,10,0,100

"""
    + "".join(
        f"[{kind}]\nFORMAT_{kind}=ID,StuckProbability,SwitchTime\n{name},0,0.5\n\n"
        for kind, name in (("BREAKER", "B"), ("FUSE", "K"), ("SWITCH", "D"))
    ),
    "load": """[LOADS]
FORMAT_LOADS=SectionID,DeviceNumber,LoadType,Location
far,B,DISTRIBUTED,0
tap,C,SPOT,2

[CUSTOMER LOADS]
FORMAT_CUSTOMERLOADS=SectionID,DeviceNumber,LoadType,ConnectionStatus,LoadModelID,ValueType,LoadPhase,Value1,Value2,NumberOfCustomer
far,B,DISTRIBUTED,0,1,0,A,100,30,10
far,B,DISTRIBUTED,0,1,1,B,250,80,20
far,B,DISTRIBUTED,0,2,0,A,999,0,99
tap,C,SPOT,0,1,2,A,40,80,10

""",
}


def export(folder, *changes, without=None):
    texts = {name: HEAD + text for name, text in FILES.items() if name != without}
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert any(old in text for text in texts.values())
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    for name, text in texts.items():
        (folder / f"{name}.txt").write_text(text, newline="\r\n")
    return folder


def said(result):
    return "\n".join(map(str, (*result.assumptions, *result.merged, *result.left_out, *result.warnings)))


def test_the_indices_are_those_worked_by_hand(tmp_path):
    imported = import_files([export(tmp_path)])
    result = fw.evaluate(imported.case)
    # A line is repaired in 0.2 × 8 + 0.8 × 3 = 4 h. B is transferred from a fault on `main`, and C waits for it.
    rate_b, hours_b = 0.2 + 0.05, 0.2 * 0.5 + 0.05 * 20
    rate_c, hours_c = 0.2 + 0.05 + 0.05 + 0.02, 0.2 * 4 + 0.05 * 0.5 + 0.05 * 4 + 0.02 * 10
    assert result.system.saifi == pytest.approx((30 * rate_b + 10 * rate_c) / 40)
    assert result.system.saidi == pytest.approx((30 * hours_b + 10 * hours_c) / 40)
    assert any("units that are unverified" in str(warning) for warning in result.warnings)
    assert "the demand is that of the load model 1, and these are not read: 2" in said(imported)


def test_ratings_impedances_voltages_and_places(tmp_path):
    case = fw.import_cyme(export(tmp_path)).case
    branches, nodes, loads = (table.set_index("id") for table in (case.branches, case.nodes, case.loads))
    columns = ["r_ohm", "x_ohm", "capacity_kw"]
    assert list(branches.loc["main", columns]) == pytest.approx([0.6, 0.8, math.sqrt(3) * 12.47 * 200])
    assert list(branches.loc["tap", columns]) == pytest.approx([0.45, 0.6, 12.47 / math.sqrt(3) * 200])
    base_ohm = 3 * 0.24**2 / 0.1
    assert list(branches.loc["tap_transformer", columns]) == pytest.approx([0.04 * base_ohm, 0.03 * base_ohm, 100])
    assert (branches.kind["far"], branches.charging_kvar["far"]) == ("cable", pytest.approx(12.47**2 / 10))
    assert nodes.kv["c"] == pytest.approx(0.24 * math.sqrt(3))
    assert nodes.loc[["S", "a"], ["x", "y"]].to_numpy().tolist() == [[0, 2], [10, 20]]
    assert case.vertices[["x", "y"]].to_numpy().tolist() == [[0, 2], [5, 2], [9, 9], [10, 20]]
    assert loads[["peak_kw", "peak_kvar"]].to_numpy().ravel() == pytest.approx([300, 180, 40, 30])
    assert list(case.sources.voltage_pu) == pytest.approx([1, 1], abs=1e-4)


def test_the_users_types_win_over_the_equipment_file(tmp_path):
    rows = [{"id": kind, "failure_rate_per_km": 1, "repair_h": 2} for kind in ("line", "UG")]
    rows += [{"id": "transformer", "failure_rate": 0, "repair_h": 1}]
    rows += [{"id": kind, "switching_h": 1} for kind in ("switch", "fuse", "breaker")]
    imported = fw.import_cyme(export(tmp_path), types=pd.DataFrame(rows))
    assert fw.evaluate(imported.case).system.saidi == pytest.approx((30 * (2 + 2) + 10 * (4 + 1 + 1)) / 40)
    assert "unverified" not in said(imported)


def test_a_load_lies_within_the_devices_of_its_section(tmp_path):
    """With the open point at the end of the loaded line, the load is still fed along that line."""
    changes = ("far,S,D,SW,ABC", "far,L,D,SW,NONE", "TIE,NONE", "TIE,ABC")
    loads = fw.evaluate(fw.import_cyme(export(tmp_path, *changes)).case).system
    assert loads.saifi == pytest.approx((30 * 0.25 + 10 * 0.32) / 40)


def test_imperial_lengths_and_rates(tmp_path):
    imported = fw.import_cyme(export(tmp_path, "[SI]", "[IMPERIAL]"))
    main = imported.case.branches.set_index("id").loc["main"]
    assert main.length_km == pytest.approx(0.6096)
    assert (main.r_ohm, main.failure_rate_per_km * main.length_km) == pytest.approx((600 / 5280, 200 / 5280))
    assert "taken as feet" in said(imported)
    assert fw.import_cyme(export(tmp_path, "[SI]", ""), units="m").summary["length_km"] == 3.5


def test_a_feeder_in_an_exported_substation_is_fed_from_it(tmp_path):
    substation = "FORMAT_SUBSTATION=NetworkID,HeadNodeID\nSUBSTATION=SUB,H\nbay,H,S,ABC\nFEEDER=F2,T"
    changes = ("FEEDER=F2,T", substation, "main,OH", "bay,OH,100,0\nmain,OH")
    assert set(fw.import_cyme(export(tmp_path, *changes)).case.sources.node) == {"H", "T"}


def test_sections_on_different_phases_are_one_branch(tmp_path):
    changes = ("main,S,a,ABC", "main,S,a,AB\nthird,S,a,C", "main,OH", "third,OH,2000,0\nmain,OH")
    imported = fw.import_cyme(export(tmp_path, *changes))
    assert list(imported.account.length_km) == [5.5, -2, 3.5]
    main = imported.case.branches.set_index("id").loc["main"]
    assert (main.r_ohm, main.failure_rate_per_km) == pytest.approx((0.6, 0.2))


def test_a_zip_and_one_file_of_all_three(tmp_path):
    expected = fw.import_cyme(export(tmp_path)).summary
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("model/ALL.TXT", (HEAD + "".join(FILES.values())).encode("utf-16"))
    assert import_files([tmp_path / "all.zip"]).summary == expected


@pytest.mark.parametrize(
    ("changes", "without", "message"),
    [
        ((), "network", "the network file is missing"),
        ((), "equipment", "the equipment file is missing"),
        ((), "load", "the load file is missing"),
        (("VERSION=8.00", "VERSION=27.0"), None, "'27.0'.*version of CYME is not known"),
        (("[SI]", ""), None, "Give --units m or --units ft"),
        (("OH,2000", "OH,long"), None, "network.txt, row 30, Length = 'long'"),
        (("far,a,b", "other,a,b"), None, "SectionID = 'far': there is no such section"),
        (("A,40,80,10\n\n", "A,4"), None, "load.txt, row 17.*cut off"),
        (("tap,C,SPOT,0,1,2,A,40,80,10\n\n", ""), None, "load.txt.*cut off"),
        (("tie,M,D,TIE,NONE,0,0\n\n", ""), None, "network.txt.*cut off"),
        (("A,40,80", "A,40,180"), None, "not a power factor"),
    ],
)
def test_a_clear_error(tmp_path, changes, without, message):
    with pytest.raises(fw.InputError, match=message):
        fw.import_cyme(export(tmp_path, *changes, without=without))


def test_a_damaged_cell_never_gives_a_traceback(tmp_path):
    draw, refused = random.Random(1), 0
    for _ in range(25):
        file = export(tmp_path) / f"{draw.choice(list(FILES))}.txt"
        cells = file.read_text().split(",")
        cells[draw.randrange(len(cells))] = draw.choice(["", "0", "-1", "nan", "1e999", '"', "a"])
        file.write_text(",".join(cells))
        try:
            json.dumps(fw.import_cyme(tmp_path).summary, allow_nan=False)
        except fw.InputError:
            refused += 1
    assert 0 < refused < 25


@needs_shared
@pytest.mark.parametrize(
    ("sample", "holds", "figures"),
    [
        ("ieee123", "section 215, line 120, transformer 5, switch 12. Open devices: 5", (11.870, 85, 3500)),
        ("ieee4", "section 4, line 2, transformer 1. Open devices: 0", (1.372, 1, 5450)),
        ("switches", "section 2, switch 2. Open devices: 1", (0, 0, 0)),
        ("breakers", "section 2, breaker 2. Open devices: 0", (0, 0, 0)),
        (
            "substation-sb12",
            "section 79, line 16, transformer 3, breaker 31, switch 28, fuse 1. Open devices: 11",
            None,
        ),
    ],
)
def test_the_samples_give_their_counts(sample, holds, figures):
    imported = import_files([SHARED / "cyme" / sample])
    assert holds in imported.assumptions[0]
    model = imported.account.loc["In the model", ["length_km", "loads", "demand_kw"]]
    assert tuple(model) == pytest.approx(figures or (1.625, 0, 0), abs=1e-3)
