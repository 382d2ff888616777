"""The best open points against a search of every set of devices, through `evaluate` alone."""

import json
from itertools import combinations

import networkx as nx
import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from random_effects import random_effects
from random_networks import as_case
from worked_feeder import feeder_with


def is_radial(tables, opened):
    """One tree for each source, with every node in one."""
    sections = {row.get("branch", row["id"]) for row in tables["devices"] if row["id"] in opened}
    graph = nx.MultiGraph([("root", row["node"]) for row in tables["sources"]])
    for row in tables["branches"] + [row for row in tables["devices"] if "from" in row]:
        graph.add_nodes_from([row["from"], row["to"]])
        if row["id"] not in sections:
            graph.add_edge(row["from"], row["to"])
    return len(sections) == len(opened) and nx.is_tree(graph)


def with_open(tables, opened):
    devices = [row | {"normally_open": row["id"] in opened} for row in tables["devices"]]
    return as_case(
        tables | {"devices": devices, "branches": [row | {"normally_open": False} for row in tables["branches"]]}
    )


def small(seed):
    tables = random_effects(seed, [(), ("limits",), ("limits", "equipment"), ("power_flow",)][seed % 4])
    ties = [row for row in tables["branches"] + tables["devices"] if row.get("normally_open") and "from" in row]
    tables["devices"] += [
        {"id": f"at {row['id']}", "branch": row["id"], "at": row["to"], "kind": "switch", "switching_h": 1}
        for row in ties
        if row in tables["branches"] and all(device.get("branch") != row["id"] for device in tables["devices"])
    ]
    return tables, len(ties)


@pytest.mark.parametrize("seed", [seed for seed in range(15) if small(seed)[1] < 3 and seed != 8])  # 8 is slow
def test_it_equals_exhaustive_search(seed):
    (tables, ties), index = small(seed), ["saidi", "ens_kwh", "asifi"][seed % 3]
    values = []
    for opened in combinations([row["id"] for row in tables["devices"]], ties):
        if is_radial(tables, opened):
            evaluation = fw.evaluate(with_open(tables, opened))
            if not any("in normal operation" in warning.message for warning in evaluation.warnings):
                values.append(getattr(evaluation.system, index))
    result = fw.reconfigure(as_case(tables), minimize=index)
    assert result.status == ("optimal" if values else "infeasible")
    if values:
        assert getattr(result.after, index) == pytest.approx(min(values), rel=1e-9)

    opened = set(result.open_points.index)
    for step in result.switching[::-1].itertuples():
        opened = opened - {step.opens} | {step.closes}
        assert is_radial(tables, opened)
    assert fw.evaluate(with_open(tables, opened)).system.saidi == pytest.approx(result.before.saidi)


def test_the_worked_example():
    result = fw.reconfigure(feeder_with(TIE={"failure_rate": 0.1, "repair_h": 4}))
    assert result.switching.to_numpy().tolist() == [["NO", "SW1", True]]
    assert (result.status, result.before.saidi, result.after.saidi) == ("optimal", *map(pytest.approx, (0.85, 0.7)))
    held = fw.reconfigure(feeder_with(TIE={"failure_rate": 0.1, "repair_h": 4, "capacity_kw": 250}))
    assert held.open_points.index.tolist() == ["SW2"]


def test_an_overload_is_mended_even_at_a_cost():
    result = fw.reconfigure(feeder_with(S={"capacity_kw": 550}, TIE={"failure_rate": 5, "repair_h": 4}))
    assert (result.within_limits, result.open_points.index.tolist()) == (True, ["SW2"])
    assert result.after.saidi > result.before.saidi


def test_moving_one_point_at_a_time_finds_the_optimum_of_a_small_network(monkeypatch):
    case = fw.load("rbts-bus2")
    case = case.replace(sources=case.sources.assign(capacity_kw=1e5))
    proven = fw.reconfigure(case)
    monkeypatch.setattr("optimize.reconfiguration.search.MOST_TRIED", 1)
    found = fw.reconfigure(case)
    assert (proven.status, found.status, found.after.saidi) == (
        "optimal",
        "feasible",
        pytest.approx(proven.after.saidi),
    )
    assert proven.after.saidi < proven.before.saidi


def test_a_search_that_is_cut_short_says_so():
    result = fw.reconfigure(fw.load("rbts-bus2"), time_limit_s=1e-9)
    assert (result.status, len(result.switching)) == ("feasible", 0)
    assert "cut short" in " ".join(result.assumptions)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"minimize": "sadi"}, "'saidi'"), ({"minimize": "ecost"}, "always 0"), ({"time_limit_s": 0}, "above 0")],
)
def test_a_bad_question_is_refused(arguments, words):
    with pytest.raises(fw.InputError, match=words):
        fw.reconfigure(feeder_with(), **arguments)


def test_the_command_writes_a_case_and_tells_of_broken_limits(tmp_path):
    feeder_with().save(tmp_path / "case")
    shown = CliRunner().invoke(app, ["reconfigure", str(tmp_path / "case"), "--json", "--out", str(tmp_path / "new")])
    saved = fw.evaluate(fw.load(tmp_path / "new"))
    assert saved.system.saidi == json.loads(shown.stdout)["after"]["saidi"]
    feeder_with(S={"capacity_kw": 100}, Q={"capacity_kw": 100}).save(tmp_path / "weak")
    shown = CliRunner().invoke(app, ["reconfigure", str(tmp_path / "weak")])
    assert shown.exit_code == 3 and "infeasible" in shown.stdout
