"""Puts a result's assumptions and warnings in a planner's words, and spells out the abbreviations.

A result's own sentences name the settings, columns and flags behind them, for whoever runs the study. Here each such
name is dropped or replaced by what it means. The rules are about names, and know no sentence.
"""

from __future__ import annotations

import re
from functools import cache

from feeder.tables.problems import Problem
from feeder.tables.schema import SCHEMAS, SETTINGS
from feederwise.report.units import figure, sentence

ABBREVIATIONS = {
    "SAIDI": "system average interruption duration index, the average customer's time without supply",
    "SAIFI": "system average interruption frequency index, how often that customer is cut off",
    "CAIDI": "customer average interruption duration index, how long an interruption lasts",
    "MAIFI": "momentary average interruption frequency index, how often supply blinks",
    "ASAI": "average service availability index, the share of the year with supply",
    "ASIFI": "average system interruption frequency index, which weights interruptions by load",
    "ASIDI": "average system interruption duration index, which weights time without supply by load",
    "ENS": "energy not supplied",
    "AENS": "average energy not supplied, for each customer",
    "ECOST": "expected cost of interruptions to customers",
    "CEMI": "customers experiencing multiple interruptions",
    "CELID": "customers experiencing long interruption durations",
    "LOLP": "loss of load probability, the share of the time that generation falls short",
    "LOLE": "loss of load expectation, the days on which generation falls short",
    "LOLH": "loss of load hours, the time for which generation falls short",
    "LOLF": "loss of load frequency, how often generation falls short",
    "EENS": "expected energy not supplied",
    "EDNS": "expected demand not supplied",
    "ELCC": "effective load carrying capability",
    "RAW": "risk achievement worth, the factor by which risk rises with the item failed",
    "RRW": "risk reduction worth, the factor by which risk falls if the item never fails",
    "RPN": "risk priority number, severity × occurrence × detection",
    "Birnbaum": "the rise in the chance of failure between the item working and failed",
    "Fussell-Vesely": "the share of the risk in which the item has a part",
    "pu": "per unit, a share of the nominal voltage",
    "DC": "direct current, a power flow of real power alone",
    "UTC": "coordinated universal time",
}
ABBREVIATION = re.compile(rf"(?<![\w.])({'|'.join(ABBREVIATIONS)})(?!\w)")

# Any other declared name loses its underscores and its unit.
_MEANINGS = {
    "avg_kw": "average demand",
    "peak_kw": "peak demand",
    "capacity_kw": "rating",
    "energy_kwh": "full charge",
    "voll_per_kwh": "a value of lost load for each kWh",
    "life_years": "stated life",
    "horizon_years": "years over which a plan is valued",
    "lost_load_kw": "lost load",
    "switching_h": "switching time",
    "remote_h": "time by remote control",
    "repair_h": "repair time",
    "detect_h": "detection time",
    "prepare_h": "time to get a crew ready",
    "locate_h": "time to locate a fault",
    "patrol_h": "patrol time",
    "transfer_h": "transfer time",
    "return_h": "time to switch back",
    "reclose_h": "reclosing time",
    "start_h": "starting time",
    "outage_h": "time without supply",
    "success_prob": "chance of working",
    "remote_success_prob": "chance that a command works",
    "failure_rate_per_km": "failure rate",
    "temporary_rate": "rate of temporary faults",
    "temporary_rate_per_km": "rate of temporary faults",
    "patrol_km_per_h": "patrol speed",
    "momentary_min": "longest momentary interruption",
    "ecost_load": "demand on which outages are priced",
    "repair_cv": "the spread of repair times",
    "annual_cost": "the annual cost",
    "rate_factor": "the factor on rates",
    "time_factor": "the factor on times",
    "ens_kwh": "ENS",
    "aens_kwh": "AENS",
    **{name.lower(): name for name in ("SAIDI", "SAIFI", "CAIDI", "MAIFI", "ASAI", "ASIFI", "ASIDI", "ECOST")},
    "`evaluate`": "the radial method",
    "`mesh`": "the method of minimal cuts",
    "`composite`": "a study of generation and transmission together",
    "`simulate`": "a simulation",
    "`reduce`": "divisible",
    "`add_line`": "a new line",
    "`demand`": "demand by the hour",
    "--since": "a first date",
    "--until": "a last date",
    "--timezone": "a time zone",
    "--events": "a table of events",
    "--failed": "a list of failed states",
}
# A name that is followed by its value.
_WITH_VALUE = {
    "load_kw": "{} kW",
    "voll_per_kwh": "{} for each kWh",
    "horizon_years": "{} years",
    "discount_rate": "a discount rate of {}",
}
_VALUED = re.compile(rf"\b({'|'.join(_WITH_VALUE)}) (\d(?:[\d,.]*\d)?)")
# What is named in brackets and is neither a column nor a setting.
_ARGUMENTS = "minimize growth carry_over factor gap trim_factor left_out_rate transfer_search_steps"
_NAME = re.compile(r"`[^`]+`|(?<![\w-])--[a-z][a-z-]*|(?<![\w:/.-])[a-z][a-z_]*(?![\w/-])")
_BRACKET = re.compile(r" \((--[^()]*|(?:the \w+ of )?([a-z_]+)(?: = [^()]*?)?)(, by [^()]*)?\)")
_FINE_FIGURE = re.compile(r"(?<![\w.-])(\d(?:\.\d+)?e[-+]\d+(?![\w-])|\d{1,2}\.\d{3,}(?= ?%))")
_LONG_LIST = re.compile(r": ((?:[^,:]+, )+[^,:]+) and ([\d,]+) more(?: \([\d,]+ in all\))?")


