"""OpenDSS models, against OpenDSS's own RelCalc."""

import random

import pandas as pd
import pytest
from typer.testing import CliRunner

import feederwise as fw
from feeder.importers.opendss import model
from feeder.network.case import contents
from feederwise.cli import app
from helpers import SHARED, needs_shared, table
from written_models import said

dss = pytest.importorskip("opendssdirect")
pytestmark = pytest.mark.usefixtures("opendss_in_this_process")

STUDIES = ["tiny", *(f"ieee{n}_{form}" for n in (13, 123) for form in ("defaults", "protected"))]
STUDIES += ["ieee8500_defaults", "ieee8500_fused"]

# s ─ a ─ b, and a ─ c behind a fuse
FEEDER = """
New Circuit.test basekv=12.47 bus1=s
New Line.l1 bus1=s bus2=a length=2 units=km faultrate=0.1 pctperm=100 repair=4
New Line.l2 bus1=a bus2=b length=3 units=km
~ faultrate=0.2 pctperm=50 repair=2
New Line.l3 bus1=a bus2=c length=1 units=km faultrate=0.2 pctperm=100 repair=1
New Load.b bus1=b kv=12.47 kw=200 numcust=30
New Load.c bus1=c kv=12.47 kw=300 numcust=10
New Relay.head MonitoredObj=Line.l1
New Fuse.f3 Line.l3 1
"""
SAIFI = 0.5 + 0.2 / 4
APART = model._describe_apart


def imported(tmp_path, more="", **options):
    (tmp_path / "master.dss").write_text(FEEDER + more)
    return fw.import_opendss(tmp_path / "master.dss", **options)


def unswitched(result):
    return fw.evaluate(result.case, switching=False)


@needs_shared
@pytest.mark.parametrize("study", STUDIES)
def test_reference_studies(study):
    result = fw.import_opendss(SHARED / "opendss" / "studies" / f"{study}.dss")
    evaluation = unswitched(result)
    expected = pd.read_csv(SHARED / "opendss" / "expected.csv").set_index(["id", "index"])["value"]
    for theirs, ours in {"SAIFI": "saifi", "SAIDI": "saidi", "customers": "customers", "SAIFI_kW": "asifi"}.items():
        assert getattr(evaluation.system, ours) == pytest.approx(expected[study, theirs], rel=1e-8)
    for load, bus in zip(result.case.loads["id"], result.case.loads["node"], strict=True):
        if (f"{study}/{bus}", "interruptions") in expected:
            assert evaluation.loads.at[load, "failure_rate"] == pytest.approx(expected[f"{study}/{bus}"].item())
    assert ("IMPLAUSIBLE" in str(evaluation.warnings)) == (study in ("ieee13_defaults", "ieee8500_defaults"))
    assert result.summary["ties"] == (5 if "8500" in study else 2 if "123" in study else 0)


@pytest.mark.parametrize("seed", range(8))
def test_random_feeders_against_relcalc(tmp_path, seed):
    rng = random.Random(seed)
    lines = ["New Circuit.r basekv=12.47 bus1=grid", "New Line.above bus1=grid bus2=n0", "New Load.out bus1=n0"]
    for node in range(1, 16):
        ends = [f"n{rng.randrange(1, node) if node > 1 else 0}", f"n{node}"][:: rng.choice([1, -1]) if node > 1 else 1]
        data = f"length={rng.uniform(0.1, 3)} units={rng.choice(['km', 'mi', 'none'])} repair={rng.uniform(1, 9)}"
        lines += [f"New Line.l{node} {' '.join(ends)} {data}", f"New Load.c{node} bus1=n{node} numcust={node}"]
        if node == 1 or rng.random() < 0.4:
            lines.append(f"New {rng.choice(['Relay', 'Recloser', 'Fuse'])}.d{node} Line.l{node} {rng.choice([1, 2])}")
    lines += ["New Line.t1 n14 n3", "Open Line.t1 2", "New Line.t2 n15 n2 enabled=no", "New EnergyMeter.m Line.l1 1"]
    (tmp_path / "r.dss").write_text("\n".join(lines))
    engine = dss.NewContext()
    engine.Text.Commands("\n".join([*lines, "Set ControlMode=off", "Solve", "RelCalc"]))
    engine.Meters.First()
    ours = unswitched(fw.import_opendss(tmp_path / "r.dss")).system
    theirs = engine.Meters.SAIFI(), engine.Meters.SAIDI(), engine.Meters.TotalCustomers()
    assert (ours.saifi, ours.saidi, ours.customers) == pytest.approx(theirs, rel=1e-12)


