"""Generation adequacy beside riskmodels, and composite reliability. `pip install riskmodels` adds the peer."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

import feederwise as fw

RTS = fw.load("rts79/base")


def best(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def peak_mb(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def thousand_units() -> tuple[pd.DataFrame, pd.DataFrame]:
    """31 copies of the RTS fleet and its 8 smallest units, a row each."""
    one = RTS.units.loc[RTS.units.index.repeat(RTS.units["count"]), ["capacity_mw", "mttf_h", "mttr_h"]]
    units = pd.concat([one] * 31 + [one.nsmallest(8, "capacity_mw")], ignore_index=True)
    return units.assign(id=units.index.astype(str)), RTS.demand * 97_221 / 2_850


def peer_lolh(units: pd.DataFrame, demand: pd.DataFrame) -> float:
    from riskmodels.adequacy.acg_models import NonSequential

    availability = units["mttf_h"] / (units["mttf_h"] + units["mttr_h"])
    with warnings.catch_warnings(action="ignore"):
        supply = NonSequential.from_generator_df(
            pd.DataFrame({"capacity": units["capacity_mw"], "availability": availability})
        )
    return float(supply.cdf_values[np.ceil(demand["load_mw"].round(8)).astype(int) - 1].sum())


def adequacy_rows() -> None:
    units, demand = thousand_units()
    rng = np.random.default_rng(0)
    varied = units.assign(capacity_mw=units["capacity_mw"] * rng.uniform(0.8, 1.2, len(units)))
    varied["mttr_h"] *= rng.uniform(0.8, 1.2, len(units))
    print("| 8,736 hours | tool | seconds | MB | LOLH (h) | LOLF |\n| --- | --- | --- | --- | --- | --- |")
    fleets = {"1,000 units": units, "1,000 units, all different": varied.round({"capacity_mw": 0})}
    for name, fleet in fleets.items():
        ours(name, {"units": fleet, "demand": demand})
        if find_spec("riskmodels"):
            seconds, lolh_h = best(work := lambda fleet=fleet: peer_lolh(fleet, demand))
            tool = f"riskmodels {version('riskmodels')}"
            print(f"| | {tool} | {seconds:.3f} | {peak_mb(work):.0f} | {lolh_h:.7g} | none |", flush=True)
        else:
            print("| | riskmodels is not installed | | | | |")
    ours("1,000 units with no common step, and bounds", {"units": varied, "demand": demand})
    pair = {
        "units": pd.concat(RTS.units.assign(area=area, id=RTS.units["id"] + area) for area in "AB"),
        "demand": {"area": np.repeat(["A", "B"], 8736), "load_mw": [*(mw := RTS.demand["load_mw"]), *np.roll(mw, 3)]},
        "interties": [{"id": "T", "from": "A", "to": "B", "capacity_mw": 300, "count": 2, "mttf_h": 3e3, "mttr_h": 12}],
    }
    ours("Two RTS areas 3 h apart, both directions", pair)


def ours(name: str, tables: dict[str, Any]) -> None:
    """From DataFrames, so with the checks of the input."""
    seconds, row = best(work := lambda: fw.adequacy(fw.Case(**tables)).areas.iloc[0])
    print(f"| {name} | Feederwise | {seconds:.3f} | {peak_mb(work):.0f} | {row['lolh_h']:.7g} | {row['lolf']:.7g} |")


def composite_rows() -> None:
    print("\n| composite | method | states | solved | seconds | LOLP | EENS (MWh) |\n" + "| --- " * 7 + "|")
    peak = {"settings": {"load_model": "peak"}}
    studies: list[tuple[str, fw.Case, dict[str, Any]]] = [
        ("RBTS, hourly", fw.load("rbts/base"), {}),
        ("RTS-79 at peak, to 1 %", RTS, peak | {"method": "sampling"}),
        ("RTS-79 at peak, to 0.01 %", RTS, peak | {"precision": 1e-4}),
        ("RTS-79, hourly, to 1 %", RTS, {}),
    ]
    for name, case, options in studies:
        seconds, result = best(lambda case=case, options=options: fw.composite(case, **options), repeats=2)
        search, system = result.search, result.system
        sign = "±" if search["samples"] else "+ at most"
        figures = " | ".join(f"{system[i]:,.6g} {sign} {system[f'{i}_error']:.2g}" for i in ("lolp", "eens_mwh"))
        states = f"{search['enumerated'] + search['samples']:,} | {search['states_solved']:,}"
        print(f"| {name} | {search['method']} | {states} | {seconds:.2f} | {figures} |", flush=True)


if __name__ == "__main__":
    adequacy_rows()
    composite_rows()
