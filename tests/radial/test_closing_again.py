"""A blown fuse or a manual recloser waits for the crew, however soon a switch below it is opened."""

import pytest

import feederwise as fw
from helpers import table


def lateral(kind, remote_h="", **settings):
    """S ─CB─ main ─ a ─F─ lat1 ─ b ─SW─ lat2, where lat2 fails once a year and the load is at b."""
    return fw.Case(
        branches=table("id,from,to,failure_rate,repair_h\nmain,S,a,0,4\nlat1,a,b,0,4\nlat2,b,c,1,4"),
        devices=table(
            "id,branch,at,kind,switching_h,remote_h\nCB,main,S,breaker,1,\n"
            f"F,lat1,a,{kind},1,{remote_h}\nSW,lat2,b,switch,1,0.05"
        ),
        loads=table("id,node,customers,avg_kw\nB,b,100,100"),
        sources=table("id,node\nS,S"),
        settings=settings,
    )


@pytest.mark.parametrize("engine", [fw.evaluate, fw.mesh])
@pytest.mark.parametrize(
    ("case", "saifi", "saidi"),
    [
        (lateral("fuse"), 1, 1),
        (lateral("recloser"), 1, 1),
        (lateral("recloser", 0.25), 1, 0.25),
        (lateral("recloser", 0.05), 0, 0),
        (lateral("breaker"), 0, 0),
        (lateral("breaker", breaker_control="as_given"), 1, 1),
    ],
)
def test_the_load_waits_until_the_device_that_tripped_can_be_closed(engine, case, saifi, saidi):
    system = engine(case).system
    assert (system.saifi, system.saidi) == pytest.approx((saifi, saidi))


def test_the_result_names_the_breakers_that_it_takes_to_be_remote():
    (note,) = (note for note in fw.evaluate(lateral("breaker")).assumptions if "breaker_control" in note)
    assert "F" in note.split(":")[1]
    assert not any("breaker_control" in note for note in fw.evaluate(lateral("breaker", 0.05)).assumptions)