@pytest.mark.parametrize(
    "tie",
    [
        "New Line.t b c switch=yes\nOpen Line.t 2",
        "New Line.t b c\nDisable Line.t",
        "New Line.t b c_OPEN switch=yes faultrate=0",
        "New Line.t b c\nNew SwtControl.s Line.t 1 state=open",
        "New Line.t b c\nNew SwtControl.s Line.t 1 normal=open",
        "New Line.t b c\nNew Recloser.r Line.t 2 state=open",
    ],
)
def test_the_forms_of_tie(tmp_path, tie):
    result = imported(tmp_path, "New SwtControl.k Line.l2 1\n" + tie)
    assert result.summary["ties"] == 1 and unswitched(result).system.saifi == pytest.approx(SAIFI)
    assert fw.evaluate(result.case).loads.at["Load.c", "outage_h"] == pytest.approx(0.2 * 4 + 0.3 * 1 + 0.2 * 1)


def test_a_bank_is_one_branch_and_a_loop_is_named(tmp_path):
    unit = "New Transformer.r{0} phases=1 buses=[b.{0} d.{0}] kvs=[7.2 7.2] faultrate=0.01 pctperm=100 repair={0}\n"
    result = imported(tmp_path, "".join(map(unit.format, "123")))
    bank = result.case.branches.set_index("id").loc["Transformer.r1"]
    assert bank[["failure_rate", "repair_h", "capacity_kw"]].tolist() == pytest.approx([0.03, 2, 3000])
    assert unswitched(result).system.saifi == pytest.approx(SAIFI + 0.03)
    looped = imported(tmp_path, "New Line.twin b c")
    assert "loop" in said(looped) and "Line.twin" in said(looped)
    with pytest.raises(fw.InputError, match="loop"):
        fw.evaluate(looped.case)


def test_zones(tmp_path):
    more = "New Line.x s y\nNew Load.y y\nNew Line.t b y enabled=no\nNew Line.dead b z enabled=no\nNew Load.z bus1=z\n"
    more = more.replace("Load.y y", "Load.y bus1=y") + "New EnergyMeter.m Line.l1\nNew EnergyMeter.in Line.l3"
    result = imported(tmp_path, more)
    assert dict(zip(result.case.sources["id"], result.case.sources["node"], strict=True)) == {
        "EnergyMeter.m": "s",
        "Bus.y": "y",
    }
    assert unswitched(result).system.saifi == pytest.approx(SAIFI)
    for words in ("outside the zones: Load.y", "every index: Load.z", "RelCalc: EnergyMeter.in"):
        assert words in said(result)


def test_types_replace_the_models_rates(tmp_path):
    more = "New LineCode.Big r1=0.1 x1=0.3 units=km normamps=300\nLine.l1.linecode=big\nl3.units=none\n"
    types = table("id,failure_rate_per_km,repair_h\nBIG,0.5,8\nline,1,\ncabel,1,1")
    result = imported(tmp_path, more, types=types, kw_per_customer=10)
    sections = fw.evaluate(result.case).sections
    assert "match nothing in the model: cabel" in said(result) and "no unit of length" in said(result)
    branches = contents(result.case).tables["branches"]
    assert list(branches["failure_rate"] + branches["failure_rate_per_km"] * branches["length_km"]) == [1, 3, 0.2]
    assert (list(branches["repair_h"]), len(sections), result.summary["customers"]) == ([8, 2, 1], 3, 50)


def test_impedances_give_the_engines_voltages(tmp_path):
    """One load behind a line, a transformer with a third winding and a service transformer, so one series circuit."""
    script = """New Circuit.v basekv=33 bus1=s r1=0 x1=1e-6 r0=0 x0=1e-6
    New LineCode.c r1=0.3 x1=0.4 r0=0.9 x0=1.2 c1=0 c0=0 units=mi normamps=200
    New Line.l s a linecode=c length=9000 units=m
    New Transformer.t windings=3 buses=[a b t] kvs=[33 11 6] kvas=[900 900 300] xhl=6 xht=9 xlt=4 %rs=[.5 .6 .7]
    New Transformer.u buses=[b c] kvs=[11 0.4] kvas=[500 500] xhl=4 %loadloss=1.2
    New Load.p bus1=c kv=0.4 kw=300 kvar=100 vminpu=0.5"""
    (tmp_path / "v.dss").write_text(script)
    case = fw.import_opendss(tmp_path / "v.dss").case
    kv = case.nodes.set_index("id")["kv"]
    path = case.branches.query("to != 't'")
    z = sum(complex(b["r_ohm"], b["x_ohm"]) / min(kv[b["from"]], kv[b["to"]]) ** 2 for _, b in path.iterrows())
    voltage = 1
    for _ in range(50):
        voltage = 1 - z * ((0.3 + 0.1j) / voltage).conjugate()
    engine = dss.NewContext()
    engine.Text.Commands(script + "\nSet VoltageBases=[33 11 6 .4]\nCalcV\nSet Tolerance=1e-9\nSolve")
    engine.Circuit.SetActiveBus("c")
    assert abs(voltage) == pytest.approx(engine.Bus.puVmagAngle()[0], abs=1e-6) and abs(voltage) < 0.98
    assert list(path["capacity_kw"]) == pytest.approx([3**0.5 * 33 * 200, 900, 900, 500])


