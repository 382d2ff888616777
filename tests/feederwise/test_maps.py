"""Results as map layers, read back by GDAL."""

import sqlite3
from contextlib import closing
from functools import cache

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import typer

import feederwise as fw
from drawing import layer, line, point
from feeder.maps.geometry import from_wkb
from feederwise.cli import app
from helpers import small_case, table

ORIGIN = np.array([500_000, 7_000_000])
ROUTES = {"M/1": [(0, 0), (600, 0), (600, 400)], "M/2": [(600, 400), (600, 800), (900, 1200)]}
OPTIONS = """id,action,target,field,amount,cost,at,to,switching_h,remote_h
auto,automate,SW,,,10,,,,0.05
guard,add_recloser,M/2,,,20,,,1,
trim,scale,M/1,failure_rate,0.5,30,,,,
both,scale,M/2,failure_rate,0.9,1,,,,
both,set,SW,switching_h,0.5,1,,,,
tie,add_tie,new,,,500,n2,n1,1,"""
PLACES = {
    "auto": [[(600, 400)]],
    "guard": [[(600, 400)]],
    "trim": [ROUTES["M/1"]],
    "both": [ROUTES["M/2"], [(600, 400)]],
    "tie": [[(900, 1200), (0, 0)]],
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    drawn = (ORIGIN + np.array([(0, 0), (600, 0), (600, 800), (900, 1200)])).tolist()
    features = [
        line(*drawn, id="M"),
        point(drawn[0], "source"),
        point(drawn[-1], "load", id="B", customers=9, avg_kw=5),
    ]
    features.append(point((ORIGIN + np.array((600, 400))).tolist(), "switch", id="SW"))
    features.append(point((ORIGIN + np.array((600, 400))).tolist(), "load", id="A", customers=90, avg_kw=5))
    fw.import_gis(layer(folder / "net.geojson", features)).case.replace(options=table(OPTIONS)).save(folder / "case")
    return folder / "case"


@cache
def commands():
    return typer.main.get_command(app)


def run(*arguments):
    """The exit code."""
    return commands().main(list(map(str, arguments)), standalone_mode=False) or 0


def read_back(path, name):
    """A layer's figures, and its geometries in metres from the origin."""
    choice = {"layer": name} if path.suffix == ".gpkg" else {"where": f"layer = '{name}'"}
    about, _, shapes, columns = pyogrio.raw.read(path, **choice)
    assert about["crs"] == {".gpkg": "EPSG:32719", ".geojson": "EPSG:4326"}[path.suffix]
    back = pyproj.Transformer.from_crs(about["crs"], 32719, always_xy=True)
    frame = pd.DataFrame(dict(zip(about["fields"], columns, strict=True))).set_index("id")
    places = [[[tuple(np.round(back.transform(*xy) - ORIGIN, 4)) for xy in p] for p in from_wkb(s)] for s in shapes]
    return frame, dict(zip(frame.index, places, strict=True))


def assert_same_figures(frame, expected):
    numbers = expected.select_dtypes("number")
    assert frame.loc[numbers.index, numbers.columns].to_numpy(float) == pytest.approx(
        numbers.to_numpy(), 1e-14, nan_ok=True
    )


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_each_result_comes_back_with_its_figures_in_its_place(stored, tmp_path, suffix):
    case, paths = fw.load(stored), {name: tmp_path / f"{name}{suffix}" for name in ("evaluate", "rank", "plan")}
    for name, path in paths.items():
        assert run(name, stored, *("--budget", 52) * (name == "plan"), "--out", path) == 0

    today = fw.evaluate(case)
    sections, routes = read_back(paths["evaluate"], "sections")
    assert routes == {name: [route] for name, route in ROUTES.items()}
    assert_same_figures(sections, today.sections)
    loads, places = read_back(paths["evaluate"], "loads")
    assert places == {"B": [[(900, 1200)]], "A": [[(600, 400)]]}
    assert_same_figures(loads, today.loads)
    assert read_back(paths["evaluate"], "devices")[1] == {"SW": [[(600, 400)]], "M/1_breaker": [[(0, 0)]]}

    options, places = read_back(paths["rank"], "options")
    assert places == PLACES
    assert_same_figures(options, fw.rank(case).options)

    plan = fw.plan(case, budget=52)
    purchases, places = read_back(paths["plan"], "purchases")
    assert len(places) > 1 and places == {name: PLACES[name] for name in plan.bought.index}
    assert_same_figures(purchases, plan.bought)
    loads = read_back(paths["plan"], "loads")[0]
    assert_same_figures(loads, fw.evaluate(plan.case).loads.assign(outage_h_before=today.loads["outage_h"]))


def test_a_bought_tie_is_drawn(stored, tmp_path):
    assert run("evaluate", stored, "--with", "tie", "--out", path := tmp_path / "with.gpkg") == 0
    assert read_back(path, "sections")[1]["new"] == PLACES["tie"]
    assert read_back(path, "devices")[0]["normally_open"].to_dict() == {"SW": False, "M/1_breaker": False, "tie": True}


def test_only_an_unchanged_map_is_replaced(stored, tmp_path, capsys):
    path = tmp_path / "map.gpkg"
    assert [run(command, stored, "--out", path) for command in ("evaluate", "evaluate", "rank")] == [0, 0, 2]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("ALTER TABLE loads ADD COLUMN remark TEXT")
    edited = path.read_bytes()
    assert (
        run("evaluate", stored, "--out", path) == 2
        and "has changed" in capsys.readouterr().err
        and path.read_bytes() == edited
    )


def test_coordinates_are_never_guessed_at(tmp_path):
    def written(name, nodes, **settings):
        branches = "id,from,to,length_km,failure_rate,repair_h\nM1,S,n1,1,0.2,4\nM2,n1,n2,1,0.1,5"
        case = small_case(settings, branches=branches, nodes=nodes and f"id,x,y\n{nodes}")
        return " ".join(map(str, fw.write_map(fw.evaluate(case), tmp_path / name, case=case)))

    assert "longitude and latitude, which fit its lengths" in written("a.geojson", "S,0,0\nn1,0.01,0\nn2,0.02,0")
    assert "these loads have no coordinates, and so no geometry: B" in written("b.gpkg", "S,0,0\nn1,1,0")
    for name, nodes, settings, words in (
        ("c.geojson", "S,0,0\nn1,1,0", {}, "names no coordinate system"),
        ("c.geojson", "S,0,0\nn1,1000,0", {"crs": "EPSG:4326"}, "lie outside their coordinate system"),
        ("c.gpkg", "S,0,0\nn1,1,0", {"crs": "my grid"}, "is not known"),
        ("c.gpkg", None, {}, "has no coordinates"),
    ):
        with pytest.raises(fw.InputError, match=words):
            written(name, nodes, **settings)
