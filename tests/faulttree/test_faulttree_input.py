"""What Open-PSA files and tables may hold, and how the rest is refused."""

import math

import pytest

import feederwise as fw
from helpers import table

A, B = '<basic-event name="a"/>', '<basic-event name="b"/>'


def model(tmp_path, formula=f"<or>{A}{B}</or>", a='<float value="0.1"/>', more="", head=""):
    (tmp_path / "tree.xml").write_text(f"""{head}<opsa-mef><define-fault-tree name="t">
    <define-gate name="top">{formula}</define-gate></define-fault-tree><model-data>
    <define-basic-event name="a">{a}</define-basic-event>
    <define-basic-event name="b"><float value="0.2"/></define-basic-event>
    {more}</model-data></opsa-mef>""")
    return tmp_path / "tree.xml"


@pytest.mark.parametrize(
    ("formula", "probability"),
    [
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f'<and><not>{A}</not><event name="b"/><constant value="true"/></and>', 0.18),
        (B, 0.2),
    ],
)
def test_formulas(formula, probability, tmp_path):
    assert fw.faulttree(model(tmp_path, formula)).probability == pytest.approx(probability)


def test_parameters_and_the_mission_time(tmp_path):
    rate = '<define-parameter name="r"><div><float value="1e-3"/><int value="10"/></div></define-parameter>'
    path = model(tmp_path, A, '<exponential><parameter name="r"/><system-mission-time/></exponential>', rate)
    assert "The mission time is 8,760 h, by default." in fw.faulttree(path).assumptions
    assert fw.faulttree(fw.FaultTree(path, mission_h=100)).probability == pytest.approx(1 - math.exp(-0.01))


def test_a_repairable_event_short_of_its_steady_state(tmp_path):
    values = "".join(f'<float value="{value}"/>' for value in (0, 0.01, 0.09, 10))
    result = fw.faulttree(model(tmp_path, A, f"<GLM>{values}</GLM>"))
    assert result.probability == pytest.approx(0.1 * (1 - math.exp(-1)))
    assert math.isnan(result.frequency)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"formula": f'<or>{A}<basic-event name="bb"/></or>'}, "row 2 .*'bb' is not defined"),
        ({"formula": f'<or>{A}<gate name="b"/></or>'}, "used as a gate"),
        ({"formula": f'<cardinality min="1" max="1">{A}{B}</cardinality>'}, "<cardinality> is not supported"),
        ({"formula": f'<atleast min="3">{A}{B}</atleast>'}, "from 1 to 2"),
        ({"formula": "<or/>"}, "inputs = '': the cell is blank"),
        ({"formula": f'<or>{A}<gate name="top"/></or>'}, "top -> top"),
        ({"a": "<lognormal-deviate/>"}, r"row 3 \(a\): .*<lognormal-deviate> has 0 arguments"),
        ({"a": "<extern-function/>"}, r"row 3 \(a\): .*<extern-function> is not supported"),
        ({"a": '<float value="1.5"/>'}, "above 1"),
        ({"a": '<float value="nan"/>'}, "not a finite number"),
        ({"a": '<div><int value="1"/><int value="0"/></div>'}, "has no value"),
        ({"a": ""}, "has no figures"),
        ({"more": '<define-CCF-group name="pumps"/>'}, r"\(pumps\).*the model '' is not known"),
        ({"more": '<define-basic-event name="b"/>'}, "defined on line 4 too"),
        ({"more": '<define-basic-event name="c" role="secret"/>'}, "'secret' is not known"),
        ({"more": "<unclosed>"}, "row 5: this is not well-formed"),
        (
            {
                "a": '<parameter name="p"/>',
                "more": '<define-parameter name="p"><parameter name="p"/></define-parameter>',
            },
            "cycle: p -> p",
        ),
        ({"head": '<!DOCTYPE opsa-mef [<!ENTITY p "0.1">]>', "a": '<float value="&p;"/>'}, "'p'.*never expanded"),
        ({"head": '<!DOCTYPE opsa-mef [<!ENTITY p SYSTEM "value.txt">]>'}, "never expanded"),
    ],
)
def test_a_bad_file(change, words, tmp_path):
    with pytest.raises(fw.InputError, match=words):
        fw.FaultTree(model(tmp_path, **change))


