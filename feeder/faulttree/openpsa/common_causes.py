"""An Open-PSA common-cause group as independent events, one for each set of its members that can fail together.

The beta-factor, multiple Greek letter and alpha-factor models are those of NUREG/CR-5485, with no staggered testing.
"""

import math
from itertools import combinations

from feeder.faulttree.openpsa.expressions import Expressions, content
from feeder.faulttree.openpsa.xml_files import XmlElement
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import InputError

GROUP = "define-CCF-group"

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_MOST_EVENTS = 5_000


def members_of(group: XmlElement) -> list[XmlElement]:
    return [member for part in group.children if part.tag == "members" for member in part.children]


def group_events(
    group: XmlElement, names: list[str], expressions: Expressions
) -> dict[tuple[str, ...], dict[str, float]]:
    """For each set of the members `names`, the cells of its event. Raises InputError if the group is not sound."""
    if (model := group.attributes.get("model", "")) not in _MODELS:
        raise _refusal(group, f"the model {model!r} is not known", f"Write one of {', '.join(_MODELS)}")
    distributions = [part for part in content(group) if part.tag == "distribution"]
    if len(names) < 2 or len(distributions) != 1:
        raise _refusal(group, "the group is not complete", "Give it two or more members, and one distribution")
    shares = _shares(group, model, len(names), _factors(group, model, len(names), expressions))
    if sum(math.comb(len(names), size) for size in shares) > _MOST_EVENTS:
        raise _refusal(group, f"the group makes over {_MOST_EVENTS:,} events", "Use a beta factor, or fewer levels")
    whole = expressions.columns(_only_child(distributions[0]))
    return {members: _part(whole, share) for size, share in shares.items() for members in combinations(names, size)}


def _factors(group: XmlElement, model: str, count: int, expressions: Expressions) -> dict[int, float]:
    """By their level, which is the number of members that fail."""
    listed = [each for part in content(group) for each in (part.children if part.tag == "factors" else [part])]
    lowest = {"beta-factor": count, "MGL": 2}.get(model, 1)
    factors: dict[int, float] = {}
    level = lowest - 1
    for factor in (each for each in listed if each.tag not in ("members", "distribution")):
        stated = factor.attributes.get("level", str(level + 1)).strip()
        level = int(stated) if stated.isdecimal() else 0
        if factor.tag != "factor" or not lowest <= level <= count or level in factors:
            remedy = f"Give one <factor> for each level from {lowest} to {count}"
            raise _refusal(factor, f"this is not a factor of the {model} group {group.name!r}", remedy)
        factors[level] = expressions.value(_only_child(factor))
        if not 0 <= factors[level] <= 1:
            raise _refusal(factor, f"the factor is {factors[level]:g}", "Write one from 0 to 1")
    if not factors or len(factors) != max(factors) - lowest + 1:
        raise _refusal(group, "a factor is missing", f"Give one for each level from {lowest} up")
    return factors


def _shares(group: XmlElement, model: str, count: int, factors: dict[int, float]) -> dict[int, float]:
    """By the size of a set, the part of a member's probability that goes to each set of that size."""
    if model == "beta-factor":
        shares = {1: 1 - factors[count], count: factors[count]}
    elif model == "MGL":
        shares = {
            size: math.prod(factors[level] for level in range(2, size + 1))
            * (1 - factors.get(size + 1, 0))
            / math.comb(count - 1, size - 1)
            for size in range(1, max(factors) + 1)
        }
    elif model == "alpha-factor" and (total := sum(size * alpha for size, alpha in factors.items())):
        shares = {size: size * alpha / total / math.comb(count - 1, size - 1) for size, alpha in factors.items()}
    elif math.isclose(sum(factors.values()), 1, abs_tol=1e-4):
        shares = factors
    else:
        raise _refusal(group, f"the factors sum to {sum(factors.values()):g}", "Make them sum to 1")
    return {size: share for size, share in shares.items() if share}


def _part(whole: dict[str, float], share: float) -> dict[str, float]:
    """An event of the same form with that share of the probability, so that one with a rate still has a rate."""
    if "probability" in whole:
        return {"probability": share * whole["probability"]}
    hours = whole.get("repair_h", whole.get("mission_h", 0.0))
    exposure = whole["failure_rate"] * hours / HOURS_PER_YEAR
    if not exposure or share == 1:
        return whole | {"failure_rate": share * whole["failure_rate"]}
    if "repair_h" in whole:
        scaled = share * exposure / (1 + (1 - share) * exposure)
    else:
        scaled = -math.log1p(share * math.expm1(-exposure))
    return whole | {"failure_rate": whole["failure_rate"] * scaled / exposure}


def _only_child(element: XmlElement) -> XmlElement:
    if len(body := content(element)) != 1:
        raise _refusal(element, f"<{element.tag}> has {len(body)} expressions", "Give it one")
    return body[0]


def _refusal(element: XmlElement, message: str, remedy: str) -> InputError:
    return InputError([element.problem(message, remedy)])
