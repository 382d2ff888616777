"""Random trees against their truth tables."""

from collections import Counter

import numpy as np
import pytest

import feederwise as fw
from random_trees import TruthTable, random_tree


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("coherent", [True, False])
def test_figures_cut_sets_and_importance(coherent):
    for seed in range(120):
        gates, events = random_tree(seed, coherent=coherent)
        truth, result = TruthTable(gates, events), fw.faulttree(fw.FaultTree(gates, events=events), leading=500)
        cuts, top = truth.cut_sets(), truth.probability()
        assert result.probability == close(top), seed
        assert np.nan_to_num(result.frequency) == close(truth.frequency()), seed
        assert result.cut_set_count == len(cuts)
        assert Counter(map(frozenset, result.cut_sets["members"])) == Counter(cuts), seed
        assert dict(result.orders.to_numpy().tolist()) == Counter(map(len, cuts))
        assert np.nan_to_num(result.rare_event.frequency) == close(sum(map(truth.cut_frequency, cuts)))
        for name, row in result.importance.iterrows() if top else ():
            failed, sound = truth.probability(**{name: 1}), truth.probability(**{name: 0})
            share = sum(truth.cut_probability(cut) for cut in cuts if name in cut) / sum(
                map(truth.cut_probability, cuts)
            )
            assert [row.birnbaum, row.criticality, row.raw] == close([failed - sound, 1 - sound / top, failed / top])
            assert row.fussell_vesely == close(share)
            assert row.rrw == close(top / sound) if sound else np.isnan(row.rrw)


@pytest.mark.parametrize("by", ["probability", "frequency"])
def test_the_leading_cut_sets_are_the_highest(by):
    for seed in range(200, 280):
        gates, events = random_tree(seed, coherent=True, houses=False)
        truth = TruthTable(gates, events)
        values = np.sort([getattr(truth, f"cut_{by}")(cut) for cut in truth.cut_sets()])[::-1]
        if values.any():
            listed = fw.faulttree(fw.FaultTree(gates, events=events), leading=3, rank_by=by).cut_sets
            assert listed[by].fillna(0).tolist() == close(values[:3].tolist()), seed
            assert listed["cumulative_share"].tolist() == close((values[:3].cumsum() / values.sum()).tolist())


def test_the_chain_of_a_tree():
    for seed in range(25):
        gates, events = random_tree(seed)
        truth, chain = TruthTable(gates, events), fw.markov(fw.FaultTree(gates, events=events).chain())
        assert [chain.probability, chain.frequency] == close([truth.probability(), truth.frequency(enablers=True)])


def test_simulation():
    for seed in range(12):
        gates, events = random_tree(seed)
        truth, result = TruthTable(gates, events), fw.faulttree(fw.FaultTree(gates, events=events), simulate=40)
        for figure, row in result.simulation.iterrows():
            assert abs(row["mean"] - getattr(truth, figure)()) <= 4 * row.std_error + 1e-12, seed
            assert row.std_error <= 0.2 * row["mean"] + 1e-12


def test_open_psa_keeps_a_tree(tmp_path):
    for seed in range(40):
        gates, events = random_tree(seed)
        fw.FaultTree(gates, events=events).save(tmp_path / f"{seed}.xml")
        truth, result = TruthTable(gates, events), fw.faulttree(tmp_path / f"{seed}.xml")
        assert [result.probability, np.nan_to_num(result.frequency)] == close([truth.probability(), truth.frequency()])
        assert result.cut_set_count == len(truth.cut_sets())
