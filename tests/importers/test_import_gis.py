"""Shapefiles, GeoPackages and geodatabases, and what they have in common with GeoJSON."""

import shutil

import pyogrio
import pyproj
import pytest
from typer.testing import CliRunner

import feederwise as fw
from drawing import dataset, layer, line, point, said
from feeder.importers.formats import import_files
from feederwise.cli import app
from helpers import SHARED, needs_shared, table

TYPES = table(
    "id,failure_rate,failure_rate_per_km,repair_h,switching_h\n"
    "line,,0.1,4,\ncable,,0.05,10,\ntransformer,0.01,,20,\nbreaker,,,,1\nswitch,,,,1\nfuse,,,,1"
)
X, Y = 500_000, 7_000_000

# 2 km overhead, a switch, and 1 km of cable, with a transformer before the switch and one at the end.
LAYERS = {
    "MV_Overhead": [line((X, Y), (X + 1000, Y), (X + 1000, Y + 1000), id="Ñ1")],
    "UGConductors": [line((X + 1000, Y + 1000), (X + 2000, Y + 1000), id="C")],
    "Substations": [point((X, Y), None, id="S")],
    "Switches": [point((X + 1000, Y + 1000), None, id="SW", TYPE="LOAD", STATUS="Closed")],
    "PoleTransformers": [
        point((X + 500, Y), None, id="A", N_CUST=30),
        point((X + 2000, Y + 1000), None, id="B", N_CUST=10),
    ],
    "Poles": [point((X + 5, Y), None, id="P")],
}
OUTAGE_H = {"A": 0.2 * 4 + 0.05 * 1 + 0.01 * 20, "B": 0.2 * 4 + 0.05 * 10 + 0.01 * 20}


def outage_h(path, **options):
    result = import_files([path], types=TYPES, attributes={"customers": "N_CUST"}, **options)
    return fw.evaluate(result.case).loads["outage_h"].to_dict()


@pytest.mark.parametrize("name", ["shapes", "net.gpkg", "net.gdb"])
def test_each_format_gives_the_same_case_zipped_or_not(tmp_path, name):
    (folder := tmp_path / "export").mkdir()
    path = dataset(folder / name, LAYERS)
    assert outage_h(path) == pytest.approx(OUTAGE_H)
    shutil.make_archive(tmp_path / "export", "zip", folder)
    assert outage_h(tmp_path / "export.zip") == pytest.approx(OUTAGE_H)


def test_the_layers_are_listed_and_a_mapping_is_proposed(tmp_path):
    result = fw.import_gis(dataset(tmp_path / "shapes", LAYERS))
    for words in (
        "The layer PoleTransformers has 2 points. Its attributes are id, N_CUST.",
        "--kind PoleTransformers=transformer --kind Poles=ignore",
        "--map customers=N_CUST --map normally_open=STATUS",
        "each counts as one customer",
    ):
        assert words in said(result)
    assert "Ñ1/1" in set(result.case.branches["id"]) and result.case.settings["crs"] == "EPSG:32719"


def test_a_layer_of_no_known_kind_is_asked_about(tmp_path):
    path = dataset(tmp_path / "shapes", LAYERS | {"Rivers": [line((X, Y), (X, Y + 900), id="R")]})
    with pytest.raises(fw.InputError, match=r"(?s)--kind Rivers=line.*The layer Rivers has 1 line"):
        fw.import_gis(path)
    assert outage_h(path, kinds={"Rivers": "ignore"}) == pytest.approx(OUTAGE_H)


def test_layers_in_different_systems_are_brought_together(tmp_path):
    path = dataset(tmp_path / "shapes", {name: each for name, each in LAYERS.items() if name != "Substations"})
    place = pyproj.Transformer.from_crs(32719, 4326, always_xy=True).transform(X, Y)
    layer(path / "sources.geojson", [point(place, None)], epsg=None)
    assert outage_h(path) == pytest.approx(OUTAGE_H)


def cut(path):
    path.write_bytes(path.read_bytes()[:-20])


def overwrite(start, content):
    def change(path):
        data = path.read_bytes()
        path.write_bytes(data[:start] + content + data[start + len(content) :])

    return change


def delete(path):
    path.unlink()


@pytest.mark.parametrize(
    ("name", "file", "damage", "words"),
    [
        *(
            ("shapes", f"Switches.{end}", delete, f"Switches.{end}: this file is missing")
            for end in ("shp", "shx", "dbf")
        ),
        *(("shapes", f"Switches.{end}", cut, f"Switches.{end}: the file is cut off") for end in ("shp", "shx", "dbf")),
        ("shapes", "Switches.prj", delete, ".prj file is missing"),
        ("shapes", "Switches.shp", overwrite(28, b"\x09"), "not a Shapefile of a known version"),
        ("net.gpkg", "", cut, "cut off"),
        ("net.gpkg", "", overwrite(60, (30_000).to_bytes(4)), "not a GeoPackage of a known version"),
        ("net.gdb", "a00000009.gdbtable", delete, "is missing, and holds the layer MV_Overhead"),
        ("net.gdb", "a00000009.gdbtablx", delete, "is missing, and holds the layer MV_Overhead"),
        ("net.gdb", "a00000009.gdbtable", cut, "cut off"),
        ("net.gdb", "a00000009.gdbtable", overwrite(0, b"\x09"), "not a file geodatabase of a known version"),
    ],
)
def test_a_damaged_set_is_refused(tmp_path, originals, name, file, damage, words):
    path = shutil.copytree(originals, tmp_path / "copy") / name
    damage(path / file)
    with pytest.raises(fw.InputError, match=words):
        import_files([path])


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for name in ("shapes", "net.gpkg", "net.gdb"):
        dataset(folder / name, LAYERS)
    return folder


