"""The commands that read an outage log."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer

import feederwise as fw
from feeder.tables.problems import refusal
from feederwise.cli.arguments import AsJson, CaseName, Out, check_out, open_case
from feederwise.cli.output import deliver, say, show_table
from feederwise.words import INDEX_LABELS, number

if TYPE_CHECKING:
    from feeder.history import Calibration, History, LogFormat

_READING = "Reading the log"
_COUNTS = {"outages": "outages", "customers_interrupted": "customers", "customer_hours": "customer hours"}

LogFile = Annotated[Path, typer.Argument(metavar="LOG", help="An outage log, as a CSV file or an .xlsx workbook.")]
Since = Annotated[str | None, typer.Option(metavar="DATE", help="The period's first day, month or year: 2020-03-01.")]
Until = Annotated[str | None, typer.Option(metavar="DATE", help="The period's last day, month or year: 2024.")]
MajorDaySaidi = Annotated[
    float | None, typer.Option(metavar="HOURS", help="The threshold of major event days, in place of the 2.5 beta one.")
]
DayFirst = Annotated[
    bool | None,
    typer.Option("--day-first/--month-first", help="How to read 03/04/2024.", rich_help_panel=_READING),
]
Timezone = Annotated[str | None, typer.Option(metavar="ZONE", help="Such as Europe/Madrid.", rich_help_panel=_READING)]
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="OURS=THEIRS", help="Such as 'start=Time Off'. Repeatable.", rich_help_panel=_READING),
]
StillOut = Annotated[
    bool,
    typer.Option("--still-out", help="A step gives who is still out, not whom it restores.", rich_help_panel=_READING),
]
KeepRepeats = Annotated[
    bool, typer.Option("--keep-repeats", help="Count rows that repeat an earlier one.", rich_help_panel=_READING)
]


def history(
    log: LogFile,
    case: Annotated[
        str | None, typer.Option("--case", metavar="CASE", help="The network: its customers, feeders and equipment.")
    ] = None,
    customers: Annotated[
        str | None, typer.Option(metavar="N|FILE", help="Customers served: a number, or a table by feeder and year.")
    ] = None,
    equipment: Annotated[
        Path | None, typer.Option(metavar="FILE", help="All that was in service: id, type, length_km.")
    ] = None,
    since: Since = None,
    until: Until = None,
    momentary_min: Annotated[
        float | None, typer.Option(help="The longest momentary interruption. By default the case's, or 5.")
    ] = None,
    major_day_saidi: MajorDaySaidi = None,
    no_major_days: Annotated[bool, typer.Option("--no-major-days", help="Leave them out of the rates.")] = False,
    confidence: Annotated[float, typer.Option(help="Of the intervals, and of the flags on bad performers.")] = 0.95,
    day_first: DayFirst = None,
    timezone: Timezone = None,
    column: Columns = None,
    still_out: StillOut = False,
    keep_repeats: KeepRepeats = False,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The indices, failure rates and bad performers that an outage log shows."""
    opened = open_case(case, out, "history") if case else None
    check_out(out, "history", log, equipment, Path(customers) if customers else None)
    result = fw.history(
        log,
        case=opened,
        customers=_number_or_file(customers),
        equipment=equipment,
        format=_format(day_first, timezone, column, still_out, keep_repeats),
        since=since,
        until=until,
        momentary_min=momentary_min,
        major_day_saidi=major_day_saidi,
        major_days=not no_major_days,
        confidence=confidence,
    )
    deliver(result, out, as_json, lambda: _show_history(result))


def calibrate(
    case: CaseName,
    log: Annotated[
        Path | None, typer.Argument(metavar="[LOG]", help="An outage log. Without one, the case's table `observed`.")
    ] = None,
    since: Since = None,
    until: Until = None,
    major_day_saidi: MajorDaySaidi = None,
    no_major_days: Annotated[bool, typer.Option("--no-major-days", help="Match the indices without them.")] = False,
    day_first: DayFirst = None,
    timezone: Timezone = None,
    column: Columns = None,
    still_out: StillOut = False,
    keep_repeats: KeepRepeats = False,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option(metavar="PATH", help="Write the tuned case: a folder or .xlsx.")] = None,
) -> None:
    """A case whose feeders have the SAIFI and SAIDI of an outage log, or of its table `observed`."""
    opened = open_case(case, out, "calibrate")
    check_out(out, "calibrate", log)
    result = fw.calibrate(
        opened,
        log,
        format=_format(day_first, timezone, column, still_out, keep_repeats),
        since=since,
        until=until,
        major_day_saidi=major_day_saidi,
        major_days=not no_major_days,
    )
    deliver(result, out, as_json, lambda: _show_calibration(result, saved=out is not None))


