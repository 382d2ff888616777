"""What a search aimed at, and how far it is proven, in plain words."""

from __future__ import annotations

import math
import re

import feederwise as fw
from feeder.network.case import Case, radial_network
from feederwise.report import units
from feederwise.report.units import MEANINGS, amounts, counted, percent
from feederwise.report.wording import plain
from optimize.problem.limits import read_objective
from optimize.studies.recommendation import KNEE, Recommendation

_AIMS = {"cost": "cost", "worth": "sum of its yearly cost and the cost of outages"}


def index_of(name: str) -> str:
    """ "outage_h", of "L22.outage_h"."""
    return name.rpartition(".")[2].strip().lower()


def named(name: str, scope: str = "") -> str:
    """What is limited or made least: "time without supply at load L22"."""
    owner, dot, _ = name.rpartition(".")
    if name in _AIMS or index_of(name) not in MEANINGS or re.search(r"[+*]", name):
        return _AIMS.get(name) or f"value of {plain(name.replace('*', ' × '))}"
    owner = owner.removeprefix(f"{scope}:")
    return MEANINGS[index_of(name)] + f" {'at' if scope == 'load' else 'on'} {scope} {owner}".replace("  ", " ") * bool(
        dot
    )


def objective_in(case: Case, name: str) -> str:
    is_one_index = name not in _AIMS and not re.search(r"[+*]", name)
    return named(name, read_objective(radial_network(case), name).scope if is_one_index else "")


def aim(result: fw.Plan | fw.Schedule | fw.Sensitivity, case: Case) -> str:
    """What was sought. Whether it was reached is for the proof to say."""
    bounds = ["the limits"] if len(getattr(result, "limits", ())) else []
    budget = result._budget if isinstance(result, fw.Plan) else getattr(result, "budget", math.inf)
    if math.isfinite(budget):
        bounds.append(f"a budget of {units.money(budget, case.settings.get('currency', ''))}")
    over = ", with the regulator's payments" * bool(len(getattr(result, "schemes", ())))
    if isinstance(result, fw.Schedule):
        over, bounds = f" over {counted(len(result.years), 'year')}, discounted,", [*bounds, "each year's budget"]
    within = f" within {' and '.join(bounds)}" if bounds else ""
    return f"The aim is the least {objective_in(case, result.objective)}{over}{within}."


def reason(chosen: Recommendation) -> str:
    """Why this budget, where none was given."""
    if not chosen.is_knee:
        return ""
    text = "Nothing was found that pays for itself at the case's price of outages. " * chosen.none_pays
    return text + f"No budget was given, so it takes the least one tried that brings {KNEE:.0%} of the largest gain."


def proof(result: fw.Plan | fw.Schedule | fw.Sensitivity, options: int, currency: str) -> str:
    if getattr(result, "method", "") == "linear":
        return "It is not proven optimal: it was chosen as if the purchases' effects simply added up."
    choice = f"no other choice from the {counted(options, 'option')} on offer"
    if result.status == "optimal":
        margin = f" by more than {percent(result.gap, 1)}" if result.gap else ""
        return f"It is proven optimal: {choice} does better at that aim{margin}."
    opening = "It is the best that was found, and is not proven optimal"
    if not result.gap or result.gap >= 1:
        return f"{opening}. How much better another might be is not known."
    if not isinstance(result, fw.Plan) or result.bound is None or re.search(r"[+*]", result.objective):
        return f"{opening}: another may do up to {percent(result.gap)} better at that aim."
    if result.objective in _AIMS:
        more = units.money(result.value - result.bound, currency)
        return f"{opening}: another may " + (
            f"cost up to {more} less." if result.objective == "cost" else f"gain up to {more} a year more."
        )
    today = getattr(result.before, result.objective, result.value)  # for the unit that the gain is told in
    reached, least, _ = amounts(index_of(result.objective), result.value, result.bound, today, currency=currency)
    return f"{opening}: it reaches {reached}, and another may do better, though none can do better than {least}."
