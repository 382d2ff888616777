"""pandapower networks: those that come with it, and small files written here."""

import copy
import warnings

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from written_models import said, write_pandapower

LINE = {"length_km": 2.0, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "max_i_ka": 0.3, "type": "ol"}
TABLES = {
    "bus": {index: {"vn_kv": 20.0} for index in (0, 5, 7)},
    "line": {1: LINE | {"from_bus": 0, "to_bus": 5}, 2: LINE | {"from_bus": 7, "to_bus": 5, "type": "cs"}},
    "load": {0: {"bus": 7, "p_mw": 0.5, "scaling": 0.6}},
    "ext_grid": {0: {"bus": 0}},
}


def written(path, **more):
    tables = {name: TABLES.get(name, {}) | more.get(name, {}) for name in TABLES | more}
    return write_pandapower(path, tables, extra={"_module": "no.such.module", "_class": "Loader", "_object": "{}"})


def test_stand_ins_are_used_and_said(tmp_path):
    done = CliRunner().invoke(app, ["import", str(written(tmp_path / "net.json")), "--out", str(tmp_path / "a.xlsx")])
    for words in ("line (failure_rate_per_km 0.065, repair_h 5)", "each 2 kW", "A breaker stands", "avg_kw 300"):
        assert words in done.output
    result = fw.evaluate(fw.load(tmp_path / "a.xlsx"))
    assert result.system.saidi == pytest.approx(2 * 0.065 * 5 + 2 * 0.04 * 30)
    assert [warning.id for warning in result.warnings] == ["breakers", "customers", "load factor", "line"]


def test_added_columns_win(tmp_path):
    line = {1: TABLES["line"][1] | {"failure_rate": 0.5, "repair_h": 2, "parallel": 2}}
    result = fw.import_pandapower(
        written(tmp_path / "net.json", line=line, load={1: {"bus": 5, "p_mw": 1, "customers": 7}})
    )
    assert list(result.case.loads["customers"]) == [150, 7]
    assert fw.evaluate(result.case).system.saidi == pytest.approx(2 * 0.5 * 2 + 2 * 0.04 * 30)
    assert result.case.branches.loc[0, ["r_ohm", "capacity_kw"]].tolist() == pytest.approx([0.2, 3**0.5 * 12_000])


def test_a_transformer_draws_its_no_load_power(tmp_path):
    rating = {"sn_mva": 1, "vn_hv_kv": 20, "vn_lv_kv": 0.4, "vk_percent": 5, "vkr_percent": 3, "parallel": 2}
    trafo = {0: rating | {"hv_bus": 7, "lv_bus": 8, "pfe_kw": 3, "i0_percent": 0.5}}
    case = fw.import_pandapower(written(tmp_path / "net.json", bus={8: {"vn_kv": 0.4}}, trafo=trafo)).case
    found = case.branches.iloc[-1][["no_load_kw", "charging_kvar", "x_ohm"]].tolist()
    assert found == pytest.approx([6, -8, 0.04 * 0.4**2 / 2])