def _number_or_file(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _format(
    day_first: bool | None, timezone: str | None, pairs: list[str] | None, still_out: bool, keep_repeats: bool
) -> LogFormat:
    columns = {}
    for pair in pairs or ():
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not theirs:
            raise refusal("this does not name a header", "Write OURS=THEIRS, such as 'start=Time Off'", value=pair)
        columns[ours] = theirs
    return fw.LogFormat(
        day_first=day_first, timezone=timezone, columns=columns, still_out=still_out, keep_repeats=keep_repeats
    )


def _show_history(result: History) -> None:
    system, known = result.system, not math.isnan(result.system["saifi"])
    say(f"{number(system['outages'])} outages from {result.since} to {result.until}", "bold")
    names = ("saifi", "saidi", "caidi", "asai", "maifi") if known else ("caidi",)
    means = pd.DataFrame([(INDEX_LABELS[name], system[name], system[f"{name}_no_med"]) for name in names])
    show_table("In a mean year", means.set_axis(list("abc"), axis=1), {"a": "", "b": "all days", "c": "no major days"})
    if system["planned_saifi"] > 0:
        saifi, saidi = number(system["planned_saifi"]), number(system["planned_saidi"])
        say(f"Planned work is not in these figures. It adds {saifi} to SAIFI and {saidi} h to SAIDI.")

    indices = {"saifi": "SAIFI", "saidi": "SAIDI", "saifi_no_med": "SAIFI, no MED", "saidi_no_med": "SAIDI, no MED"}
    figures = {"outages": "outages"} | indices if known else _COUNTS
    years = result.years.iloc[::-1].rename(index=str)
    show_table("Years, latest first", years, {"year": "year", "days": "days"} | figures | {"major_days": "MEDs"})
    for label, frame in (("feeder", result.feeders), ("cause", result.causes)):
        if len(frame) > 1:
            by, shown = ("saidi", figures) if frame["saidi"].notna().any() else ("customer_hours", _COUNTS)
            show_table(f"By {label}, worst first", frame.sort_values(by, ascending=False), {"id": label} | shown)
    if len(result.major_days):
        days = result.major_days.sort_values("customer_hours", ascending=False)
        headers = {"date": "day", "customer_hours": "customer hours"}
        headers |= {"saidi": "SAIDI", "threshold_saidi": "threshold"} if known else {}
        show_table("Major event days (MED)", days, headers)
    _show_rates(result)
    if len(result.listed_rows):
        say()
        say(f"{result.listed_rows['row'].nunique():,} rows are in doubt or left out: --out lists them all.")


def _show_rates(result: History) -> None:
    types = result.types[result.types["failures"] > 0].sort_values("failures", ascending=False)
    if len(types):
        time = "repair_h" if "repair_h" in types else "outage_h"
        headers = {"id": "type", "failures": "failures", "failure_rate": "a year", "per": "per"}
        headers |= {"failure_rate_low": "from", "failure_rate_high": "to"}
        headers |= {time: time.replace("_h", " (h)"), f"{time}_low": "from", f"{time}_high": "to"}
        show_table("Rates and times", types, {name: headers[name] for name in headers if name in ("id", *types)})
    bad = result.equipment[result.equipment["bad_performer"].astype(bool)].sort_values("p_value")
    if len(bad):
        headers = {"id": "equipment", "type": "type", "failures": "failures", "expected_failures": "expected"}
        show_table("Bad performers", bad, headers | {"class_rate": "class's rate", "failure_rate": "its likely rate"})


def _show_calibration(result: Calibration, *, saved: bool) -> None:
    feeders = result.feeders
    say(f"{feeders['matched'].sum():,} of {len(feeders):,} feeders now have their observed SAIFI and SAIDI", "bold")
    headers = {"id": "feeder", "outages": "outages", "rate_factor": "rates ×", "time_factor": "times ×"}
    for index in ("saifi", "saidi"):
        headers |= {f"{index}_before": f"{index.upper()} was", f"{index}_observed": "observed", f"{index}_after": "now"}
    headers = {name: header for name, header in headers.items() if name != "outages" or feeders[name].notna().any()}
    factors = feeders[["rate_factor", "time_factor"]]
    change = pd.concat([factors, 1 / factors], axis=1).max(axis=1)
    show_table("Feeders, most changed first", feeders.loc[change.sort_values(ascending=False).index], headers)
    if not saved:
        say()
        say("Write the tuned case with --out.")
