"""The best open points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

import feederwise as fw
from feederwise.cli.arguments import AsJson, CaseName, Commands, Out, open_case
from feederwise.cli.output import NO_PLAN, deliver, say, show_table
from feederwise.cli.progress import progress
from feederwise.words import INDEX_LABELS, meaningful, number

if TYPE_CHECKING:
    from optimize.reconfiguration import Reconfiguration


def reconfigure(
    case: CaseName,
    minimize: Annotated[str, typer.Option(metavar="INDEX", help="Such as saidi, saifi, ens_kwh or ecost.")] = "saidi",
    time_limit: Annotated[float, typer.Option(help="Seconds, after which the best so far is given.")] = 60.0,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The best normally open points, and the switching to get there."""
    with progress():
        result = fw.reconfigure(open_case(case, out, "reconfigure"), minimize=minimize, time_limit_s=time_limit)
    deliver(result, out, as_json, lambda: _show(result))
    if not result.within_limits:
        raise typer.Exit(NO_PLAN)


def _show(result: Reconfiguration) -> None:
    label, moved = INDEX_LABELS[result.objective], len(result.switching)
    before, after = (number(getattr(each, result.objective)) for each in (result.before, result.after))
    proof = f"{result.status}; configurations tried: {result.tried:,}"
    if not moved:
        say(f"Keep the open points where they are: {label} is {before} ({proof})", "bold")
        return
    say(
        f"Move {moved} of {len(result.open_points)} open points: {label} goes from {before} to {after} ({proof})",
        "bold",
    )
    show_table("Switching", result.switching, {"step": "step", "closes": "close", "opens": "then open"}, most=moved)
    rows = [
        (INDEX_LABELS[name], getattr(result.before, name), getattr(result.after, name))
        for name in meaningful(result.after)
    ]
    headers = {"index": "", "before": "before", "after": "after"}
    show_table("Indices", pd.DataFrame(rows, columns=list(headers)), headers)


PANEL = "Plans"
COMMANDS: Commands = (("reconfigure", reconfigure, "rbts-bus2 --out reconfigured"),)
