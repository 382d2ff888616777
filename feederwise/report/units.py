"""Figures in a reader's units and precision: minutes for a part of an hour, "once in 670 years", and no exponents."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from feederwise.words import label

_LEAST = 1e-6  # that is written out in decimals
_RARE = 0.1  # a year, below which a column of rates gives the years between events
_LARGE = ((1e15, "quadrillion"), (1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_VARIANT = re.compile(r"(planned_(?!h$))?(.+?)(?:_(before|after|saved|caused|suffered|change|involved|low|high))?")
_OF_A_YEAR = {"saidi": "SAIDI", "asidi": "ASIDI", "lolh_h": "LOLH", "outage_h": "time out"}
_TIMES = {"caidi": "CAIDI", "duration_h": "each lasts", "mttf_h": "mean time to failure"}
_RATES = {"failure_rate": "outages", "fault_rate": "faults", "frequency": "events", "saifi": "SAIFI", "lolf": "LOLF"}
_RATES |= {"maifi": "MAIFI", "asifi": "ASIFI"}
_CHANCES = ("probability", "lolp")
_SHARES = ("fussell_vesely", "asai", "availability", "share_of_draws", "penalty_chance", "reward_chance")

NO_CURRENCY = "The case names no currency: sums are in the unit of its prices."

# What an index is called in a sentence.
MEANINGS = {
    "saidi": "time without supply",
    "saifi": "number of interruptions",
    "caidi": "length of an interruption",
    "maifi": "number of momentary interruptions",
    "asai": "share of the year with supply",
    "asifi": "number of interruptions, weighted by load",
    "asidi": "time without supply, weighted by load",
    "ens_kwh": "energy not supplied",
    "aens_kwh": "energy not supplied for each customer",
    "ecost": "cost of outages to customers",
    "outage_h": "time without supply",
    "failure_rate": "number of interruptions",
    "duration_h": "length of an interruption",
    "availability": "share of the year with supply",
}


def figure(value: float, digits: int = 3) -> str:
    """To so many significant digits, or else to the nearest whole number."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "no limit"
    if value < 0:
        return f"−{figure(-value, digits)}" if value <= -_LEAST else "0"
    if value < _LEAST:
        return "< 0.000001" if value else "0"
    places = max(digits - 1 - math.floor(math.log10(value)), 0)
    return f"{value:,.{places}f}".rstrip("0").rstrip(".") if places else f"{value:,.0f}"


def roughly(value: float, digits: int = 2) -> str:
    """ "670" or "1.7 million"."""
    value = float(f"{value:.{digits}g}")
    size, word = next(((size, word) for size, word in _LARGE if value >= size), (1, ""))
    return f"{figure(value / size, digits)} {word}".rstrip()


def percent(share: float, digits: int = 2) -> str:
    """With enough digits to tell it from all."""
    if math.isnan(share):
        return ""
    if 0.99 < share < 1 - 1e-12:
        digits = 3 - math.floor(math.log10(100 * (1 - share)))
    return "< 0.01%" if 0 < share < 1e-4 else f"{figure(100 * share, digits)}%"


def chance(probability: float) -> str:
    return f"1 in {roughly(1 / probability)}" if 0 < probability < 0.01 else percent(probability)


def counted(count: float, one: str, several: str = "", digits: int = 3) -> str:
    text = figure(count, digits)
    return f"{text} {one if text == '1' else several or one + 's'}"


def duration(hours: float, digits: int = 2) -> str:
    factor, word = _time_unit(abs(hours))
    return counted(hours * factor, word, digits=digits)


def often(rate: float, digits: int = 2) -> str:
    if rate <= 0:
        return "never"
    if rate < 0.5:
        return f"once in {roughly(1 / rate, digits)} years"
    return "once a year" if figure(rate, digits) == "1" else f"{figure(rate, digits)} times a year"


def money(amount: float, currency: str) -> str:
    return f"{figure(amount)} {currency}".rstrip()


def listed(names: Iterable[str], most: int = 6) -> str:
    """ "a, b and c", or "a, b and 4 more"."""
    *first, last = names = list(names)
    if len(names) > most:
        first, last = names[: most - 1], f"{len(names) - most + 1:,} more"
    return f"{', '.join(first)} and {last}" if first else last


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def amount(index: str, value: float, currency: str = "", digits: int = 2) -> str:
    """The value of an index, with its unit."""
    if index in _OF_A_YEAR:
        return f"{duration(value, digits)} a year"
    if index in _TIMES:
        return duration(value, digits)
    if index in _RATES:
        return often(value, digits)
    if index in _SHARES:
        return percent(value, digits)
    unit = "kWh a year" if index.endswith("_kwh") else f"{currency} a year".lstrip() if index == "ecost" else ""
    return f"{figure(value, max(digits, 3))} {unit}".rstrip()


