"""CIM as RDF XML: a small model worked by hand in each dialect, what can go wrong with it, and the public samples."""

import math
import random
import re
import zipfile

import pandas as pd
import pytest

import feederwise as fw
from feeder.importers.formats import import_files
from tests.support.helpers import SHARED, needs_shared

NAMESPACES = (
    'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#" '
    'xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#"'
)
CGMES = (
    '<md:FullModel rdf:about="urn:uuid:m"><md:Model.profile>http://entsoe.eu/CIM/x</md:Model.profile></md:FullModel>'
)
TYPES = pd.DataFrame(
    [
        {"id": "line", "failure_rate_per_km": 0.1, "repair_h": 4},
        {"id": "transformer", "failure_rate": 0.02, "repair_h": 10},
        *({"id": kind, "switching_h": 0.5} for kind in ("switch", "breaker", "fuse")),
    ]
)


def thing(kind, name, about=False, **properties):
    """A property that starts with a capital is a reference."""
    inside = "".join(
        f'<cim:X.{key} rdf:resource="#_{value}"/>' if key[0].isupper() else f"<cim:X.{key}>{value}</cim:X.{key}>"
        for key, value in properties.items()
    )
    identity = f'rdf:about="urn:uuid:{name}"' if about else f'rdf:ID="_{name}"'
    return f"<cim:{kind} {identity}>{inside}</cim:{kind}>\n"


def model(folder, *changes, kv=1, mw=1, km=1, header=CGMES, node="ConnectivityNode", without=None):
    """S ─CB─ main (2 km) ─ a ─SW─ far (1 km) ─ b ─ open TIE ─ T, and a ─F─ transformer ─ c, with loads at b and c."""
    equipment = {
        "grid": ("ExternalNetworkInjection", "S", {}),
        "other": ("ExternalNetworkInjection", "T", {}),
        "CB": ("Breaker", "S s", {"normalOpen": "false"}),
        "main": ("ACLineSegment", "s a", {"length": 2 * km, "r": 0.6, "x": 0.8}),
        "SW": ("LoadBreakSwitch", "a f", {"normalOpen": "false"}),
        "far": ("ACLineSegment", "f b", {"length": km, "r": 0.3, "x": 0.4}),
        "TIE": ("Disconnector", "b T", {"normalOpen": "true"}),
        "F": ("Fuse", "a x", {}),
        "X": ("PowerTransformer", "x c", {}),
        "B": ("ConformLoad", "b", {"customerCount": 30}),
        "C": ("EnergyConsumer", "c", {"customerCount": 10}),
        "sun": ("EnergySource", "b", {"activePower": -0.05 * mw}),
    }
    eq = thing("BaseVoltage", "MV", nominalVoltage=20 * kv) + thing("BaseVoltage", "LV", nominalVoltage=0.4 * kv)
    tp = "".join(thing(node, name) for name in "SsafbTxc")
    for name, (kind, ends, properties) in equipment.items():
        eq += thing(kind, name, **properties, **({"BaseVoltage": "MV"} if kind == "ACLineSegment" else {}))
        for number, end in reversed(list(enumerate(ends.split(), 1))):
            eq += thing("Terminal", f"{name}{number}", ConductingEquipment=name, sequenceNumber=number)
            tp += thing("Terminal", f"{name}{number}", True, **{node: end})
    for number, (level, rated, ohm) in enumerate((("MV", 20, 8), ("LV", 0.4, 0)), 1):
        links = {"PowerTransformer": "X", "Terminal": f"X{number}", "BaseVoltage": level}
        ratings = {"ratedU": rated * kv, "ratedS": 0.5 * mw, "r": ohm, "x": 4 * ohm}
        eq += thing("PowerTransformerEnd", f"end{number}", endNumber=number, **links, **ratings)
    eq += thing("RatioTapChanger", "taps", TransformerEnd="end1", neutralStep=3, step=5, stepVoltageIncrement=2.5)
    eq += thing("OperationalLimitSet", "set", Terminal="main1")
    for name, seconds, amps in (("always", 0, 200), ("briefly", 600, 150)):
        eq += thing("OperationalLimitType", name, acceptableDuration=seconds)
        eq += thing("CurrentLimit", f"{name}_A", OperationalLimitSet="set", OperationalLimitType=name, value=amps)
    ssh = thing("ConformLoad", "B", True, p=0.3 * mw, q=0.1 * mw) + thing("EnergyConsumer", "C", True, p=0.1 * mw)
    ssh += thing("Disconnector", "TIE", True, open="true") + thing("Equipment", "far", True, inService="true")
    texts = {"eq": eq, "a_ssh": ssh, "tp": tp}
    texts = {name: f"<rdf:RDF {NAMESPACES}>{header}{text}</rdf:RDF>" for name, text in texts.items() if name != without}
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert any(old in text for text in texts.values())
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    for name, text in texts.items():
        (folder / f"{name}.xml").write_text(text)
    return folder


