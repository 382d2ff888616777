"""What OpenDSS lets a model say in several ways, and what its engine forgets."""

import numpy as np
import pytest

import feederwise as fw
from feeder.importers.opendss import model
from helpers import SHARED, needs_shared, table
from written_models import said

pytestmark = pytest.mark.usefixtures("opendss_in_this_process")
APART = model._describe_apart

FAULTS = "faultrate=0.1 pctperm=100 repair=4"
FEEDER = f"""new circuit.t basekv=12.47 bus1=s
new linecode.lc nphases=3 r1=0.3 x1=0.4 r0=0.6 x0=1.2 units=km
new line.l1 bus1=s bus2=a linecode=lc length=1 units=km {FAULTS}
new line.l2 bus1=a bus2=b linecode=lc length=2 units=km {FAULTS}
new load.a bus1=a kv=12.47 kw=100 numcust=50
new load.b bus1=b kv=12.47 kw=100 numcust=50
new relay.r monitoredobj=line.l1 monitoredterm=1
new energymeter.m element=line.l1 terminal=1
"""
LOAD_C = "\nnew load.c bus1=c kv=12.47 kw=200 numcust=100\n"
# A fault on a1 is restored in an hour over the tie, unless the voltage at the end of b1 is then too low.
TWO_FEEDERS = """
New LineCode.lc nphases=3 r1=0.4 x1=0.4 r0=1.2 x0=1.2 c1=0 c0=0 units=km normamps=600
New Line.a1 bus1=s1 bus2=a1 linecode=lc length=1 units=km faultrate=1 pctperm=100 repair=8
New Line.a2 bus1=a1 bus2=a2 linecode=lc length=0.1 units=km faultrate=0
New Relay.ra monitoredobj=Line.a1
New SwtControl.sa switchedobj=Line.a2
New Load.la bus1=a2 kv=12.47 kw=2000 pf=0.95 numcust=100 vminpu=0.7
New Line.b1 bus1=s2 bus2=b1 linecode=lc length={km} units=km faultrate=0
New Relay.rb monitoredobj=Line.b1
New Load.lb bus1=b1 kv=12.47 kw=100 pf=0.95 numcust=1 vminpu=0.7
New Line.tie bus1=b1 bus2=a2 switch=yes faultrate=0
Open Line.tie 1
"""
ONE_SOURCE = "New Circuit.c basekv=12.47 bus1=s1\n"
STATION = """New Circuit.c basekv=69 bus1=hv
New Transformer.t1 buses=[hv s1] kvs=[69 12.47] kvas=[20000 20000] xhl=8
New Transformer.t2 buses=[hv s2] kvs=[69 12.47] kvas=[20000 20000] xhl=8 """
METERS = "New EnergyMeter.m1 Line.a1 1\nNew EnergyMeter.m2 Line.b1 1"


@pytest.fixture
def read(tmp_path):
    def imported(script, **options):
        (tmp_path / "master.dss").write_bytes(script if isinstance(script, bytes) else script.encode())
        return fw.import_opendss(tmp_path / "master.dss", **options)

    return imported


def indices(result, switching=False):
    system = fw.evaluate(result.case, switching=switching).system
    return pytest.approx((system.customers, system.saifi, system.saidi))


def branch(result, name, *columns):
    return result.case.branches.set_index("id").loc[name, list(columns)].tolist()


def test_stray_bytes(read):
    script = FEEDER.encode().replace(b"repair=4\n", b"repair=4\0\r\n", 1) + "! Peña\n".encode() + b"! A\xf1o\n\0\0\0"
    assert indices(read(script)) == (100, 0.3, 1.2)
    with pytest.raises(fw.InputError, match="not a text file"):
        read(bytes(range(10)) * 50)


def test_twin_service_drops(read):
    drops = "\n".join(f"new line.drop{n} b c linecode=lc length=0.05 units=km {FAULTS}" for n in (1, 2))
    assert indices(read(FEEDER + drops + LOAD_C)) == (200, 0.31, 1.24)


