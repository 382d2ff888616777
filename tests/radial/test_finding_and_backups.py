"""Patrols, fault indicators and backups: by hand, against the literal graph search, and with bad input."""

from collections import Counter
from functools import cache

import pytest
from test_against_graph_search import check_matrix
from test_effects_against_graph_search import check_indices

import feederwise as fw
from graph_search_finding import NetworkWithBackups
from helpers import plus, small_case, table
from random_effects import random_effects
from random_loops import meshed_top
from random_networks import as_case

MIXES = [
    ("patrols",),
    ("patrols", "temporary", "equipment", "planned"),
    ("backups",),
    ("backups",),
    ("backups", "patrols", "equipment"),
    ("backups", "commands"),
    ("backups", "planned", "temporary"),
    ("backups", "limits", "patrols"),
]
SEEDS = [seed for seed in range(24, 44) if seed not in (28, 37)]  # those two take the graph search seconds
# S ─CB─ M1 ─ n1 ─SW─ M2 ─ n2 ─SW3─ M3 ─ n3. Only M1 fails: once a year, for 5 h.
RURAL = {
    "branches": "id,from,to,failure_rate,repair_h\nM1,S,n1,1,5\nM2,n1,n2,0,0\nM3,n2,n3,0,0",
    "devices": "id,branch,at,kind,switching_h\nCB,M1,S,breaker,1\nSW,M2,n1,switch,1\nSW3,M3,n2,switch,1",
    "loads": "id,node,customers,avg_kw\nB,n2,10,100",
}
# M1 is 4 km long, and M2 is 8 km.
PATROLLED = {"branches": "id,from,to,failure_rate,repair_h,length_km\nM1,S,n1,0.2,4,4\nM2,n1,n2,0.1,5,8"}
SPEED = {"patrol_km_per_h": 4}


def rural(*backups, **tables):
    return small_case(
        **RURAL | tables, backups="\n".join(["id,node,capacity_kw,energy_kwh,start_h,success_prob", *backups])
    )


@pytest.mark.parametrize(
    ("backups", "interruptions", "hours"),
    [
        (["G,n2,150,,0,"], 1, 1),
        (["G,n2,150,200,0,"], 2, 3),
        (["G,n2,50,,0,"], 1, 5),
        (["G,n1,150,,0,"], 1, 5),  # in the faulted region
        (["G,n2,150,,2,"], 1, 2),  # it starts after the crew has switched
        (["G,n2,150,,0,0.9"], 1, 0.9 * 1 + 0.1 * 5),
        (["G,n2,150,200,0,", "H,n3,150,,2.5,"], 1, 1),  # the generator takes over from the battery
        (["G,n2,150,200,0,", "H,n3,150,,3.5,"], 2, 1.5),
    ],
)
def test_a_backup_by_hand(backups, interruptions, hours):
    load = fw.evaluate(rural(*backups)).loads.loc["B"]
    assert (load["failure_rate"], load["outage_h"]) == pytest.approx((interruptions, hours))


def test_a_backup_feeds_the_part_that_fits_and_two_share_an_island():
    loads = "id,node,customers,avg_kw,peak_kw\nB,n2,10,100,120\nC,n3,5,40,50"
    assert fw.evaluate(rural("G,n2,150,,0,", loads=loads)).loads["outage_h"].tolist() == [1, 5]
    assert fw.evaluate(rural("G,n3,150,,0,", loads=loads)).loads["outage_h"].tolist() == [5, 1]
    assert fw.evaluate(rural("G,n2,150,,0,", "H,n3,50,,0,", loads=loads)).loads["outage_h"].tolist() == [1, 1]


def test_a_battery_in_every_study(tmp_path):
    case = rural("G,n2,150,200,0,")
    explained = fw.explain(case, "B")
    assert explained.faults[["duration_h", "closes", "limit"]].to_numpy().tolist() == [[2, "", "G"], [1, "G", ""]]
    steps = explained.steps[["time_h", "customers_back", "customers_out"]]
    assert steps.to_numpy().tolist() == [[0, 0, 10], [1, 10, 0], [3, -10, 10], [5, 10, 0]]
    assert fw.matrix(case, rows=["M1"], columns=["B"]).iat[0, 0] == "T"
    assert fw.evaluate(case, switching=False).system.saidi == 5
    simulated = fw.simulate(case, years=2000, times="fixed").loads.loc["B"]
    assert simulated["outage_h"] == pytest.approx(1.5 * simulated["failure_rate"]) == pytest.approx(3, rel=0.06)
    # With a repair time R that is exponential, the battery saves E[min(R − 1, 2), if R > 1] = 5 (e^−0.2 − e^−0.6).
    sampled = fw.simulate(case, years=2000, times="exponential").loads.at["B", "outage_h"]
    assert sampled == pytest.approx(5 - 1.35, rel=0.1)
    case.save(tmp_path / "case")
    assert fw.evaluate(fw.load(tmp_path / "case")).system.saidi == 3
    with pytest.raises(fw.InputError, match="does not model backups"):
        fw.mesh(case)


