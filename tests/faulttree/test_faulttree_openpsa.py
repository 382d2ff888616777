"""Open-PSA as other programs write it: deviates, periodic tests, common causes and private names."""

import math

import numpy as np
import pytest

import feederwise as fw


def call(tag, *values):
    return f"<{tag}>{''.join(v if isinstance(v, str) else number(v) for v in values)}</{tag}>"


def number(value):
    return f'<float value="{value}"/>'


def event(name, value, role="public"):
    return f'<define-basic-event name="{name}" role="{role}">{call("x", value)[3:-4]}</define-basic-event>'


def gate(kind, *names, name="top"):
    inputs = "".join(f'<event name="{each}"/>' for each in names)
    return f'<define-gate name="{name}"><{kind}>{inputs}</{kind}></define-gate>'


def group(model, members, distribution, *factors):
    listed = call("members", *(f'<basic-event name="{name}"/>' for name in members))
    parts = listed + call("distribution", distribution) + call("factors", *(call("factor", f) for f in factors))
    return f'<define-CCF-group name="g" model="{model}">{parts}</define-CCF-group>'


@pytest.fixture
def tree(tmp_path):
    def opened(*parts, **options):
        text = f'<open-psa><define-fault-tree name="t">{"".join(parts)}</define-fault-tree></open-psa>'
        (tmp_path / "tree.xml").write_text(text)
        return fw.FaultTree(tmp_path / "tree.xml", **options)

    return opened


def test_the_root_may_be_open_psa(tree):
    result = fw.faulttree(tree(gate("or", "a", "b"), event("a", 0.1), event("b", 0.2)))
    assert result.probability == pytest.approx(0.28)


@pytest.mark.parametrize(
    ("expression", "probability", "words"),
    [
        (call("exponential", 1e-5, "<mission-time/>"), 1 - math.exp(-0.0876), "8,760 h"),
        (
            call("sub", 1, call("exp", call("neg", call("mul", 1e-5, "<mission-time/>")))),
            1 - math.exp(-0.0876),
            "8,760",
        ),
        (call("lognormal-deviate", 0.01, 3, 0.95), 0.01, "at its mean"),
        (call("lognormal-deviate", -5, 2), math.exp(-3), "at its mean"),
        (call("uniform-deviate", 0.1, 0.3), 0.2, "at its mean"),
        (call("normal-deviate", 0.1, 0.01), 0.1, "at its mean"),
        (call("gamma-deviate", 3, 0.01), 0.03, "at its mean"),
        (call("beta-deviate", 1, 9), 0.1, "at its mean"),
        (call("histogram", 0, call("bin", 1, 0.1), call("bin", 4, 0.5)), 0.4, "histogram"),
        (call("Weibull", 1000, 2, 100, 600), 1 - math.exp(-0.25), "no frequency"),
        (call("periodic-test", 1e-3, 100, 50, 30), 1 - math.exp(-0.03), "no mean over the tests"),
        (call("periodic-test", 1e-3, 100, 50, 370), 1 - math.exp(-0.02), "no mean over the tests"),
        (call("periodic-test", 1e-3, 100, 50, 350), 1 - math.exp(-0.1), "has not begun"),
    ],
)
def test_expressions(tree, expression, probability, words):
    result = fw.faulttree(tree(gate("or", "a"), event("a", expression)))
    assert result.probability == pytest.approx(probability)
    assert words in " ".join(result.assumptions)