def said(result):
    return "\n".join(map(str, (*result.assumptions, *result.merged, *result.left_out, *result.warnings)))


@pytest.mark.parametrize(
    ("dialect", "units", "words"),
    [
        ({}, None, "km, as CGMES prescribes"),
        ({"node": "TopologicalNode"}, None, "MW, as CGMES prescribes"),
        ({"km": 1000}, None, "m, since no other gives likely sizes"),
        ({"kv": 1000, "mw": 1e6, "km": 1000, "header": ""}, None, "W, as is usual with voltages in V"),
        ({"km": 1000, "header": ""}, None, "MW, since no other gives likely sizes"),
        ({"mw": 1000, "km": 1 / 0.3048e-3}, "kw, ft", "ft, as --units says"),
    ],
)
def test_every_dialect_gives_what_was_worked_by_hand(tmp_path, dialect, units, words):
    imported = import_files([model(tmp_path, **dialect)], types=TYPES, units=units)
    system = fw.evaluate(imported.case).system
    assert system.saifi == pytest.approx((30 * 0.3 + 10 * 0.32) / 40)
    hours_b, hours_c = 0.2 * 0.5 + 0.1 * 4, 0.2 * 4 + 0.1 * 0.5 + 0.02 * 10
    assert system.ens_kwh == pytest.approx(300 * hours_b + 100 * hours_c)
    branches = imported.case.branches.set_index("id")
    assert branches.capacity_kw["main"] == pytest.approx(math.sqrt(3) * 20 * 200)
    figures = branches.loc["X", ["r_ohm", "x_ohm", "capacity_kw", "tap_pu"]]
    assert list(figures) == pytest.approx([8 / 50**2, 32 / 50**2, 500, 1 / 1.05])
    assert words in said(imported)
    assert "(sun, 50 kW in all)" in said(imported)


def test_a_route_runs_from_the_first_node_in_the_models_system(tmp_path):
    drawn = thing("CoordinateSystem", "wgs", crsUrn="urn:ogc:def:crs:EPSG::4326")
    for name, route in {"CB": [(1, 1)], "main": [(3, 3), (2, 1), (1, 1)]}.items():
        drawn += thing("Location", f"{name}_at", PowerSystemResources=name)
        for number, (x, y) in enumerate(route):
            place = {"sequenceNumber": number, "xPosition": x, "yPosition": y}
            drawn += thing("PositionPoint", f"{name}_{number}", Location=f"{name}_at", **place)
    (model(tmp_path) / "gl.xml").write_text(f"<rdf:RDF {NAMESPACES}>{drawn}</rdf:RDF>")
    case = fw.import_cim(tmp_path).case
    assert case.settings["crs"] == "EPSG:4326"
    assert case.vertices[["x", "y"]].to_numpy().tolist() == [[1, 1], [2, 1], [3, 3]]
    assert list(case.nodes.set_index("id").loc["a", ["x", "y"]]) == [3, 3]


def ties(folder, *changes):
    branches = fw.import_cim(model(folder, *changes)).case.branches
    return set(branches.id[branches.normally_open])


