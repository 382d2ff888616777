"""Which breakers head a feeder."""

import pytest

import feederwise as fw
from helpers import small_case

STATION = {
    "branches": "id,from,to,failure_rate,repair_h\nT,HV,MV,0.01,4\nF1,MV,a,0.1,4\nF2,MV,b,2,4",
    "devices": "id,branch,at,kind,switching_h\nCBT,T,HV,breaker,1\nCB1,F1,MV,breaker,1\nCB2,F2,MV,breaker,1",
    "loads": "id,node,customers,avg_kw\nA,a,900,900\nB,b,100,100",
    "sources": "id,node\nS,HV",
}


def feeders_of(branches, breakers, loads, **more):
    """Branches are id,from,to,kind; each breaker is branch,at; each load is named after its node."""
    case = small_case(
        branches="id,from,to,kind,failure_rate,repair_h\n" + "\n".join(f"{row},0.1,4" for row in branches.split()),
        devices="id,branch,at,kind\n" + "\n".join(f"CB{n},{row},breaker" for n, row in enumerate(breakers.split())),
        loads="id,node,customers\n" + "\n".join(f"{node},{node},1" for node in loads.split()),
        **more,
    )
    return " ".join(fw.evaluate(case).loads["feeder"])


def test_a_limit_on_each_feeder_is_not_checked_on_their_average():
    case = small_case(**STATION, options="id,action,target,field,amount,cost\nfix,scale,F2,failure_rate,0.2,1000")
    assert fw.evaluate(case).feeders["saidi"].to_dict() == pytest.approx({"F1": 0.44, "F2": 8.04})
    assert fw.plan(case, limits={"*.saidi": 2}).bought.index.tolist() == ["fix"]


@pytest.mark.parametrize(
    ("branches", "breakers", "loads", "expected"),
    [
        ("T,S,m, F,m,a, G,m,b,", "T,S T,m F,m G,m", "a b m", "F G S"),  # two breakers, and a load on the busbar
        ("T,S,m,transformer F,m,a,line", "T,S F,m", "a m", "F S"),
        ("T,S,m,transformer C,m,n,link F,m,a,line G,n,b,line", "T,S C,m F,m G,n", "a b", "F G"),
        ("L,S,h,line T,h,m,transformer F,m,a,line G,m,b,line", "L,S T,h F,m G,m", "a b", "F G"),
        ("L,S,h,line T,h,m,transformer F,m,a,line G,m,b,line", "L,S F,m G,m", "a b", "F G"),
        ("F,S,a, G,a,b,", "F,S G,a", "a b", "F F"),  # a breaker in the middle of a feeder
        ("F,S,a,line G,a,b,line H,a,c,line", "F,S G,a H,a", "b c", "F F"),  # an express feeder
        ("F,S,a,cable T,a,b,transformer U,a,c,transformer", "F,S T,a U,a", "b c", "F F"),  # ring main units
        ("T,S,m,transformer F,m,a,line G,a,b,line", "T,S G,a", "a b", "T T"),  # it has no breaker of its own
    ],
)
def test_only_an_outgoing_breaker_heads_a_feeder(branches, breakers, loads, expected):
    assert feeders_of(branches, breakers, loads) == expected


def test_low_voltage_breakers_do_not_split_a_feeder():
    network = ("F,S,a,cable T,a,m,transformer G,m,b,cable H,m,c,cable", "F,S G,m H,m", "b c")
    assert feeders_of(*network, nodes="id,kv\nS,20\nm,0.4") == "F F"
    assert feeders_of(*network, nodes="id,kv\nS,110\nm,20") == "G H"


@pytest.mark.parametrize(
    ("names", "expected"), [(",North,", ["North", "F2"]), (",Both,Both", ["Both", "Both"]), ("Station,,", ["F1", "F2"])]
)
def test_users_name_their_own(names, expected):
    case = small_case(**STATION)
    result = fw.evaluate(case.replace(devices=case.devices.assign(heads_feeder=names.split(","))))
    assert result.loads["feeder"].tolist() == expected
    assert result.feeders["customers"].sum() == 1000