@pytest.mark.parametrize(
    ("arguments", "probability"),
    [
        ((7e-4, 4e-4, 4020, 4740, 8760), 0.817508),
        ((7e-4, 4e-4, 120, 4740, 8760), 0.645377),
        ((7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 1, 0.9, 0.01, 8760), 0.668316),
        ((7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 0, 0.9, 0.01, 4870), 0.996715),
    ],
)
def test_periodic_tests_with_repair_as_the_program_scram_has_them(tree, arguments, probability):
    result = fw.faulttree(tree(gate("or", "a"), event("a", call("periodic-test", *arguments))))
    assert result.probability == pytest.approx(probability, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.2], (0.8, 0, 0.2)),
        ("MGL", [0.2, 0.3], (0.8, 0.07, 0.06)),
        ("alpha-factor", [0.7, 0.2, 0.1], (0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4)),
        ("phi-factor", [0.7, 0.2, 0.1], (0.7, 0.2, 0.1)),
    ],
)
def test_common_causes_against_every_outcome(tree, model, factors, shares):
    outcomes = np.eye(8)[0]  # by the bits of the members that are out
    for cause in range(1, 8):
        chance = 0.1 * shares[cause.bit_count() - 1]
        outcomes = outcomes * (1 - chance) + np.bincount(np.arange(8) | cause, outcomes, 8) * chance
    for members, expected in (("abc", outcomes[7]), ("ab", outcomes[[3, 7]].sum())):
        result = fw.faulttree(tree(gate("and", *members), group(model, "abc", 0.1, *factors)))
        assert result.probability == pytest.approx(expected)


@pytest.mark.parametrize(
    ("distribution", "whole"),
    [(call("exponential", 1e-3, 100), 1 - math.exp(-0.1)), (call("GLM", 0.1, 0.01, 0.09, 5), 0.1)],
)
def test_a_group_keeps_its_rates_and_its_declared_members(tree, distribution, whole):
    opened = tree(gate("and", "a", "b"), event("a", ""), group("beta-factor", "ab", distribution, 0.2))
    assert fw.faulttree(opened).probability == pytest.approx(1 - (1 - 0.2 * whole) * (1 - (0.8 * whole) ** 2))
    assert (opened.events["failure_rate"] > 0).all()


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ((group("MGL", "ab", 0.1, 0.1, 0.1),), "each level from 2 to 2"),
        ((group("MGL", "ab", 0.1, 1.5),), "from 0 to 1"),
        ((group("phi-factor", "ab", 0.1, 0.5, 0.1),), "sum to 0.6"),
        ((group("MGL", "ab", 0.1, 0.1), event("a", 0.3)), "defined on line 1 too"),
        ((group("MGL", "ab", 0.1, 0.1), group("MGL", "ac", 0.1, 0.1)), "defined on line 1 too"),
        ((event("a", call("periodic-test", 1e-3, 0, 5, 10)), event("b", 0.1)), "has no value"),
        ((event("a", call("log", -1)), event("b", 0.1)), "has no value"),
    ],
)
def test_what_is_not_sound(tree, parts, words):
    with pytest.raises(fw.InputError, match=words):
        tree(gate("or", "a", "b"), *parts)


def test_a_table_of_events_does_not_drop_a_group(tree):
    with pytest.raises(fw.InputError, match="table of events"):
        tree(gate("and", "a", "b"), group("MGL", "ab", 0.1, 0.1), events={"a": 0.1, "b": 0.1})


def test_private_names_are_their_containers_own(tree, tmp_path):
    def train(name, chance):
        own = f'<define-parameter name="q">{number(chance)}</define-parameter>'
        own += '<define-basic-event name="pump"><parameter name="q"/></define-basic-event>'
        own += gate("or", "pump", "bus", name="out")
        return f'<define-component name="{name}" role="private">{own}</define-component>'

    opened = tree(
        gate("and", "A.out", "t.B.out"), train("A", 0.1), train("B", 0.2), event("bus", 0.5), event("pump", 0.9)
    )
    assert {"t.A.pump", "t.B.pump", "bus"} <= set(opened.events["id"])
    opened.save(tmp_path / "again.xml")
    for each in (opened, tmp_path / "again.xml"):
        assert fw.faulttree(each).probability == pytest.approx(0.5 + 0.5 * 0.1 * 0.2)
    with pytest.raises(fw.InputError, match="'out' is not defined"):
        tree(gate("or", "out"), train("A", 0.1), event("bus", 0.5))
