"""Small random systems against their joint Markov chain."""

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from generation import YEAR, case_of, hourly_indices, joint_chain, random_parts, stationary, two_state


def derated_unit(rng, size):
    """Its rows of `unit_states`, its transition rates, and the MW in service in each state."""
    rates = rng.uniform(5, 60, (size, size)) * (1 - np.eye(size))
    outage_mw, probability = np.linspace(0, 30, size), stationary(rates)
    flows = probability[:, None] * rates
    rows = {"unit": "D", "outage_mw": outage_mw, "probability": probability}
    rows |= {"up_rate": np.tril(rates).sum(axis=1), "down_rate": np.triu(rates).sum(axis=1)}
    rows["cumulative_frequency"] = [flows[:i, i:].sum() if 1 < i < size - 1 else np.nan for i in range(size)]
    return rows, rates, 30 - outage_mw


class Pair:
    """Area A has two units and a derated one, and B has two; there are two circuits between them."""

    def __init__(self, rng):
        sizes = [10, 12.5, 20, 35]
        parts = [*random_parts(rng, "a", 2, sizes, area="A"), *random_parts(rng, "b", 2, sizes, area="B")]
        parts += random_parts(rng, "t", 2, [4, 7.3, 15, 60], **{"from": "A", "to": "B"})
        states, rates, derated_mw = derated_unit(rng, rng.integers(2, 5))
        units = [*parts[:4], {"id": "D", "capacity_mw": 30, "area": "A"}]
        self.tables = {"units": units, "interties": parts[4:], "unit_states": states}
        self.chains = [*map(two_state, parts), rates]
        self._mw = [*(np.array([part["capacity_mw"], 0]) for part in parts), derated_mw]

    def shed(self, states, load_a, load_b):
        mw = [levels[states[:, part]] for part, levels in enumerate(self._mw)]
        margin, tie = {"A": mw[0] + mw[1] + mw[6] - load_a, "B": mw[2] + mw[3] - load_b}, mw[4] + mw[5]
        helped = {own: margin[own] + np.clip(margin[other], 0, tie) for own, other in ("AB", "BA")}
        return {"alone": margin, "areas": helped}


@pytest.mark.parametrize("seed", range(20))
def test_hourly_loads(seed):
    rng = np.random.default_rng(seed)
    pair, loads = Pair(rng), rng.integers(0, 36, (2, 48)) * rng.choice([2.5, 1.37, 4])
    result = fw.adequacy(case_of(**pair.tables, demand={"area": np.repeat(["A", "B"], 48), "load_mw": loads.ravel()}))
    states, probability, flows = joint_chain(pair.chains)
    for name, margins in pair.shed(states, *loads[:, :, None]).items():
        for area, margin in margins.items():
            expected = hourly_indices(np.maximum(-margin, 0), probability, flows)
            assert getattr(result, name).loc[area, list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)


def two_level_load(rng, area, exposure):
    """Its rows of `load_levels`, its transition rates, and its MW in each state."""
    mw, days = np.append(rng.integers(0, 5), rng.integers(5, 24, 2)) * 2.5, rng.integers(1, 200, 2)
    rates = np.zeros((3, 3))
    rates[0, 1:], rates[1:, 0] = 365 / (1 - exposure) * days / days.sum(), 365 / exposure
    return pd.DataFrame({"area": area, "level": ["low", "peak", "peak"], "load_mw": mw, "days": [0, *days]}), rates, mw


def two_level_pair(seed):
    rng = np.random.default_rng(seed)
    pair, exposure = Pair(rng), rng.uniform(0.1, 0.9)
    rows, rates, mw = zip(*(two_level_load(rng, area, exposure) for area in "AB"), strict=True)
    case = case_of({"exposure": exposure}, **pair.tables, load_levels=pd.concat(rows))
    states, probability, flows = joint_chain([*pair.chains, *rates])
    return case, pair.shed(states, mw[0][states[:, -2]], mw[1][states[:, -1]]), probability, flows


@pytest.mark.parametrize("seed", range(8))
def test_two_level_loads_and_their_tables(seed):
    case, margins, probability, flows = two_level_pair(seed)
    result = fw.adequacy(case)
    for name in margins:
        for area, margin in margins[name].items():
            lost = margin < -1e-9
            expected = probability[lost].sum(), flows[~lost][:, lost].sum(), -YEAR * probability[lost] @ margin[lost]
            found = getattr(result, name).loc[area, ["lolp", "lolf", "eens_mwh"]].tolist()
            assert found == pytest.approx(expected, rel=1e-9)

    own = margins["alone"]["A"]
    for kind, column, mw in (("margin", "margin_mw", own), ("equivalent", "available_mw", margins["areas"]["A"] - own)):
        rows, mw = fw.adequacy_table(case, kind).rows.query("area == 'A'"), mw.round(8)
        assert rows[column].tolist() == pytest.approx(np.unique(mw)[::-1])
        for level, row in zip(np.unique(mw)[::-1], rows.itertuples(), strict=True):
            leaving, chance = flows[mw == level].sum(axis=0), probability[mw == level].sum()
            expected = chance, leaving[mw > level].sum() / chance, leaving[mw < level].sum() / chance
            assert (row.probability, row.up_rate, row.down_rate) == pytest.approx(expected, rel=1e-8)
            entering = (mw > level) @ flows @ (mw <= level)
            assert row.cumulative_frequency == pytest.approx(entering, rel=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_maintenance_takes_units_out_on_their_days(seed):
    rng = np.random.default_rng(seed)
    units, load_mw = random_parts(rng, "u", 4, [10, 15, 25]), rng.uniform(10, 60, 5 * 24)
    load_mw[::24] = np.roll(load_mw, 1)[::24]  # with no change of load at midnight, the net rise is all of it
    plan = [{"unit": "u0", "start_day": 3, "days": 1}, {"unit": "u1", "start_day": 5, "days": 2}]
    in_service = np.ones((5, 4))
    in_service[2, 0] = in_service[4, 1] = in_service[0, 1] = 0
    states, probability, flows = joint_chain(list(map(two_state, units)))
    available = (in_service.repeat(24, axis=0) * [unit["capacity_mw"] for unit in units]) @ (1 - states.T)
    expected = hourly_indices(np.maximum(load_mw[:, None] - available, 0), probability, flows)
    found = fw.adequacy(case_of(units=units, maintenance=plan, demand={"load_mw": load_mw})).areas.loc["system"]
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("settings", [{}, {"round_mw": 2}, {"truncate_below": 1e-3}])
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_of_a_rounded_table_hold(seed, settings):
    rng = np.random.default_rng(seed)
    units, load_mw = random_parts(rng, "u", 7, rng.uniform(5, 50, 20)), rng.uniform(40, 150, 48)
    states, probability, flows = joint_chain(list(map(two_state, units)))
    available = (1 - states) @ [unit["capacity_mw"] for unit in units]
    exact = hourly_indices(np.maximum(load_mw[:, None] - available, 0), probability, flows)
    result = fw.adequacy(case_of(settings, units=units, demand={"load_mw": load_mw}))
    row = result.areas.loc["system"]
    assert "no common step" in str(result.warnings[-1])
    for name in ("lolh_h", "lole_d", "eens_mwh"):
        assert row[f"{name}_low"] * (1 - 1e-12) <= exact[name] <= row[f"{name}_high"] * (1 + 1e-12)
        assert settings or row[name] == pytest.approx(exact[name], rel=1e-3)
