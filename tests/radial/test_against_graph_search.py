"""The radial engine against a literal graph search, on random networks."""

from collections import Counter, defaultdict
from functools import cache
from itertools import permutations

import pytest

import feeder
from graph_search import EPS, Network, get, search
from random_networks import as_case, random_network

SEEDS = range(60)
seeds = pytest.mark.parametrize("seed", SEEDS)
switchings = pytest.mark.parametrize("switching", [True, False], ids=["switching", "no-switching"])


@cache
def sample(seed):
    tables = random_network(seed)
    return as_case(tables), Network(tables, tables["settings"])


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-12)


def assert_rows(frame, expected):
    rows = frame.to_dict("index")
    for name, row in expected.items():
        assert {column: rows[name][column] for column in row} == close(row), name


def check_indices(case, network, switching):
    result, found = feeder.evaluate(case, switching=switching), network.interruptions(switching)
    loads = network.loads

    system = network.indices(found)
    assert {index: getattr(result.system, index) for index in system} == close(system)

    assert sorted(result.loads.index) == sorted(loads)
    assert_rows(result.loads, {load: network.load_indices(load, found[load]) for load in loads})
    assert result.loads["section"].to_dict() == {load: network.section_of(load) or "" for load in loads}
    assert result.loads["feeder"].to_dict() == {load: network.feeder_of(load) for load in loads}

    sections = {}
    for name in network.branches:
        conductor = network.totals(found[name])
        caused = network.indices({load: [e for e in found[load] if e.fault == name] for load in loads})
        suffered = network.indices({load: found[load] if network.section_of(load) == name else [] for load in loads})
        sections[name] = {
            "failure_rate": conductor["failure_rate"],
            "outage_h": conductor["outage_h"],
            "saidi_suffered": suffered["saidi"],
            **{f"{index}_caused": caused[index] for index in ("saifi", "saidi", "maifi", "ens_kwh", "ecost")},
        }
    assert sorted(result.sections.index) == sorted(sections)
    assert_rows(result.sections, sections)

    feeders = {}
    for name in {network.feeder_of(load) for load in loads} | set(result.feeders.index):
        indices = network.indices({load: found[load] for load in loads if network.feeder_of(load) == name})
        feeders[name] = {index: indices[index] for index in ("saifi", "saidi", "ens_kwh", "customers")}
    assert_rows(result.feeders, feeders)


def check_matrix(case, network, switching):
    rows, columns = list(network.branches), [*network.branches, *network.loads]
    matrix = feeder.matrix(case, rows=rows, columns=columns, switching=switching).to_dict("index")
    for fault in rows:
        assert matrix[fault] == network.states(fault, switching), fault


def check_explanations(case, network, names):
    found = network.interruptions()

    def key(fault, trips, state, duration):
        # Devices at one end of a branch are in no defined order, so only the place that trips is compared.
        device = network.devices.get(trips)
        return fault, (device["branch"], device["at"]) if device else trips, state, round(duration, 7)

    for name in names:
        # Summed by key, because one way to be interrupted may be split over rows that name different switches.
        expected, actual = defaultdict(float), defaultdict(float)
        for event in found[name]:
            way, sums = key(event.fault, event.trips, event.state, event.duration), network.totals([event])
            expected[*way, "probability"] += event.probability
            expected[*way, "failure_rate"] += sums["failure_rate"]
            expected[*way, "outage_h"] += sums["outage_h"]
            expected[*way, "momentary_rate"] += sums["maifi"]
        for row in feeder.explain(case, name).faults.to_dict("records"):
            way = key(row["fault"], row["trips"], row["state"], row["duration_h"])
            for column in ("probability", "failure_rate", "outage_h", "momentary_rate"):
                actual[*way, column] += row[column]
            check_switches(network, network.point(name), row)
        assert dict(actual) == close(dict(expected)), name


def check_switches(network, point, row):
    """Several switches may do equally well, so check that the named ones work."""
    if row["state"] in ("I", "IE"):
        assert not row["opens"] and not row["closes"], row
        return
    joined = search(point, lambda a: [b for b, device in network.links[a] if device != row["opens"]])
    assert ("section", row["fault"]) not in joined, row
    if row["state"] == "R":
        assert not row["closes"], row
        assert any(network.up[other][0] in network.sources for other in joined), row
    else:
        # Every tie that could take the island is listed; one with no device goes by the id of its branch.
        for listed in row["closes"].split(", "):
            (tie,) = [name for name in network.ties if listed in (name, network.devices[name]["branch"])]
            assert sum(side in joined for side in network.ties[tie]) == 1, row


