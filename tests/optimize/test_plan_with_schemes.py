"""What is worth buying under a regulator's schemes, against every subset and against a plan worked out by hand."""

import json
import random

import numpy as np
import pandas as pd
import pytest
from test_plan_against_subsets import every_plan
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from worked_feeder import feeder_with


def payment(scheme, index):
    reward_rate = scheme.rate if scheme.reward_rate is None else scheme.reward_rate
    reward_cap = scheme.cap if scheme.reward_cap is None else scheme.reward_cap
    penalty = np.clip(scheme.rate * (index - scheme.target - scheme.dead_band), 0, scheme.cap)
    return penalty - np.clip(reward_rate * (scheme.target - scheme.dead_band - index), 0, reward_cap)


def random_scheme(rng, plans, index):
    """With its kinks among the plans, and about as much money at stake as they differ by."""
    span, money = np.ptp(plans[index]), np.ptp(plans["worth"])
    rate = rng.choice([0.5, 3, 20]) * money / span
    more = {"cap": rng.choice([np.inf, 0.1 * rate * span]), "dead_band": rng.choice([0, 0.1 * span])}
    more |= {"reward_rate": rng.choice([None, 0, 2 * rate]), "reward_cap": rng.choice([None, 0.05 * rate * span])}
    return fw.Scheme(index=index, target=plans[index].min() + rng.uniform(0, 0.6) * span, rate=rate, **more)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 60))])
def test_the_plan_is_the_best_of_all_subsets(seed):
    rng, (case, plans) = random.Random(seed), every_plan(*[(3, 10, True), (4, 12, True)][seed // 30])
    schemes = [random_scheme(rng, plans, index) for index in ["saidi", "saifi"][: 1 + (seed % 3 == 2)]]
    budget = rng.choice([None, float(plans["cost"].median())])
    values = plans["worth"] + sum(payment(scheme, plans[scheme.index]) for scheme in schemes)
    found = fw.plan(case, schemes=schemes, budget=budget, gap=0)
    assert found.status == "optimal"
    assert found.value == pytest.approx(values[plans["cost"] <= (budget or np.inf)].min())
    assert found.value == pytest.approx(values[plans["ids"] == set(found.bought.index)].item())


def trimming():
    """Each 0.01 off M1's rate costs 1 a year, and takes 0.025 h off SAIDI, which is 0.85 h."""
    option = {"id": "trim", "action": "reduce", "target": "M1", "field": "failure_rate", "amount": 0.2, "cost": 2000}
    return feeder_with({"discount_rate": 0}).replace(options=pd.DataFrame([option]))


@pytest.mark.parametrize(
    ("terms", "saidi", "value"),
    [
        ({"rate": 30}, 0.85, 7.5),  # a penalty below the 40 that each hour costs to save
        ({"rate": 100, "reward_rate": 0}, 0.6, 10),
        ({"rate": 100, "reward_rate": 0, "dead_band": 0.1}, 0.7, 6),
        ({"rate": 100, "reward_rate": 0, "cap": 9}, 0.85, 9),
        ({"rate": 100, "reward_cap": 10}, 0.5, 4),
        ({"rate": 100}, 0.35, -5),
    ],
)
def test_a_divisible_option_is_bought_as_far_as_the_scheme_pays_for_it(terms, saidi, value):
    found = fw.plan(trimming(), schemes=[fw.Scheme(target=0.6, **terms)])
    assert (found.status, found.after.saidi) == ("optimal", pytest.approx(saidi, abs=1e-4))
    assert found.value == pytest.approx(value, abs=2e-3)
    assert found.bound <= value + 1e-6
    assert found.economics.annual_benefit == pytest.approx(found.schemes.eval("payment_before - payment_after").sum())


def test_the_command_takes_a_scheme_as_simulate_does():
    done = CliRunner().invoke(app, ["plan", "rbts-bus2", "--scheme", "target=2,rate=5e4,cap=2e5", "--json"])
    (scheme,) = json.loads(done.stdout)["schemes"]
    assert scheme["after"] < scheme["before"]
    assert scheme["payment_after"] == pytest.approx(5e4 * (scheme["after"] - 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"minimize": "saidi"}, "count only in what is worth buying"),
        ({"linear": True}, "counts no schemes"),
        ({"schemes": [fw.Scheme(index="cemi_3", target=1, rate=1)]}, "plans do not take this index"),
        ({"schemes": [fw.Scheme(target=1, rate=-1)]}, "rate"),
        ({"schemes": [fw.Scheme(target=1, rate=1)] * 4}, "at most 3"),
    ],
)
def test_what_cannot_be_counted_is_refused(arguments, message):
    with pytest.raises(fw.InputError, match=message):
        fw.plan(trimming(), **{"schemes": [fw.Scheme(target=1, rate=1)]} | arguments)
