"""The figures of a basic event, from its Open-PSA expression."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

from feeder.faulttree.openpsa.periodic_tests import PeriodicTest
from feeder.faulttree.openpsa.scopes import Definitions
from feeder.faulttree.openpsa.xml_files import XmlElement
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import InputError, did_you_mean

_Function = Callable[..., float]

# These take two or more arguments.
_FOLDED: dict[str, _Function] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "min": min,
    "max": max,
}
_OF_MATH = ("exp", "log", "log10", "sqrt", "ceil", "floor", "sin", "cos", "tan", "asin", "acos", "atan")

# Each by its number of arguments. Those of a deviate give its mean.
_FUNCTIONS: dict[str, dict[int, _Function]] = {
    **{name: {1: getattr(math, name)} for name in _OF_MATH},
    "neg": {1: operator.neg},
    "abs": {1: abs},
    "pi": {0: lambda: math.pi},
    "pow": {2: math.pow},
    "exponential": {2: lambda rate, hours: -math.expm1(-rate * hours)},
    "Weibull": {4: lambda scale, shape, shift, hours: -math.expm1(-((max(hours - shift, 0) / scale) ** shape))},
    "periodic-test": dict.fromkeys((4, 5, 11), lambda *values: PeriodicTest.of(list(values)).unavailability()),
    "uniform-deviate": {2: lambda low, high: (low + high) / 2},
    "normal-deviate": {2: lambda mean, _: mean},
    "lognormal-deviate": {2: lambda mu, sigma: math.exp(mu + sigma**2 / 2), 3: lambda mean, *_: mean},
    "gamma-deviate": {2: operator.mul},
    "beta-deviate": {2: lambda alpha, beta: alpha / (alpha + beta)},
}
_NEVER_NEGATIVE = ("exponential", "GLM", "Weibull", "periodic-test", "gamma-deviate", "beta-deviate")
_PLAIN_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")
_SUPPORTED = "numbers, parameters, arithmetic, deviates, exponential, GLM, Weibull and periodic-test"

_MEANS = "Each random deviate is taken at its mean, and its spread is not used."
_AT_AN_INSTANT = "{} events are taken by their probability at the time that they state, with no frequency."
_NOTES = {
    "Weibull": _AT_AN_INSTANT.format("Weibull"),
    "periodic-test": _AT_AN_INSTANT.format("Periodically tested")
    + " That is no mean over the tests. A test that is due just then has not begun, and only repairs restart badly.",
}


def content(element: XmlElement) -> list[XmlElement]:
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def unsupported(element: XmlElement, instead: str) -> InputError:
    return InputError([element.problem(f"the Open-PSA construct <{element.tag}> is not supported here", instead)])


class Expressions:
    """Raises InputError for one that can't be used."""

    def __init__(self, parameters: Definitions, mission_h: float) -> None:
        self._parameters, self._mission_h = parameters, mission_h
        self._values: dict[str, float | None] = {}  # None while it is being worked out
        self.mission_matters = False
        self.notes: set[str] = set()

    def columns(self, expression: XmlElement) -> dict[str, float]:
        """The event as cells of the `events` table."""
        mattered = self.mission_matters
        if expression.tag == "exponential":
            rate, hours = self._arguments(expression, 2)
            return {"failure_rate": rate * HOURS_PER_YEAR, "mission_h": hours}
        probability = self.value(expression)
        if expression.tag == "GLM":
            start, rate, repair, _ = self._arguments(expression, 4)
            if repair and math.isclose(probability, steady := rate / (rate + repair), rel_tol=1e-9):
                if math.isclose(start, steady, rel_tol=1e-9):
                    self.mission_matters = mattered
                return {"failure_rate": rate * HOURS_PER_YEAR, "repair_h": 1 / repair}
            self.notes.add(
                "GLM events that are not in their steady state are taken by their probability, with no frequency."
            )
        return {"probability": probability}

    def value(self, element: XmlElement) -> float:
        if (unit := element.attributes.get("unit", "float")) not in _PLAIN_UNITS:
            raise InputError([element.problem(f"the unit {unit!r} is not supported", "Give hours and rates an hour")])
        try:
            return self._value(element)
        except InputError:
            raise
        except (ArithmeticError, RecursionError, ValueError) as error:
            why = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
            raise InputError([element.problem(f"the expression has no value ({why})", "Write its value")]) from None

    def _value(self, element: XmlElement) -> float:
        if element.tag in ("float", "int"):
            try:
                if math.isfinite(value := float(element.attributes.get("value", ""))):
                    return value
            except ValueError:
                pass
            message = f"{element.attributes.get('value', '')!r} is not a finite number"
            raise InputError([element.problem(message, 'Write, for example, value="1.5e-3"')])
        if element.tag in ("system-mission-time", "mission-time"):
            self.mission_matters = True
            return self._mission_h
        if element.tag == "bool" and element.attributes.get("value") in ("true", "false"):
            return float(element.attributes["value"] == "true")
        if element.tag == "parameter":
            return self._parameter(element)
        if element.tag == "define-parameter":
            return self._arguments(element, 1)[0]
        if element.tag in _FOLDED:
            return reduce(_FOLDED[element.tag], self._arguments(element, max(len(element.children), 2)))
        if element.tag in _FUNCTIONS:
            values = self._arguments(element, *_FUNCTIONS[element.tag])
            if note := _MEANS if element.tag.endswith("-deviate") else _NOTES.get(element.tag):
                self.notes.add(note)
            return _FUNCTIONS[element.tag][len(values)](*values)
        if element.tag == "histogram":
            return self._histogram(element)
        if element.tag == "GLM":
            start, rate, repair, hours = self._arguments(element, 4)
            settled = -math.expm1(-(rate + repair) * hours)
            return start * (1 - settled) + (rate / (rate + repair) * settled if rate else 0.0)
        raise unsupported(element, f"Write it with {_SUPPORTED}")

    def _histogram(self, element: XmlElement) -> float:
        """The mean of the bins' values, by their widths, as the format defines it."""
        parts = content(element)
        if len(parts) < 2 or any(part.tag != "bin" for part in parts[1:]):
            raise InputError([element.problem("the histogram is not complete", "Give a lower bound, and then bins")])
        bounds, values = zip(*(self._arguments(part, 2) for part in parts[1:]), strict=True)
        widths = [high - low for low, high in pairwise((self.value(parts[0]), *bounds))]
        if min(widths) <= 0:
            raise InputError([element.problem("the bounds of the bins do not rise", "Put them in order")])
        self.notes.add("A histogram is taken at the mean of its bins' values, weighted by their widths.")
        return sum(map(operator.mul, widths, values)) / sum(widths)

    def _arguments(self, element: XmlElement, *counts: int) -> list[float]:
        if len(arguments := content(element)) not in counts:
            message = f"<{element.tag}> has {len(arguments)} arguments"
            raise InputError([element.problem(message, f"Give it {' or '.join(map(str, counts))}")])
        values = [self.value(argument) for argument in arguments]
        if element.tag in _NEVER_NEGATIVE and min(values) < 0:
            raise InputError([element.problem(f"<{element.tag}> has a negative argument", "Write 0 or more")])
        return values

    def _parameter(self, reference: XmlElement) -> float:
        if (name := self._parameters.find(reference)) is None:
            remedy = did_you_mean(reference.name, self._parameters.by_id, "Define it")
            raise InputError([reference.problem("there is no such parameter", remedy)])
        if name not in self._values:
            self._values[name] = None
            try:
                self._values[name] = self.value(self._parameters.by_id[name])
            except InputError:
                del self._values[name]
                raise
        if (value := self._values[name]) is None:
            open_now = [other for other, known in self._values.items() if known is None]
            cycle = " -> ".join([*open_now[open_now.index(name) :], name])
            raise InputError([reference.problem(f"the parameters form a cycle: {cycle}", "Give one a value")])
        return value