@switchings
@seeds
def test_indices(seed, switching):
    check_indices(*sample(seed), switching)


@switchings
@seeds
def test_state_matrix(seed, switching):
    check_matrix(*sample(seed), switching)


@seeds
def test_explain(seed):
    case, network = sample(seed)
    check_explanations(case, network, [*network.loads][:3] + [*network.branches][:2])


@pytest.mark.parametrize("seed", [923, 1134, 1150, 2230])
def test_rounding_adds_no_way_to_an_explanation(seed):
    case, network = sample(seed)
    check_explanations(case, network, network.loads)


@pytest.mark.parametrize("seed", range(1000, 1004))
def test_larger_networks(seed):
    tables = random_network(seed, sections=50, ties=5)
    case, network = as_case(tables), Network(tables, tables["settings"])
    check_indices(case, network, switching=True)
    check_matrix(case, network, switching=True)


def interactions(network, fault):
    """Name the states and the corner cases that this fault brings about."""
    branch, outcomes = network.branches[fault], list(network.outcomes(fault))
    response = sum(get(branch, column) for column in ("detect_h", "prepare_h", "locate_h"))
    repair, limit = get(branch, "repair_h"), network.settings["momentary_min"] / 60
    yield from network.states(fault).values()
    if branch.get("normally_open"):
        yield "fault on a tie"

    for outcome in outcomes:
        transfers = [step for step in outcome.steps if step.state == "T"]
        moved = {point for step in transfers for point in step.points}
        stages = outcome.stages
        if outcome.trips not in network.devices:
            yield "the source trips"
        if any(abs(step.duration - limit) < EPS for step in outcome.steps if limit):
            yield "duration at the momentary limit"
        if any(s.restored and not s.remote and abs(s.time - repair) < EPS for s in stages):
            yield "step that would end with the repair"
        if any(s.restored and s.remote and s.time > response + repair for s in stages):
            yield "remote step slower than the repair"
        if any(stage.restored & moved for stage in stages):
            yield "lateral transferred before it can be restored"
        if any(step.state == "IE" for step in outcome.steps):
            yield f"IE by {network.settings['wait_for_transfer']}"
        by_crew = {point for step in transfers if not step.remote for point in step.points}
        if by_crew and get(branch, "transfer_h") and not by_crew & {network.point(load) for load in network.loads}:
            yield "crew transfer of no load"
        for a, b in permutations(transfers, 2):
            if any(a.points <= network.below[point] for point in b.points):
                yield "nested islands"
                if a.remote and not b.remote:
                    yield "remote transfer, then a larger one by the crew"

    def serving(outcome):
        return {tie for stage in outcome.stages for _, ties in stage.islands for tie in ties}

    def waits(outcome):
        return any(step.state == "IE" for step in outcome.steps)

    for a, b in permutations(outcomes, 2):
        if a.trips == b.trips and waits(a) and not waits(b):
            yield "IE depends on an uncertain tie"
        if a.trips != b.trips and a.working == b.working and serving(a) - serving(b):
            yield "backup protection changes which ties serve"


def test_the_sample_has_every_state_and_corner_case():
    networks = Counter()
    for seed in SEEDS:
        _, network = sample(seed)
        faults = [fault for fault in network.branches if network.rate(fault) > 0]
        networks.update({name for fault in faults for name in interactions(network, fault)})
    wanted = [
        *("N", "R", "T", "I", "IE", "IE by zone", "IE by section"),
        "fault on a tie",
        "the source trips",
        "duration at the momentary limit",
        "step that would end with the repair",
        "remote step slower than the repair",
        "lateral transferred before it can be restored",
        "crew transfer of no load",
        "nested islands",
        "remote transfer, then a larger one by the crew",
        "IE depends on an uncertain tie",
        "backup protection changes which ties serve",
    ]
    assert {name: networks[name] for name in wanted if networks[name] < 5} == {}
