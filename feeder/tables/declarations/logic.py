"""Fault trees, worksheets and Markov chains."""

from math import nan

from feeder.tables.columns import ID, NOTE, Column, Schema, flag, number, text

_DESCRIPTION = text("description", "What it is, in words.")

TREES = Schema(
    "trees",
    "The gates of a fault tree, or of several. The top is the gate that no other takes as an input.",
    (
        text("tree", "The tree that the gate belongs to, where the table holds several."),
        text("gate", "Its name.", required=True),
        text("type", "When it is true.", required=True, choices=("and", "or", "atleast", "not", "xor")),
        text("inputs", "Gates and events, joined by `;`. Spaces will do between names that have none.", required=True),
        number("k", "", "For `atleast`: how many inputs must be true.", blank=nan),
        _DESCRIPTION,
        NOTE,
    ),
    unique_ids=False,
    standalone=True,
)

EVENTS = Schema(
    "events",
    "The basic events of a fault tree, or the elements of a Markov chain. Each has a probability, a rate or `house`.",
    (
        ID,
        number("probability", "", "Chance that it is in force, or that it fails on demand.", blank=nan, maximum=1.0),
        number("failure_rate", "1/yr", "How often it occurs while it is not in force.", blank=nan),
        number("repair_h", "h", "How long it lasts. 0: it is over at once, and can only initiate.", blank=nan),
        number("outage_h_per_yr", "h/yr", "In place of repair_h: failure_rate × repair_h.", blank=nan),
        number("mission_h", "h", "In place of repair_h: it is never repaired, and is exposed this long.", blank=nan),
        number("switching_h", "h", "Switching ends its effect after this time, if the repair is slower.", blank=nan),
        flag("enabler", "It never starts the top event, as with maintenance, and only lets another event do so."),
        text("house", "A condition that is set, and not left to chance.", choices=("true", "false")),
        _DESCRIPTION,
        NOTE,
    ),
    standalone=True,
)


def _scores(suffix: str, when: str) -> tuple[Column, ...]:
    meanings = {
        "severity": "How bad the effect is, from 1 to 10",
        "occurrence": "How often it happens, from 1 to 10",
        "detection": "How unlikely it is to be caught in time, from 1 to 10",
        "severity_class": "For the matrix: 1 negligible, 2 marginal, 3 critical, 4 catastrophic",
        "probability_class": "For the matrix: from 1, as good as impossible, to 6, frequent",
    }
    return (
        *(number(name + suffix, "", f"{meaning}{when}.", blank=nan) for name, meaning in meanings.items()),
        number(
            "failure_rate" + suffix, "1/yr", f"Gives occurrence and probability_class where blank{when}.", blank=nan
        ),
    )


WORKSHEET = Schema(
    "worksheet",
    "An FMEA: a row for each cause of each failure mode. With an action, a blank `_after` score is unchanged.",
    (
        text("id", "A name for the row. Blank: its number."),
        text("component", "What fails.", required=True),
        text("function", "What it is there to do."),
        text("failure_mode", "How it fails."),
        text("cause", "Why."),
        text("effect", "What follows."),
        *_scores("", ""),
        number("customers", "", "Customers interrupted by one failure. Shown, not scored.", blank=nan),
        number("duration_h", "h", "Their mean time without supply. Shown, not scored.", blank=nan),
        number("ens_kwh", "kWh/yr", "Energy not supplied through it. Breaks ties in the ranking.", blank=nan),
        text("action", "What is to be done."),
        text("responsible", "By whom."),
        text("deadline", "By when."),
        *_scores("_after", ", after the action"),
        NOTE,
    ),
    unique_ids=False,
    standalone=True,
)

TRANSITIONS = Schema(
    "transitions",
    "A Markov chain, or several. Each row has one of the three measures of its rate. Rows of the same pair add up.",
    (
        text("model", "The chain that the row belongs to, where the table holds several."),
        text("from_state", "The state that is left.", required=True),
        text("to_state", "The state that is entered.", required=True),
        number("rate_per_hour", "1/h", "The rate.", blank=nan),
        number("rate_per_year", "1/yr", "The rate.", blank=nan),
        number("mean_h", "h", "The mean time to this transition: 1 over the rate.", blank=nan),
        NOTE,
    ),
    unique_ids=False,
    standalone=True,
)

STATES = Schema(
    "states",
    "More about the states of a Markov chain. The transitions alone say which states exist.",
    (
        text("model", "The chain that the row belongs to. Blank: all."),
        ID,
        flag("failed", "The system is down in this state."),
        number("initial", "", "Chance of starting here. All blank: the first state of `transitions`.", maximum=1.0),
        _DESCRIPTION,
        NOTE,
    ),
    unique_ids=False,
)

TABLES = (TREES, EVENTS, WORKSHEET, TRANSITIONS, STATES)
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS = (
    number("lost_load_kw", "kW", "The mean load that a fault tree's top event interrupts, for ENS.", blank=nan),
)
