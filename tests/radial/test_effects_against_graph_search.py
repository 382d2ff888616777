"""The further effects against the literal graph search, on random networks."""

from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest
from test_against_graph_search import assert_rows, check_matrix, close

import feeder
from feeder.network.case import radial_network
from feeder.radial.core.interruptions import Faults
from feeder.radial.engine.engine import Engine
from graph_search_effects import NetworkWithEffects
from random_effects import EFFECTS, random_effects
from random_networks import as_case

MIXES = {effect: ((effect,), 6) for effect in EFFECTS} | {
    "limits": (("limits",), 24),
    "unlimited": (EFFECTS[:4], 5),
    "limited": (EFFECTS[:5], 2),
    "all": (EFFECTS, 4),
}
SAMPLES = [
    (mix, 100 * position + seed) for position, (mix, (_, count)) in enumerate(MIXES.items()) for seed in range(count)
]
# Rare: a failed command hides a device as quick further up, and a tie's open end has a better voltage than its node.
MIXES |= {"hidden": (("limits", "commands"), 0), "open end": (("limits", "power_flow"), 0)}
SAMPLES += [("hidden", 5195), ("open end", 5197)]


@cache
def sample(mix, seed):
    tables = random_effects(seed, MIXES[mix][0])
    network = NetworkWithEffects(tables, tables["settings"])
    return as_case(tables), network, network.interruptions()


def check_indices(case, network, found, switching):
    result = feeder.evaluate(case, switching=switching)
    assert not any("not proven" in note for note in result.assumptions)
    assert_rows(result.loads, {load: network.load_indices(load, found[load]) for load in network.loads})
    suffered = {name: network.totals(found[name]) for name in network.branches}
    assert_rows(result.sections, {name: {"outage_h": sums["outage_h"]} for name, sums in suffered.items()})

    def caused(kinds, name):
        own = {load: [e for e in found[load] if e.fault[0] in kinds and e.fault[2] == name] for load in network.loads}
        return {f"{index}_caused": network.indices(own)[index] for index in ("saidi", "maifi", "ecost")}

    assert_rows(result.sections, {name: caused(("permanent", "temporary"), name) for name in network.branches})
    equipment = {
        name: caused([kind], name) for kind, _, name in network.events if kind in ("device", "busbar", "source")
    }
    if equipment:
        assert_rows(result.equipment, equipment)
    if any(kind == "planned" for kind, _, _ in network.events):
        planned = network.interruptions(switching, planned=True)
        assert vars(result.planned) | network.indices(planned) == close(vars(result.planned))
        assert_rows(
            result.loads, {n: {"planned_outage_h": network.totals(planned[n])["outage_h"]} for n in network.loads}
        )


@pytest.mark.parametrize(("mix", "seed"), SAMPLES)
def test_indices_and_matrix(mix, seed):
    case, network, found = sample(mix, seed)
    check_indices(case, network, found, switching=True)
    check_matrix(case, network, switching=True)


@pytest.mark.parametrize(("mix", "seed"), SAMPLES[::5])
def test_without_switching(mix, seed):
    case, network, _ = sample(mix, seed)
    check_indices(case, network, network.interruptions(switching=False), switching=False)


@pytest.mark.parametrize(("mix", "seed"), SAMPLES[::4])
def test_explain(mix, seed):
    case, network, found = sample(mix, seed)
    load = max(network.loads, key=lambda name: len(found[name]))
    expected, actual = defaultdict(float), defaultdict(float)
    for event in found[load]:
        expected[event.fault[0], event.fault[2], event.state, round(event.duration, 7)] += event.probability
    explained = feeder.explain(case, load)
    for row in explained.faults.itertuples():
        actual[row.cause, row.fault, row.state, round(row.duration_h, 7)] += row.probability
    assert dict(actual) == close(dict(expected))
    if len(steps := explained.steps):
        assert steps["customers_back"].sum() == pytest.approx(steps["customers_out"].iloc[0])


@pytest.mark.parametrize(("mix", "seed"), SAMPLES[::9])
def test_luck_picks_whole_outcomes_in_proportion(mix, seed):
    case, network, found = sample(mix, seed)
    compiled, draws = radial_network(case), 2_000
    engine, hours = Engine(compiled), np.zeros(len(compiled.loads.ids))
    cause = engine.failing().cause
    drawn = np.tile((np.arange(draws) + 0.5) / draws, len(cause))
    faults = Faults(cause.repeat(draws), compiled.causes.times_h[:, cause.repeat(draws)], drawn)
    for rows in engine.interruptions(faults):
        share = rows.area.share(compiled, compiled.loads.point[:, None])
        assert np.isin(share, (0, 1)).all() and np.isin(rows.prob, (-1, 1)).all()
        rate = compiled.causes.rate[faults.cause[rows.fault]] / draws
        hours += share @ (rate * rows.prob * rows.duration_h * engine.sustained(rows.duration_h))
    expected = [network.totals(found[load])["outage_h"] for load in compiled.loads.ids]
    assert hours == pytest.approx(expected, rel=0.02, abs=0.005)


def test_the_sample_has_every_corner_case():
    seen = Counter(name for each in SAMPLES for name in sample(*each)[1].seen)
    wanted = [
        *("fuse saved", "blink before a fuse blows", "T after source", "T after busbar", "T after device"),
        *("R after device on a tie", "part of an island", "part kept from an earlier stage", "limit of voltage"),
        *("limit of a source", "limit of a section", "limit of a section in the island"),
    ]
    assert {name: seen[name] for name in wanted if seen[name] < 2} == {}
