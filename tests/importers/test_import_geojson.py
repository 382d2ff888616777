"""Lines and points from a GIS."""

import json
import math
import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import feederwise as fw
from drawing import layer, line, point, said
from feeder.network.case import contents
from feederwise.cli import app
from helpers import ROOT, table

EXAMPLE = ROOT / "docs" / "examples" / "feeder.geojson"
TYPES = table("id,failure_rate_per_km,repair_h,switching_h\nline,0.1,4,\nbreaker,,,1\nswitch,,,1")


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
        (None, "ft", (0, 0), (3000, 4000), 1.524),
        (2263, None, (0, 0), (3000, 4000), 5 * 1200 / 3937),  # in US survey feet
        (102100, "m", (0, 8399737.89), (2000, 8399737.89), 1.0025199),  # Esri's code for Web Mercator
        (4686, None, (10, 0), (10.01, 0), 1.1131949),
        (4170, None, (10, 0), (10.01, 0), 1.1131949),  # degrees that only the library knows
        (3395, None, (0, 8362698.55), (2000, 8362698.55), 1.0025199),  # the ellipsoid's Mercator, at 60°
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
    for epsg in (None, 99999):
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


def saifi(result):
    return fw.evaluate(result.case).system.saifi


@pytest.mark.parametrize(
    ("copy", "km"),
    [
        (line((3000, 0), (0, 0), id="copy"), 3),
        (line((0, 0), (700, 0.3), (3000, 0), id="copy"), 3),
        (line((500, 0), (1500, 0), id="copy"), 3),
        (line((2500, 0), (3000, 0), (3000, 1000), id="copy"), 4),
    ],
    ids=["reversed", "other vertices", "a part", "overlapping"],
)
def test_a_line_that_is_drawn_twice_counts_once(tmp_path, copy, km):
    result = imported(tmp_path, copy)
    assert saifi(result) == pytest.approx(0.1 * km)
    assert re.search(r"left out as copies: copy\S* \(over M", said(result))


def test_another_route_between_the_same_nodes_is_no_copy(tmp_path):
    assert imported(tmp_path, line((0, 0), (300, 400), (600, 0))).summary["length_km"] == pytest.approx(4)


def test_a_shared_vertex_joins_what_has_no_other_supply(tmp_path):
    main = line((3000, 0), (3500, 0), (4000, 0), id="N")
    across = line((3500, -500), (3500, 0), (3500, 500), id="T"), point((3500, 500), "load", customers=100)
    result = imported(tmp_path, main, *across)
    assert (result.summary["customers"], saifi(result)) == (140, pytest.approx(0.5))
    assert "share an inner vertex: N and T" in said(result)
    other_circuit = imported(tmp_path, main, *across, point((3500, -500), "source", id="S2"))
    assert saifi(other_circuit) == pytest.approx((40 * 0.4 + 100 * 0.1) / 140)
    assert "stay apart where they would close a loop: N and T" in said(other_circuit)


def test_one_wrong_length_among_right_ones_is_named(tmp_path):
    right = line((3000, 0), (9000, 0), length_km=6)
    blank = imported(tmp_path, right, line((3000, 0), (3000, 1000), id="T", length_km=0))
    assert saifi(blank) == pytest.approx(1) and "as long as they are drawn: T" in said(blank)
    short = imported(tmp_path, right, line((3000, 0), (3000, 1000), id="T", length_km=0.001))
    assert "T (0.001 km, drawn 1)" in said(short)


def test_a_length_with_no_unit_needs_the_drawing_to_show_it(tmp_path):
    feet = imported(tmp_path, line((3000, 0), (3000, 300), LENGTH=1000))
    assert feet.summary["length_km"] == pytest.approx(3.3048) and "is the length in ft" in said(feet)
    unclear = imported(tmp_path, line((3000, 0), (3000, 300), LENGTH=600))
    assert unclear.summary["length_km"] == pytest.approx(3.3) and "--map length_m=LENGTH" in said(unclear)


def test_geojson_needs_no_library(tmp_path, monkeypatch):
    for module in ("pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, module, None)
    case = fw.import_geojson(EXAMPLE).case
    fw.write_map(fw.evaluate(case), tmp_path / "map.geojson", case=case)
    assert imported(tmp_path).summary["length_km"] == pytest.approx(3)
    in_feet = layer(tmp_path / "feet.geojson", FEEDER, 2263)
    assert fw.import_geojson(in_feet, units="ft").summary["length_km"] == pytest.approx(0.9144)
    (tmp_path / "net.gpkg").touch()
    for refused in (
        lambda: fw.import_geojson(in_feet),
        lambda: fw.import_gis(tmp_path / "net.gpkg"),
        lambda: fw.write_map(fw.evaluate(case), tmp_path / "map.gpkg", case=case),
    ):
        with pytest.raises(fw.InputError, match=r"pip install 'feederwise\[gis\]'"):
            refused()
