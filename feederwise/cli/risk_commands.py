"""Simulated years, and the outage log."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import feederwise as fw
from feeder.tables.problems import refusal
from feederwise.cli.arguments import AsJson, CaseName, Commands, Out, open_case
from feederwise.cli.history_commands import calibrate, history
from feederwise.cli.output import deliver, say, show_table, wrote
from feederwise.cli.plan_arguments import Schemes, read_fields, read_limits
from feederwise.cli.progress import Scheduler, Workers, progress
from feederwise.words import INDEX_LABELS

if TYPE_CHECKING:
    import pandas as pd

    from feeder.radial.simulation import Simulation

_LIMIT_HELP = (
    "The chance of a year above it: saidi=1.2, S16.saifi=0.5 (a feeder), LP9.outage_h=4 (a load), "
    "'*.saidi=2' (every feeder) or '*.outage_h=4' (every load). saidi=+20% is 20% above the mean. Repeatable."
)
_STORMS_HELP = "Such as 'per_year=3, duration_h=12, rate_factor=40, repair_factor=2'."


def simulate(
    case: CaseName,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="By default 10,000. With --precision, the most to try.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same result.")] = 0,
    precision: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Stop at this standard error of the means, such as 0.01.")
    ] = None,
    times: Annotated[str, typer.Option(metavar="LAW", help="fixed, exponential, lognormal or weibull.")] = "fixed",
    time_cv: Annotated[
        float | None, typer.Option(metavar="CV", help="Standard deviation over mean, of lognormal or weibull times.")
    ] = None,
    storms: Annotated[str | None, typer.Option(metavar="NAME=X,...", help=_STORMS_HELP)] = None,
    limit: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=_LIMIT_HELP)] = None,
    scheme: Schemes = None,
    cemi: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Customers with N or more interruptions (3). Repeatable.")
    ] = None,
    celid_s: Annotated[
        list[float] | None, typer.Option(metavar="HOURS", help="Customers with one this long (4). Repeatable.")
    ] = None,
    celid_t: Annotated[
        list[float] | None, typer.Option(metavar="HOURS", help="Customers out this long in all (6). Repeatable.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="CASE", help="Another case or a saved plan, to compare on the same luck.")
    ] = None,
    log: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Also write the years as an outage log.")] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How bad a year can be: percentiles, the probability of passing a limit, and penalties."""
    opened, other = open_case(case, out, "simulate"), open_case(against, out, "simulate") if against else None
    conditions: dict[str, Any] = {"seed": seed, "times": times.strip().lower(), "time_cv": time_cv}
    conditions["storms"] = None if storms is None else read_fields(fw.Storms, "--storms", storms)
    levels: dict[str, Any] = {"cemi": cemi, "celid_s_h": celid_s, "celid_t_h": celid_t}
    outages = _outages(opened, log, years, precision, conditions) if log else None
    with progress("years") as report:
        result = fw.simulate(
            opened,
            years=years,
            precision=precision,
            limits=read_limits(limit),
            schemes=[read_fields(fw.Scheme, "--scheme", text) for text in scheme or ()],
            against=other,
            workers=workers,
            scheduler=scheduler,
            progress=report,
            **conditions,
            **{name: values for name, values in levels.items() if values},
        )
    if log:
        from feeder.radial.simulation.log import save_log

        save_log(outages, log)
        wrote(log)
    deliver(result, out, as_json, lambda: _show(case, against, result))


def _outages(case: fw.Case, file: Path, years: int | None, precision: float | None, conditions: dict[str, Any]) -> Any:
    from feeder.radial.simulation.log import check_log_file

    if years is None or precision is not None:
        raise refusal("a log needs a set number of years", "Give --years, such as 10, and no --precision")
    check_log_file(file)
    return fw.simulate_log(case, years=years, **conditions)


def _show(name: str, against: str | None, result: Simulation) -> None:
    say(f"{name}: {result.years:,} simulated years", "bold")
    spread = {"mean": "mean", "std_error": "±", "p50": "median", "p90": "1 in 10", "p99": "1 in 100"}
    shown = result.system.index[result.system["std"] > 0].union(["saifi", "saidi"], sort=False)
    system = result.system[result.system.index.isin(shown)]
    show_table("A year", _labelled(system), {"index": ""} | spread | {"evaluated": "evaluate"}, len(system))
    for label, frame, index in (("feeder", result.feeders, "saidi"), ("load", result.loads, "outage_h")):
        if len(frame) > 1:
            headers = {f"{index}_{key}".removesuffix("_mean"): header for key, header in spread.items()}
            worst = frame.sort_values([f"{index}_p90", index], ascending=False)
            show_table(f"Hours a year by {label}, worst first", _rounded(worst), {"id": label} | headers)
    if len(result.limits):
        headers = {"scope": "of", "id": "id", "index": "index", "limit": "limit", "chance": "chance", "std_error": "±"}
        limits, keys = result.limits, ["scope", "id", "index", "limit"]
        if result.against:
            other = result.against.limits.drop_duplicates(keys).set_index(keys)["chance"].rename("against")
            limits, headers = limits.join(other, on=keys), headers | {"against": str(against)}
        show_table("A year above the limit", _rounded(limits.sort_values("chance", ascending=False)), headers)
    if len(result.schemes):
        headers = {"index": "index", "target": "target", "mean": "expected", "std_error": "±", "p90": "1 in 10"}
        headers |= {"penalty_chance": "penalty", "cap_chance": "at cap", "reward_chance": "reward"}
        show_table("Payments (a penalty is positive), and their chances", _rounded(result.schemes), headers)
    if result.comparison is not None:
        changes = result.comparison[(result.comparison[["mean", "against"]] != 0).any(axis=1)]
        headers = {"index": "", "mean": name, "against": str(against), "change": "change", "change_std_error": "±"}
        show_table("On the same luck", _labelled(changes), headers | {"lower_chance": "years lower"}, len(changes))
    say()
    say("± is one standard error. --json and --out give that of every figure.")


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    def label(index: str) -> str:
        if index.startswith("planned_"):
            return f"Planned {label(index.removeprefix('planned_'))}"
        if index.startswith("celid_"):
            return f"CELID-{index[6]}, {index[8:-1]} h"
        return (INDEX_LABELS | {"payment": "Payment (/yr)"}).get(index, index.replace("cemi_", "CEMI-"))

    return _rounded(frame).rename(index=label)


def _rounded(frame: pd.DataFrame) -> pd.DataFrame:
    """Two digits say all that a standard error has to say."""
    errors = frame.filter(regex="std_error$").map(lambda error: float(f"{error:.2g}"))
    return frame.assign(**errors)


PANEL = "Risk and history"
COMMANDS: Commands = (
    ("simulate", simulate, "rbts-bus2 --years 1000 --limit saidi=8 --log outages.csv"),
    ("history", history, "outages.csv --case rbts-bus2"),
    ("calibrate", calibrate, "rbts-bus2 outages.csv --out tuned"),
)
