"""Shows the results of fault trees, worksheets and Markov chains to a person."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from feederwise.cli.output import ROWS_SHOWN, say, show_table
from feederwise.words import INDEX_LABELS, number

if TYPE_CHECKING:
    from feeder.faulttree import FmeaAnalysis, TreeAnalysis
    from feeder.markov import ChainAnalysis

_LABELS = {
    "probability": "probability",
    "frequency": "frequency (/yr)",
    "outage_h": "outage (h/yr)",
    "duration_h": "duration (h)",
}
_TOP_LABELS = _LABELS | {"ens_kwh": INDEX_LABELS["ens_kwh"], "ens_cost": "its cost (/yr)"}
_CHAIN_LABELS = _LABELS | {"availability": "availability", "up_time_h": "mean up time (h)", "mttf_h": "MTTF (h)"}
_MEASURES = {"birnbaum": "Birnbaum", "criticality": "criticality", "fussell_vesely": "F-V", "raw": "RAW", "rrw": "RRW"}


def show_tree(name: str, result: TreeAnalysis) -> None:
    count = result.cut_set_count
    sets = "" if count is None else f", with {_count(count)} minimal cut set{'s' * (count != 1)}"
    say(f"{name}: top event {result.top}{sets}", "bold")
    rows = [(label, getattr(result, key), getattr(result.rare_event, key)) for key, label in _TOP_LABELS.items()]
    figures = pd.DataFrame(rows, columns=["figure", "exact", "sum"]).dropna(subset="exact")
    _show("Top event", figures, {"figure": "", "exact": "exact", "sum": "sum over cut sets"})
    interval = {"mean": "mean", "std_error": "std. error", "low": "95 % from", "high": "to"}
    _show("Simulation", result.simulation.rename(_LABELS), {"figure": ""} | interval)
    _show("Cut sets by order", result.orders, {"order": "order", "count": "count"})
    if len(cuts := result.cut_sets):
        cuts = cuts.assign(members=cuts["members"].map(" + ".join), cumulative_share=100 * cuts["cumulative_share"])
        _show("Leading cut sets", cuts, {"members": "events"} | _LABELS | {"cumulative_share": "cumulative %"})
    _show("Most critical events", result.importance, {"id": "event", "probability": "probability"} | _MEASURES)


def show_fmea(name: str, result: FmeaAnalysis) -> None:
    rows = result.ranking
    acted = rows["criticality_after"].notna().any() or rows["rpn_after"].notna().any()
    after = f", and {rows['priority_after'].sum():,} after the actions" if acted else ""
    say(f"{name}: {len(rows):,} rows, of which {rows['priority'].sum():,} have priority{after}", "bold")
    headers = {"component": "component", "failure_mode": "mode", "cause": "cause"}
    headers |= {"severity": "S", "occurrence": "O", "detection": "D", "rpn": "RPN", "rpn_after": "RPN after"}
    headers |= {"criticality": "criticality", "ens_kwh": INDEX_LABELS["ens_kwh"], "priority": "priority"}
    _show("Highest risks", rows.assign(priority=rows["priority"].map({True: "yes", False: ""})), headers)
    classes = {"severity": ""} | {name: name.split("_")[-1] for name in result.matrix}
    if result.matrix.any(axis=None):
        show_table("Rows by severity and probability", result.matrix, classes)
    if acted and result.matrix_after.any(axis=None):
        show_table("The same after the actions", result.matrix_after, classes)


def show_chain(name: str, result: ChainAnalysis) -> None:
    states = result.states
    say(f"{name}: {len(states):,} states, {states['failed'].sum():,} of them failed", "bold")
    if not math.isnan(result.probability):
        say()
        for key, label in _CHAIN_LABELS.items():
            value = getattr(result, key)
            say(f"  {label:<18} {'infinite' if math.isinf(value) else number(value) or 'none'}")
        chances = {"probability": "down", "reliability": "not yet failed", "unreliability": "failed by then"}
        _show("Over time", result.times, {"time_h": "time (h)"} | chances, most=len(result.times))
    headers = {"id": "state", "failed": "failed"} | _LABELS
    table = states.assign(failed=states["failed"].map({True: "yes", False: ""}))
    for position, time_h in enumerate(result.times["time_h"].head(5)):
        table[str(position)] = result.states_over_time["probability"].to_numpy().reshape(-1, len(states))[position]
        headers[str(position)] = f"at {time_h:g} h"
    table = table.sort_values("probability", ascending=False, kind="stable")
    _show("Likeliest states in the long run", table, headers)
    if len(states) > 10:
        _show("Likeliest failed states", table[table["failed"] == "yes"], headers)


def _show(title: str, frame: pd.DataFrame, headers: Mapping[str, str], most: int = ROWS_SHOWN) -> None:
    """Leaves out a table with no rows, and columns with nothing in them."""
    if len(frame):
        filled = {frame.index.name, *frame.columns[(frame.notna() & (frame != "")).any()]}
        show_table(title, frame, {name: header for name, header in headers.items() if name in filled}, most)


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**18 else f"about 10^{math.log10(count):.1f}"
