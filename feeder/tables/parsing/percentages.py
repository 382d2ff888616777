"""Reads a percentage as people type it, and a limit such as -10%, which is a change from today's value."""

import re

from feeder.tables.problems import refusal

# Three digits after a comma could be thousands.
_PERCENTAGE = re.compile(r"\s*([-+\u2212\u2013]?)\s*([0-9]+(?:\.[0-9]*|,(?![0-9]{3}\b)[0-9]+)?|\.[0-9]+)\s*%\s*")


def is_percentage(value: object) -> bool:
    return isinstance(value, str) and value.rstrip().endswith("%")


def factor_on_today(name: str, value: object) -> float | None:
    """What a limit multiplies today's value by: 0.9 for "-10%". None for a limit that is no percentage."""
    if not is_percentage(value):
        return None
    found, written = _PERCENTAGE.fullmatch(str(value)), f"{name}={value}"
    if not found:
        raise refusal("this is not a percentage", "Write such as -10% or +2.5%", value=written)
    sign, change = found[1], float(found[2].replace(",", ".")) / 100
    if not sign and change:
        remedy = f"Write -{found[2]}% for that much less than today, or +{found[2]}% for more"
        raise refusal("a percentage needs its sign, since it is a change from today's value", remedy, value=written)
    if sign != "+" and change > 1:
        raise refusal("no index can fall by more than all of it", "Write a fall of 100% or less", value=written)
    return 1 + change if sign == "+" else 1 - change