@pytest.mark.parametrize(
    ("shape", "avg_kw", "peak_kw"),
    [
        ("npts=3 interval=1 mult=(0.4 1 0.7)", 70, 100),
        ("3 1 (0.4 0.5 0.3)", 40, 100),
        ("npts=3 mult=(4 10 7) action=normalize action=dblsave", 70, 100),
        ("npts=3 mult=(1 2 1.5)", 150, 200),
        ("npts=3 mult=(20 60 10) useactual=yes", 30, 60),
        ("npts=3 interval=0 hour=(0 1 4) mult=(0.2 1 1)", 90, 100),
        ("npts=3 mult=(file=Day.csv, col=2, header=yes)", 50, 100),
        ("npts=2 mult=(sngfile=day.sng)", 75, 100),
        ("like=other", 60, 100),
        ("npts=3 csvfile=gone.csv", 100, 100),
    ],
)
def test_shapes_give_the_load_factor_even_before_the_circuit(read, tmp_path, shape, avg_kw, peak_kw):
    (tmp_path / "day.csv").write_text("h,p\n1,0.25\n2,0.25\n3,1\n")
    np.array([0.5, 1], dtype="<f4").tofile(tmp_path / "day.sng")
    shapes = f"new loadshape.other npts=2 mult=(0.2 1)\nnew loadshape.homes {shape}\n"
    result = read(f"{shapes}{FEEDER}edit load.b yearly=homes")
    assert result.case.loads[["avg_kw", "peak_kw"]].to_numpy().tolist() == [
        [100, 100],
        pytest.approx([avg_kw, peak_kw]),
    ]
    assert ("can't be read" in said(result)) == ("gone" in shape) != ("mean of its yearly shape" in said(result))


def test_a_command_that_would_crash_the_engine_is_skipped_and_said(read):
    result = read(f"{FEEDER}new line.l3 b c{LOAD_C}solve\nremove line.l3 keepload=yes")
    assert "were not run: remove" in str(fw.evaluate(result.case).warnings)


def taps(fused, then=""):
    unit = "new line.u{0} phases=1 bus1=b.{0} bus2=d.{0} length=2 units=km " + FAULTS
    unit += "\nnew load.d{0} bus1=d.{0} phases=1 kv=7.2 kw=200 numcust=100\n"
    return FEEDER + "".join(map(unit.format, "123")) + "".join(f"new fuse.f{n} line.u{n}\n" for n in fused) + then


def test_phases_that_are_supplied_apart(read):
    assert indices(read(taps("123"))) == (400, 0.45, 1.8)
    assert indices(read(taps("3"))) == (400, 0.75, 3)
    assert indices(read(taps("123").replace("bus1=b.3", "bus1=a.3"))) == (400, 0.45, 1.8)
    unfused = read(taps(""))
    assert indices(unfused) == (400, 0.9, 3.6) and unfused.account["length_km"].tolist() == [9, -4, 5]
    assert indices(read(taps("123", "new line.on d e faultrate=0"))) == (400, 0.75, 3)


@pytest.mark.parametrize(
    "control",
    [
        "swtcontrol.k line.sw 1 normal=closed state=open",
        "swtcontrol.k line.sw 1 normal=closed action=open",
        "swtcontrol.k line.sw 1 normal=closed\nopen line.sw 1",
        "recloser.k line.sw 1 normal=closed state=open",
        "fuse.k line.sw 1 normal=[closed closed closed] state=[open open open]",
    ],
)
def test_the_normal_state_is_taken(read, control):
    result = read(f"{FEEDER}new line.sw b c switch=yes faultrate=0{LOAD_C}new {control}\nset voltagebases=[0.4 12.47]")
    assert indices(result) == (200, 0.3, 1.2) and set(result.case.nodes["kv"]) == {12.47}


@pytest.mark.parametrize(
    "control", ["fuse.t line.t normal=[open open open]", "swtcontrol.t line.t normal=closed\nopen line.t 2"]
)
def test_more_forms_of_tie(read, control):
    result = read(f"{FEEDER}new line.t b a {FAULTS}\nnew {control}")
    assert result.summary["ties"] == 1 and indices(result) == (100, 0.3, 1.2)


