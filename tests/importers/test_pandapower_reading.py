"""pandapower's versions, taps, profiles and parallel elements."""

import json

import pytest

import feederwise as fw
from written_models import pandapower_frame, said, write_pandapower

LINE = {"length_km": 2.0, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "failure_rate_per_km": 0.1, "repair_h": 4}
TRAFO = {"hv_bus": 0, "lv_bus": 1, "sn_mva": 25, "vn_hv_kv": 110, "vn_lv_kv": 20, "vk_percent": 12, "vkr_percent": 0.3}
TRAFO |= {"failure_rate": 0.02, "repair_h": 10}
NET = {
    "bus": {0: {"vn_kv": 110.0}, 1: {"vn_kv": 20.0}, 2: {"vn_kv": 20.0}},
    "trafo": {0: TRAFO},
    "line": {0: LINE | {"from_bus": 1, "to_bus": 2}},
    "load": {0: {"bus": 2, "p_mw": 0.2, "customers": 100}},
    "ext_grid": {0: {"bus": 0}},
}


@pytest.fixture
def read(tmp_path):
    def imported(tables=(), **fields):
        return fw.import_pandapower(write_pandapower(tmp_path / "net.json", NET | dict(tables), **fields))

    return imported


def indices(result):
    system = fw.evaluate(result.case).system
    return pytest.approx((system.customers, system.saifi, system.saidi))


def tap(name="tap", **more):
    return {f"{name}_{key}": cell for key, cell in ({"side": "hv", "pos": -4, "step_percent": 1.5} | more).items()}


@pytest.mark.parametrize(
    ("taps", "ratio"),
    [
        (tap(), 1 / 0.94),  # as version 2 wrote it
        (tap(phase_shifter=True), 1),
        (tap(changer_type=None), 1),
        (tap(changer_type="Ideal"), 1),
        (tap(changer_type="Ratio") | tap("tap2", changer_type="Ratio", side="lv", pos=2), 1.03 / 0.94),
    ],
)
def test_taps(read, taps, ratio):
    assert read({"trafo": {0: TRAFO | taps}}).case.branches.iloc[1].get("tap_pu", 1) == pytest.approx(ratio)


def test_a_three_winding_transformer_with_an_idle_winding(read):
    trafo = {"hv_bus": 0, "mv_bus": 1, "lv_bus": 3, "failure_rate": 0.02, "repair_h": 10} | tap(side="mv", pos=2)
    for side, kv in {"hv": 110, "mv": 20, "lv": 10}.items():
        trafo |= {f"sn_{side}_mva": 25, f"vn_{side}_kv": kv, f"vk_{side}_percent": 10, f"vkr_{side}_percent": 0.3}
    result = read({"trafo": {}, "trafo3w": {0: trafo}, "bus": NET["bus"] | {3: {"vn_kv": 10, "in_service": False}}})
    assert indices(result) == (100, 0.22, 1) and result.case.branches["tap_pu"].max() == pytest.approx(1.03)


@pytest.mark.parametrize("as_text", [False, True])
def test_the_frequency_of_any_version(read, as_text):
    case = read({"line": {0: NET["line"][0] | {"c_nf_per_km": 273}}}, as_text=as_text, f_hz=60).case
    assert case.branches.at[0, "charging_kvar"] == pytest.approx(82.3, abs=0.05)


@pytest.mark.parametrize("points", ["[(0, 4), (0, 6)]", "[[0, 4], [0, 6]]", "[np.float64(0.0), np.float64(5.0)]"])
def test_a_busbar_that_is_drawn_as_a_line(read, points):
    case = read(
        {"bus": NET["bus"] | {1: {"vn_kv": 20, "geo": f'{{"coordinates":{points}, "type":"LineString"}}'}}}
    ).case
    assert case.nodes.set_index("id").loc["1", ["x", "y"]].tolist() == [0, 5]


def test_a_load_that_gives_power_keeps_its_customers(read):
    result = read({"load": NET["load"] | {1: {"bus": 1, "p_mw": -0.05, "customers": 100}}})
    assert indices(result) == (200, 0.12, 0.6) and result.summary["avg_kw"] == 200
    assert "left out (load_1, 50 kW in all)" in said(result)


def test_transformers_in_parallel(read):
    assert indices(read({"trafo": {0: TRAFO, 1: TRAFO}})) == (100, 0.24, 1.2)


def test_lines_in_parallel_share_the_breaker_that_is_assumed(read):
    result = read({"line": dict.fromkeys((0, 1), NET["line"][0])})
    assert indices(result) == (100, 0.42, 1.8) and len(result.case.devices) == 1


def test_profiles_give_the_load_factor(read):
    load = {0: NET["load"][0] | {"profile": "H0"}}
    series = pandapower_frame({hour: {"time": "noon", "H0_pload": p} for hour, p in enumerate((0.1, 0.1, 0.43))})
    result = read({"load": load}, profiles={"load": series})
    assert result.summary["avg_kw"] == pytest.approx(42) and "The load factor is 0.21 over 1" in said(result)
    assert "which the network does not hold: H0" in said(read({"load": load}, profiles={}))

    source = {"_class": "DFData", "_object": json.dumps({"df": series})}
    fields = {"element": "load", "variable": "p_mw", "element_index": [0], "profile_name": ["H0_pload"]}
    control = {"_class": "ConstControl", "_object": json.dumps(fields | {"data_source": source, "scale_factor": 0.5})}
    assert read({"controller": {0: {"object": control}}}).summary["avg_kw"] == pytest.approx(105)
