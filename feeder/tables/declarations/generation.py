"""Generating units and demand."""

from dataclasses import replace
from math import nan

from feeder.tables.columns import ID, LARGEST, NOTE, Column, Schema, flag, number, text

# Above the world's load, and low enough that a margin of 0 survives the rounding of floats.
MOST_MW = 1e7


def _power(name: str, meaning: str, *, required: bool = True) -> Column:
    return number(name, "MW", meaning, required=required, blank=nan, maximum=MOST_MW)


def _net_load(name: str, meaning: str, *, required: bool = True) -> Column:
    return replace(_power(name, meaning, required=required), minimum=-MOST_MW)


_AREA = text("area", "Its area. Blank throughout: there is one area.")
_UNIT = text("unit", "A row of `units`.", required=True)
_COUNT = number("count", "", "How many alike, each failing by itself.", blank=1.0, maximum=100_000)
_OUTAGES = (
    number("forced_outage_rate", "", "Share of the time on outage. Alone, it gives no LOLF.", blank=nan, maximum=1.0),
    number("failure_rate", "1/yr", "Failures for each year in service.", blank=nan),
    number("mttf_h", "h", "Mean time to failure, in place of failure_rate.", blank=nan),
    number("repair_h", "h", "Mean time to repair.", blank=nan),
    number("mttr_h", "h", "The same as repair_h.", blank=nan),
    number("repair_rate", "1/yr", "8,760 h over the mean time to repair, in place of repair_h.", blank=nan),
)

UNITS = Schema(
    "units",
    "Generating units, for `adequacy` and `composite` alone. Each gives `forced_outage_rate`, or how often it fails "
    "and how long a repair takes, or has rows in `unit_states`.",
    (
        ID,
        _power("capacity_mw", "Capacity of one unit."),
        text("node", "Where it is connected, for `composite`."),
        _AREA,
        _COUNT,
        *_OUTAGES,
        text("plant", "A name that several rows share, to add or retire them together."),
        flag("candidate", "Not built: it counts only where a study adds it."),
        NOTE,
    ),
    standalone=True,
)

UNIT_STATES = Schema(
    "unit_states",
    "Every state of a unit that can be derated, the one with nothing out included.",
    (
        _UNIT,
        _power("outage_mw", "Capacity that is out in this state."),
        number("probability", "", "Share of the time. A unit's states sum to 1.", required=True, maximum=1.0),
        number("up_rate", "1/yr", "Rate of leaving for a state with less out. LOLF needs it.", blank=nan),
        number("down_rate", "1/yr", "Rate of leaving for a state with more out. LOLF needs it.", blank=nan),
        number(
            "cumulative_frequency",
            "1/yr",
            "How often the outage rises to this much or more. The rates give it for the first two states and the last.",
            blank=nan,
        ),
        NOTE,
    ),
    unique_ids=False,
)

MAINTENANCE = Schema(
    "maintenance",
    "Planned outages of units, for `adequacy`. One that runs past the last day goes on from the first.",
    (
        _UNIT,
        number("start_day", "", "Its first day. The load starts on day 1.", required=True),
        number("days", "d", "Its length, in whole days.", required=True),
        number("count", "", "How many of that row's units are out.", blank=1.0, maximum=100_000),
        NOTE,
    ),
    unique_ids=False,
)

INTERTIES = Schema(
    "interties",
    "Circuits between two areas, for `adequacy`. Their outages are given as those of `units`.",
    (
        ID,
        text("from", "One area. Help flows both ways.", required=True),
        text("to", "The other area.", required=True),
        _power("capacity_mw", "Capacity of one circuit."),
        _COUNT,
        *_OUTAGES,
        NOTE,
    ),
)

DEMAND = Schema(
    "demand",
    "The load, one row for each hour of each area, or for each step that its times show, in order. "
    "The first row starts a day.",
    (
        _net_load("load_mw", "Mean load in the step. Below 0: a surplus, as of wind."),
        _AREA,
        text("hour", "The hour's number, or its time, which may have any header. It is checked for gaps."),
        NOTE,
    ),
    unique_ids=False,
    standalone=True,
)

LOAD_LEVELS = Schema(
    "load_levels",
    "The two-level daily load: each day has one of the peaks, and then the low level.",
    (
        _AREA,
        text("level", "An area has one low level, and any number of peaks.", required=True, choices=("peak", "low")),
        _net_load("load_mw", "The load."),
        number("days", "d", "On how many days this peak occurs. The low level needs none."),
        NOTE,
    ),
    unique_ids=False,
    standalone=True,
)

DAILY_LOAD = Schema(
    "daily_load",
    "Daily records, from which the two-level load is built. Blank cells are left out, with a warning.",
    (
        _AREA,
        text("date", "A label for the day."),
        _net_load("max_mw", "The day's highest load.", required=False),
        _net_load("min_mw", "The day's lowest load.", required=False),
        NOTE,
    ),
    unique_ids=False,
    standalone=True,
)

TABLES = (UNITS, UNIT_STATES, MAINTENANCE, INTERTIES, DEMAND, LOAD_LEVELS, DAILY_LOAD)
COLUMNS: dict[str, tuple[Column, ...]] = {
    "branches": (
        number(
            "x_pu", "pu", "Reactance on a base that all branches share, for `composite`.", blank=nan, minimum=-LARGEST
        ),
    ),
    "loads": (
        number(
            "shed_order", "", "`composite` sheds the lowest first, then blanks; of equals, the later row.", blank=nan
        ),
    ),
}
SETTINGS = (
    text(
        "load_model",
        "The load of `adequacy` and `composite`. Blank: hourly if there is `demand`. `peak` lasts all year.",
        choices=("hourly", "two-level", "peak"),
    ),
    number("exposure", "", "Share of a day that the two-level load spends at its peak.", blank=0.5, maximum=1.0),
    _power("peak_class_mw", "Width of the classes that recorded daily peaks are sorted into.", required=False),
    _power("system_peak_mw", "The load of `adequacy` and `composite` is scaled to this peak.", required=False),
    number("demand_growth", "1/yr", "Growth of that load, over `years_ahead`.", maximum=1.0),
    number("years_ahead", "yr", "How many years of `demand_growth` to apply.", maximum=100.0),
    number("load_uncertainty", "", "Standard deviation of that load's forecast, as a share of it.", maximum=1.0),
    _power("round_mw", "`adequacy` rounds outage tables to this step.", required=False),
    number("truncate_below", "", "`adequacy` drops outages whose cumulative probability is below this.", maximum=1.0),
)