@pytest.mark.parametrize(
    ("device", "a_h", "b_h"),
    [
        ("SW,M2,n1,switch,1,", 0.2 * 5.5 + 0.1 * 2.5, 0.2 * 5.5 + 0.1 * 6.5),  # half of 12 km at 4 km/h
        ("SW,M2,n1,switch,1,\nFI,M2,n1,indicator,,", 0.2 * 4.5 + 0.1 * 2, 0.2 * 4.5 + 0.1 * 6),
        ("FI,M2,n1,indicator,,", 0.2 * 4.5 + 0.1 * 6, 0.2 * 4.5 + 0.1 * 6),  # it can't be opened
        ("SW,M2,n1,switch,1,0.5", 0.2 * 4.5 + 0.1 * 0.5, 0.2 * 4.5 + 0.1 * 6),  # a command does not wait for the crew
    ],
)
def test_the_search_by_hand(device, a_h, b_h):
    devices = f"id,branch,at,kind,switching_h,remote_h\nCB,M1,S,breaker,1,\n{device}"
    result = fw.evaluate(small_case(SPEED, **PATROLLED, devices=devices))
    assert result.loads["outage_h"].tolist() == pytest.approx([a_h, b_h]) and not result.warnings


def test_divisible_options_leave_the_search_alone_and_are_not_proven_beside_a_battery():
    options = "id,action,target,field,amount,cost\nr,reduce,M1,{},{},100"
    branches = "id,from,to,failure_rate,repair_h,length_km,locate_h\nM1,S,n1,0.2,4,4,1\nM2,n1,n2,0.1,5,8,1"
    plan = fw.plan(small_case(SPEED, branches=branches, options=options.format("locate_h", 3)), budget=1000)
    assert (plan.status, plan.cost, plan.before.saidi - plan.value) == ("optimal", 100, pytest.approx(0.2))
    plan = fw.plan(rural("G,n2,150,200,0,", options=options.format("failure_rate", 1)), limits={"saidi": 2})
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(100 / 3))
    plan = fw.plan(rural("G,n2,150,200,0,", options=options.format("repair_h", 4.5)), budget=250)
    assert (plan.status, plan.after.saidi) == ("feasible", pytest.approx(1)) and plan.cost < 201
    assert any("does not model backups" in warning.message for warning in plan.warnings)


@cache
def sample(seed):
    tables = random_effects(seed, MIXES[seed % len(MIXES)])
    network = NetworkWithBackups(tables, tables["settings"])
    return as_case(tables), network, network.interruptions()


@pytest.mark.parametrize("seed", [*SEEDS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(44, 330))])
def test_against_the_graph_search(seed):
    case, network, found = sample(seed)
    if not network.is_ambiguous:
        check_indices(case, network, found, switching=True)
    if seed % 3 == 0:
        check_matrix(case, network, switching=True)
        steps = fw.explain(case, max(network.loads, key=lambda name: len(found[name]))).steps
        assert steps["customers_back"].sum() == pytest.approx(steps["customers_out"].iloc[:1].sum())


@pytest.mark.parametrize("seed", range(2))
def test_a_large_generator_is_a_remote_tie_to_a_new_source_even_below_a_meshed_top(seed):
    case = meshed_top(seed, ties=False)
    branches = case.branches.assign(patrol_h=0.4, transfer_h=0.25, return_h=0.2)
    case, node = case.replace(branches=branches), case.loads["node"].iloc[-1]
    rows = f"tie,add_source,Q,{node},1,0.02,,\ngenerator,add_backup,G,{node},1,,1e6,0.02"
    case = case.replace(options=table(f"id,action,target,at,cost,remote_h,capacity_kw,start_h\n{rows}"))
    saved = fw.rank(case).options[["saifi_saved", "saidi_saved", "ens_kwh_saved"]]
    assert saved.loc["generator"].tolist() == pytest.approx(saved.loc["tie"].tolist()) and saved.to_numpy().any()
    plan = fw.plan(case, budget=1)
    assert (plan.status, plan.before.saidi - plan.value) == ("optimal", pytest.approx(saved["saidi_saved"].max()))