@pytest.mark.parametrize(
    "line",
    [
        "new line.l3 b.1 c.1 phases=1 length=2 units=mi rmatrix=[1.3] xmatrix=[1.3] cmatrix=[0]",
        "new line.l3 b c length=2 unit=mi\nedit line.l3 r1=0.2",
        "new line.l0 b d length=7 units=mi r1=0.2\nnew line.l3 like=l0 bus1=b bus2=c length=2",
    ],
)
def test_a_unit_before_the_impedances(read, line):
    assert branch(read(FEEDER + line), "Line.l3", "length_km") == pytest.approx([2 * 1.609344])


def test_cables_are_told_from_overhead_lines(read):
    script = """New CNData.cn k=13 diastrand=0.064 gmrstrand=0.002 rstrand=2.8 epsr=2.3 inslayer=0.22 diains=1.06
    ~ diacable=1.29 rac=0.076 gmrac=0.2 diam=0.573 runits=kft radunits=in gmrunits=in normamps=260
    New LineGeometry.buried nconds=1 nphases=1 cond=1 cncable=cn x=0 h=-4 units=ft
    New LineSpacing.duct nconds=1 nphases=1 x=[0] h=[-4] units=ft
    New LineCode.typed linetype=ug_cn
    New LineCode.UG_240
    New Line.u1 b.1 u1.1 geometry=buried length=1 units=km
    New Line.u2 b.1 u2.1 phases=1 spacing=duct cncables=[cn] length=1 units=km
    New Line.u3 b u3 linecode=typed length=1 units=km
    New Line.u4 b u4 linecode=ug_240 length=1 units=km"""
    result = read(FEEDER + script, types=table("id,failure_rate_per_km,repair_h\nline,0.08,3\ncable,0.03,10"))
    assert indices(result) == (100, 3 * 0.08 + 4 * 0.03, 3 * 0.24 + 4 * 0.3)
    assert "unless `types` names its code: lc." in said(result) and "by their names: ug_240." in said(result)


@pytest.mark.parametrize(
    ("top", "km", "is_restored"),
    [
        (ONE_SOURCE + "New Vsource.two bus1=s2 basekv=12.47", 10, True),
        (ONE_SOURCE + "New Vsource.two bus1=s2 basekv=12.47 R1=0.5 X1=5 R0=0.5 X0=5", 10, False),
        (ONE_SOURCE + "New Vsource.two bus1=s2 basekv=12.47", 15, False),
        (ONE_SOURCE + "New Vsource.two bus1=s2 basekv=12.47 pu=1.05", 15, True),
        (STATION + "taps=[1 1.05]", 15, True),
        (STATION + "xhl=60", 10, False),
        (STATION + "\nNew Load.other bus1=s2 kv=12.47 kw=18500 pf=1 numcust=0", 1, False),
    ],
)
@pytest.mark.parametrize("meters", ["", METERS])
def test_what_lies_above_a_feeder_limits_its_transfers(read, top, km, is_restored, meters):
    result = read(top + TWO_FEEDERS.format(km=km) + meters + "\nSet voltagebases=[69 12.47]")
    assert indices(result, switching=True) == (101, 100 / 101, (1 if is_restored else 8) * 100 / 101)


@pytest.mark.parametrize(
    ("element", "ohms"),
    [
        ("Reactor.z b c Z1=[0.05,0.5] Z0=[0.2,2]", [0.05, 0.5]),
        ("Reactor.z b c R=0.05 X=0.5", [0.05, 0.5]),
        ("Reactor.z b c rmatrix=[0.05|0 0.05|0 0 0.05] xmatrix=[0.6|0.1 0.6|0.1 0.1 0.6]", [0.05, 0.5]),
        ("Capacitor.z b c kv=10 kvar=50000", [0, -2]),
    ],
)
def test_series_impedances(read, element, ohms):
    found = branch(read(f"{FEEDER}New {element}"), element.split()[0], "r_ohm", "x_ohm")
    assert found == pytest.approx(ohms, abs=1e-5)


