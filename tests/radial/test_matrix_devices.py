"""The state matrix with its devices, against the graph search and against a feeder worked by hand."""

import pytest

import feederwise as fw
from graph_search_effects import NetworkWithEffects
from helpers import plus, small_case
from random_effects import random_effects
from random_loops import meshed_top
from random_networks import as_case


def test_devices_stand_beside_their_sections():
    # M1 has a switch at its far end too. SW can't isolate its own failure, and END does.
    states = fw.matrix(small_case(**plus("devices", "END,M1,n1,switch,1")), devices=True)
    assert states.index.tolist() == states.columns.tolist() == ["CB", "M1", "END", "SW", "M2"]
    assert ["".join(row) for row in states.to_numpy()] == ["IIIII", "IIIII", "IIIII", "RRIII", "RRRII"]


def test_states_as_words():
    case = fw.load("arriagada1994/with-tie")
    words = fw.matrix(case, rows=["A2", "A"], columns=["A1", "A2", "A3", "B"], spell_out=True).to_numpy().tolist()
    assert words == [["restorable", "irrestorable after a wait", "transferable", "irrestorable"], ["normal"] * 4]


@pytest.mark.parametrize("seed", range(12))
def test_a_device_s_row_is_what_the_graph_search_finds(seed):
    tables = random_effects(seed, ("limits",) if seed % 3 == 0 else ("commands",))
    states = fw.matrix(case := as_case(tables), devices=True)
    assert states.index.is_unique
    plain = fw.matrix(case)
    assert states.loc[plain.index, plain.columns].equals(plain)

    failing = [row | {"failure_rate": 1, "repair_h": 1000} for row in tables["devices"]]
    network = NetworkWithEffects(tables | {"devices": failing}, tables["settings"])
    # A tie's open point and a closed device at the same end are in no defined order.
    ends = [(row.get("branch"), row.get("at", row["id"])) for row in failing]
    unordered = {
        end for end, row in zip(ends, failing, strict=True) if row["id"] in network.ties and ends.count(end) > 1
    }
    for device in (row["id"] for end, row in zip(ends, failing, strict=True) if end not in unordered):
        ways = network.ways(network.events["device", "device", device], switching=True, certain=True)
        state = {point: state for _, state, _, points in ways for point in points}
        row = states.loc[f"device:{device}" if device in network.branches else device]
        assert row[plain.columns].tolist() == [state.get(network.point(name), "N") for name in plain.columns], device


def test_the_devices_of_a_meshed_top_are_left_out():
    case = meshed_top(1)
    states, plain = fw.matrix(case, devices=True), fw.matrix(case)
    assert states.loc[plain.index, plain.columns].equals(plain)
    left_out = [name for name in case.devices["id"] if name not in states.index]
    assert 0 < len(left_out) < len(case.devices)
    with pytest.raises(fw.InputError, match="meshed network above the feeders"):
        fw.matrix(case, rows=left_out[:1])