def test_which_state_is_the_normal_one(tmp_path):
    assert ties(tmp_path, "X.open>true", "X.open>false") == {"TIE"}
    assert ties(tmp_path, "normalOpen>true", "normalOpen>false") == {"TIE"}
    closed = ("normalOpen>true", "normalOpen>false", "X.open>true", "X.open>false")
    assert ties(tmp_path, *closed, "inService>true", "inService>false") == {"far"}
    terminal = '<cim:Terminal rdf:ID="_far2">'
    assert ties(tmp_path, *closed, terminal, f"{terminal}<cim:X.connected>false</cim:X.connected>") == {"far"}


def test_a_load_out_of_service_is_in_the_account(tmp_path):
    account = fw.import_cim(
        model(tmp_path, "<cim:X.p>0.1<", "<cim:X.inService>0</cim:X.inService><cim:X.p>0.1<")
    ).account
    assert list(account.customers) == [40, -10, 30]


def test_a_zip_of_zips(tmp_path):
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as outer:
        for file in model(tmp_path).glob("*.xml"):
            with outer.open(f"{file.stem}.zip", "w") as stream, zipfile.ZipFile(stream, "w") as inner:
                inner.write(file, file.name)
    assert import_files([tmp_path / "set.zip"]).summary == fw.import_cim(tmp_path).summary


@pytest.mark.parametrize(
    ("changes", "dialect", "message"),
    [
        ((), {"without": "eq"}, r"a file of the set is missing.*\(EQ\)"),
        ((), {"without": "a_ssh"}, r"a file of the set is missing.*\(SSH\)"),
        ((), {"without": "tp"}, r"a file of the set is missing.*\(TP\)"),
        (('rdf:ID="_MV"', 'rdf:ID="_gone"'), {}, "BaseVoltage = 'MV'.*a file of the set is missing"),
        (("</rdf:RDF>", "<cim:Term"), {}, "a_ssh.xml, row 5: the file is cut off"),
        (("cim16", "cim10"), {}, "version of the CIM is not known"),
        (("md:FullModel", "md:DifferenceModel"), {}, "changes to a model"),
        (("<rdf:RDF ", '<!DOCTYPE a [<!ENTITY b "c">]><rdf:RDF '), {}, "never expanded"),
        (("X.length>2<", "X.length>two<"), {}, "eq.xml, length = 'two': in ACLineSegment main, this is not a number"),
        (("X.p>0.3<", "X.p>much<"), {}, "a_ssh.xml, p = 'much'"),
        (('"_B">', '"_B"><cim:X.p>7</cim:X.p>'), {}, "eq.xml gives this another value"),
        ((), {"header": "", "mw": 10}, "unit of power.*--units kW or --units MW"),
    ],
)
def test_a_clear_error(tmp_path, changes, dialect, message):
    with pytest.raises(fw.InputError, match=message):
        fw.import_cim(model(tmp_path, *changes, **dialect))


def test_a_damaged_object_never_gives_a_traceback(tmp_path):
    draw, refused = random.Random(1), 0
    for _ in range(25):
        file = model(tmp_path) / "eq.xml"
        text = file.read_text()
        start, end = draw.choice([match.span() for match in re.finditer(r'(?<=>)[^<\n]+|(?<="#_)\w+', text)])
        file.write_text(text[:start] + draw.choice(["", "0", "-1", "nan", "main", "X1"]) + text[end:])
        try:
            assert math.isfinite(sum(fw.import_cim(tmp_path).summary.values()))
        except fw.InputError:
            refused += 1
    assert 0 < refused < 25


@needs_shared
@pytest.mark.parametrize(
    ("sample", "holds", "figures"),
    [
        ("maple-node-breaker", "transformer 8, breaker 12. Open devices: 0", (0.002, 13, 196_000, 1)),
        (
            "simbench-hvmv",
            "line 194, transformer 8, breaker 77, switch 548. Open devices: 184",
            (1199.555, 154, 538_866, 3),
        ),
    ],
)
def test_the_samples_give_their_counts(sample, holds, figures):
    imported = import_files([SHARED / "cim" / sample])
    assert holds in imported.assumptions[0]
    summary = imported.summary
    assert [summary[name] for name in ("length_km", "loads", "avg_kw", "sources")] == pytest.approx(figures, abs=1e-3)
    assert imported.case.nodes[["x", "y", "kv"]].notna().all(axis=None)
