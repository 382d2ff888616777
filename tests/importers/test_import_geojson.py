"""Lines and points from a GIS."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import feederwise as fw
from feeder.network.case import contents
from feederwise.cli import app
from helpers import ROOT, table

EXAMPLE = ROOT / "docs" / "examples" / "feeder.geojson"
TYPES = table("id,failure_rate_per_km,repair_h,switching_h\nline,0.1,4,\nbreaker,,,1\nswitch,,,1")


def line(*vertices, **attributes):
    return {"properties": attributes, "geometry": {"type": "LineString", "coordinates": vertices}}


def point(place, kind, **attributes):
    return {"properties": {"kind": kind, **attributes}, "geometry": {"type": "Point", "coordinates": place}}


def layer(path, features, epsg=32719):
    system = {"crs": {"properties": {"name": f"urn:ogc:def:crs:EPSG::{epsg}"}}} if epsg else {}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **system}))
    return path


# The sound case of the other tests, as one line of 3 km.
FEEDER = [
    line((0, 0), (3000, 0), id="M"),
    point((0, 0), "source"),
    point((1990, 0.4), "load", id="A", customers=30),
    point((2000, 0), "switch", id="SW"),
    point((3000.5, 0), "load", id="B", customers=10),
]


def imported(tmp_path, *more, **options):
    return fw.import_geojson(layer(tmp_path / "gis.geojson", [*FEEDER, *more]), types=TYPES, **options)


def said(result):
    return " ".join(map(str, (*result.assumptions, *result.merged, *result.left_out, *result.warnings)))


def test_a_line_is_split_at_its_points(tmp_path):
    result = imported(tmp_path)
    assert dict(zip(result.case.branches["id"], result.case.branches["length_km"], strict=True)) == pytest.approx(
        {"M/1": 1.99, "M/2": 0.01, "M/3": 1}
    )
    assert fw.evaluate(result.case).loads["outage_h"].to_dict() == pytest.approx({"A": 0.9, "B": 1.2})
    assert "A breaker stands at the head" in said(result) and [w.id for w in result.warnings] == ["breakers"]


def test_an_open_switch_makes_a_tie(tmp_path):
    result = imported(
        tmp_path,
        line((4000, 0), (3000, 0), id="T", failure_rate=0),
        point((4000, 0), "source"),
        point((3500, 0), "seccionador", STATE="Open"),
        attributes={"normally_open": "state"},
    )
    assert result.summary["ties"] == 1
    assert fw.evaluate(result.case).loads.at["B", "outage_h"] == pytest.approx(0.2 * 1 + 0.1 * 4)


def test_touching_joins_and_crossing_does_not(tmp_path):
    more = line((500, 3), (500, 900), id="near"), line((700, -50), (700, 50), id="across")
    more += (point((500, 900), "load", id="C", customers=1),)
    apart = imported(tmp_path, *more)
    assert "no source feeds: near, across" in said(apart)
    assert "left out of every index: C" in said(apart) and "comes within 3 m" in said(apart)
    joined = imported(tmp_path, *more, tolerance_m=3.5)
    assert joined.summary["customers"] == 41 and "no source feeds: across" in said(joined)


def test_a_device_at_a_junction_must_name_its_line(tmp_path):
    lateral = line((500, 0), (500, 900), id="L")
    with pytest.raises(fw.InputError, match=r"row 7 \(F\).*which of these lines the fuse is on: M, L"):
        imported(tmp_path, lateral, point((500, 0), "fuse", id="F"))
    devices = imported(tmp_path, lateral, point((500, 0), "fuse", id="F", branch="L")).case.devices.set_index("id")
    assert devices.at["F", "branch"] == "L"


def test_layers_with_their_own_names(tmp_path):
    files = [
        layer(tmp_path / "mv.json", [line((0, 0), (100, 0), OBJECTID=7.0, Shape_Leng="250,5", RED="UG", OWNER="x")]),
        layer(tmp_path / "sources.json", [point((0, 0), None)]),
        layer(tmp_path / "pts.json", [point((100, 0), None, RED="XFMR", N_CLI=9), point((5, 5), None, RED="POLE")]),
    ]
    flags = "--map id=OBJECTID --map length_m=shape_leng --map kind=RED --map customers=N_CLI --kind XFMR=load"
    arguments = ["import", *map(str, files), *flags.split(), "--out", str(tmp_path / "case")]
    refused = CliRunner().invoke(app, arguments)
    assert refused.exit_code == 2 and "--kind 'POLE=load'" in refused.output
    done = CliRunner().invoke(app, [*arguments, "--kind", "pole=ignore", "--json"])
    assert "OWNER" in json.loads(done.stdout)["left_out"][1]
    case = fw.load(tmp_path / "case")
    assert case.branches.loc[0, ["id", "kind", "length_km"]].tolist() == ["7", "cable", pytest.approx(0.2505)]
    assert list(case.loads["customers"]) == [9]
    assert "already holds" in CliRunner().invoke(app, [*arguments, "--kind", "pole=ignore"]).output


@pytest.mark.parametrize(
    ("epsg", "units", "start", "end", "km"),
    [
        (None, None, (10, 0), (10.01, 0), 1.1131949),  # a degree of the equator is 111.31949 km
        (None, None, (0, 59.995), (0, 60.005), 1.114122),  # and one of latitude, at 60°, is 111.4122 km
        (3857, None, (0, 8399737.89), (2000, 8399737.89), 1.0025199),  # at 60°, where one of longitude is 55.8 km
        (2263, "ft", (0, 0), (3000, 4000), 1.524),
    ],
)
def test_lengths(tmp_path, epsg, units, start, end, km):
    path = layer(tmp_path / "gis.json", [line(start, end), point(start, "source"), point(end, "load")], epsg)
    assert fw.import_geojson(path, units=units).summary["length_km"] == pytest.approx(km, rel=2e-6)


@pytest.mark.parametrize(
    ("features", "options", "words"),
    [
        (FEEDER, {"tolerance_m": 0}, "tolerance must be above 0"),
        (FEEDER, {"attributes": {"customers": "custmers"}}, "Did you mean 'customers'"),
        (FEEDER, {"attributes": {"custmers": "id"}}, "no attribute can give this"),
        (FEEDER, {"kinds": {"x": "pole"}}, "no such kind"),
        (FEEDER[1:], {}, "no lines"),
        (FEEDER[:2], {}, "no load"),
        (FEEDER[:1] + FEEDER[2:], {}, "no source"),
        ([*FEEDER, point((9, 0), "load", customers="many")], {}, "gis.json, row 6, customers = 'many'"),
        ([*FEEDER, line((0, 0), (math.nan, 1))], {}, "can't be read as GeoJSON"),
    ],
)
def test_refusals(tmp_path, features, options, words):
    with pytest.raises(fw.InputError, match=words):
        fw.import_geojson(layer(tmp_path / "gis.json", features), **options)


def test_an_unknown_projection_is_not_guessed(tmp_path):
    for epsg in (None, 2263):
        with pytest.raises(fw.InputError, match="--units m"):
            fw.import_geojson(layer(tmp_path / "gis.json", FEEDER, epsg))


@pytest.mark.parametrize("seed", range(5))
def test_a_drawn_tree_comes_back(tmp_path, seed):
    """Shuffled, each line either way round, and each end off its node by up to half the tolerance."""
    rng = np.random.default_rng(seed)
    parent = [int(rng.integers(node)) for node in range(1, 30)]
    place = rng.uniform(0, 1e5, (30, 2))
    features = [point(list(place[0]), "source")]
    for node, above in enumerate(parent, start=1):
        ends = rng.permutation(place[[above, node]] + rng.uniform(-0.0035, 0.0035, (2, 2)))
        features += [line(*ends.tolist(), id=f"L{node}"), point(list(place[node]), "load", id=node, customers=1)]
    case = fw.import_geojson(layer(tmp_path / "gis.json", list(rng.permutation(features))), tolerance_m=0.01).case
    number = dict(zip(case.loads["node"], map(int, case.loads["id"]), strict=True))
    drawn = {
        row["id"]: sorted(number.get(row[end], 0) for end in ("from", "to")) for _, row in case.branches.iterrows()
    }
    assert drawn == {f"L{node}": [above, node] for node, above in enumerate(parent, start=1)}
    assert contents(case).network is not None


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(st.data())
def test_a_mangled_layer_gives_a_case_or_problems(tmp_path_factory, data):
    document = json.loads(EXAMPLE.read_text())
    holder, key = document["features"], data.draw(st.integers(0, 8))
    while isinstance(holder[key], dict | list) and data.draw(st.integers(0, 4)):
        holder = holder[key]
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
    holder[key] = data.draw(st.sampled_from([None, [], {}, "x", -1, 0, 1e308, [[]], [1, 2], {"a": []}, True, "main"]))
    (path := tmp_path_factory.mktemp("mangled") / "gis.json").write_text(json.dumps(document))
    try:
        assert fw.import_geojson(path).summary["branches"]
    except fw.InputError as error:
        assert error.problems[0].remedy


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        (line((3000, 0), (3005, 0), kind="fuse"), "a device is drawn as a line"),
        (line((3000, 0), (3000, 0.5), normally_open=True), "would close it"),
    ],
)
def test_a_device_or_an_open_point_is_not_lost(tmp_path, feature, words):
    with pytest.raises(fw.InputError, match=words):
        imported(tmp_path, feature)


def test_lengths_in_the_wrong_unit_are_doubted(tmp_path):
    assert [w.id for w in imported(tmp_path, line((3000, 0), (3100, 0), length_m=110)).warnings] == ["breakers"]
    assert "give 100 km for lines that are drawn 0.1" in said(
        imported(tmp_path, line((3000, 0), (3100, 0), len_km=100))
    )
    sketch = [line((0, 0), (80, 0)), point((0, 0), "source"), point((80, 0), "load", customers=1)]
    assert "over 200 km long" in said(fw.import_geojson(layer(tmp_path / "sketch.geojson", sketch, epsg=None)))


def test_attributes_are_not_dropped(tmp_path):
    more = point((500, 0), "load", KW=5), point((900, 0), "switch", type="LBS", **{"Normally Open": "closed"})
    case = imported(tmp_path, *more, attributes={"avg_kw": "KW", "peak_kw": "KW"}).case
    assert case.loads[["avg_kw", "peak_kw"]].sum().tolist() == [5, 5] and "LBS" in list(case.devices["note"])
