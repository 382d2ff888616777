"""The power flow's linear cuts, and the search on them, against a power flow of every possible transfer."""

import random
from functools import partial

import numpy as np
import pytest

import feederwise as fw
from feeder.network.case import radial_network
from feeder.radial.engine.engine import Engine
from feeder.radial.transfer.blocks import Blocks, Worth
from feeder.radial.transfer.flow_cuts import StageFlow, find_cut
from feeder.radial.transfer.knapsack import TreeKnapsack
from feeder.radial.transfer.stage_choice import StageChoice
from random_effects import random_effects
from random_networks import as_case


def with_cables_and_taps(seed):
    rng, tables = random.Random(seed), random_effects(seed, ("limits", "power_flow"))
    for row in tables["branches"]:
        row["charging_kvar"], row["no_load_kw"] = rng.choice([0, 20, 150]), rng.choice([0, 0, 4])
        row["tap_pu"], row["r_ohm"] = rng.choice([1, 1, 1, 0.99, 1.01]), row["r_ohm"] * rng.choice([1, 1, 6])
    return as_case(tables)


def transfers(seed):
    """For each zone whose faults leave an island with a tie: its knapsack, its power flow, and all that fit in kW."""
    network = radial_network(with_cables_and_taps(seed))
    general = Engine(network).general
    flows, topology = general.allocation.flows, general.topology
    worth = Worth(network, topology, network.loads.customers)
    for zone, heads in topology.tied_children.items():
        islands = [island for head in heads if zone >= 0 and (island := topology.island(head, (zone,))).ends]
        if islands:
            blocks = Blocks(islands, topology, worth, lambda _: True)
            knapsack = TreeKnapsack(blocks, blocks.sums(worth.below), worth.unit, flows.routes, 0, 100_000)
            flow = StageFlow(partial(flows.refusal_at, (zone,), 0), partial(find_cut, flows, (zone,), 0))
            if every := knapsack.every(300, 0):
                yield knapsack, flow, every


def count_cuts_that_hold(seed):
    count = 0
    for knapsack, flow, every in transfers(seed):
        blocks, fed_by = knapsack.blocks, [packing.fed_by() for packing in every]
        rows = [
            [[each.get(block) == end for block in range(len(blocks.head))] for end in blocks.of_end] for each in fed_by
        ]
        is_accepted = np.array([flow.refusal(blocks.parts(each)) is None for each in fed_by])
        for place in np.flatnonzero(~is_accepted)[:10]:
            if cut := flow.cut(blocks, blocks.parts(fed_by[place])):
                excess = np.array([cut.excess(each) for each in np.array(rows, dtype=float)])
                assert (excess[is_accepted] <= 1e-9).all()
                count += excess[place] > 0
    return count


def count_searches_that_find_the_best(seed):
    count = 0
    for knapsack, flow, every in transfers(seed):
        accepted = (each.worth for each in every if flow.refusal(knapsack.blocks.parts(each.fed_by())) is None)
        best, chosen = next(accepted, 0), StageChoice(knapsack, (), flow).best({})
        assert chosen.packing.worth // knapsack.unit == best // knapsack.unit
        assert chosen.is_proven()
        count += best < every[0].worth
    return count


def test_a_cut_rules_out_its_transfer_and_none_that_is_accepted():
    assert sum(map(count_cuts_that_hold, range(50))) > 40


def test_the_search_finds_and_proves_the_best_transfer(monkeypatch):
    monkeypatch.setattr("feeder.radial.transfer.stage_choice._FEW_LOADS", -1)
    assert sum(map(count_searches_that_find_the_best, range(40))) > 15


def at_voltage(seed, min_voltage_pu):
    tables = random_effects(seed, ("limits", "power_flow"))
    tables["settings"]["min_voltage_pu"] = min_voltage_pu
    for row in tables["branches"]:
        row["r_ohm"] *= 6
    return as_case(tables)


def test_both_searches_give_the_same_customer_hours(monkeypatch):
    one_by_one = [fw.evaluate(at_voltage(seed, 0.95)).system.saidi for seed in range(12)]
    monkeypatch.setattr("feeder.radial.transfer.stage_choice._FEW_LOADS", -1)
    monkeypatch.setattr("feeder.radial.transfer.surrogate._REMEMBERED", searches := {})
    assert [fw.evaluate(at_voltage(seed, 0.95)).system.saidi for seed in range(12)] == pytest.approx(one_by_one)
    assert len(searches) > 10


def test_a_remembered_search_serves_only_the_same_flow(monkeypatch):
    monkeypatch.setattr("feeder.radial.transfer.stage_choice._FEW_LOADS", -1)
    loose, tight, again = (fw.evaluate(at_voltage(9, pu)).system.saidi for pu in (0.9, 0.95, 0.9))
    monkeypatch.setattr("feeder.radial.transfer.surrogate._REMEMBERED", {})
    assert loose == again < tight == fw.evaluate(at_voltage(9, 0.95)).system.saidi
