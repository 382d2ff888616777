"""Rates, shrinkage and bad performers."""

import numpy as np
import pandas as pd
from pytest import approx
from scipy import stats

import feederwise as fw
from helpers import SHARED, needs_shared, small_case, table

# Permanent faults in 2005-2009 on the 230 kV lines of Vargas Flota (2012), chapter 4.
VARGAS = {
    "jungle": "LT1SA 1 LT2SA 1 LT3SA 1 LT1AB 3 LT2AB 3 LTSB 2 LT1BC 4 LT2BC 2 LT3BC 1 LTCD 2 LT1CE 1 LT2CE 1 "
    "LT1CI 1 LT2CI 2 LT1EG 1 LT2EG 2 LTEH 19 LTEI 1",
    "coast": "LTEF 2 LTGF 3 LTGH 2",
    "city": "LT1IJ 1 LT2IJ 1 LT1IL 1 LT2IL 1 LT1JK 1 LT2JK 1 LT1KL 1 LT2KL 1",
}


def log_of(ids, counts, hours=10.0):
    """So many outages of each, on invented dates from 2005 to 2009."""
    names = np.repeat(np.asarray(ids), counts)
    start = pd.Timestamp("2005-01-01") + pd.to_timedelta(np.linspace(1, 1824, len(names)), unit="D")
    return pd.DataFrame({"start": start.round("s"), "duration_h": hours, "customers": 0, "equipment": names})


def test_the_pooled_rates_of_vargas_and_its_bad_line():
    pairs = {kind: zip(*[iter(text.split())] * 2, strict=True) for kind, text in VARGAS.items()}
    rows = [(name, kind, int(count)) for kind, lines in pairs.items() for name, count in lines]
    ids, kinds, counts = zip(*rows, strict=True)
    found = fw.history(log_of(ids, counts), equipment=pd.DataFrame({"id": ids, "type": kinds}))
    assert found.types["failure_rate"].to_dict() == approx({"jungle": 0.533, "coast": 0.467, "city": 0.2}, abs=5e-4)
    assert found.equipment.query("bad_performer").index.tolist() == ["LTEH"]
    limits = stats.chi2.ppf([0.025, 0.975], [96, 98]) / 2 / 90
    assert found.types.loc["jungle", ["failure_rate_low", "failure_rate_high"]].tolist() == approx(limits)
    line = found.equipment.loc["LTEH"]
    assert line["class_rate"] < line["failure_rate_low"] < line["failure_rate"] < line["own_rate"] == 3.8
    assert line["p_value"] == approx(stats.binomtest(19, 48, 1 / 18, alternative="greater").pvalue)


@needs_shared
def test_vargas_from_its_own_files_with_transient_faults_and_pairs_of_lines():
    lines, pairs = (pd.read_csv(SHARED / "vargas2012" / f"{name}.csv") for name in ("lines", "common_cause"))
    log = pd.concat(
        [log_of(lines["id"], lines["permanent_faults"]), log_of(lines["id"], lines["transient_faults"], 7 / 3600)]
    )
    log["start"] += pd.to_timedelta((log["duration_h"] < 1) * 11, unit="h")
    found = fw.history(log, equipment=lines[["id"]].assign(type=lines["terrain"]))
    assert found.equipment["class_rate"].tolist() == approx(lines["failure_rate_per_year"].tolist())
    assert (found.types["temporary_rate"] * found.types["exposure"]).sum() == approx(lines["transient_faults"].sum())
    for column, rate in (("natural_events", 0.0769230769), ("protection_events", 0.0333333333)):
        some = pairs.dropna(subset=column)
        found = fw.history(log_of(some["id"], some[column].astype(int)), equipment=some[["id"]].assign(type="pair"))
        assert found.types.loc["pair", "failure_rate"] == approx(rate)


def sections(rng, unlike, count=300):
    items = pd.DataFrame(
        {"id": [f"L{n}" for n in range(count)], "type": "line", "length_km": rng.uniform(0.5, 5, count)}
    )
    rate = 0.2 * items["length_km"].to_numpy() * (rng.gamma(1 / unlike**2, unlike**2, count) if unlike else 1)
    return rate, fw.history(log_of(items["id"], rng.poisson(5 * rate)), equipment=items)


def test_shrunk_rates_beat_both_the_own_record_and_the_class():
    rate, found = sections(np.random.default_rng(1), unlike=0.6, count=2000)
    items = found.equipment
    errors = {name: ((items[name] - rate) ** 2).mean() for name in ("failure_rate", "own_rate", "class_rate")}
    assert errors["failure_rate"] < 0.7 * min(errors["own_rate"], errors["class_rate"])
    assert ((items["failure_rate_low"] < rate) & (rate < items["failure_rate_high"])).mean() == approx(0.95, abs=0.02)
    line = found.types.loc["line"]
    assert line["rate_cv"] == approx(0.6, abs=0.06)
    fitted = np.polyfit(items["length_km"], items["own_rate"], 1)
    assert [line["fit_rate_per_km"], line["fit_fixed_rate"]] == approx(fitted)


def test_chance_alone_seldom_makes_a_bad_performer():
    rng = np.random.default_rng(2)
    assert sum(sections(rng, unlike=0)[1].equipment["bad_performer"].any() for _ in range(20)) <= 3


def test_a_case_gives_the_types_and_steps_are_one_failure():
    case = small_case(
        branches="id,from,to,kind,type,length_km\nM1,S,n1,line,oh,2\nM2,n1,n2,cable,,3",
        types="id,failure_rate_per_km,repair_h\noh,0.1,4",
    )
    log = table("""
        start,duration_h,customers,equipment,repair_h
        2024-01-10 10:00,1,30,M1,3
        2024-01-10 10:00,4,10,M1,
        2024-06-10 10:00,6,40,M1,5
        2024-09-10 10:00,2,40,device:CB,
    """)
    types = fw.history(log, case=case).types
    assert types.loc["oh", ["per", "failure_rate", "outage_h", "repair_h"]].tolist() == ["km", 1, 5, 4]
    assert types.loc["breaker", ["per", "failure_rate"]].tolist() == ["unit", 1]
    assert types.loc["cable", ["failure_rate", "failure_rate_high"]].tolist() == approx([0, -np.log(0.025) / 3])


def test_a_log_that_leaves_out_a_feeder_is_noticed():
    items = pd.DataFrame({"id": ["A", "B"], "type": "line", "feeder": ["F1", "F2"]})
    for counts, warned in (([30, 0], True), ([3, 0], False)):
        warnings = fw.history(log_of(items["id"], counts), equipment=items).warnings
        assert any("nothing ever fails on the feeders F2" in w.message for w in warnings) == warned