def amounts(index: str, *values: float, currency: str = "", digits: int = 0) -> list[str]:
    """In one unit, with enough digits that the steps between them show; or with those digits, in the first's unit."""
    ordered = sorted(values)
    steps = [high - low for low, high in pairwise(ordered) if high - low > 1e-9 * abs(high)]
    leading = values[0] if digits else ordered[-1]
    if not digits:
        digits = min(max(math.ceil(math.log10(5 * ordered[-1] / min(steps))), 2), 6) if steps and ordered[-1] > 0 else 2
    if index in _OF_A_YEAR or index in _TIMES:
        factor, word = _time_unit(leading)
        return [counted(each * factor, word, digits=digits) + " a year" * (index in _OF_A_YEAR) for each in values]
    if index in _RATES and ordered[-1] >= 0.5:
        return [f"{figure(each, digits)} times a year" for each in values]
    return [amount(index, each, currency, digits) for each in values]


def span(index: str, first: float, second: float, currency: str = "") -> str:
    """ "46 to 39 minutes a year"."""
    one, other = amounts(index, first, second, currency=currency)
    number, _, unit = one.partition(" ")
    return f"{number if other.partition(' ')[2] == unit else one} to {other}"


def _time_unit(hours: float) -> tuple[int, str]:
    return (1, "hour") if hours >= 2 or not hours else (60, "minute") if hours >= 2 / 60 else (3600, "second")


@dataclass(frozen=True)
class FigureFormat:
    """How a column of figures is written."""

    header: str
    factor: float = 1.0
    form: str = "plain"  # or: between (the years between events), chance, percent
    places: int | None = None  # of decimals

    def fitted(self, values: Iterable[float]) -> FigureFormat:
        """With the decimals that the largest needs, so that the column lines up."""
        sizes = [abs(value * self.factor) for value in values if math.isfinite(value)]
        if self.places is not None or not max(sizes, default=0):
            return self
        most = max(2 - math.floor(math.log10(max(sizes))), 0)
        exact = (each for each in range(most) if all(math.isclose(size, round(size, each)) for size in sizes))
        return replace(self, places=next(exact, most))

    def text(self, value: float) -> str:
        if math.isnan(value):
            return ""
        if self.form == "between":
            return f"{roughly(1 / value)} years" if value > 0 else "never"
        if self.form == "plain":
            size = value * self.factor
            if (
                self.places is None
                or not math.isfinite(size)
                or abs(size) < 10.0 ** (1 - self.places)
                or self.places > 6
            ):
                return figure(size, 3 if self.places is None else 2)
            return f"{size:,.{self.places}f}".replace("-", "−")
        return chance(value) if self.form == "chance" else percent(value)


def unit_of(name: str, values: Iterable[float], *, is_axis: bool = False) -> FigureFormat:
    """The unit that suits a result's column, by its name and its largest figure. An axis has to stay linear."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    parts = _VARIANT.fullmatch(name)
    if not parts:
        return FigureFormat(name)
    planned, base, variant = "planned " * bool(parts[1]), parts[2], f" {parts[3]}" if parts[3] else ""
    if base in _OF_A_YEAR or base in _TIMES or base.endswith("_h"):
        factor, word = _time_unit(largest)
        what = (_OF_A_YEAR | _TIMES).get(base) or base.removesuffix("_h").replace("_", " ")
        return FigureFormat(f"{planned}{what}{variant} ({word}s{' a year' * (base in _OF_A_YEAR)})", factor)
    if base in _RATES:
        what = f"{planned}{_RATES[base]}{variant}"
        if 0 < largest < _RARE and not is_axis and parts[3] in (None, "before", "after"):
            return FigureFormat(f"{what}: once in", form="between")
        return FigureFormat(f"{what} (a year)" if what.split()[0].isupper() else f"{what} a year")
    header = f"{planned}{label(re.sub('_prob$', '_chance', base))}".replace("(/yr)", "(a year)").replace(
        "/yr", " a year"
    )
    head, bracket, unit = header.partition(" (")
    header = f"{head}{variant}{bracket}{unit}"
    if is_axis:
        return FigureFormat(header)
    is_share = base in _SHARES or base.endswith("share")
    return FigureFormat(header, form="chance" if base in _CHANCES else "percent" if is_share else "plain")