def test_all_problems_of_the_tables_come_at_once():
    gates = table("""
        gate,type,inputs,k
        top,or,g1;pump;g4,
        g1,and,g2;a,2
        g2,maybe,g3;b,
        g3,not,g1;a,
        g4,xor,a;a,""")
    events = table("id,probability,failure_rate\na,0.1,1\nb,,1\npumps,2,")
    with pytest.raises(fw.InputError) as refused:
        fw.FaultTree(gates, events=events)
    for words in (
        "g1 -> g2 -> g3 -> g1",
        "'pump': no gate or event has this name. Did you mean 'pumps'?",
        "only atleast takes a k",
        "'maybe'",
        "a not gate takes one input",
        "named twice",
        "more than one way",
        "a rate but no duration",
        "above 1",
    ):
        assert words in str(refused.value)


def test_a_long_cycle_is_printed_in_full():
    with pytest.raises(fw.InputError, match=" -> ".join(f"g{i % 3000}" for i in range(3001))):
        fw.FaultTree({f"g{i}": ("or", [f"g{(i + 1) % 3000}", "a"]) for i in range(3000)})


def test_two_tops_need_a_choice():
    gates = {"x": ("or", ["a", "b"]), "y": ("and", ["a", "b"])}
    with pytest.raises(fw.InputError, match="no other: x, y"):
        fw.FaultTree(gates)
    assert fw.faulttree(fw.FaultTree(gates, top="y")).cut_set_count == 1


@pytest.mark.parametrize("options", [{"leading": -1}, {"rank_by": "cost"}, {"lost_load_kw": math.nan}, {"simulate": 0}])
def test_a_bad_option(options):
    with pytest.raises(fw.InputError):
        fw.faulttree(fw.load("barbosa2008/single-bus"), **options)


def test_an_attribute_that_is_not_read_is_refused(tmp_path):
    more = '<define-basic-event name="c" unit="fit"><float value="0.1"/></define-basic-event>'
    with pytest.raises(fw.InputError, match=r"(?s)<define-basic-event> takes no attribute 'unit'.*'max'"):
        fw.FaultTree(model(tmp_path, f'<atleast min="1" max="1">{A}{B}</atleast>', more=more))


def test_a_table_gives_the_events_that_a_file_lacks_or_that_are_not_supported(tmp_path):
    path = model(tmp_path, f'<and>{A}<basic-event name="c"/></and>', a="<Weibull/>")
    assert fw.faulttree(fw.FaultTree(path, events={"a": 0.5, "c": 0.3})).probability == pytest.approx(0.15)
    with pytest.raises(fw.InputError, match="'c': no gate or event has this name"):
        fw.FaultTree(path, events={"a": 0.5})
    with pytest.raises(fw.InputError, match="go with an Open-PSA tree"):
        fw.FaultTree({"top": ("or", ["a", "b"])}, events=path)


def test_a_mission_time_that_nothing_uses_is_named(tmp_path):
    assert "changes nothing" in fw.faulttree(fw.FaultTree(model(tmp_path), mission_h=5)).assumptions[0]


def test_the_end_of_a_mission_is_no_mean_over_the_year():
    tree = fw.FaultTree({"top": ("or", ["a"])}, events={"a": {"failure_rate": 0.1, "mission_h": 8760}})
    assert not fw.faulttree(tree).warnings
    assert "end of their mission: a" in fw.faulttree(tree, lost_load_kw=100).warnings[0].message


def test_a_notebook_draws_a_tree_unless_it_is_large():
    def chain(depth):
        return fw.FaultTree({f"g{n}": ("or", [f"g{n + 1}", f"e{n}"]) for n in range(depth)})

    assert ">e2<" in chain(3)._repr_svg_()
    assert chain(201)._repr_svg_() is None