def test_what_is_open_or_out_of_service(tmp_path):
    more = {
        "bus": {8: {"vn_kv": 20.0}, 9: {"vn_kv": 20.0}, 10: {"vn_kv": 20.0, "in_service": False}},
        "line": {at: LINE | {"from_bus": 7, "to_bus": bus} for at, bus in {3: 8, 4: 0, 5: 10}.items()},
        "switch": {
            0: {"bus": 8, "element": 3, "et": "l", "closed": False},
            1: {"bus": 7, "element": 4, "et": "l", "closed": False},
            2: {"bus": 0, "element": 4, "et": "l", "closed": False},
            3: {"bus": 5, "element": 9, "et": "b", "type": "CB"},
        },
        "load": {1: {"bus": 8, "p_mw": 1}, 2: {"bus": 9, "p_mw": 1, "in_service": False}},
        "dcline": {0: {"from_bus": 0, "to_bus": 8}},
    }
    result = fw.import_pandapower(written(tmp_path / "net.json", **more))
    assert result.summary["ties"] == 1
    assert fw.evaluate(result.case).system.saifi == pytest.approx(
        2 * (0.065 + 0.04 + 0.065)
    )  # line 3 is live, 4 is not
    for words in ("every index: load_1", "line_5, load_2", "dcline (1)", "both ends"):
        assert words in said(result)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"load": {4: {"bus": 99, "p_mw": 1}}}, r"net.json\[load\], row 4, bus = '99'"),
        ({"switch": {0: {"bus": 7, "element": 1, "et": "l"}}}, "no such element at this bus"),
        ({"line": {3: {"from_bus": 0, "to_bus": 7}}}, "length_km = '': the cell is blank"),
        ({"load": {0: {"bus": 7, "p_mw": "x"}}}, "can't be read as a pandapower network"),
        ({"line": {1: TABLES["line"][1] | {"length_km": -1}}}, r"line_1.*negative"),
        ({"ext_grid": {0: {"bus": 0, "in_service": False}}}, "no source"),
    ],
)
def test_refusals(tmp_path, more, words):
    with pytest.raises(fw.InputError, match=words):
        fw.import_pandapower(written(tmp_path / "net.json", **more))


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    """Each as an object, as a file, and solved with no generation or no-load losses."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pandapower, library = pytest.importorskip("pandapower"), pytest.importorskip("pandapower.networks")
        found = {}
        for name in ("mv_oberrhein", "case33bw", "create_cigre_network_mv"):
            net, path = getattr(library, name)(), tmp_path_factory.mktemp("networks") / f"{name}.json"
            pandapower.to_json(net, str(path))
            solved = copy.deepcopy(net)
            solved.sgen["in_service"], solved.trafo["pfe_kw"], solved.trafo["i0_percent"] = False, 0.0, 0.0
            pandapower.runpp(solved, numba=False)
            found[name] = net, path, solved
    return found


@pytest.mark.parametrize(
    ("name", "feeders", "ties", "mw"),
    [("mv_oberrhein", 4, 6, 37.116), ("case33bw", 1, 5, 3.715), ("create_cigre_network_mv", 2, 3, 44.74215)],
)
@pytest.mark.slow
def test_its_networks_import_and_evaluate(networks, name, feeders, ties, mw):
    from_object, from_file = map(fw.import_pandapower, networks[name][:2])
    assert (from_file.summary["ties"], from_file.summary["avg_kw"]) == (ties, pytest.approx(mw * 1000))
    result = fw.evaluate(from_file.case)
    assert len(result.feeders) == feeders and from_file.case.nodes[["x", "y", "kv"]].notna().all().all()
    assert 0 < result.system.saidi <= fw.evaluate(from_file.case, switching=False).system.saidi
    assert fw.evaluate(from_object.case).system.saidi == pytest.approx(result.system.saidi)


@pytest.mark.parametrize("name", ["mv_oberrhein", "case33bw", "create_cigre_network_mv"])
def test_impedances_agree_with_its_power_flow(networks, name):
    """The voltage at each branch's far end follows from that at its near end, and the power that enters it."""
    net = networks[name][2]
    case = fw.import_pandapower(net).case
    kv = case.nodes.set_index("id")["kv"]
    for _, branch in case.branches.query("not normally_open").iterrows():
        table, index = branch["id"].split("_")
        near, far = ("from", "to") if table == "line" else ("hv", "lv")
        flow = net[f"res_{table}"].loc[int(index)]
        own = branch.dropna()
        volts = flow[f"vm_{near}_pu"] * own.get("tap_pu", 1)
        mva = complex(flow[f"p_{near}_mw"], flow[f"q_{near}_mvar"] + own.get("charging_kvar", 0) / 2000 * volts**2)
        drop = complex(own["r_ohm"], own["x_ohm"]) / kv[own["to"]] ** 2 * mva.conjugate() / volts
        assert abs(volts - drop) == pytest.approx(flow[f"vm_{far}_pu"], abs=1e-8)


def test_added_columns_go_by_any_name_and_unit(tmp_path):
    line = {1: TABLES["line"][1] | {"fault_rate": "0,5", "repair_min": 30}}
    load = {0: TABLES["load"][0] | {"n_customers": 7}}
    system = fw.evaluate(fw.import_pandapower(written(tmp_path / "net.json", line=line, load=load)).case).system
    assert (system.customers, system.saidi) == (7, pytest.approx(0.5 * 0.5 + 2 * 0.04 * 30))


@pytest.mark.parametrize("cell", [{"length_km": None}, {"repair_h": "long"}])
def test_a_bad_cell_is_named(tmp_path, cell):
    with pytest.raises(fw.InputError, match=rf"net.json\[line\], row 2, {next(iter(cell))} ="):
        fw.import_pandapower(written(tmp_path / "net.json", line={2: TABLES["line"][2] | cell}))


def test_a_breaker_down_the_line_does_not_move_the_one_at_the_head(tmp_path):
    result = fw.import_pandapower(
        written(
            tmp_path / "net.json",
            bus={8: {"vn_kv": 20.0}},
            line={3: LINE | {"from_bus": 5, "to_bus": 8}},
            load={1: {"bus": 8, "p_mw": 0.1}},
            switch={0: {"bus": 5, "element": 3, "et": "l", "type": "CB"}},
        )
    )
    assert list(result.case.devices["id"]) == ["switch_0", "line_1_breaker"]