def between(start, end, *vertices, **attributes):
    return line(*vertices, id=start + end, from_bus=start, to_bus=end, **attributes)


def test_attributes_of_nodes_join_what_geometry_would_not_and_no_more(tmp_path):
    """Two circuits share their poles. One line is drawn backwards and short, and the tie is a point between nodes."""
    features = [
        between("s", "a", (0, 0), (1000, 0)),
        between("a", "b", (2000, 0), (1030, 0), length_km=1),
        between("t", "c", (0, 0), (1000, 0), (2000, 0)),
        point((-40, 0), "source", id="S", bus="s"),
        point((-40, 0), "source", id="T", bus="t"),
        point((1000, 0), "switch", id="SW", from_bus="a", to_bus="b"),
        point((2000, 0), "switch", id="TIE", from_bus="b", to_bus="c", normally_open=True),
        point((2000, 25), "load", id="B", bus="b", customers=1),
        point((2000, 25), "load", id="C", bus="c", customers=1),
    ]
    case = fw.import_gis(layer(tmp_path / "net.geojson", features), types=TYPES).case
    assert fw.evaluate(case).loads["outage_h"].to_dict() == pytest.approx({"B": 0.1 * 1 + 0.1 * 4, "C": 0.2 * 4})
    assert case.nodes.set_index("id").loc["b"].tolist() == [2000, 0]


def test_attributes_that_do_not_hold_together_give_way_to_geometry(tmp_path):
    features = [between("s", "a", (0, 0), (1000, 0)), between("typo", "b", (1000, 0), (2000, 0))]
    features += [point((0, 0), "source"), point((900, 0), "load", customers=1), point((2000, 0), "load", customers=2)]
    result = fw.import_gis(path := layer(tmp_path / "net.geojson", features))
    assert result.summary["customers"] == 3 and "join 1 of the 2 lines to a source" in said(result)
    assert fw.import_gis(path, attributes={"from": "from_bus", "to": "to_bus"}).summary["customers"] == 1


@pytest.mark.parametrize("names", [("0", "0", "0", "0"), ("1", "2", "1", "2")], ids=["blank", "numbered by feeder"])
def test_names_of_nodes_that_are_not_unique_join_nothing(tmp_path, names):
    features = []
    for y, start, end in ((0, *names[:2]), (5000, *names[2:])):
        features += [line((0, y), (1000, y), bus1=start, bus2=end), point((0, y), "source")]
        features.append(point((1000, y), "load", customers=1))
    case = fw.import_gis(layer(tmp_path / "net.geojson", features), types=TYPES).case
    assert fw.evaluate(case).system.saifi == pytest.approx(0.1)


def test_a_fuse_at_a_transformer_is_doubted(tmp_path):
    layers = LAYERS | {"Fuses": [point((X + 500, Y), None, id="F")]}
    assert "protect the line that leads on: F" in said(fw.import_gis(dataset(tmp_path / "shapes", layers)))


@pytest.mark.parametrize(("out", "file"), [("case", "case/unjoined.geojson"), ("case.xlsx", "case-unjoined.geojson")])
def test_what_does_not_join_up_is_a_layer(tmp_path, out, file):
    apart = [line((X + 4, Y - 3), (X + 4, Y - 503), id="far"), point((X + 4, Y - 503), "load", id="L", customers=7)]
    apart.append(point((X + 300, Y + 200), "fuse", id="F"))
    files = [dataset(tmp_path / "shapes", LAYERS), layer(tmp_path / "more.geojson", apart)]
    done = CliRunner().invoke(app, ["import", *map(str, files), "--out", str(tmp_path / out)])
    assert "(fuse 1, gap 1, line 1, load 1)" in done.output
    about, _, _, columns = pyogrio.raw.read(tmp_path / file)
    found = dict(zip(about["fields"], columns, strict=True))
    assert about["crs"] == "EPSG:32719" and list(found["id"][[0, 2, 3]]) == ["F", "far", "L"] and found["gap_m"][1] == 3
    assert pyogrio.read_bounds(tmp_path / file)[1][:, 2].tolist() == [X + 4, Y - 503, X + 4, Y - 3]


@needs_shared
def test_edenorte():
    result = import_files([SHARED / "edenorte"])
    for words in ("1,992 lines", "65.186 km", "477 lines", "13.615 km", "578 transformers", "joined by geometry"):
        assert words in said(result)
    assert (result.summary["loads"], result.summary["sources"]) == (578, 1)
    assert result.account.at["In the model", "length_km"] == pytest.approx(65.186 + 13.615, abs=1e-3)