def test_the_sample_has_every_corner_case():
    seen = Counter(name for seed in SEEDS for name in sample(seed)[1].seen)
    wanted = ["a battery runs out", "a backup feeds part of an island", "backups share an island"]
    assert not [name for name in (*wanted, "T takes over from a backup") if not seen[name]]


@pytest.mark.parametrize(
    ("settings", "tables", "named"),
    [
        ({"patrol_km_per_h": -4}, {}, "patrol_km_per_h"),
        ({"patrol_km_per_h": 0}, {}, "patrol_km_per_h"),
        ({}, {"backups": "id,node,capacity_kw\nG,n9,100"}, "n9"),
        ({}, {"backups": "id,node,capacity_kw\nG,n2,-100"}, "capacity_kw"),
        ({}, plus("devices", "FI,M2,n2,indicator,1"), "FI.*switching_h.*can't be operated"),
        ({}, {"devices": "id,branch,at,kind,remote_h\nFI,M2,n2,indicator,0.1"}, "FI.*remote_h"),
        ({}, {"devices": "id,branch,at,kind,normally_open\nFI,M2,n2,indicator,true"}, "FI.*normally_open"),
        (
            {},
            plus("devices", "FI,M2,n2,indicator,") | {"options": "id,action,target,cost,remote_h\na,automate,FI,1,0.1"},
            "FI.*is an indicator",
        ),
        ({}, {"options": "id,action,target,cost,switching_h\na,add_indicator,M2,1,1"}, "can't be operated"),
        ({}, {"options": "id,action,target,cost,field,amount\na,set,SW,1,kind,indicator"}, "amount"),
        ({}, {"options": "id,action,target,cost,at,capacity_kw\na,add_backup,G,1,n9,100"}, "n9"),
        ({}, {"options": "id,action,target,cost,at\na,add_backup,G,1,n2"}, "capacity_kw"),
        ({}, {"options": "id,action,target,cost,at\na,add_source,S,1,n2"}, "has this id already"),
        ({}, {"options": "id,action,target,cost,type\na,change_type,M1,1,cable"}, "(?s)no such type.*no length_km"),
        (
            {},
            plus("branches", "M3,n2,n3,0.1,5", "M4,n2,n3,0.1,5") | plus("devices", "FI,M3,n2,indicator,"),
            "FI.*closed loop",
        ),
    ],
)
def test_bad_input_is_refused_by_name(settings, tables, named):
    with pytest.raises(fw.InputError, match=named):
        fw.evaluate(small_case(settings, **tables))


def test_an_indicator_with_no_patrol_changes_nothing_and_says_so():
    result = fw.evaluate(case := small_case(**plus("devices", "FI,M2,n2,indicator,")))
    assert fw.matrix(case, devices=True).equals(fw.matrix(small_case(), devices=True))
    assert result.system == fw.evaluate(small_case()).system
    assert ["saves nothing" in warning.message for warning in result.warnings] == [True]


def test_a_time_to_locate_beside_a_patrol_may_count_the_search_twice():
    def doubts(settings):
        branches = "id,from,to,failure_rate,repair_h,length_km,locate_h\nM1,S,n1,0.2,4,4,0\nM2,n1,n2,0.1,5,8,1.5"
        case = small_case(branches=branches).replace(settings=settings)
        log = table("start,duration_h,customers,equipment,locate_h\n2020-03-01 10:00,6,10,M2,1.5")
        of_case = [each for each in fw.evaluate(case).warnings if "twice" in each.message]
        return len(of_case), sum("its patrols" in each.message for each in fw.history(log, case=case).warnings)

    assert doubts(SPEED) == (1, 1)
    assert doubts({}) == (0, 0)


def test_scaling_a_patrol_time_that_comes_from_the_speed_is_said_to_save_nothing():
    options = "id,action,target,field,amount,cost\ndrone,scale,M2,patrol_h,0.5,1\nroad,set,M1,patrol_h,0.5,1"
    warnings = small_case(**PATROLLED, options=options).replace(settings=SPEED).warnings
    assert ["drone" in str(each) and "road" not in str(each) for each in warnings if "scale" in each.message] == [True]