def test_a_model_written_on_windows_only_defines_a_network(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "_describe_apart", APART)
    folder = tmp_path / "My Modèls"
    (folder / "Sub Folder").mkdir(parents=True)
    (folder / "Sub Folder" / "Feeder.DSS").write_text(FEEDER + "BusCoords ..\\XY.csv ! drawn in 2004")
    (folder / "xy.CSV").write_text("a, 5, 7")
    master = f"""! Año 2004
    Clear
    var @where="sub folder"
    Compile (C:\\Users\\someone\\SUB FOLDER\\feeder.dss)
    /* New Line.never a b
    */
    Set DataPath="{folder}" Editor=notepad Recorder=yes DemandInterval=true
    New LoadShape.day npts=2 mult=(file=gone.csv) action=dblsave
    Load.b.daily=day
    New Generator.g bus1=b
    ~ debugtrace=yes UserModel=gone.dll
    New EnergyMeter.m Line.l1
    CalcV
    Edit EnergyMeter.m action=save
    Solve mode=yearly
    DOS echo ran > "{folder / "ran.txt"}"
    Show voltages
    Export voltages "{folder / "out.csv"}"
    Save circuit dir="{folder}"
    Plot circuit
    """
    (folder / "Run.dss").write_bytes(master.replace("\n", "\r\n").encode("cp1252"))
    monkeypatch.chdir(folder)
    before = sorted(tmp_path.rglob("*"))
    result = fw.import_opendss("Run.dss")
    assert sorted(tmp_path.rglob("*")) == before
    assert "not run: doscmd, show, export, save, plot" in said(result)
    assert unswitched(result).system.saifi == pytest.approx(SAIFI)
    assert result.case.nodes.set_index("id").loc["a"].tolist() == [5, 7, 12.47]

    (folder / "Run.dss").write_text("Redirect gone.dss")
    refused = CliRunner().invoke(app, ["import", "Run.dss", "--out", "case"])
    assert refused.exit_code == 2 and "Run.dss, row 1" in refused.output and not (folder / "case").exists()


def test_every_bad_line_is_named(tmp_path):
    with pytest.raises(fw.InputError) as refused:
        imported(tmp_path, "New Line.x a q lenght=3\nNew Lyne.y\nFrobnicate\nRedirect master.dss\nNew EnergyMeter.a/b")
    assert [problem.row for problem in refused.value.problems] == [11, 12, 13, 14, 15]
    assert "lenght" in refused.value.problems[0].message


def test_a_crash_of_the_engine_is_a_refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "_describe_apart", APART)
    with pytest.raises(fw.InputError, match=r"engine stopped|has no source"):
        imported(tmp_path, "New EnergyMeter.m Line.l1\nDisable Line.l1")  # DSS C-API 0.14 crashes on this


def test_a_missing_engine_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(model, "find_spec", lambda name: None)
    with pytest.raises(fw.InputError, match=r"pip install 'feederwise\[opendss\]'"):
        imported(tmp_path)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("Edit Line.l22 faultrate=3\nDisable Load.d", "do not exist, so nothing changes: line.l22, load.d"),
        ("Edit Load.c relweight=10", "RelWeight, which is not read: Load.c"),
        ("New Line.l4 bus1=b bus2=d length=2000", "IMPLAUSIBLE RATE"),
    ],
)
def test_what_the_engine_takes_in_silence_is_said(tmp_path, more, words):
    assert words not in said(imported(tmp_path, "Edit LINE.L2 repair=3\nDisable Fuse.*\nEdit Circuit.test pu=1"))
    assert words in " ".join(map(str, imported(tmp_path, more).warnings))


def test_fixed_and_exporting_loads(tmp_path):
    loads = imported(tmp_path, "Load.c.status=fixed\nSet LoadMult=0.5\nNew Load.d bus1=b kw=-5 numcust=7").case.loads
    assert loads[["avg_kw", "customers"]].to_numpy().tolist() == [[100, 30], [300, 10], [0, 7]]


@pytest.mark.parametrize("control", ["Recloser", "Relay"])
def test_a_normally_open_recloser_is_a_tie(tmp_path, control):
    result = imported(tmp_path, f"New Line.t bus1=b bus2=c\nNew {control}.t MonitoredObj=Line.t Normal=open")
    assert (result.summary["ties"], unswitched(result).system.saifi) == (1, pytest.approx(SAIFI))


def test_a_meter_is_not_named_as_a_path(tmp_path):
    with pytest.raises(fw.InputError, match="this name can't be used"):
        imported(tmp_path, "Set Class=EnergyMeter\nNew a/b element=Line.l1")