def test_a_neutral_is_no_phase(read):
    script = """New WireData.w rac=0.3 runits=km gmrac=0.7 gmrunits=cm diam=1.8 radunits=cm normamps=300
    New LineGeometry.one nconds=2 nphases=1 cond=1 wire=w x=-1 h=10 units=m cond=2 wire=w x=0 h=8 units=m reduce={}
    New Line.e bus1=b.1.0 bus2=e.1.0 geometry=one length=1 units=km"""
    reduced, whole = (branch(read(FEEDER + script.format(r)), "Line.e", "capacity_kw", "r_ohm", "x_ohm") for r in "yn")
    assert whole == pytest.approx(reduced) and whole == pytest.approx([2160, 1.14, 2.02], rel=4e-3)


def test_names_do_not_depend_on_the_locale(read, monkeypatch):
    monkeypatch.setattr(model, "_describe_apart", APART)
    monkeypatch.setenv("LC_ALL", "C")
    result = read(f"{FEEDER}New Line.AÑO b ÑUÑOA normamps=100\nNew Load.Ñ bus1=Ñuñoa", own_names=True)
    assert result.case.nodes.set_index("id").at["ñuñoa", "kv"] == 12.47
    assert branch(result, "AÑO", "capacity_kw") == pytest.approx([3**0.5 * 1247])


def test_a_folder_is_read_from_its_master(tmp_path):
    (tmp_path / "model.dss").write_text(FEEDER)
    (tmp_path / "codes.dss").write_text("! nothing")
    assert fw.import_opendss(tmp_path).summary["customers"] == 100
    (tmp_path / "other.dss").write_text(FEEDER)
    with pytest.raises(fw.InputError, match=r"which script is the model: model\.dss, other\.dss"):
        fw.import_opendss(tmp_path)


def test_a_zone_holds_a_part_of_the_model(read):
    script = f"{FEEDER}energymeter.m.int_rate=1\nnew line.x s c length=5 units=km {FAULTS}{LOAD_C}"
    part, whole = read(script), read(script, whole=True)
    assert "2 of the model's 3 loads and 3 of its 8 km" in said(part) and "--whole" in str(part.case.warnings)
    assert indices(whole) == (200, 0.4, 1.6) and "Int_Rate is left out" in str(whole.case.warnings)
    assert "fail as it does: EnergyMeter.n" in said(read(script + "new energymeter.n line.x"))


def test_each_substation_gets_its_own_breakers(read):
    station = """New Line.to{0} hv h{0} faultrate=0
    New Transformer.t{0} buses=[h{0} m{0}] kvs=[69 12.47] kvas=[9000 9000]
    New Line.f{0} m{0} e{0} faultrate=1 pctperm=100
    New Load.l{0} bus1=e{0} numcust=5
    """
    script = "New Circuit.c basekv=69 bus1=s\nNew Line.in s hv faultrate=0\n" + "".join(map(station.format, "12"))
    for head in ("", "New Relay.top Line.in"):
        assert indices(read(script + head)) == (10, 1, 3)


@needs_shared
@pytest.mark.parametrize(
    ("study", "relcalc"),
    [
        ("ckt24", (3890, 22751.28950, 68253.86849)),
        ("J1", (1384, 1896.812963, 5690.438889)),
        ("M1", (1469, 3.041435061, 9.124305182)),
    ],
)
@pytest.mark.slow
def test_epri_feeders_against_relcalc(study, relcalc):
    assert indices(fw.import_opendss(SHARED / "opendss" / "epri" / f"{study}_study.dss")) == relcalc


@needs_shared
@pytest.mark.slow
def test_ieee_9500_whole():
    result = fw.import_opendss(SHARED / "opendss" / "ieee9500" / "Master-bal-initial-config.dss", whole=True)
    assert result.account.loc["In the case", ["loads", "demand_kw"]].tolist() == pytest.approx([1275, 13669], abs=0.5)
    breakers = result.case.devices.query("kind == 'breaker'")
    kv = result.case.nodes.set_index("id").loc[breakers["at"], "kv"]
    assert sorted(kv.round()) == [12, 12, 12, 12, 69]