@cache
def _declared() -> frozenset[str]:
    columns = (column.name for schema in (*SCHEMAS.values(), SETTINGS) for column in schema.columns)
    return frozenset([*SCHEMAS, *columns, *_ARGUMENTS.split()])


def meaning(name: str) -> str:
    """Of a column or a setting."""
    words = _MEANINGS.get(name) or re.sub(r"_(h|kw|kwh|mw|km|pu|kv)$", "", name).replace("_", " ")
    return words.removeprefix("a ").removeprefix("the ")


def plain(text: str) -> str:
    """An assumption with no flags, no names of settings or columns, and no exponents."""

    def bracket(found: re.Match[str]) -> str:
        is_name = found[1].startswith("--") or found[2] in _declared() or found[3]
        return found[0] if not is_name else " (assumed)" if "default" in (found[3] or "") else ""

    def name(found: re.Match[str]) -> str:
        word = found[0].strip("`")
        if known := _MEANINGS.get(found[0]) or _MEANINGS.get(word):
            return known
        words = meaning(word) if word in _declared() else word
        return f"“{words}”" if found[0] != word else words.removeprefix("--")

    text = _VALUED.sub(lambda found: _WITH_VALUE[found[1]].format(found[2]), text)
    text = _NAME.sub(lambda found: _opening(name(found), found), _BRACKET.sub(bracket, text))
    return _FINE_FIGURE.sub(lambda found: _rounded(found[0]), text).replace(" %", "%")


def _opening(words: str, found: re.Match[str]) -> str:
    before = found.string[: found.start()]
    return sentence(words) if words != found[0] and (not before or before.endswith(". ")) else words


def _rounded(number: str) -> str:
    return number if 99 < float(number) < 100 else figure(float(number), 2)


def caution(warning: Problem, *, is_brief: bool = False) -> str:
    """A warning's message. A remedy is kept only where it is about the data, and names no column or flag."""
    text, is_caveat = warning.message, (warning.file or "").rpartition("/")[2].startswith("caveats")
    if is_brief:
        text = _LONG_LIST.sub(lambda found: f" ({_count(found):,} in all)", text)
    about = [warning.id] if warning.id and not is_caveat and warning.id not in text else []
    about += (
        [meaning(warning.column)]
        if warning.column and warning.column != "action" and meaning(warning.column) not in text
        else []
    )
    has_remedy = warning.file and not (is_brief or is_caveat) and plain(warning.remedy) == warning.remedy
    return (
        sentence(plain(text)) + (f" ({', '.join(about)})." if about else ".") + f" {warning.remedy}." * bool(has_remedy)
    )


def _count(found: re.Match[str]) -> int:
    return found[1].count(", ") + 1 + int(found[2].replace(",", ""))
